//go:build hdf5

package hdf5

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// packing is how NetCDF's attributes turn stored numbers into values, and mark the missing ones.
type packing struct {
	missing       []float64
	low, high     float64 // the valid range
	wrap          float64 // what a negative number lacks, if the type is to be taken as unsigned
	scale, offset float64
}

// floatFill is NetCDF's default fill value for both float and double.
const floatFill = 0x1.ep122

// packing returns nil if the stored numbers are the values.
func (r *reader) packing(o object) (*packing, error) {
	marked := r.netCDF
	for _, name := range []string{"_FillValue", "missing_value", "scale_factor", "add_offset"} {
		if o.has(name) && !o.Attributes[name].numeric() {
			return nil, fmt.Errorf("its attribute %s is not a number", name)
		}
		marked = marked || o.has(name)
	}
	if !marked {
		return nil, nil
	}
	p := &packing{scale: o.number("scale_factor", 1), offset: o.number("add_offset", 0), low: math.Inf(-1), high: math.Inf(1)}
	span := math.Ldexp(1, 8*o.Size)
	if o.Class == signed && strings.EqualFold(o.text("_Unsigned"), "true") {
		p.wrap = span
	}
	stored := func(x float64) float64 { // an attribute may be more precise than its dataset
		if o.Class == floating && o.Size == 4 {
			return float64(float32(x))
		}
		return p.unsigned(x)
	}
	p.missing = slices.Concat(o.Attributes["_FillValue"].Numbers, o.Attributes["missing_value"].Numbers)
	if r.netCDF && !o.has("_FillValue") && o.Size > 1 { // what was never written; bytes have no such value
		p.missing = append(p.missing, map[class]float64{floating: floatFill, signed: 1 - span/2, unsigned: span - 1}[o.Class])
	}
	for i, x := range p.missing {
		p.missing[i] = stored(x)
	}
	// The range is that of the stored numbers. One in floats for integers is meant for the values, and is left out.
	bounds := func(name string) []float64 {
		if a := o.Attributes[name]; a.Class != floating || o.Class == floating {
			return a.Numbers
		}
		return nil
	}
	if both := bounds("valid_range"); len(both) == 2 {
		p.low, p.high = stored(both[0]), stored(both[1])
	}
	if low := bounds("valid_min"); len(low) == 1 {
		p.low = stored(low[0])
	}
	if high := bounds("valid_max"); len(high) == 1 {
		p.high = stored(high[0])
	}
	return p, nil
}

func (p *packing) unsigned(x float64) float64 {
	if x < 0 {
		return x + p.wrap
	}
	return x
}

func (p *packing) apply(block []float64) {
	if p == nil {
		return
	}
	for i, x := range block {
		if x = p.unsigned(x); x < p.low || x > p.high || slices.Contains(p.missing, x) {
			x = math.NaN()
		}
		block[i] = float64(x*p.scale) + p.offset // rounded twice, as NumPy does
	}
}

// bareDimension reports whether o stands for a dimension of NetCDF that has no coordinates.
func (o object) bareDimension() bool {
	return strings.HasPrefix(o.text("NAME"), "This is a netCDF dimension but not a netCDF variable")
}

// scales returns what the dimension scales and labels of a dataset say of its axes. The data
// can do without a scale that cannot be read, or does not fit.
func (r *reader) scales(o object) []value.Axis {
	axes := make([]value.Axis, len(o.Dims))
	for d, name := range o.Attributes["DIMENSION_LABELS"].Texts {
		if d < len(axes) {
			axes[d].Name = name
		}
	}
	lists := o.Attributes["DIMENSION_LIST"].Lists
	for d, list := range lists[:min(len(lists), len(axes))] {
		for _, at := range list {
			a, scale := &axes[d], r.objects[at]
			if scale.bareDimension() {
				a.Name = cmp.Or(a.Name, r.names[at])
				continue
			}
			a.Name = cmp.Or(a.Name, scale.text("NAME"), r.names[at])
			switch {
			case len(scale.Dims) == 0 || scale.Dims[0] != o.Dims[d]:
			case scale.Class == text && a.Labels == nil:
				a.Labels = r.lines(scale)
			case scale.numeric() && len(scale.Dims) == 1 && a.Values == nil:
				r.numericScale(scale, a)
			}
		}
	}
	return axes
}

// numericScale sets the values of an axis, or its labels if they are integers too long for a float64.
func (r *reader) numericScale(scale object, a *value.Axis) {
	numbers, _ := r.numbers(scale, false)
	for i, x := range numbers {
		switch {
		case math.IsNaN(x) || math.IsInf(x, 0):
			return
		case scale.Class != floating && math.Abs(x) >= 1<<53:
			if a.Labels == nil {
				a.Labels = r.lines(scale)
			}
			return
		case scale.Class == floating && scale.Size == 4: // 300.1, as it was typed, and not 300.1000061
			numbers[i], _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', -1, 32), 64)
		}
	}
	a.Values = numbers
}
