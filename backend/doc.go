// Package backend is the dense linear algebra under the library: the [Backend]
// interface and its two implementations, on column-major buffers.
//
// [Gonum] needs no C library and is always there. Building with -tags openblas
// adds one on OpenBLAS and LAPACKE and makes it the [Default]. It runs small
// calls on the same Go code as the first, so on either backend a small call
// starts no thread and allocates nothing.
//
// Any number of goroutines may call at once. A pool of workers calls [Share]
// first, so that workers times threads do not exceed the cores.
package backend
