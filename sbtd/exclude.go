package sbtd

import (
	"fmt"
	"reflect"
	"slices"
)

// Exclude returns a copy of an [Array] or of [Entries], with its weights, without some slices of one mode. The later
// slices move up. [Model.Select] does the same for a model.
func Exclude(data Data, mode int, excluded ...int) (Data, error) {
	if isNil(data) {
		return nil, fmt.Errorf("%w: the data is nil", ErrShape)
	}
	dims := slices.Clone(data.Shape())
	if err := checkMode("slices", mode, len(dims)); err != nil {
		return nil, err
	}
	excluded = slices.Compact(slices.Sorted(slices.Values(excluded)))
	if len(excluded) > 0 && (excluded[0] < 0 || slices.Max(excluded) >= dims[mode]) {
		return nil, fmt.Errorf("%w: the slices of mode %d are 0 to %d", ErrOption, mode, dims[mode]-1)
	}
	dims[mode] -= len(excluded)
	if dims[mode] == 0 {
		return nil, fmt.Errorf("%w: no slice of mode %d would be left", ErrOption, mode)
	}
	switch x := reflect.Indirect(reflect.ValueOf(data)).Interface().(type) {
	case Array:
		if _, err := x.checked(); err != nil {
			return nil, err
		}
		return Array{dims, x.without(x.Values, mode, excluded), x.without(x.Weights, mode, excluded), x.RowMajor}, nil
	case Entries:
		if err := x.checkIndices(); err != nil {
			return nil, err
		}
		kept := Entries{Dims: dims, Indices: make([][]int, len(dims)), Absent: x.Absent, SumRepeats: x.SumRepeats}
		for k := range x.Values {
			if before, found := slices.BinarySearch(excluded, x.Indices[mode][k]); !found {
				kept.add(x, k)
				kept.Indices[mode][len(kept.Values)-1] -= before
			}
		}
		return kept, nil
	}
	return nil, fmt.Errorf("%w: slices can be excluded from an Array or from Entries; in a block, give them weight 0", ErrOption)
}

// without copies numbers that are laid out as a, but for those slices, which are sorted.
func (a Array) without(numbers []float64, mode int, excluded []int) []float64 {
	if len(numbers) == 0 {
		return nil
	}
	run, faster := 1, a.Dims[:mode]
	if a.RowMajor {
		faster = a.Dims[mode+1:]
	}
	for _, n := range faster {
		run *= n
	}
	n := a.Dims[mode]
	kept := make([]float64, 0, len(numbers)/n*(n-len(excluded)))
	for slab := range slices.Chunk(numbers, run*n) {
		from := 0
		for _, i := range excluded {
			kept, from = append(kept, slab[from*run:i*run]...), i+1
		}
		kept = append(kept, slab[from*run:]...)
	}
	return kept
}
