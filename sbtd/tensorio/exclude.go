package tensorio

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Exclude returns a copy of the data, its weights and its axes without some slices. Each argument is MODE:LIST, such
// as "0:70", "emission:250-260" or "sample:blank,s17". An item of the list is an index from 0, a label, a value of the
// axis, or a range of those with both ends. One that could be read in two ways gives [sbtd.ErrOption]: start the list
// with "index=" or "label=". Give all lists in one call, after [Data.WithWeights].
//
// A mode without labels or values that loses slices gets the indices of the others as its values.
func (d Data) Exclude(lists ...string) (Data, error) {
	if len(lists) == 0 {
		return d, nil
	}
	x := d.held()
	dims := x.Shape()
	if d.Excluded != nil {
		return d, fmt.Errorf("%w: slices have been excluded already", sbtd.ErrOption)
	}
	if err := checkAxes(d.Axes, dims); err != nil {
		return d, err
	}
	kept := d
	kept.Excluded, kept.whole = make([][]int, len(dims)), padded(d.Axes, len(dims))
	for _, list := range lists {
		mode, found, err := kept.parseSlices(list, dims)
		if err != nil {
			return d, err
		}
		kept.Excluded[mode] = slices.Compact(slices.Sorted(slices.Values(append(kept.Excluded[mode], found...))))
	}
	kept.Axes = slices.Clone(kept.whole)
	for mode, left := range kept.Excluded {
		var err error
		if left == nil {
			continue
		}
		if x, err = sbtd.Exclude(x, mode, left...); err != nil {
			return d, err
		}
		kept.Axes[mode] = kept.whole[mode].orIndices(dims[mode]).pick(value.Indices(dims[mode], left...))
	}
	if a, isArray := x.(sbtd.Array); d.Stored != nil || !isArray {
		kept.Stored = x
	} else if kept.Tensor = (kernels.Tensor{Dims: a.Dims, Data: a.Values}); a.Weights != nil {
		kept.Weights = kernels.Tensor{Dims: a.Dims, Data: a.Weights}
	}
	return kept, nil
}

func (d Data) parseSlices(text string, dims []int) (mode int, found []int, err error) {
	name, list, hasList := strings.Cut(text, ":")
	for _, a := range d.whole { // whose name may have a colon
		if rest, named := strings.CutPrefix(text, a.Name+":"); named && len(a.Name) > len(name) {
			name, list = a.Name, rest
		}
	}
	if !hasList {
		return 0, nil, fmt.Errorf(`%w: "%s" is not MODE:LIST, as in 0:70`, sbtd.ErrOption, value.Name(text))
	}
	if mode, err = modeOf(name, d.whole, len(dims)); err != nil {
		return 0, nil, err
	}
	axis, n := d.whole[mode], dims[mode]
	list, onlyIndex := strings.CutPrefix(list, "index=")
	onlyLabel := false
	if !onlyIndex {
		list, onlyLabel = strings.CutPrefix(list, "label=")
	}
	items := strings.Split(list, ",")
	if !onlyIndex && len(items) > 1 && slices.Contains(axis.Labels, list) {
		items = []string{list}
	}
	for _, item := range items {
		var byIndex, byLabel []int
		item = strings.TrimSpace(item)
		if !onlyLabel {
			byIndex = indexRange(item, n)
		}
		if !onlyIndex {
			byLabel = axis.labelled(item)
		}
		switch shown := value.Name(item); {
		case byIndex == nil && byLabel == nil:
			has := fmt.Sprintf("its indices are 0 to %d, and it has no labels", n-1)
			if axis.size() > 0 {
				has = "it has " + axis.span() + ", with indices from 0"
			}
			return 0, nil, fmt.Errorf(`%w: mode %d has no slice "%s": %s`, sbtd.ErrOption, mode, shown, has)
		case byIndex == nil:
			found = append(found, byLabel...)
		case byLabel == nil || slices.Equal(byIndex, byLabel):
			found = append(found, byIndex...)
		default:
			return 0, nil, fmt.Errorf("%w: in mode %d, %s is both an index and a label, of different slices; write %[2]d:index=%[3]s or %[2]d:label=%[3]s",
				sbtd.ErrOption, mode, shown)
		}
	}
	return mode, found, nil
}

// indexRange reads 3 or 3-5, and is nil for anything else or beyond the size.
func indexRange(item string, size int) []int {
	from, to, isRange := strings.Cut(item, "-")
	if !isRange {
		to = from
	}
	first, firstOK := indexOf(from, size)
	last, lastOK := indexOf(to, size)
	if !firstOK || !lastOK {
		return nil
	}
	return between(first, last)
}

func between(first, last int) (all []int) {
	for i := first; i <= last; i++ {
		all = append(all, i)
	}
	return all
}

// labelled lists the slices that have this label or value, or lie in this range of them.
func (a Axis) labelled(item string) []int {
	if found := a.called(item); found != nil || item == "" {
		return found
	}
	for at, c := range item {
		if c != '-' || at == 0 {
			continue
		}
		from, to := strings.TrimSpace(item[:at]), strings.TrimSpace(item[at+1:])
		low, errLow := strconv.ParseFloat(from, 64)
		high, errHigh := strconv.ParseFloat(to, 64)
		first, last := a.called(from), a.called(to)
		if errLow == nil && errHigh == nil && len(a.Values) > 0 {
			return value.Where(len(a.Values), func(i int) bool {
				return low <= a.Values[i] && a.Values[i] <= high || low <= high && (slices.Contains(first, i) || slices.Contains(last, i))
			})
		}
		if len(first) == 1 && len(last) == 1 {
			return between(first[0], last[0])
		}
	}
	return nil
}

// called lists the slices with this label or value, or else the only one that has it in another spelling or in single precision.
func (a Axis) called(item string) []int {
	x, err := strconv.ParseFloat(item, 64)
	if err != nil {
		x = math.NaN()
	}
	hasLabels, hasValues, loose := len(a.Labels) > 0 && item != "", len(a.Values) > 0, looseLabel(item)
	if exact := value.Where(a.size(), func(i int) bool { return hasLabels && a.Labels[i] == item || hasValues && a.Values[i] == x }); exact != nil {
		return exact
	}
	if near := value.Where(a.size(), func(i int) bool {
		return hasLabels && looseLabel(a.Labels[i]) == loose || hasValues && float64(float32(x)) == a.Values[i] && x != math.Trunc(x)
	}); len(near) == 1 {
		return near
	}
	return nil
}
