package tensorio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/sbtd"
)

// MatchTo returns the model with the rows of its factors in the order of axes, such as those of [Data], in each mode
// that both have labels or values for. Rows that axes lacks are dropped, and Reading says what was done. A slice
// that the model lacks gives [sbtd.ErrShape]. Where no label is shared, the order stays, and Warning is set.
//
// Time and memory are nearly linear in the size of the model. It is safe for concurrent use.
func (f ModelFile) MatchTo(axes []Axis) (ModelFile, error) {
	if len(axes) == 0 || len(f.Axes) != len(axes) || f.Model == nil {
		return f, nil
	}
	if err := checkAxes(f.Axes, f.Model.Dims()); err != nil {
		return f, err
	}
	for d, want := range axes {
		own := f.Axes[d]
		if own.size() == 0 || want.size() == 0 {
			continue
		}
		rows, lacking := own.find(want)
		both := fmt.Sprintf("mode %d has %s in the model, and %s in the other", d, own.span(), want.span())
		unmatched := errors.New("the labels do not match, so the rows were taken in order: " + both)
		switch {
		case lacking == 0 && len(rows) == own.size() && slices.IsSorted(rows):
		case lacking == 0:
			var err error
			if f, err = f.pick(d, rows); err != nil {
				return f, err
			}
			f.Reading += fmt.Sprintf("; %d of the %d rows of mode %d matched by label", len(rows), own.size(), d)
		case own.size() == want.size() && (own.counts() || want.counts()):
			f.Warning = cmp.Or(f.Warning, unmatched)
		case lacking < len(rows):
			return f, fmt.Errorf("%w: the model has no row for %s: %s", sbtd.ErrShape, value.Name(want.level(slices.Index(rows, -1))), both)
		case slices.ContainsFunc(axes, own.same):
			return f, fmt.Errorf("%w: the modes are in another order: mode %d of the model is mode %d of the other", sbtd.ErrShape, d, slices.IndexFunc(axes, own.same))
		case own.size() != want.size() || own.direction()*want.direction() < 0:
			return f, fmt.Errorf("%w: the labels differ: %s", sbtd.ErrShape, both)
		default:
			f.Warning = cmp.Or(f.Warning, unmatched)
		}
	}
	return f, nil
}

// MatchSamples is [ModelFile.MatchData] for new samples in one mode, as for [sbtd.Project]. In the other modes the
// sizes and the labels must be the model's, in any order, or it gives [sbtd.ErrShape].
func (f ModelFile) MatchSamples(d Data, mode int) (ModelFile, error) {
	dims := slices.Clone(d.held().Shape())
	if f.Model == nil || len(f.Model.Dims()) != len(dims) || mode < 0 || mode >= len(dims) {
		return f, nil
	}
	given := value.Shape(dims)
	dims[mode] = f.Model.Dims()[mode]
	d.Stored, d.Axes = sbtd.Array{Dims: dims}, padded(d.Axes, len(dims))
	if d.Axes[mode] = (Axis{}); len(d.Excluded) == len(dims) {
		d.whole, d.Excluded = padded(d.whole, len(dims)), slices.Clone(d.Excluded)
		d.whole[mode], d.Excluded[mode] = Axis{}, nil
	}
	matched, err := f.MatchData(d)
	if err != nil {
		return f, err
	}
	if !slices.Equal(dims, f.Model.Dims()) {
		return f, fmt.Errorf("%w: the model has size %s, but the new samples %s; they may differ only in mode %d", sbtd.ErrShape, value.Shape(f.Model.Dims()), given, mode)
	}
	for e, own := range f.Axes {
		if other := d.Axes[e]; own.size() > 0 && other.size() > 0 && !own.same(other) && !own.counts() && !other.counts() {
			return f, fmt.Errorf("%w: the labels differ: mode %d has %s in the model, and %s in the new samples", sbtd.ErrShape, e, own.span(), other.span())
		}
	}
	return matched, nil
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

func (a Axis) size() int { return max(len(a.Values), len(a.Labels)) }

func (a Axis) span() string {
	return fmt.Sprintf("%d slices (%s to %s)", a.size(), value.Name(a.level(0)), value.Name(a.level(a.size()-1)))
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

func (a Axis) same(b Axis) bool {
	_, lacking := a.find(b)
	return lacking == 0 && a.size() == b.size()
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

// find returns the place in a of each slice of b, or −1, and how many it lacks. It takes the strictest spelling of the
// labels that finds the most.
func (a Axis) find(b Axis) (rows []int, lacking int) {
	lacking = b.size() + 1
	try := func(found []int) {
		missed := 0
		for _, i := range found {
			if i < 0 {
				missed++
			}
		}
		if missed < lacking {
			rows, lacking = found, missed
		}
	}
	for _, spell := range []func(string) string{strings.TrimSpace, looseLabel} {
		if lacking > 0 {
			try(findKeys(a.keys(spell), b.keys(spell)))
		}
	}
	if lacking > 0 && len(a.Values) > 1 && len(b.Values) > 0 {
		try(findNear(a.Values, b.Values))
	}
	return rows, lacking
}

func (a Axis) keys(spell func(string) string) []string {
	keys := make([]string, a.size())
	for i := range keys {
		if len(a.Labels) > 0 {
			keys[i] = spell(a.Labels[i])
		} else {
			keys[i] = strconv.FormatFloat(a.Values[i], 'f', -1, 64)
		}
	}
	return keys
}

// dressing is what programs put around a label: a folder, an extension, R's X before a number, and a spreadsheet's apostrophe.
var dressing = lazy.MustCompile(`^'?(?:.*[/\\])?(?:x(\d.*?)|(.*?))(?:\.(?:csv|tsv|txt|dat|asc|xlsx|npy|mat))?$`)

// looseLabel ignores dressing, case, spacing and how a number is written.
func looseLabel(label string) string {
	label = dressing().ReplaceAllString(strings.Join(strings.Fields(strings.ToLower(label)), " "), "$1$2")
	if x, err := strconv.ParseFloat(label, 64); err == nil && math.Abs(x) < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return label
}

// findKeys matches nothing by a key that stands twice, unless the lists are the same.
func findKeys(own, wanted []string) []int {
	place, count := make(map[string]int, len(own)), make(map[string]int, len(own))
	for i, key := range own {
		place[key] = i + 1
		count[key]++
	}
	rows, same := make([]int, len(wanted)), slices.Equal(own, wanted)
	for i, key := range wanted {
		switch count[key]++; {
		case same:
			rows[i] = i
		case count[key] == 2:
			rows[i] = place[key] - 1
		default:
			rows[i] = -1
		}
	}
	return rows
}

// findNear allows for values that were rounded, at most to whole numbers, and by less than a third of the least step.
func findNear(own, wanted []float64) []int {
	order, slack := make([]int, len(own)), 0.51
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(own[i], own[j]) })
	for k := range order[1:] {
		slack = min(slack, (own[order[k+1]]-own[order[k]])/3)
	}
	rows, taken := make([]int, len(wanted)), make([]bool, len(own))
	for i, x := range wanted {
		k, _ := slices.BinarySearchFunc(order, x-slack, func(j int, least float64) int { return cmp.Compare(own[j], least) })
		if rows[i] = -1; k < len(own) && !taken[k] && own[order[k]] < x+slack {
			rows[i], taken[k] = order[k], true
		}
	}
	return rows
}
