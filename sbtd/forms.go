package sbtd

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Data is a tensor to fit or to assess, with its weights: an [Array], a list of [Entries], or one that is
// [Distributed] over processes. A call only reads it, and keeps nothing.
type Data interface {
	// Shape returns the size of the whole tensor in each mode.
	Shape() []int
	// observe checks the entries.
	observe(s *session) (*observed.Data, error)
}

// Storage says in which form the data of one process is worked on. It changes results only by rounding, though a
// fit can take another way to its minimum.
type Storage string

// The choices.
const (
	// StoreAuto takes the cheaper form that fits the memory. The empty Storage means the same.
	StoreAuto Storage = "auto"
	// StoreDense works on an array of the tensor's size.
	StoreDense Storage = "dense"
	// StoreEntries works on a list of entries. Terms other than a CPD's need an array all the same.
	StoreEntries Storage = "entries"
)

var storages = map[Storage]observed.Storage{"": observed.Cheaper, StoreAuto: observed.Cheaper, StoreDense: observed.AsArray, StoreEntries: observed.AsList}

// Array is a dense tensor.
type Array struct {
	Dims []int
	// Values has NaN for a missing entry.
	Values []float64
	// Weights, unless it is empty, is laid out as Values and holds 1/σ for noise σ. An entry of weight 0 is missing.
	Weights []float64
	// RowMajor says that the last index runs fastest, as in C and NumPy. Otherwise the first does, as in a
	// [kernels.Tensor].
	RowMajor bool
}

// Shape returns Dims.
func (a Array) Shape() []int { return a.Dims }

func (a Array) checked() (own observed.Array, err error) {
	own = observed.Array{Tensor: kernels.Tensor{Dims: a.Dims, Data: a.Values}, RowMajor: a.RowMajor}
	if err := own.Validate(); err != nil {
		return own, fmt.Errorf("%w: %w", ErrShape, err)
	}
	if len(a.Weights) > 0 {
		own.Weights = a.Weights
		if err := (kernels.Tensor{Dims: a.Dims, Data: a.Weights}).Validate(); err != nil {
			return own, fmt.Errorf("%w: weights: %w", ErrShape, err)
		}
	}
	return own, nil
}

func (a Array) observe(s *session) (*observed.Data, error) {
	own, err := a.checked()
	if err != nil {
		return nil, err
	}
	return observed.New(s.env, own, s.storage, float64(s.MaxMemory)/2)
}

// Absent says what an entry is that a list leaves out.
type Absent string

// The meanings.
const (
	// AbsentZero suits counts and graphs. Such an entry has weight 1.
	AbsentZero Absent = "zero"
	// AbsentMissing suits ratings and other incomplete data.
	AbsentMissing Absent = "missing"
)

// Entries is a tensor as a list of its entries, in any order. For a CPD, time and memory are in proportion to the
// length of the list and the sum of the Dims, whose product may pass 2⁶³. Other terms need room for an [Array].
type Entries struct {
	Dims []int
	// Indices has a list for each mode, with the index from 0 of each entry.
	Indices [][]int
	// Values has NaN for a missing entry. Weights is empty, or has 1/σ for each entry.
	Values, Weights []float64
	// Absent must be set.
	Absent Absent
	// SumRepeats adds up the values that have one index. Otherwise they are an [ErrRepeated].
	SumRepeats bool
}

// Shape returns Dims.
func (e Entries) Shape() []int { return e.Dims }

// mostSize keeps squares of counts finite.
const mostSize = 1e150

func checkDims(dims []int) error {
	if len(dims) == 0 || slices.Min(dims) < 1 || slices.Max(dims) >= math.MaxInt32 || scratch.Size(dims) > mostSize {
		return fmt.Errorf("%w: the tensor has size %v; it needs modes of 1 to 2³¹ − 2 slices, and at most 1e150 entries", ErrShape, dims)
	}
	return nil
}

func (e Entries) check(alone bool) error {
	count := len(e.Values)
	switch {
	case e.Absent != AbsentZero && e.Absent != AbsentMissing:
		return fmt.Errorf("%w: an absent entry must be said to be zero or missing, not %q", ErrOption, e.Absent)
	case count == 0 && alone:
		return fmt.Errorf("%w: the list has no entries", ErrShape)
	case count >= math.MaxInt32:
		return fmt.Errorf("%w: the list has %d entries, and one process takes fewer than 2³¹", ErrShape, count)
	case len(e.Indices) != len(e.Dims) && (count > 0 || len(e.Indices) > 0):
		return fmt.Errorf("%w: the list has indices for %d modes, but the tensor has %d", ErrShape, len(e.Indices), len(e.Dims))
	case len(e.Weights) > 0 && len(e.Weights) != count:
		return fmt.Errorf("%w: the list has %d weights for %d values", ErrShape, len(e.Weights), count)
	}
	if d := slices.IndexFunc(e.Indices, func(index []int) bool { return len(index) != count }); d >= 0 {
		return fmt.Errorf("%w: the list has %d indices in mode %d for %d values", ErrShape, len(e.Indices[d]), d, count)
	}
	return checkDims(e.Dims)
}

func (e Entries) observe(s *session) (*observed.Data, error) {
	if err := cmp.Or(e.check(s.group == nil), s.agreeOnWeights(len(e.Values), len(e.Weights)), s.group.Agree(string(e.Absent), "what an absent entry is")); err != nil {
		return nil, err
	}
	own := observed.Entries{Dims: e.Dims, Indices: e.Indices, Values: e.Values, Zeros: e.Absent == AbsentZero, SumRepeats: e.SumRepeats}
	if len(e.Weights) > 0 {
		own.Weights = e.Weights
	}
	if len(e.Indices) == 0 {
		own.Indices = make([][]int, len(e.Dims))
	}
	need, advice := own.Bytes(), raiseLimit
	if s.storage == observed.AsArray && s.group == nil {
		need, advice = need+own.ArrayBytes(), "that is for the dense tensor, which was asked for"
	}
	switch {
	case s.anyTerms && s.group != nil:
		return nil, fmt.Errorf("%w: a list of entries across processes takes only a CPD; give other terms blocks of the dense tensor", ErrOption)
	case s.anyTerms:
		advice = "that is for the dense tensor, which terms other than a CPD's need; fit a CPD"
	}
	if need > float64(s.MaxMemory) {
		return nil, &MemoryError{Need: need, Limit: s.MaxMemory, Advice: advice}
	}
	return observed.NewList(s.env, own, s.storage, (float64(s.MaxMemory)-need)/2, s.group)
}
