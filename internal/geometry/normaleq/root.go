package normaleq

import (
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// FactorAccurately replaces the factor of the compressed block by that of H itself, in double-double
// arithmetic. It must follow Factor on a dense Solver.
func (n *Solver) FactorAccurately() (err error) {
	n.PrepareAccurate()
	n.dense, err = n.Triangle(n.Env.Info().Threads)
	return err
}

// Root overwrites x with columns of a square root of the inverse of the compressed block, from the
// given one on, as tangent vectors of space. The Solver must be dense.
func (n *Solver) Root(space *tangent.Space, x kernels.Matrix, from int) {
	defer n.Env.Release(n.Env.Mark())
	y, end, inner := n.Env.Matrix(n.Dimension(), x.Cols), from+x.Cols, n.NewTangent()
	for j := range y.Cols {
		y.Set(from+j, j, 1)
	}
	n.Env.SolveLower(scratch.T, n.dense.Slice(0, end, 0, end), scratch.Rows(y, 0, end))
	for j := range y.Cols {
		whole := space.AsTangent(x.Col(j))
		n.Lift(inner, y.Col(j))
		copy(whole.C, inner.C)
		for d, q := range n.bases {
			if q.Empty() {
				scratch.Copy(whole.X[d], inner.X[d])
			} else {
				n.Env.Gemm(scratch.N, scratch.N, 1, q, inner.X[d], 0, whole.X[d])
			}
		}
	}
}

// OuterVariances returns the diagonal of the inverse outside the span of the factors, in the shape of
// X_d, and the largest entry of Γ_d⁻¹. The matrix is empty if nothing lies outside.
func (n *Solver) OuterVariances(d int) (variances kernels.Matrix, largest float64) {
	q := n.bases[d]
	if q.Empty() {
		return variances, 0
	}
	variances = n.Env.Matrix(q.Rows, q.Cols)
	defer n.Env.Release(n.Env.Mark())
	inverse := n.InverseGamma(d)
	for i := range q.Rows {
		outside := 1.0
		for j := range q.Cols {
			outside -= q.At(i, j) * q.At(i, j)
		}
		for j := range q.Cols {
			variances.Set(i, j, max(outside, 0)*inverse.At(j, j))
			largest = max(largest, inverse.At(j, j))
		}
	}
	return variances, largest
}

// InverseGamma returns that of Γ_d + μ·I.
func (n *Solver) InverseGamma(d int) kernels.Matrix {
	return n.Env.Product(scratch.T, scratch.N, n.gamma[d], n.gamma[d])
}
