//go:build openblas && !customlink

package lapack

// These flags also link netlib's BLAS wrappers, which bring none of their own.
// The tag customlink drops them, leaving the choice to CGO_LDFLAGS.

// #cgo LDFLAGS: -llapacke -lopenblas
import "C"
