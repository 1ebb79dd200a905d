package assess

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// block is a matrix that belongs at a row and a column of a larger one.
type block struct {
	kernels.Matrix
	row, col int
}

// curvature is S, the Weingarten map of the terms' manifolds along the weighted residual E (Breiding
// and Vannieuwenhoven, "The condition number of Riemannian approximation problems", 2021).
//
// Take two moves ξ and η of a term A, and an edge of its tree with ξ below it and η not. In the
// unfolding at that edge, the mixed second derivative is ξ·A⁺·η. S pairs its normal part with E.
type curvature struct {
	*normaleq.Chart
	data     *observed.Data
	residual observed.Field // E
	norms    []float64
	// stored holds one of each two mirrored blocks of S, on tangent vectors whose X_d are all orthogonal to their U_d.
	// Each term has a list, and no two terms share a row or a column. If it is nil, the terms are a CPD and
	// each product is a pass over the data.
	stored [][]block
	// shares is stored with it. It holds, in its column i, the share of sample i in TᵀE, but for the X of its own mode.
	shares []block
	// unknown says why S could not be found, and is otherwise empty.
	unknown string
}

// subtract takes S·x from dst.
func (c *curvature) subtract(dst, x kernels.Matrix) {
	env := c.Env
	defer env.Release(env.Mark())
	in, out := env.Clone(x), env.Matrix(x.Rows, x.Cols)
	c.Project(in)
	c.ToTangent(in)
	for j := 0; c.stored == nil && j < x.Cols; j++ {
		c.multiplyThroughData(out.Col(j), in.Col(j))
	}
	_ = env.Each(len(c.stored), c.workers(x.Cols), func(env *scratch.Env, r int) error { // the caller sees a cancellation
		for _, b := range c.stored[r] {
			env.Gemm(scratch.N, scratch.N, 1, b.Matrix, scratch.Rows(in, b.col, b.col+b.Cols), 1, scratch.Rows(out, b.row, b.row+b.Rows))
			env.Gemm(scratch.T, scratch.N, 1, b.Matrix, scratch.Rows(in, b.row, b.row+b.Rows), 1, scratch.Rows(out, b.col, b.col+b.Cols))
		}
		return nil
	})
	c.FromTangent(out)
	simd.Axpy(-1, out.Data, dst.Data)
}

// multiplyThroughData overwrites dst with S·x for a CPD. Both are the Data of tangent vectors.
func (c *curvature) multiplyThroughData(dst, x []float64) {
	t := c.AsTangent(dst)
	c.bend(t, c.AsTangent(x))
	for _, at := range c.Active {
		dst[at] = 0
	}
	c.Orthogonalise(dst)
	for _, bent := range t.X {
		for r, norm := range c.norms {
			simd.ScaleTo(bent.Col(r), 1/norm, bent.Col(r))
		}
	}
}

// bend adds to dst the derivative of the MTTKRPs of E, as the factors of a CPD move by the X_d of t. It takes them for
// several sets of factors in one pass: for each mode one in which only that has moved, or at order 3 one step
// forward and one back. Their difference is then exact, since an MTTKRP has degree 2.
func (c *curvature) bend(dst, t tangent.Tangent) {
	env, order, rank := c.Env, len(c.Dims), len(c.Terms)
	defer env.Release(env.Mark())
	sets, central := order, order == 3
	if central {
		sets = 2
	}
	factors, sums, steps := c.data.NewFactors(env, sets*rank), c.data.NewFactors(env, sets*rank), env.Floats(rank)
	for r := range steps {
		for _, x := range t.X {
			steps[r] = max(steps[r], simd.Norm(x.Col(r)), 1e-150)
		}
	}
	for d, a := range factors {
		for j := range a.Cols {
			set, r := j/rank, j%rank
			if copy(a.Col(j), c.Factors[d].Col(r)); central {
				simd.Axpy(float64(1-2*set)/steps[r], t.X[d].Col(r), a.Col(j))
			} else if set == d {
				copy(a.Col(j), t.X[d].Col(r))
			}
		}
	}
	c.data.MTTKRP(env, c.residual, factors, sums)
	for d, sum := range sums {
		for j := range sum.Cols {
			if set, r := j/rank, j%rank; central {
				simd.Axpy(float64(1-2*set)*steps[r]/2, sum.Col(j), dst.X[d].Col(r))
			} else if set != d {
				simd.Axpy(1, sum.Col(j), dst.X[d].Col(r))
			}
		}
	}
}

// workers is how many goroutines repay sharing the terms of a product with that many vectors.
func (c *curvature) workers(vectors int) int {
	const leastEntries = 1 << 19
	entries := 0
	for _, own := range c.stored {
		for _, b := range own {
			entries += b.Rows * b.Cols
		}
	}
	if entries < leastEntries/vectors {
		return 1
	}
	return c.Env.Info().Threads
}

// subtractFrom takes S from the lower triangle of h. The terms must have rank 1, for which S is the
// same in the coordinates of the Chart.
func (c *curvature) subtractFrom(h *normaleq.Blocks) {
	for _, b := range slices.Concat(c.stored...) {
		if b.row < b.col {
			turned := kernels.NewMatrix(b.Cols, b.Rows)
			scratch.Transpose(turned, b.Matrix)
			b = block{turned, b.col, b.row}
		}
		dst, row := h.Inner, b.row
		if row >= c.Rest {
			dst, row = h.Cross, row-c.Rest
		}
		for j := range b.Cols {
			simd.Axpy(-1, b.Col(j), dst.Col(b.col + j)[row:])
		}
	}
}

// estimateNorm returns ‖S‖ to within a small factor, by a few steps of Lanczos.
func (c *curvature) estimateNorm() (float64, error) {
	const steps = 8
	e, err := krylov.Lowest(c.Env, c.Order, func(dst, x []float64) {
		clear(dst)
		c.subtract(scratch.Column(dst), scratch.Column(x))
	}, c.Order+steps, func(e krylov.Estimate) bool { return e.Steps >= steps || !(e.Residual > scratch.Epsilon*e.Norm) }, nil)
	return e.Norm, err
}
