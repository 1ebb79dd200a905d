package sbtd

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/internal/system/workers"
	"github.com/go-sbtd/terracini/kernels"
)

// Data is a tensor to fit or to assess, with its weights. [Array] is one. A call reads it where it lies, and
// keeps nothing.
type Data interface {
	// Shape returns the size of the whole tensor in each mode.
	Shape() []int
	// observe checks the entries.
	observe(env *scratch.Env) (*observed.Data, error)
}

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

func (a Array) observe(env *scratch.Env) (*observed.Data, error) {
	own := observed.Array{Tensor: kernels.Tensor{Dims: a.Dims, Data: a.Values}, RowMajor: a.RowMajor}
	if err := own.Validate(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrShape, err)
	}
	if len(a.Weights) > 0 {
		own.Weights = a.Weights
		if err := (kernels.Tensor{Dims: a.Dims, Data: a.Weights}).Validate(); err != nil {
			return nil, fmt.Errorf("%w: weights: %w", ErrShape, err)
		}
	}
	return observed.New(env, own)
}

// session is one call on data.
type session struct {
	Options
	env *scratch.Env
	// x has all slices, and kept only those with an entry.
	x, kept *observed.Data
}

// withData prepares the data once for all that a call does with it. Weights from its options go with a
// column-major Array that has none.
func withData(ctx context.Context, data Data, weights kernels.Tensor, opts *Options, work func(s *session) error) (err error) {
	var s session
	if s.Options, err = opts.resolve(ctx); err != nil {
		return err
	}
	if data == nil || nilPointer(reflect.ValueOf(data)) {
		return fmt.Errorf("%w: the data is nil", ErrShape)
	}
	if len(weights.Data) > 0 {
		a, isArray := data.(Array)
		if !isArray || a.RowMajor || len(a.Weights) > 0 {
			return fmt.Errorf("%w: this data holds its own weights, so those of the options must be empty", ErrOption)
		}
		if !slices.Equal(weights.Dims, a.Dims) {
			return fmt.Errorf("%w: the weights have size %s, but the tensor %s", ErrShape, sizeText(weights.Dims), sizeText(a.Dims))
		}
		a.Weights = weights.Data
		data = a
	}
	defer memory.Hold(s.MaxMemory)()
	s.env = scratch.New(ctx, s.Backend)
	if s.x, err = data.observe(s.env); err != nil {
		return err
	}
	s.kept = s.x.WithoutEmptySlices()
	return work(&s)
}

func arrayOf(x kernels.Tensor) Array { return Array{Dims: x.Dims, Values: x.Data} }

// dims returns the size of the data, in the caller's order.
func (s *session) dims() []int { return observed.Outward(s.x, s.x.Dims) }

// sampleCount is the number of slices of one of the caller's modes that have an entry.
func (s *session) sampleCount(mode int) int { return s.kept.Dims[s.kept.Modes(mode)[0]] }

// workers is how many goroutines share that many jobs.
func (s *session) workers(jobs int) int { return workers.Workers(s.Workers, jobs) }

// checkModel reports a model that cannot be a fit of the data.
func (s *session) checkModel(m *Model) error {
	if err := m.check(); err != nil {
		return err
	}
	if !slices.Equal(s.dims(), m.dims) {
		return fmt.Errorf("%w: the model has size %s, but the tensor %s", ErrShape, sizeText(m.dims), sizeText(s.dims()))
	}
	return nil
}

// keptTerms returns those of a model without the slices that have no entry. Unless scales is nil, it
// multiplies the other slices.
func (s *session) keptTerms(m *Model, scales [][]float64) ([]manifold.Term, error) {
	if s.kept == s.x && scales == nil {
		return m.points, nil
	}
	filled := make([][]int, len(m.dims))
	for d, mode := range s.x.Order {
		filled[mode] = s.x.Filled(d)
	}
	kept, err := NewModel(m.mapTerms(func(d int, a kernels.Matrix) kernels.Matrix {
		a = selectRows(a, filled[d])
		for j := 0; scales != nil && j < a.Cols; j++ {
			floats.Mul(a.Col(j), scales[d])
		}
		return a
	})...)
	if err != nil {
		return nil, fmt.Errorf("without the slices that have no entry: %w", err)
	}
	return kept.points, nil
}

func selectRows(a kernels.Matrix, rows []int) kernels.Matrix {
	selected := kernels.NewMatrix(len(rows), a.Cols)
	for at := range selected.Data {
		selected.Data[at] = a.At(rows[at%len(rows)], at/len(rows))
	}
	return selected
}

// withDroppedRows returns a, which has a row for each slice of a mode that has an entry, with a row of NaN for each other.
func (s *session) withDroppedRows(a kernels.Matrix, mode int) kernels.Matrix {
	counts := observed.Outward(s.x, s.x.Counts)[mode]
	if a.Empty() || a.Rows == len(counts) {
		return a
	}
	whole, kept := kernels.NewMatrix(len(counts), a.Cols), a.Data
	for at := range whole.Data {
		if whole.Data[at] = math.NaN(); counts[at%len(counts)] > 0 {
			whole.Data[at], kept = kept[0], kept[1:]
		}
	}
	return whole
}

// sparseSlices returns for each mode the slices with no entry, and those with fewer than they have unknowns.
func (s *session) sparseSlices(m *Model, nonnegative []int) (dropped, starved [][]int) {
	dropped, starved = make([][]int, len(m.dims)), make([][]int, len(m.dims))
	for d, counts := range observed.Outward(s.x, s.x.Counts) {
		for i, count := range counts {
			unknowns := 0
			for r := range m.points {
				if !slices.Contains(nonnegative, d) || m.given[r].(Rank1).Vectors[d][i] != 0 {
					unknowns += m.points[r].Ranks[d]
				}
			}
			if count == 0 {
				dropped[d] = append(dropped[d], i)
			} else if count < float64(unknowns) {
				starved[d] = append(starved[d], i)
			}
		}
	}
	return dropped, starved
}

// saturated returns a count that may be too large for an int.
func saturated(count float64) int {
	if count >= math.MaxInt {
		return math.MaxInt
	}
	return int(count)
}

// sizeText formats dimensions as 7×7×6.
func sizeText(dims []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(dims), "[]"), " ", "×")
}
