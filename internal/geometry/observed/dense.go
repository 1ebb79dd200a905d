package observed

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Array is a dense tensor with NaN for its missing entries, and with weights of the same layout unless they are nil.
type Array struct {
	kernels.Tensor
	Weights []float64
	// RowMajor says that the last index runs fastest, and not the first.
	RowMajor bool
}

// New checks an array whose sizes are valid. It keeps the array, and only reads it. Unless it is told to, it makes a
// list of no more than spare bytes.
func New(env *scratch.Env, a Array, storage Storage, spare float64) (*Data, error) {
	f, most := newDense(a, a.Dims, make([]int, len(a.Dims))), cheaperListed(a.Dims)
	if storage == AsList {
		most = float64(len(a.Data))
	}
	var zeros bool
	f.cheapest, zeros = a.shorterList(most)
	if bytes := f.cheapest * float64(12*len(a.Dims)+40); storage == AsList || storage == Cheaper && f.cheapest < most && f.cheapest > 0 && bytes <= spare {
		if e := f.entries(a, int(f.cheapest), zeros); storage == AsList || e.listedWeight(nil) >= lightList {
			return NewList(env, e, AsList, 0, nil)
		}
	}
	return observe(env, f, a.Dims, f.stored, false, nil)
}

// NewBlock is New for this process's block of a tensor of that size. The blocks must tile it.
func NewBlock(env *scratch.Env, a Array, dims, corner []int, group *Group) (*Data, error) {
	if err := group.checkTiling(dims, corner, a.Dims); err != nil {
		return nil, err
	}
	f, fastest, rowMajor := newDense(a, dims, corner), scratch.Indices(len(dims)), []float64{0}
	f.cheapest, _ = a.shorterList(cheaperListed(a.Dims))
	if a.RowMajor {
		rowMajor[0] = 1
	}
	group.sum(rowMajor, 0)
	if rowMajor[0] > 0 {
		slices.Reverse(fastest)
	}
	return observe(env, f, dims, fastest, false, group)
}

// dense is the form of an Array, which may be a block of the tensor.
type dense struct {
	y, w []float64
	axes []axis
	// stored lists the modes from the fastest to the slowest.
	stored   []int
	dims     []int   // of the tensor
	cheapest float64 // see survey
}

// axis lists the slices of one mode that an array holds: their numbers in the tensor, rising, and where they start.
type axis struct {
	rows    []int32
	offsets []int
}

func newDense(a Array, dims, corner []int) *dense {
	f := &dense{y: a.Data, w: a.Weights, axes: make([]axis, len(dims)), stored: scratch.Indices(len(dims)), dims: dims}
	if a.RowMajor {
		slices.Reverse(f.stored)
	}
	stride := 1
	for _, d := range f.stored {
		f.axes[d] = axis{make([]int32, a.Dims[d]), make([]int, a.Dims[d])}
		for i := range a.Dims[d] {
			f.axes[d].rows[i], f.axes[d].offsets[i] = int32(corner[d]+i), i*stride
		}
		stride *= a.Dims[d]
	}
	return f
}

func (f *dense) keeping(rows [][]int32, dims []int) form {
	kept := *f
	kept.dims, kept.axes = dims, make([]axis, len(dims))
	for d, a := range f.axes {
		for i, row := range a.rows {
			if own := &kept.axes[d]; rows[d][row] >= 0 {
				own.rows, own.offsets = append(own.rows, rows[d][row]), append(own.offsets, a.offsets[i])
			}
		}
	}
	return &kept
}

func (f *dense) weights(dst kernels.Matrix, order, fibres []int, from int, _ float64) {
	offset := func(d, row int) int {
		if i, held := slices.BinarySearch(f.axes[d].rows, int32(row)); held {
			return f.axes[d].offsets[i]
		}
		return -len(f.y) - 1
	}
	last, starts := order[len(order)-1], make([]int, len(fibres))
	for k, fibre := range fibres {
		for _, d := range order[:len(order)-1] {
			starts[k], fibre = starts[k]+offset(d, fibre%f.dims[d]), fibre/f.dims[d]
		}
	}
	for j := range dst.Cols {
		col, slice := dst.Col(j), offset(last, from+j)
		for k, start := range starts {
			col[k] = f.weightAt(start + slice)
		}
	}
}

// weightAt is 0 for a negative offset.
func (f *dense) weightAt(at int) float64 {
	switch {
	case at < 0 || f.y[at] != f.y[at]:
		return 0
	case f.w == nil:
		return 1
	}
	return f.w[at]
}

func (f *dense) sample(share float64) weightSample {
	s, w, all := newWeightSample(len(f.dims), share), newWorkspace(f.dims), f.side(f.stored)
	for from := 0; from < all.size; from += batchSize {
		for k, at := range all.locate(w, from, min(from+batchSize, all.size)) {
			s.offer(w.index, k, f.weightAt(at))
		}
	}
	return s
}

// survey looks at the entries a run at a time.
func (f *dense) survey(env *scratch.Env) (survey, error) {
	const run = surveyRun
	runs := (len(f.y) + run - 1) / run
	shares := shareCount(8*float64(len(f.y)), math.Inf(1), 1)
	found, faults := slices.Repeat([]survey{newSurvey(f.w != nil)}, shares), make([]int, shares)
	simd.Spread(shares, env.Info().Threads, func(share int) {
		var buffer [run]float64
		faults[share] = none
		for k := share * runs / shares; k < (share+1)*runs/shares && env.Context.Err() == nil; k++ {
			y := f.y[k*run : min((k+1)*run, len(f.y))]
			if f.w == nil {
				found[share].addValues(y, buffer[:len(y)])
			} else if at := found[share].addWeighted(y, f.w[k*run:]); at != none {
				faults[share] = k*run + at
				return
			}
		}
	})
	for share, at := range faults {
		if at != none {
			return survey{}, badWeight(f.w[at], f.indexAt(at))
		}
		if share > 0 {
			found[0].merge(found[share])
		}
	}
	found[0].stored, found[0].cheapest = float64(len(f.y)), f.cheapest
	return found[0], nil
}

func (f *dense) indexAt(at int) []int {
	index := make([]int, len(f.dims))
	for _, d := range f.stored {
		rows := f.axes[d].rows
		index[d], at = int(rows[at%len(rows)]), at/len(rows)
	}
	return index
}

func badWeight(weight float64, index []int) error {
	if weight < 0 && !math.IsInf(weight, 0) {
		return entryError{fmt.Errorf("%w: the weight at index %v is negative: %v", manifold.ErrOption, index, weight), index}
	}
	return entryError{fmt.Errorf("%w: the weight at index %v is %v; a weight of 0 leaves an entry out", manifold.ErrNotFinite, index, weight), index}
}
