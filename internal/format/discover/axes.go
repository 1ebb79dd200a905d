package discover

import (
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// axesOf returns what the file says of the modes of x, or nil. Only a mark in the file
// ties a vector to a mode.
func axesOf(file value.Value, x value.Field, dims []int) []value.Axis {
	axes := make([]value.Axis, len(dims))
	holder, own := holderOf(file, x)
	switch {
	case own.Class == "dataset":
		datasetAxes(axes, own.Value, dims)
	case holder.Class == "dataset":
		datasetAxes(axes, holder.Value, dims)
	default:
		namedAxes(axes, holder, dims)
		attachedAxes(axes, scalesOf(x))
	}
	if !slices.ContainsFunc(axes, func(a value.Axis) bool { return a.Name != "" || a.Values != nil || a.Labels != nil }) {
		return nil
	}
	return axes
}

// holderOf returns the value that x stands in, and x as the file has it.
func holderOf(file value.Value, x value.Field) (holder, own value.Field) {
	walk(value.Field{Value: file}, func(f value.Field) bool {
		inside := children(f)
		if i := slices.IndexFunc(inside, func(c value.Field) bool { return c.Name == x.Name }); i >= 0 && own.Name == "" {
			holder, own = f, inside[i]
		}
		return own.Name == ""
	})
	return holder, own
}

// datasetAxes reads a dataset object. Its cells axisscale and label have a row for each
// mode, with the content in the first column and its name in the second.
func datasetAxes(axes []value.Axis, dataset value.Value, dims []int) {
	at := func(field string, d, column int) (v value.Value) {
		if f, _ := dataset.Field(field); len(f.Dims) > 1 && d < f.Dims[0] && d+column*f.Dims[0] < len(f.Items) {
			v = f.Items[d+column*f.Dims[0]]
		}
		return v
	}
	for d, n := range dims {
		axes[d] = value.Axis{Values: numbersOf(at("axisscale", d, 0), n), Labels: labelsOf(at("label", d, 0), n)}
		for _, name := range []value.Value{at("axisscale", d, 1), at("title", d, 0), at("label", d, 1)} {
			if axes[d].Name == "" {
				axes[d].Name = value.Name(strings.TrimSpace(name.Text))
			}
		}
	}
}

// drEEMModes gives the modes of drEEM's data sets, which are samples × emission × excitation.
var drEEMModes = map[string]int{"i": 0, "filelist": 0, "Em": 1, "Ex": 2}

var labelNames = words(`filelist|(?:sample_?)?(?:names|labels|ids?)|samples`)

// namedAxes reads the vectors that are named as axes or labels. One belongs to the only
// mode of its length, or in a data set of drEEM to the mode that it has there. Two that
// claim one mode are both left out.
func namedAxes(axes []value.Axis, holder value.Field, dims []int) {
	_, drEEM := holder.Field("nEm")
	values, labels := make([][]value.Field, len(dims)), make([][]value.Field, len(dims))
	for _, f := range children(holder) {
		n, vector := f.Vector()
		claims := values
		switch {
		case !vector && labelNames.has(f):
			n, claims = len(textsOf(f.Value)), labels
		case !vector || !axisNames.has(f):
			continue
		}
		d := slices.Index(dims, n)
		if mode, ok := drEEMModes[base(f)]; ok && drEEM && len(dims) == 3 && dims[mode] == n {
			d = mode
		} else if d < 0 || slices.Contains(dims[d+1:], n) {
			continue
		}
		claims[d] = append(claims[d], f)
	}
	for d, n := range dims {
		if len(values[d]) == 1 {
			axes[d].Name, axes[d].Values = base(values[d][0]), numbersOf(values[d][0].Value, n)
		}
		if len(labels[d]) == 1 {
			axes[d].Labels = labelsOf(labels[d][0].Value, n)
		}
	}
}

// numbersOf returns the entries of v if they are n finite numbers. The data can do without an axis that is not.
func numbersOf(v value.Value, n int) []float64 {
	if length, ok := v.Vector(); !ok || length != n {
		return nil
	}
	numbers, err := v.Load()
	if err != nil || slices.ContainsFunc(numbers, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		return nil
	}
	return numbers
}

// textsOf returns the rows of characters, the strings or the cells of text in v.
func textsOf(v value.Value) (texts []string) {
	if v.Lines != nil {
		return slices.Clone(v.Lines())
	}
	for _, item := range v.Items {
		if item.Kind != value.Text {
			return nil
		}
		texts = append(texts, item.Text)
	}
	return texts
}

// labelsOf returns the texts in v if there are n.
func labelsOf(v value.Value, n int) []string {
	texts := textsOf(v)
	if len(texts) != n {
		return nil
	}
	for i, text := range texts {
		texts[i] = value.Name(strings.TrimSpace(text))
	}
	return texts
}
