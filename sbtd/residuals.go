package sbtd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Residuals returns the data less the model, not weighted, and NaN where an entry is missing or has weight 0. The
// result has the form and the layout of the data, and shares its weights and indices. That of [Entries] has the listed
// entries alone, each once, so its absent ones are missing. That of [Distributed] data is for this process's part, and
// takes no communication.
//
// An [Array] costs what [Full] does. A list or a [Block] costs the size of the terms' cores for each entry. It is safe
// for concurrent use.
func Residuals(ctx context.Context, data Data, m *Model, opts *Options) (Data, error) {
	res, err := withModel(ctx, data, m, opts, func(value, fitted float64) float64 { return value - fitted })
	if list, isList := res.(Entries); isList {
		list.Absent = AbsentMissing
		return list, nil
	}
	return res, err
}

// Filled returns the data with the model's value wherever an entry is missing or has weight 0. It is as [Residuals]
// in form and cost, but has no weights. A list stays one, so to have a missing entry filled, list it as NaN.
func Filled(ctx context.Context, data Data, m *Model, opts *Options) (Data, error) {
	res, err := withModel(ctx, data, m, opts, func(value, fitted float64) float64 {
		if math.IsNaN(value) {
			return fitted
		}
		return value
	})
	switch x := res.(type) {
	case Array:
		x.Weights = nil
		return x, nil
	case Block:
		x.Local.Weights = nil
		return x, nil
	case Entries:
		x.Weights = nil
		return x, nil
	}
	return nil, err
}

// withModel returns data in which each value is combined with the model's. A value of weight 0 is taken as NaN.
func withModel(ctx context.Context, data Data, m *Model, opts *Options, combine func(value, fitted float64) float64) (Data, error) {
	if isNil(data) {
		return nil, fmt.Errorf("%w: the data is nil", ErrShape)
	}
	if err := m.check(); err != nil {
		return nil, err
	}
	if !slices.Equal(data.Shape(), m.dims) {
		return nil, fmt.Errorf("%w: the model has size %s, but the tensor %s", ErrShape, sizeText(m.dims), sizeText(data.Shape()))
	}
	merge := func(fitted, values, weights []float64) []float64 {
		for i, value := range values {
			if len(weights) > 0 && weights[i] == 0 {
				value = math.NaN()
			}
			fitted[i] = combine(value, fitted[i])
		}
		return fitted
	}
	switch x := reflect.Indirect(reflect.ValueOf(data)).Interface().(type) {
	case Distributed:
		return withModel(ctx, x.Part, m, opts, combine)
	case Array:
		fitted, err := m.onArray(ctx, x, opts)
		if err != nil {
			return nil, err
		}
		x.Values = merge(fitted, x.Values, x.Weights)
		return x, nil
	case Block:
		fitted, err := m.onBlock(ctx, x, opts)
		if err != nil {
			return nil, err
		}
		x.Local.Values = merge(fitted, x.Local.Values, x.Local.Weights)
		return x, nil
	case Entries:
		fitted, err := m.onList(ctx, &x, opts)
		if err != nil {
			return nil, err
		}
		x.Values = merge(fitted, x.Values, x.Weights)
		return x, nil
	}
	return nil, fmt.Errorf("%w: the data is of no known form", ErrShape)
}

// onArray returns the model's entries in the layout of a.
func (m *Model) onArray(ctx context.Context, a Array, opts *Options) ([]float64, error) {
	if _, err := a.checked(); err != nil {
		return nil, err
	}
	if !a.RowMajor {
		full, err := Full(ctx, m, opts)
		return full.Data, err
	}
	if _, err := opts.start(ctx, 16*scratch.Size(a.Dims), raiseLimit); err != nil {
		return nil, err
	}
	full, err := Full(ctx, m, opts)
	if err != nil {
		return nil, err
	}
	fitted, index := make([]float64, len(full.Data)), make([]int, len(a.Dims))
	for i := range fitted {
		fitted[i] = full.At(index...)
		a.advance(index)
	}
	return fitted, nil
}

// advance moves an index to the next of the Values.
func (a Array) advance(index []int) {
	for d := range index {
		if a.RowMajor {
			d = len(index) - 1 - d
		}
		index[d]++
		if index[d] < a.Dims[d] {
			return
		}
		index[d] = 0
	}
}

func (m *Model) onBlock(ctx context.Context, b Block, opts *Options) ([]float64, error) {
	if len(b.Local.Values) == 0 {
		return nil, nil
	}
	if _, err := b.Local.checked(); err != nil {
		return nil, err
	}
	if err := b.checkInside(); err != nil {
		return nil, err
	}
	local := make([]int, len(b.Dims))
	return m.entries(ctx, len(b.Local.Values), opts, func(_ int, index []int) {
		for d, i := range local {
			index[d] = b.Offset[d] + i
		}
		b.Local.advance(local)
	})
}

