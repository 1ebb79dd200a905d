//go:build openblas && !cgo

package lapack

// The compiler quotes this string in its error.
const _ int = "-tags openblas needs cgo: set CGO_ENABLED=1 and install a C compiler"
