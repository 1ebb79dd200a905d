package backend

import (
	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/kernels"
)

// Backend is the dense linear algebra that the library runs on. Every operand
// is column-major, may be strided or empty, and is used in place. Operands of
// mismatched shapes panic. Implementations are safe for concurrent use.
//
// The interface will not grow. An operation added later gets an optional
// interface of its own, with a fallback built on these methods.
type Backend interface {
	// Info describes the implementation.
	Info() Info

	// Gemm computes c = alpha·op(a)·op(b) + beta·c. With beta = 0, c is not read.
	Gemm(tA, tB blas.Transpose, alpha float64, a, b kernels.Matrix, beta float64, c kernels.Matrix)

	// Kronecker overwrites dst with a⊗b.
	Kronecker(dst, a, b kernels.Matrix)

	// QR factors the m×n matrix a as Q·R by Householder reflections, without
	// pivoting. It overwrites a with R, zero below the diagonal. Unless q is
	// empty, it is m×k with min(m, n) ≤ k ≤ m and receives the first k columns
	// of Q, which are orthonormal whatever the rank of a.
	QR(a, q kernels.Matrix) error

	// SVD factors the m×n matrix a as U·diag(s)·Vᵀ and destroys it. With
	// k = min(m, n), s receives the k singular values, largest first. Unless
	// they are empty, u (m×k) receives U and vt (k×n) receives Vᵀ.
	SVD(a kernels.Matrix, s []float64, u, vt kernels.Matrix) error

	// Cholesky overwrites the lower triangle of the symmetric matrix a with L,
	// where a = L·Lᵀ. It reads only that triangle and may overwrite the other.
	// It reports whether a is positive definite.
	Cholesky(a kernels.Matrix) bool

	// SolveLower overwrites b with op(l)⁻¹·b. It reads only the lower triangle
	// of l.
	SolveLower(tL blas.Transpose, l, b kernels.Matrix)
}

// Info describes a backend.
type Info struct {
	// Name is "gonum" or "openblas" for the backends of this package.
	Name string
	// Kernel names the processor-specific code in use.
	Kernel string
	// Threads is how many threads one call may use.
	Threads int
}
