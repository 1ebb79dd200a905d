package modeljson

import (
	"bufio"
	"encoding/json"
	"io"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// Write writes a model file from schema.Value. Numbers have the fewest digits that
// read back to the same bits. Its names need no escaping.
func Write(w io.Writer, file value.Value) error {
	out := bufio.NewWriter(w)
	if err := writeValue(out, file, 0); err != nil {
		return err
	}
	put(out, "\n")
	return out.Flush()
}

// put leaves errors to Flush.
func put(out *bufio.Writer, s string) { _, _ = out.WriteString(s) }

// writeValue starts a line for each item of a list.
func writeValue(out *bufio.Writer, v value.Value, depth int) error {
	switch v.Kind {
	case value.Text:
		text, _ := json.Marshal(v.Text) // no string fails
		if v.Lines != nil {
			text, _ = json.Marshal(v.Lines())
		}
		put(out, string(text))
	case value.Record:
		opening := "{"
		for _, f := range v.Fields {
			put(out, opening+`"`+f.Name+`": `)
			if err := writeValue(out, f.Value, depth); err != nil {
				return err
			}
			opening = ", "
		}
		put(out, "}")
	case value.List:
		opening := "["
		for _, item := range v.Items {
			put(out, opening+"\n"+strings.Repeat(" ", depth+1))
			if err := writeValue(out, item, depth+1); err != nil {
				return err
			}
			opening = ","
		}
		put(out, "]")
	default:
		data, err := v.Load()
		if err != nil {
			return err
		}
		writeArray(out, v.Dims, data, 1)
	}
	return nil
}

// writeArray writes the array whose first index has the given stride in data.
func writeArray(out *bufio.Writer, dims []int, data []float64, stride int) {
	switch {
	case len(dims) > 0:
		opening := "["
		for i := range dims[0] {
			put(out, opening)
			writeArray(out, dims[1:], data[i*stride:], stride*dims[0])
			opening = ", "
		}
		put(out, "]")
	case data[0] == 0 && 1/data[0] < 0:
		put(out, "-0.0") // Python reads -0 as an integer, and drops the sign
	default:
		_, _ = out.Write(strconv.AppendFloat(out.AvailableBuffer(), data[0], 'g', -1, 64))
	}
}
