package sbtd

import (
	"cmp"
	"context"
	"errors"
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

// session is one call on data.
type session struct {
	Options
	env *scratch.Env
	// x has all slices, and kept only those with an entry.
	x, kept *observed.Data
	group   *observed.Group // nil in one process
	storage observed.Storage
	// anyTerms says that the terms are not those of a CPD.
	anyTerms bool
}

// request is what a call on data says before the data is looked at.
type request struct {
	*Options
	// weights go with a column-major Array that has none.
	weights  kernels.Tensor
	anyTerms bool
	// call describes it, to tell whether all processes make the same.
	call string
	// model is the one that the call is given, if any.
	model *Model
}

func isNil(data Data) bool { return data == nil || nilPointer(reflect.ValueOf(data)) }

// withData prepares the data once for all that a call does with it. A result of several processes stands only if
// all have one.
func withData[R Assessment | FitResult | RankResult | Projection](ctx context.Context, data Data, r request, work func(s *session) (R, error)) (res R, err error) {
	s := session{anyTerms: r.anyTerms}
	if isNil(data) {
		return res, fmt.Errorf("%w: the data is nil", ErrShape)
	}
	if d, isDistributed := reflect.Indirect(reflect.ValueOf(data)).Interface().(Distributed); isDistributed {
		if d.AllReduce == nil {
			return res, fmt.Errorf("%w: AllReduce is nil", ErrOption)
		}
		s.group, ctx = observed.NewGroup(cmp.Or(ctx, context.Background()), d.AllReduce)
		err = errPanicked
		defer func() {
			if err = s.group.Finish(err); err != nil {
				res = *new(R)
			}
		}()
	}
	release, failure := s.open(ctx, data, r)
	if failure != nil {
		return res, failure
	}
	defer release()
	return work(&s)
}

var errPanicked = errors.New("it panicked")

func (s *session) open(ctx context.Context, data Data, r request) (release func(), err error) {
	if s.Options, err = r.resolve(ctx); err != nil {
		return nil, err
	}
	var known bool
	if s.storage, known = storages[s.Storage]; !known {
		return nil, fmt.Errorf("%w: the storage %q is not auto, dense or entries", ErrOption, s.Storage)
	}
	if s.anyTerms {
		s.storage = observed.AsArray
	}
	if len(r.weights.Data) > 0 {
		a, isArray := data.(Array)
		if !isArray || a.RowMajor || len(a.Weights) > 0 {
			return nil, fmt.Errorf("%w: this data holds its own weights, so those of the options must be empty", ErrOption)
		}
		if !slices.Equal(r.weights.Dims, a.Dims) {
			return nil, fmt.Errorf("%w: the weights have size %s, but the tensor %s", ErrShape, sizeText(r.weights.Dims), sizeText(a.Dims))
		}
		a.Weights = r.weights.Data
		data = a
	}
	if err := s.meet(fmt.Sprint(r.call, s.Method), r.model); err != nil {
		return nil, err
	}
	release, s.env = memory.Hold(s.MaxMemory), scratch.New(ctx, s.Backend)
	if s.x, err = data.observe(s); err != nil {
		release()
		return nil, err
	}
	s.kept = s.x.WithoutEmptySlices()
	return release, nil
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
		whole.Data[at] = math.NaN()
		if counts[at%len(counts)] > 0 {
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
