package report

import (
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// WriteJSON writes the fields as one object on one line. Below 64 KiB that is one write, so that processes which
// share w do not mix their lines. More is streamed.
func (r *Report) WriteJSON(w io.Writer) error {
	e := encoder{w: w}
	present := slices.DeleteFunc(slices.Clone(r.Fields), func(f Field) bool { return f.Value == nil || f.Optional && f.Value.absent() })
	e.join('{', len(present), func(i int) {
		Text(present[i].Key).encode(&e)
		e.write(":")
		present[i].Value.encode(&e)
	})
	e.write("\n")
	e.flush()
	return e.err
}

type encoder struct {
	w      io.Writer
	buffer []byte
	err    error
}

func (e *encoder) write(text string) { e.buffer = append(e.buffer, text...) }

func (e *encoder) flush() {
	if e.err == nil {
		_, e.err = e.w.Write(e.buffer)
	}
	e.buffer = e.buffer[:0]
}

// join writes n items within a bracket or a brace.
func (e *encoder) join(open byte, n int, item func(i int)) {
	const chunk, toClosing = 1 << 16, ']' - '['
	e.buffer = append(e.buffer, open)
	for i := 0; i < n && e.err == nil; i++ {
		if i > 0 {
			e.write(",")
		}
		item(i)
		if len(e.buffer) > chunk {
			e.flush()
		}
	}
	e.buffer = append(e.buffer, open+toClosing)
}

// list is join for a list that is null if it is empty.
func (e *encoder) list(n int, item func(i int)) {
	if n == 0 {
		e.write("null")
	} else {
		e.join('[', n, item)
	}
}

func (x Number) encode(e *encoder) {
	switch size := math.Abs(float64(x)); {
	case x.absent():
		e.write("null")
	case math.IsInf(size, 0):
		e.write(`"` + prose.If(x < 0, "-") + `inf"`)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		e.buffer = strconv.AppendFloat(e.buffer, float64(x), 'e', -1, 64)
	default:
		e.buffer = strconv.AppendFloat(e.buffer, float64(x), 'f', -1, 64)
	}
}

func (x Number) text() string {
	var e encoder
	x.encode(&e)
	return string(e.buffer)
}

func (n Count) encode(e *encoder) { e.buffer = strconv.AppendInt(e.buffer, int64(n), 10) }

func (i Index) encode(e *encoder) {
	if i.absent() {
		e.write("null")
	} else {
		Count(i).encode(e)
	}
}

func (f Flag) encode(e *encoder) { e.buffer = strconv.AppendBool(e.buffer, bool(f)) }

func (s Text) encode(e *encoder) { e.buffer = value.AppendJSON(e.buffer, string(s)) }

func (l Numbers) encode(e *encoder) { e.list(len(l), func(i int) { Number(l[i]).encode(e) }) }
func (l Counts) encode(e *encoder)  { e.join('[', len(l), func(i int) { Count(l[i]).encode(e) }) }
func (l Texts) encode(e *encoder)   { e.join('[', len(l), func(i int) { Text(l[i]).encode(e) }) }
func (l Slices) encode(e *encoder)  { e.join('[', len(l), func(d int) { Counts(l[d]).encode(e) }) }

func (l Matrices) encode(e *encoder) {
	e.list(len(l), func(d int) {
		e.list(l[d].Rows, func(i int) {
			e.join('[', l[d].Cols, func(j int) { Number(l[d].Data[i+j*l[d].Stride]).encode(e) })
		})
	})
}

func (a Rows) encode(e *encoder) {
	row := make(Numbers, a.Cols)
	e.list(a.Rows, func(i int) {
		for j := range row {
			row[j] = a.Data[i+j*a.Stride]
		}
		if slices.ContainsFunc(row, known) {
			row.encode(e)
		} else {
			e.write("null")
		}
	})
}