// onList first merges the repeats of e.
func (m *Model) onList(ctx context.Context, e *Entries, opts *Options) ([]float64, error) {
	if err := e.checkIndices(); err != nil {
		return nil, err
	}
	if _, err := opts.start(ctx, 8*float64(len(e.Values))*float64(len(e.Dims)+4), raiseLimit); err != nil {
		return nil, err
	}
	if err := e.mergeRepeats(); err != nil {
		return nil, err
	}
	return m.entries(ctx, len(e.Values), opts, func(k int, index []int) {
		for d := range index {
			index[d] = e.Indices[d][k]
		}
	})
}

func (e Entries) checkIndices() error {
	if err := e.check(false); err != nil {
		return err
	}
	for d, index := range e.Indices {
		if k := slices.IndexFunc(index, func(i int) bool { return i < 0 || i >= e.Dims[d] }); k >= 0 {
			return fmt.Errorf("%w: entry %d has the index %d in mode %d, of size %d", ErrShape, k, index[k], d, e.Dims[d])
		}
	}
	return nil
}

// mergeRepeats refuses the repeated indices that a fit would. With SumRepeats it makes e a sorted copy that has each index once.
func (e *Entries) mergeRepeats() error {
	compare := func(k, l int) (order int) {
		for d := 0; d < len(e.Indices) && order == 0; d++ {
			order = cmp.Compare(e.Indices[d][k], e.Indices[d][l])
		}
		return order
	}
	order := make([]int, len(e.Values))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, compare)
	once := Entries{Dims: e.Dims, Indices: make([][]int, len(e.Dims)), Absent: e.Absent}
	for at, k := range order {
		switch repeats := at > 0 && compare(order[at-1], k) == 0; {
		case repeats && !e.SumRepeats:
			return fmt.Errorf("%w: entries %d and %d have the same index", ErrRepeated, order[at-1], k)
		case repeats && len(e.Weights) > 0 && e.Weights[order[at-1]] != e.Weights[k]:
			return fmt.Errorf("%w: entries %d and %d have the same index, and cannot be summed since their weights differ", ErrOption, order[at-1], k)
		case repeats:
			once.Values[len(once.Values)-1] += e.Values[k]
		case e.SumRepeats:
			once.add(*e, k)
		}
	}
	if e.SumRepeats {
		*e = once
	}
	return nil
}

// add appends entry k of another list.
func (e *Entries) add(from Entries, k int) {
	for d, index := range from.Indices {
		e.Indices[d] = append(e.Indices[d], index[k])
	}
	e.Values = append(e.Values, from.Values[k])
	if len(from.Weights) > 0 {
		e.Weights = append(e.Weights, from.Weights[k])
	}
}

// entries returns count entries of the model. next sets the index of each in turn.
func (m *Model) entries(ctx context.Context, count int, opts *Options, next func(k int, index []int)) ([]float64, error) {
	bytes, largest := 8*float64(count), 1.0
	for r := range m.points {
		t := &m.points[r]
		bytes, largest = bytes+t.CoreBytes()+8*float64(t.Dimension(m.dims)), max(largest, t.CoreSize())
	}
	if _, err := opts.start(ctx, bytes+8*largest, raiseLimit); err != nil {
		return nil, err
	}
	factors, cores, norms := make([][]kernels.Matrix, m.Len()), make([][]float64, m.Len()), make([]float64, m.Len())
	for r := range m.points {
		factors[r], cores[r], norms[r] = m.points[r].Factors(), m.points[r].Core().C, m.points[r].Norm.Shifted(0)
	}
	fitted, index, work := make([]float64, count), make([]int, len(m.dims)), make([]float64, int(largest))
	for k := range fitted {
		if k%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		next(k, index)
		for r, core := range cores {
			for d, u := range factors[r] { // each takes the core's first axis away
				rest := len(core) / u.Cols
				for j := range rest {
					sum := 0.0
					for l, c := range core[j*u.Cols:][:u.Cols] {
						sum += c * u.Data[index[d]+l*u.Stride]
					}
					work[j] = sum
				}
				core = work[:rest]
			}
			fitted[k] += norms[r] * core[0]
		}
		if math.IsInf(fitted[k], 0) || math.IsNaN(fitted[k]) {
			return nil, fmt.Errorf("%w: the tensor overflows a float64", ErrNotFinite)
		}
	}
	return fitted, nil
}
