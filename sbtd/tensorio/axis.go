package tensorio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// Axis is what the files say of the slices of one mode. Any field may be empty.
type Axis struct {
	// Name is what the mode measures, such as the name of its column in a long table.
	Name string
	// Values has a number for each slice, such as its wavelength.
	Values []float64
	// Labels has a name for each slice.
	Labels []string
}

// axesOf gives the axes of a parser their public type.
func axesOf(found []value.Axis) (axes []Axis) {
	for _, a := range found {
		axes = append(axes, Axis(a))
	}
	return axes
}

func checkAxes(axes []Axis, dims []int) error {
	if axes != nil && len(axes) != len(dims) {
		return fmt.Errorf("%w: %d axes for %d modes", sbtd.ErrShape, len(axes), len(dims))
	}
	for d, a := range axes {
		for _, n := range []int{len(a.Values), len(a.Labels)} {
			if n != 0 && n != dims[d] {
				return fmt.Errorf("%w: the axis of mode %d has %d entries, and the mode %d", sbtd.ErrShape, d, n, dims[d])
			}
		}
	}
	return nil
}

// padded returns a copy of axes with one for each mode.
func padded(axes []Axis, order int) []Axis {
	all := make([]Axis, order)
	copy(all, axes)
	return all
}

// size is 0 for an axis without labels and values.
func (a Axis) size() int { return max(len(a.Values), len(a.Labels)) }

// span is a phrase such as "4 slices (300 to 315)".
func (a Axis) span() string {
	return fmt.Sprintf("%d slices (%s to %s)", a.size(), value.Name(a.level(0)), value.Name(a.level(a.size()-1)))
}

// level is the label or the value of slice i, for a message.
func (a Axis) level(i int) string {
	switch {
	case a.Labels != nil:
		return `"` + a.Labels[i] + `"`
	case a.Values != nil:
		return fmt.Sprint(a.Values[i])
	}
	return "unnamed"
}

// names gives the indices of slices, and the labels of the first few.
func (a Axis) names(list []int) []string {
	words := prose.Numerals(list)
	for k := 0; k < min(len(list), prose.MostNamed) && a.size() > 0; k++ {
		words[k] += " (" + value.Name(a.level(list[k])) + ")"
	}
	return words
}

// orIndices gives an axis of n slices their indices as values, if it has nothing else.
func (a Axis) orIndices(n int) Axis {
	if a.size() == 0 {
		a.Values = make([]float64, n)
		for i := range n {
			a.Values[i] = float64(i)
		}
	}
	return a
}

// isPartOf holds if a may be what [Data.Exclude] has left of an axis of n slices that had nothing but a name.
func (a Axis) isPartOf(whole Axis, n int) bool {
	return whole.size() == 0 && len(a.Labels) == 0 && len(a.Values) > 0 && len(a.Values) < n && (a.Name == "" || a.Name == whole.Name) &&
		slices.IsSorted(a.Values) && !slices.ContainsFunc(a.Values, func(x float64) bool { return x < 0 || x >= float64(n) || x != math.Trunc(x) })
}

// counts holds for 0, 1, 2, … and 1, 2, 3, …, which may be no more than the numbers of the rows.
func (a Axis) counts() bool {
	for i, x := range a.Values {
		if x != a.Values[0]+float64(i) {
			return false
		}
	}
	return len(a.Labels) == 0 && (a.Values[0] == 0 || a.Values[0] == 1)
}

// direction is 1 if the values rise, −1 if they fall, and otherwise 0.
func (a Axis) direction() int {
	switch {
	case len(a.Values) < 2:
	case slices.IsSorted(a.Values):
		return 1
	case slices.IsSortedFunc(a.Values, func(x, y float64) int { return cmp.Compare(y, x) }):
		return -1
	}
	return 0
}

func (a Axis) pick(rows []int) Axis {
	picked := Axis{Name: a.Name}
	for _, i := range rows {
		if len(a.Values) > 0 {
			picked.Values = append(picked.Values, a.Values[i])
		}
		if len(a.Labels) > 0 {
			picked.Labels = append(picked.Labels, a.Labels[i])
		}
	}
	return picked
}
