// Package lapack factors column-major matrices in place: QR, SVD and Cholesky.
//
// [Gonum] needs no C library. OpenBLAS, which exists under the build tag
// openblas, calls LAPACKE in column-major layout. They have the same methods,
// manage their own work space and are safe for concurrent use. Most programs want
// package backend, which picks between the two by the size of each call.
//
// Operands may be strided or empty. Operands of mismatched shapes, and matrices
// that do not fit their buffers, are a programming error and panic.
package lapack
