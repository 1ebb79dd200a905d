package lapack

import "errors"

var (
	// ErrNotFinite reports a NaN or an infinity in the input of an SVD.
	ErrNotFinite = errors.New("the matrix has an entry that is not finite")
	// ErrConvergence reports that the iteration of an SVD did not converge.
	ErrConvergence = errors.New("the SVD did not converge")
	// ErrIndefinite reports that the input of a Cholesky factorisation is not positive
	// definite, or not finite.
	ErrIndefinite = errors.New("the matrix is not positive definite")
	// ErrTooLarge reports a size that LAPACK's 32-bit integers cannot hold. The
	// operands are unchanged.
	ErrTooLarge = errors.New("the matrix is too large for LAPACK's 32-bit integers")
)
