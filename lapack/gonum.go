package lapack

// Gonum factors matrices without cgo: QR, Cholesky and small SVDs on the
// module's own vectorized kernels, and the iterations of larger SVDs on gonum.
// Small calls allocate nothing. The zero value is ready to use.
type Gonum struct {
	// Threads limits the threads of one call, on which no result depends. Zero
	// means GOMAXPROCS.
	Threads int
}
