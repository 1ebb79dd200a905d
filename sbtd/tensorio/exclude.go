package tensorio

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// held returns the numbers, however they were read.
func (d Data) held() sbtd.Data {
	if d.Stored != nil {
		return d.Stored
	}
	return sbtd.Array{Dims: d.Tensor.Dims, Values: d.Tensor.Data, Weights: d.Weights.Data}
}

// Mode returns the mode that has this number, from 0, or this name. Otherwise it gives [sbtd.ErrOption].
func (d Data) Mode(name string) (int, error) { return modeOf(name, d.Axes, len(d.held().Shape())) }

// Mode is as [Data.Mode].
func (f ModelFile) Mode(name string) (int, error) {
	if f.Model == nil {
		return 0, fmt.Errorf("%w: the model is nil", sbtd.ErrShape)
	}
	return modeOf(name, f.Axes, len(f.Model.Dims()))
}

func modeOf(name string, axes []Axis, order int) (int, error) {
	name = strings.TrimSpace(name)
	if mode, isIndex := indexOf(name, order); isIndex {
		return mode, nil
	}
	named := where(len(axes), func(d int) bool { return name != "" && axes[d].Name == name })
	if named == nil {
		named = where(len(axes), func(d int) bool { return name != "" && strings.EqualFold(axes[d].Name, name) })
	}
	if len(named) == 1 {
		return named[0], nil
	}
	if named != nil {
		return 0, fmt.Errorf(`%w: "%s" is the name of %s; give the number`, sbtd.ErrOption, value.Name(name), prose.Numbered("mode", named))
	}
	var modes []string
	for d := range order {
		if modes = append(modes, strconv.Itoa(d)); d < len(axes) && axes[d].Name != "" {
			modes[d] += " (" + value.Name(axes[d].Name) + ")"
		}
	}
	return 0, fmt.Errorf(`%w: there is no mode "%s", only %s`, sbtd.ErrOption, value.Name(name), prose.List(modes))
}

func indexOf(text string, size int) (int, bool) {
	i, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	return int(i), err == nil && int(i) < size
}

// where lists those of 0, …, n−1 that pass the test.
func where(n int, test func(i int) bool) (places []int) {
	for i := range n {
		if test(i) {
			places = append(places, i)
		}
	}
	return places
}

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
		kept.Axes[mode] = kept.whole[mode].orIndices(dims[mode]).pick(others(dims[mode], left))
	}
	if a, isArray := x.(sbtd.Array); d.Stored != nil || !isArray {
		kept.Stored = x
	} else if kept.Tensor = (kernels.Tensor{Dims: a.Dims, Data: a.Values}); a.Weights != nil {
		kept.Weights = kernels.Tensor{Dims: a.Dims, Data: a.Weights}
	}
	return kept, nil
}

// padded returns a copy of axes with one for each mode.
func padded(axes []Axis, order int) []Axis {
	all := make([]Axis, order)
	copy(all, axes)
	return all
}

// others lists those of 0, …, n−1 that are not among the sorted ones.
func others(n int, sorted []int) []int {
	return where(n, func(i int) bool { _, found := slices.BinarySearch(sorted, i); return !found })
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
		if item = strings.TrimSpace(item); !onlyLabel {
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
			return where(len(a.Values), func(i int) bool {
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
	if exact := where(a.size(), func(i int) bool { return hasLabels && a.Labels[i] == item || hasValues && a.Values[i] == x }); exact != nil {
		return exact
	}
	if near := where(a.size(), func(i int) bool {
		return hasLabels && looseLabel(a.Labels[i]) == loose || hasValues && float64(float32(x)) == a.Values[i] && x != math.Trunc(x)
	}); len(near) == 1 {
		return near
	}
	return nil
}

// MatchData is [ModelFile.MatchTo] for data that may have lost slices to [Data.Exclude]. The model may have rows for
// those or not. If it was fitted without others, the error says which.
func (f ModelFile) MatchData(d Data) (ModelFile, error) {
	dims := d.held().Shape()
	if f.Model == nil || len(f.Model.Dims()) != len(dims) {
		return f, nil
	}
	if err := checkAxes(f.Axes, f.Model.Dims()); err != nil {
		return f, err
	}
	whole, excluded, wanted := d.whole, d.Excluded, padded(d.Axes, len(dims))
	if whole == nil || len(excluded) != len(dims) {
		whole, excluded = padded(d.Axes, len(dims)), make([][]int, len(dims))
	}
	var lacks, lists []string
	var complete []int // the modes in which the model has rows for excluded slices
	for mode, own := range padded(f.Axes, len(dims)) {
		all, n := whole[mode], dims[mode]+len(excluded[mode])
		switch {
		case f.Model.Dims()[mode] == n:
			if wanted[mode] = all; len(excluded[mode]) > 0 {
				complete = append(complete, mode)
			}
			continue
		case own.isPartOf(all, n):
			all = all.orIndices(n)
		case all.size() == 0 || own.size() == 0:
			wanted[mode] = all
			continue
		}
		if rows, lacking := all.find(own); lacking == 0 {
			if unfitted := others(n, slices.Sorted(slices.Values(slices.Concat(rows, excluded[mode])))); unfitted != nil {
				lacks = append(lacks, fmt.Sprintf("%s of mode %d", prose.Named("slice", whole[mode].names(unfitted)), mode))
				lists = append(lists, fmt.Sprintf("%d:%s%s", mode, prose.If(whole[mode].size() > 0, "index="), prose.Ranges(unfitted)))
			}
		}
	}
	if lacks != nil {
		return f, fmt.Errorf("%w: the model has no row for %s; if the fit left that out, exclude %s here too", sbtd.ErrShape, prose.List(lacks), strings.Join(lists, ", exclude "))
	}
	f, err := f.MatchTo(wanted)
	for _, mode := range complete {
		if n := dims[mode] + len(excluded[mode]); err == nil {
			f, err = f.pick(mode, others(n, excluded[mode]))
		}
	}
	return f, err
}

// names gives the indices of slices, and the labels of the first few.
func (a Axis) names(list []int) []string {
	words := prose.Numerals(list)
	for k := 0; k < min(len(list), prose.MostNamed) && a.size() > 0; k++ {
		words[k] += " (" + value.Name(a.level(list[k])) + ")"
	}
	return words
}

// pick returns the model with those rows of one mode.
func (f ModelFile) pick(mode int, rows []int) (ModelFile, error) {
	m, err := f.Model.Select(mode, rows)
	if err != nil {
		return f, err
	}
	if f.Model, f.Axes = m, slices.Clone(f.Axes); f.Axes != nil {
		f.Axes[mode] = f.Axes[mode].pick(rows)
	}
	return f, nil
}
