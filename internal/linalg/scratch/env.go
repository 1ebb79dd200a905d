// Package scratch holds what every numerical routine of the module is handed: a
// backend, a context and scratch memory, with shorthands for their common uses.
package scratch

import (
	"context"

	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Epsilon is ε, the gap between 1 and the next float64.
const Epsilon = 0x1p-52

// N and T tell Gemm to take an operand as it is, or transposed.
const (
	N = blas.NoTrans
	T = blas.Trans
)

// Env is the setting of one computation. It serves one goroutine at a time.
type Env struct {
	backend.Backend
	Arena
	Context context.Context
	helpers []*Env // of Each
}

// UpperMultiplier is a backend that has a triangular product of its own.
type UpperMultiplier interface {
	// MultiplyUpper overwrites b with op(u)·b, where u is square and zero below the diagonal.
	MultiplyUpper(tU blas.Transpose, u, b kernels.Matrix)
}

// New returns an Env with an empty arena.
func New(ctx context.Context, b backend.Backend) *Env { return &Env{Backend: b, Context: ctx} }

// Product returns op(a)·op(b).
func (e *Env) Product(tA, tB blas.Transpose, a, b kernels.Matrix) kernels.Matrix {
	rows, cols := a.Rows, b.Cols
	if tA == T {
		rows = a.Cols
	}
	if tB == T {
		cols = b.Rows
	}
	c := e.Matrix(rows, cols)
	e.Gemm(tA, tB, 1, a, b, 0, c)
	return c
}

// Multiply returns the tensor behind x multiplied by op(a) along the unfolded
// mode.
func (e *Env) Multiply(tA blas.Transpose, a kernels.Matrix, x kernels.Unfolding) []float64 {
	dst := x
	dst.Rows = a.Rows
	if tA == T {
		dst.Rows = a.Cols
	}
	dst.Data = e.Floats(dst.Left * dst.Rows * dst.Right)
	kernels.ModeProduct(e.Backend, tA, a, x, 0, dst)
	return dst.Data
}

// Multilinear returns x multiplied by op(factors[d]) along each mode d. An empty
// factor stands for the identity; if all are empty the result shares x's data.
func (e *Env) Multilinear(tA blas.Transpose, factors []kernels.Matrix, x kernels.Tensor) kernels.Tensor {
	dims := e.Ints(len(x.Dims))
	copy(dims, x.Dims)
	x.Dims = dims
	for d, a := range factors {
		if a.Empty() {
			continue
		}
		u := x.Unfold(d)
		x.Data = e.Multiply(tA, a, u)
		dims[d] = len(x.Data) / (u.Left * u.Right)
	}
	return x
}

// Contract overwrites dst with x·yᵀ, which sums two tensors against each other over
// every mode but the unfolded one.
func (e *Env) Contract(dst kernels.Matrix, x, y kernels.Unfolding) {
	if x.Left == 1 {
		e.Gemm(N, T, 1, Reshape(x.Data, x.Rows, x.Right), Reshape(y.Data, y.Rows, y.Right), 0, dst)
		return
	}
	for b, beta := 0, 0.0; b < x.Right; b, beta = b+1, 1 {
		e.Gemm(T, N, 1, Slab(x, b), Slab(y, b), beta, dst)
	}
}

// SolveCholesky overwrites b with (l·lᵀ)⁻¹·b.
func (e *Env) SolveCholesky(l, b kernels.Matrix) {
	e.SolveLower(N, l, b)
	e.SolveLower(T, l, b)
}

// SingularValues returns the singular values of a, largest first, and destroys a.
func (e *Env) SingularValues(a kernels.Matrix) ([]float64, error) {
	s := e.Floats(min(a.Rows, a.Cols))
	return s, e.SVD(a, s, kernels.Matrix{}, kernels.Matrix{})
}

// Orthonormalise returns the thin QR factorisation of a, and destroys a.
func (e *Env) Orthonormalise(a kernels.Matrix) (q, r kernels.Matrix, err error) {
	q = e.Matrix(a.Rows, min(a.Rows, a.Cols))
	err = e.QR(a, q)
	return q, a.Slice(0, q.Cols, 0, a.Cols), err
}

// Dominant returns the first k left singular vectors of a, and destroys a.
func (e *Env) Dominant(a kernels.Matrix, k int) (kernels.Matrix, error) {
	s := e.Floats(min(a.Rows, a.Cols))
	u := e.Matrix(a.Rows, len(s))
	return Cols(u, 0, k), e.SVD(a, s, u, kernels.Matrix{})
}

// Remove takes from the columns of x their part in the span of the orthonormal u.
func (e *Env) Remove(x, u kernels.Matrix) {
	if x.Cols == 1 && u.Cols == 1 {
		simd.Axpy(-simd.Dot(u.Col(0), x.Col(0)), u.Col(0), x.Col(0))
		return
	}
	mark := e.Mark()
	e.Gemm(N, N, -1, u, e.Product(T, N, u, x), 1, x)
	e.Release(mark)
}
