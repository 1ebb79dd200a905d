package cli

import (
	"encoding/json"
	"io"
	"math"
	"strconv"
	"strings"
)

// record is one result of a command. Its exported fields are its JSON form.
type record interface {
	// text is the form for a person, in whole lines.
	text() string
}

func write(w io.Writer, r record, asJSON bool) error {
	if !asJSON {
		_, err := io.WriteString(w, r.text())
		return err
	}
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(r)
}

// extended is a number that may be +Inf, which it writes to JSON as "inf".
type extended float64

func (x extended) MarshalJSON() ([]byte, error) {
	if math.IsInf(float64(x), 1) {
		return []byte(`"inf"`), nil
	}
	return json.Marshal(float64(x))
}

// shape formats dimensions as 268×53×7.
func shape(dims []int) string {
	sizes := make([]string, len(dims))
	for d, n := range dims {
		sizes[d] = strconv.Itoa(n)
	}
	return strings.Join(sizes, "×")
}
