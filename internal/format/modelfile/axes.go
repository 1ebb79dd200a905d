package modelfile

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// mostLabelBytes bounds the labels of a file, so that every format can hold them.
const mostLabelBytes = 1 << 20

// axesValue leaves out what a file cannot hold. The labels of a mode are one text with a line for each.
func axesValue(axes []value.Axis) value.Field {
	line := func(s string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsControl(r) {
				return ' '
			}
			return r
		}, s)
	}
	room := mostLabelBytes
	return list("axes", axes, func(a value.Axis) value.Value {
		v := record(text("name", line(value.Name(a.Name))))
		if len(a.Values) > 0 && !slices.ContainsFunc(a.Values, func(x float64) bool { return math.IsNaN(x - x) }) {
			v.Fields = append(v.Fields, array("values", kernels.Tensor{Dims: []int{len(a.Values)}, Data: a.Values}))
		}
		var lines []string
		for _, label := range a.Labels {
			lines = append(lines, line(label))
		}
		if labels := text("labels", strings.Join(lines, "\n")); lines != nil && len(labels.Text) < room {
			labels.Lines, room = func() []string { return lines }, room-len(labels.Text)
			v.Fields = append(v.Fields, labels)
		}
		return v
	})
}

func (r *reader) axis(f value.Field) (a value.Axis) {
	r.only(f, "name", "values", "labels")
	if r.expect(f, value.Record, "a struct") {
		a.Name = r.field(f, "name").Text
	}
	if _, has := f.Field("values"); has {
		a.Values = r.vector(r.field(f, "values")).Data
	}
	if labels, has := f.Field("labels"); has && r.expect(r.field(f, "labels"), value.Text, "text with a line for each label") {
		a.Labels = strings.Split(labels.Text, "\n")
	}
	return a
}
