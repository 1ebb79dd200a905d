package normaleq

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// sliceBand is how many slices are worked on together. Their blocks stay in the cache.
const sliceBand = 256

// SliceBlocks holds a small symmetric matrix for each slice of a mode: the block of the normal matrix that
// couples the slice's row of X with itself. It has a row for each slice and a column for each of the
// [observed.ColumnPairs], so that vector operations work on all blocks at once.
type SliceBlocks struct {
	kernels.Matrix
	Width int
}

// SliceFactors holds the Cholesky factors of SliceBlocks, negated below the diagonal and inverted on it.
type SliceFactors struct{ SliceBlocks }

func newSliceBlocks(env *scratch.Env, slices, width int) SliceBlocks {
	return SliceBlocks{env.Matrix(slices, width*(width+1)/2), width}
}

// NewSliceBlocks returns those of a CPD in the given modes, or if none is given in all.
func NewSliceBlocks(env *scratch.Env, x *observed.Data, factors []kernels.Matrix, modes ...int) []SliceBlocks {
	if modes == nil {
		modes = scratch.Indices(len(x.Dims))
	}
	blocks, into := make([]SliceBlocks, len(x.Dims)), env.Matrices(len(x.Dims))
	for _, d := range modes {
		blocks[d] = newSliceBlocks(env, x.Dims[d], factors[0].Cols)
		into[d] = blocks[d].Matrix
	}
	x.SliceSums(env, observed.Weights(), factors, observed.ColumnPairs(factors[0].Cols), into)
	return blocks
}

// CompleteBlocks stands for all slices of mode d where each entry has that squared weight.
func CompleteBlocks(env *scratch.Env, squaredWeight float64, factors []kernels.Matrix, d int) SliceBlocks {
	return sameBlocks(env, squaredWeight, Hadamard(env, factors, d))
}

// Hadamard returns the entrywise product of the Gram matrices of a CPD's factors, but for those modes.
func Hadamard(env *scratch.Env, factors []kernels.Matrix, without ...int) kernels.Matrix {
	gram := env.Matrix(factors[0].Cols, factors[0].Cols)
	floats.AddConst(1, gram.Data)
	defer env.Release(env.Mark())
	for d, a := range factors {
		if !slices.Contains(without, d) {
			simd.MulTo(gram.Data, gram.Data, env.Product(scratch.T, scratch.N, a, a).Data)
		}
	}
	return gram
}

// sameBlocks stands for any number of slices whose block is a multiple of a.
func sameBlocks(env *scratch.Env, times float64, a kernels.Matrix) SliceBlocks {
	b := newSliceBlocks(env, 1, a.Rows)
	for k, pair := range observed.ColumnPairs(a.Rows) {
		b.Data[k] = times * a.At(pair.R, pair.S)
	}
	return b
}

// Entry returns entry (k, l) of every block, for k ≥ l.
func (b SliceBlocks) Entry(k, l int) []float64 { return b.Data[(k*(k+1)/2+l)*b.Stride:][:b.Rows] }

// NewSliceFactors makes room for the factors of that many blocks.
func NewSliceFactors(env *scratch.Env, slices, width int) SliceFactors {
	return SliceFactors{newSliceBlocks(env, slices, width)}
}

// Factor overwrites f with the factors of the blocks plus shift·I, and reports whether all are positive definite.
// If not, they are made so. Where free, which is nil or laid out as X, has a 0, the row and column are those of
// the identity. The blocks may be f's own.
func (f SliceFactors) Factor(b SliceBlocks, shift float64, free []float64) (definite bool) {
	var diagonal [sliceBand]float64
	definite = true
	for from := 0; from < f.Rows; from += sliceBand {
		to := min(from+sliceBand, f.Rows)
		for k := range f.Width {
			for l := range k + 1 {
				own := f.Entry(k, l)[from:to]
				if b.Rows < f.Rows {
					for i, v := 0, -b.Entry(k, l)[0]; i < len(own); i++ {
						own[i] = v
					}
				} else {
					simd.ScaleTo(own, -1, b.Entry(k, l)[from:to])
				}
				if free != nil {
					simd.MulTo(own, own, free[k*f.Rows+from:])
					simd.MulTo(own, own, free[l*f.Rows+from:])
				}
				if l == k {
					copy(diagonal[:], own)
				}
				for m := range l {
					simd.MulAdd(own, f.Entry(k, m)[from:to], f.Entry(l, m)[from:])
				}
				if l < k {
					simd.MulTo(own, own, f.Entry(l, l)[from:])
				}
			}
			for i, pivots := 0, f.Entry(k, k)[from:to]; i < len(pivots); i++ {
				pivot := shift - pivots[i]
				if free != nil && free[k*f.Rows+from+i] == 0 {
					pivot = 1
				} else if least := -4 * scratch.Epsilon * diagonal[i]; !(pivot > least) {
					pivot, definite = max(math.Sqrt(scratch.Epsilon)*-diagonal[i], scratch.Epsilon), false
				}
				pivots[i] = 1 / math.Sqrt(pivot)
			}
		}
	}
	return definite
}

// set stores the lower triangle of l as the factor of slice i.
func (f SliceFactors) set(i int, l kernels.Matrix) {
	for k := range l.Rows {
		for j := range k {
			f.Entry(k, j)[i] = -l.At(k, j)
		}
		f.Entry(k, k)[i] = 1 / l.At(k, k)
	}
}

// forward overwrites rows from to to-1 of x, which is laid out as X, with their product with L⁻¹.
func (f SliceFactors) forward(x []float64, from, to int) {
	for k := range f.Width {
		own := x[k*f.Rows:][from:to]
		for l := range k {
			simd.MulAdd(own, f.Entry(k, l)[from:to], x[l*f.Rows+from:])
		}
		simd.MulTo(own, own, f.Entry(k, k)[from:])
	}
}

// backward is forward with L⁻ᵀ.
func (f SliceFactors) backward(x []float64, from, to int) {
	for l := f.Width - 1; l >= 0; l-- {
		own := x[l*f.Rows:][from:to]
		for k := l + 1; k < f.Width; k++ {
			simd.MulAdd(own, f.Entry(k, l)[from:to], x[k*f.Rows+from:])
		}
		simd.MulTo(own, own, f.Entry(l, l)[from:])
	}
}

// Solve overwrites each row of x, which is laid out as X, with its product with the inverse of its block.
func (f SliceFactors) Solve(x []float64) {
	for from := 0; from < f.Rows; from += sliceBand {
		f.forward(x, from, min(from+sliceBand, f.Rows))
		f.backward(x, from, min(from+sliceBand, f.Rows))
	}
}

// InverseDiagonal returns the diagonal of each block's inverse, laid out as X.
func (f SliceFactors) InverseDiagonal(env *scratch.Env) kernels.Matrix {
	diagonal := env.Matrix(f.Rows, f.Width)
	defer env.Release(env.Mark())
	x := env.Matrix(f.Rows, f.Width)
	for k := range f.Width {
		x.Zero()
		for i := range x.Rows {
			x.Data[i+k*x.Rows] = 1
		}
		f.forward(x.Data, 0, f.Rows)
		for l := k; l < f.Width; l++ {
			simd.MulAdd(diagonal.Col(k), x.Col(l), x.Col(l))
		}
	}
	return diagonal
}
