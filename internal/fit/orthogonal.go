package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/terracini"
	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
	"gonum.org/v1/gonum/blas"
)

// orthogonal minimises ‖T·x − b‖² + μ·‖x‖² by a QR factorisation of each block that
// normal squares. Its error grows with κ and not with κ².
type orthogonal struct {
	*normal
	inner ridge
	outer []ridge
}

func newOrthogonal(n *normal, damping float64) (*orthogonal, error) {
	env := n.Env
	o := &orthogonal{normal: n, outer: make([]ridge, len(n.Dims))}
	t := env.Matrix(int(work.Size(n.Dims)), n.Dimension())
	err := n.Matrix(t)
	if err == nil {
		o.inner, err = newRidge(env, t, damping)
	}
	for d, q := range n.bases {
		if err == nil && !q.Empty() {
			w := n.Environment(d)
			turned := env.Matrix(w.Cols, w.Rows)
			work.Transpose(turned, w)
			o.outer[d], err = newRidge(env, turned, damping)
		}
	}
	return o, err
}

func (o *orthogonal) solve(x terracini.Tangent, b kernels.Tensor) {
	env, last := o.Env, len(o.Dims)-1
	defer env.Release(env.Mark())
	others := env.Matrices(len(o.bases))
	others[last] = o.bases[last]
	reduced := env.Multilinear(work.T, others, b)
	for d, q := range o.bases {
		if q.Empty() {
			continue
		}
		copy(others, o.bases)
		others[d], others[last] = kernels.Matrix{}, kernels.Matrix{}
		from := reduced
		if d == last {
			from = b
		}
		unfolding := env.Multilinear(work.T, others, from).Unfold(d)
		y := env.Matrix(unfolding.Dims())
		work.Unfold(y, unfolding)
		env.Gemm(work.N, work.N, -1, q, env.Product(work.T, work.N, q, y), 1, y)
		work.Transpose(x.X[d], o.outer[d].solve(env, work.T, y))
	}
	core := env.Multilinear(work.T, o.bases[:last], reduced)
	o.addInner(x, o.inner.solve(env, work.N, work.Column(core.Data)).Data)
}

// ridge is the QR factorisation of a matrix stacked on √μ·I.
type ridge struct {
	q     kernels.Matrix // the rows that belong to the matrix
	lower kernels.Matrix // Rᵀ
}

func newRidge(env *work.Env, a kernels.Matrix, damping float64) (ridge, error) {
	stacked := env.Matrix(a.Rows+a.Cols, a.Cols)
	work.Copy(work.Rows(stacked, 0, a.Rows), a)
	for j := range a.Cols {
		stacked.Set(a.Rows+j, j, math.Sqrt(damping))
	}
	q, r, err := env.Orthonormalise(stacked)
	f := ridge{work.Rows(q, 0, a.Rows), env.Matrix(a.Cols, a.Cols)}
	work.Transpose(f.lower, r)
	return f, err
}

// solve returns the solution for each column of op(b).
func (f ridge) solve(env *work.Env, tB blas.Transpose, b kernels.Matrix) kernels.Matrix {
	x := env.Product(work.T, tB, f.q, b)
	env.SolveLower(work.T, f.lower, x)
	return x
}
