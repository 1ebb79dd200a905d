package observed

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Entries is a list of entries as a caller gives it. Its slices have one length, or Weights is nil.
type Entries struct {
	Dims            []int
	Indices         [][]int
	Values, Weights []float64
	// Zeros says that an absent entry is 0 and has weight 1. Otherwise it is missing.
	Zeros, SumRepeats bool
}

// Bytes bounds the memory that taking in the list needs.
func (e Entries) Bytes() float64 {
	rows := 0.0
	for _, n := range e.Dims {
		rows += float64(n)
	}
	return float64(len(e.Values))*float64(4*len(e.Dims)+20) + 8*float64(len(e.Weights)) + 80*rows
}

// sorted checks the entries and returns a copy in order.
func (e Entries) sorted(ctx context.Context) (*list, error) {
	f := &list{dims: e.Dims}
	for d, given := range e.Indices {
		index := make([]int32, len(given))
		for k, i := range given {
			index[k] = int32(i)
			if i < 0 || i >= e.Dims[d] {
				return nil, fmt.Errorf("%w: entry %d has the index %d in mode %d, whose indices are 0 to %d", manifold.ErrShape, k, i, d, e.Dims[d]-1)
			}
		}
		f.index = append(f.index, index)
	}
	if k := slices.IndexFunc(e.Values, func(v float64) bool { return math.IsInf(v, 0) }); k >= 0 && (e.Weights == nil || e.Weights[k] != 0) {
		return nil, entryError{fmt.Errorf("%w: entry %d, at %v, is infinite; only NaN marks a missing entry", manifold.ErrNotFinite, k, f.indexAt(k)), f.indexAt(k)}
	}
	modes := scratch.Indices(len(e.Dims))
	slices.SortStableFunc(modes, func(d, k int) int { return e.Dims[k] - e.Dims[d] })
	f.y, f.w = e.Values, e.Weights
	order := f.order(ctx, modes)
	if order != nil {
		for d, index := range f.index {
			f.index[d] = permuted(index, order)
		}
		f.y, f.w = permuted(f.y, order), permuted(f.w, order)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err := f.mergeRepeats(modes, order, e.SumRepeats); err != nil {
		return nil, err
	}
	if order == nil {
		f.y, f.w = slices.Clone(f.y), slices.Clone(f.w)
	}
	for _, index := range f.index {
		interleave(index)
	}
	interleave(f.y)
	interleave(f.w)
	return f, nil
}

// interleave deals out stretches of a sorted list like cards. Neighbours then lie in different slices, so that adding
// to one row of a result need not wait for the addition before.
func interleave[T int32 | float64](items []T) {
	const hands, length = 4, 1 << 11
	buffer := make([]T, min(len(items), hands*length))
	for ; len(items) >= hands*length; items = items[hands*length:] {
		copy(buffer, items)
		for k, item := range buffer {
			items[k%length*hands+k/length] = item
		}
	}
}

func (f *list) compare(modes []int, k, l int) int {
	for _, d := range modes {
		if a, b := f.index[d][k], f.index[d][l]; a != b {
			return int(a - b)
		}
	}
	return 0
}

// order sorts the entries by those modes, with a counting sort for each. It is nil if they rise already.
func (f *list) order(ctx context.Context, modes []int) []int32 {
	rising := true
	for k := 1; k < len(f.y) && rising; k++ {
		rising = f.compare(modes, k-1, k) < 0
	}
	if rising {
		return nil
	}
	order, next := make([]int32, len(f.y)), make([]int32, len(f.y))
	for k := range order {
		order[k] = int32(k)
	}
	for _, d := range slices.Backward(modes) {
		if ctx.Err() != nil {
			return nil
		}
		starts, index := make([]int32, f.dims[d]+1), permuted(f.index[d], order)
		for _, i := range index {
			starts[i+1]++
		}
		for i := range f.dims[d] {
			starts[i+1] += starts[i]
		}
		for k, i := range index {
			next[starts[i]] = order[k]
			starts[i]++
		}
		order, next = next, order
	}
	return order
}

func permuted[T int32 | float64](items []T, order []int32) []T {
	if items == nil {
		return nil
	}
	moved := make([]T, len(order))
	for k, from := range order {
		moved[k] = items[from]
	}
	return moved
}

// mergeRepeats sums the entries that have one index, or refuses them. order has their places in the caller's list.
func (f *list) mergeRepeats(modes []int, order []int32, sum bool) error {
	if order == nil {
		return nil
	}
	last := 0
	for k := 1; k < len(f.y); k++ {
		switch {
		case f.compare(modes, last, k) != 0:
			last++
			for d := 0; d < len(f.index) && last < k; d++ {
				f.index[d][last] = f.index[d][k]
			}
			f.y[last] = f.y[k]
			if f.w != nil {
				f.w[last] = f.w[k]
			}
		case !sum:
			return entryError{fmt.Errorf("%w: entries %d and %d both have the index %v", ErrRepeated, order[k-1], order[k], f.indexAt(k)), f.indexAt(k)}
		case f.w != nil && f.w[last] != f.w[k]:
			return entryError{fmt.Errorf("%w: entries %d and %d have the index %v, and cannot be summed since their weights differ", manifold.ErrOption, order[k-1], order[k], f.indexAt(k)), f.indexAt(k)}
		default:
			f.y[last] += f.y[k]
		}
	}
	for d := range f.index {
		f.index[d] = f.index[d][:last+1]
	}
	f.y = f.y[:last+1]
	if f.w != nil {
		f.w = f.w[:last+1]
	}
	return nil
}

// ErrRepeated is a kind of [manifold.ErrShape].
var ErrRepeated = fmt.Errorf("%w: a repeated index", manifold.ErrShape)

// Storage says which form to use.
type Storage int

// The choices. Cheaper keeps the given form unless the other is faster and fits the memory.
const (
	Cheaper Storage = iota
	AsArray
	AsList
)

// cheaperListed is the number of entries up to which a list is the cheaper form for a tensor of that size.
func cheaperListed(dims []int) float64 { return scratch.Size(dims) / listed / float64(len(dims)) }

// ArrayBytes is the memory of the dense form.
func (e Entries) ArrayBytes() float64 {
	if e.Weights != nil {
		return 16 * scratch.Size(e.Dims)
	}
	return 8 * scratch.Size(e.Dims)
}

// NewList checks a list whose sizes are valid, or with a group this process's share of one. It keeps none of it.
// Unless it is told to, it makes an array of no more than spare bytes.
func NewList(env *scratch.Env, e Entries, storage Storage, spare float64, group *Group) (*Data, error) {
	f, err := e.sorted(env.Context)
	if err != nil {
		return nil, err
	}
	weight := e.listedWeight(group)
	arrayIsBetter := float64(len(f.y)) > cheaperListed(e.Dims) || weight < lightList
	if group == nil && (storage == AsArray || storage == Cheaper && arrayIsBetter && e.ArrayBytes() <= spare) {
		return New(env, f.array(e.Zeros), AsArray, 0)
	}
	if err := group.checkRepeats(f); err != nil {
		return nil, err
	}
	x, err := observe(env, f, e.Dims, scratch.Indices(len(e.Dims)), e.Zeros, group)
	if err == nil && x.zeros && weight < lightestList {
		return nil, fmt.Errorf("%w: the listed entries have weights of about %.1g, which rounding hides beside the weight 1 of the absent zeros; "+
			"scale the weights up, or use dense storage", manifold.ErrOption, weight)
	}
	return x, err
}

// array returns the dense tensor.
func (f *list) array(zeros bool) Array {
	a := Array{Tensor: kernels.NewTensor(f.dims...)}
	if !zeros {
		fill(a.Data, math.NaN())
	}
	if f.w != nil {
		a.Weights = slices.Repeat([]float64{1}, len(a.Data))
	}
	for k, y := range f.y {
		at := 0
		for d := len(f.dims) - 1; d >= 0; d-- {
			at = at*f.dims[d] + int(f.index[d][k])
		}
		a.Data[at] = y
		if f.w != nil {
			a.Weights[at] = f.w[k]
		}
	}
	return a
}

// listing reports whether a list has the entry at that offset, if it leaves out zeros or else what is missing.
func (a Array) listing(at int, zeros bool) bool {
	if zeros {
		return a.Data[at] != 0 || a.Weights != nil && a.Weights[at] != 1
	}
	return a.Data[at] == a.Data[at] || a.Weights != nil && (a.Weights[at] < 0 || math.IsInf(a.Weights[at], 0))
}

// shorterList returns the length of the shorter list of the entries, or most if both are longer, and whether that is
// the list without the zeros.
func (a Array) shorterList(most float64) (length float64, zeros bool) {
	length = most
	for _, without := range []bool{false, true} {
		count := 0.0
		for at := 0; at < len(a.Data) && count < length; at++ {
			if a.listing(at, without) {
				count++
			}
		}
		if count < length {
			length, zeros = count, without
		}
	}
	return length, zeros
}

// entries returns the list of that length.
func (f *dense) entries(a Array, length int, zeros bool) Entries {
	e := Entries{Dims: a.Dims, Values: make([]float64, 0, length), Zeros: zeros}
	for range a.Dims {
		e.Indices = append(e.Indices, make([]int, 0, length))
	}
	for at, y := range a.Data {
		if !a.listing(at, zeros) {
			continue
		}
		rest := at
		for _, d := range f.stored {
			e.Indices[d], rest = append(e.Indices[d], rest%a.Dims[d]), rest/a.Dims[d]
		}
		e.Values = append(e.Values, y)
		if a.Weights != nil {
			e.Weights = append(e.Weights, a.Weights[at])
		}
	}
	return e
}
