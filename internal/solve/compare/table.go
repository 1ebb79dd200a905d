package compare

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/doubled"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// tableCols is how many columns of a table are formed at a time. It bounds the scratch
// memory, and the time until a cancellation is seen.
const tableCols = 32

// table gives the inner product of term r of one list and term s of another, without
// their norms.
type table func(r, s int) doubled.Number

// tables returns the inner products within a, between a and b, and within b. All three
// come from one method, so that they cancel exactly where terms coincide. Once the context is
// cancelled they are quick and meaningless.
func tables(env *scratch.Env, a, b []manifold.Term) (aa, ab, bb table) {
	if manifold.IsCPD(a) && manifold.IsCPD(b) {
		x, y := factorMatrices(a), factorMatrices(b)
		return cpdTable(env.Context, x, x), cpdTable(env.Context, x, y), cpdTable(env.Context, y, y)
	}
	both := slices.Concat(a, b)
	layout := manifold.NewLayout(env, both)
	networks := tangent.Networks(both, &layout)
	onDemand := func(x, y []tangent.Network) table {
		return func(r, s int) doubled.Number {
			if env.Context.Err() != nil {
				return doubled.Number{}
			}
			return tangent.Inner(env, &layout.Host, x[r], y[s])
		}
	}
	x, y := networks[:len(a)], networks[len(a):]
	between, stored := onDemand(x, y), doubled.NewMatrix(len(a), len(b)) // these are each read twice
	for r := range a {
		for s := range b {
			stored.SetNumber(r, s, between(r, s))
		}
	}
	return onDemand(x, x), stored.Number, onDemand(y, y)
}

// factorMatrices returns a matrix for each mode, with a column for each rank-1 term.
func factorMatrices(terms []manifold.Term) []doubled.Matrix {
	factors := make([]doubled.Matrix, len(terms[0].Dims))
	for d, n := range terms[0].Dims {
		factors[d].Matrix = kernels.NewMatrix(n, len(terms))
		for r := range terms {
			terms[r].CopyFactor(factors[d].Col(r), d)
		}
	}
	return factors
}

// cpdTable returns the Hadamard product of x[d]ᵀ·y[d] over the modes d.
func cpdTable(ctx context.Context, x, y []doubled.Matrix) table {
	rows, cols := x[0].Cols, y[0].Cols
	products, spare := doubled.NewMatrix(rows, cols), doubled.NewMatrix(rows, min(cols, tableCols))
	for j := 0; j < cols; j += tableCols {
		end := min(j+tableCols, cols)
		block, cross := products.Slice(0, rows, j, end), spare.Slice(0, rows, 0, end-j)
		for d := 0; d < len(x) && ctx.Err() == nil; d++ {
			factor := y[d].Slice(0, y[d].Rows, j, end)
			if d == 0 {
				doubled.Gemm(blas.Trans, blas.NoTrans, 1, x[d], factor, 0, block)
				continue
			}
			doubled.Gemm(blas.Trans, blas.NoTrans, 1, x[d], factor, 0, cross)
			doubled.MulTo(block, block, cross)
		}
	}
	return products.Number
}
