package scratch

import (
	"math"

	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Ridge minimises ‖A·x − b‖² + μ·‖x‖² through the QR factorisation of A stacked on √μ·I.
type Ridge struct {
	q       kernels.Matrix // the rows that belong to A
	Lower   kernels.Matrix // Rᵀ
	damping float64
}

// Ridge factors a with the damping μ.
func (e *Env) Ridge(a kernels.Matrix, damping float64) (Ridge, error) {
	stacked := e.Matrix(a.Rows+a.Cols, a.Cols)
	Copy(Rows(stacked, 0, a.Rows), a)
	for j := range a.Cols {
		stacked.Set(a.Rows+j, j, math.Sqrt(damping))
	}
	q, r, err := e.Orthonormalise(stacked)
	f := Ridge{Rows(q, 0, a.Rows), e.Matrix(a.Cols, a.Cols), damping}
	Transpose(f.Lower, r)
	return f, err
}

// Solve returns the solution for each column of op(b). Unless s is empty, μ acts on x + s in place of x, and s
// is destroyed.
func (f Ridge) Solve(env *Env, tB blas.Transpose, b, s kernels.Matrix) kernels.Matrix {
	x := env.Product(T, tB, f.q, b)
	if !s.Empty() {
		env.SolveLower(N, f.Lower, s)
		simd.Axpy(-f.damping, s.Data, x.Data)
	}
	env.SolveLower(T, f.Lower, x)
	return x
}
