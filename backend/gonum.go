package backend

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/blas"
	blasimpl "gonum.org/v1/gonum/blas/gonum"
	"gonum.org/v1/gonum/lapack"
	lapackimpl "gonum.org/v1/gonum/lapack/gonum"

	"github.com/go-sbtd/terracini/kernels"
)

// Gonum returns the backend that needs no C library.
func Gonum() Backend { return pure{} }

// Default returns the fastest backend of this build.
func Default() Backend { return Gonum() }

// Available returns the backends of this build.
func Available() []Backend { return []Backend{Gonum()} }

// ByName returns the backend of that name.
func ByName(name string) (Backend, error) {
	if name == "gonum" {
		return Gonum(), nil
	}
	return nil, fmt.Errorf("backend %q is not in this build: build with -tags openblas", name)
}

// Share divides the cores among workers until release is called.
func Share(Backend, int) (release func()) { return func() {} }

type pure struct{}

func (pure) Info() Info { return Info{Name: "gonum", Kernel: "portable", Threads: 1} }

func (pure) Gemm(tA, tB blas.Transpose, alpha float64, a, b kernels.Matrix, beta float64, c kernels.Matrix) {
	k := a.Cols
	if tA != blas.NoTrans {
		k = a.Rows
	}
	if c.Empty() {
		return
	}
	if k == 0 {
		for j := range c.Cols {
			for i, v := range c.Col(j) {
				if beta == 0 {
					v = 0
				}
				c.Set(i, j, beta*v)
			}
		}
		return
	}
	blasimpl.Implementation{}.Dgemm(tB, tA, c.Cols, c.Rows, k, alpha, b.Data, b.Stride, a.Data, a.Stride, beta, c.Data, c.Stride)
}

func (pure) Kronecker(dst, a, b kernels.Matrix) { kernels.Kronecker(dst, a, b) }

func (pure) QR(a, q kernels.Matrix) error {
	var impl lapackimpl.Implementation
	k := min(a.Rows, a.Cols)
	tau, work := make([]float64, k), make([]float64, 64*max(1, a.Cols, q.Cols))
	if k > 0 {
		impl.Dgelqf(a.Cols, a.Rows, a.Data, a.Stride, tau, work, len(work))
	}
	if !q.Empty() {
		q.Slice(0, q.Rows, 0, k).Copy(a.Slice(0, a.Rows, 0, k))
		impl.Dorglq(q.Cols, q.Rows, k, q.Data, q.Stride, tau, work, len(work))
	}
	for j := range k {
		clear(a.Col(j)[j+1:])
	}
	return nil
}

func (pure) SVD(a kernels.Matrix, s []float64, u, vt kernels.Matrix) error {
	if a.Empty() {
		return nil
	}
	var impl lapackimpl.Implementation
	ju, jv := lapack.SVDStore, lapack.SVDStore
	if u.Empty() {
		ju, u.Stride = lapack.SVDNone, 1
	}
	if vt.Empty() {
		jv, vt.Stride = lapack.SVDNone, 1
	}
	work := []float64{0}
	impl.Dgesvd(jv, ju, a.Cols, a.Rows, a.Data, a.Stride, s, vt.Data, vt.Stride, u.Data, u.Stride, work, -1)
	work = make([]float64, int(work[0]))
	if !impl.Dgesvd(jv, ju, a.Cols, a.Rows, a.Data, a.Stride, s, vt.Data, vt.Stride, u.Data, u.Stride, work, len(work)) {
		return errors.New("the SVD did not converge")
	}
	return nil
}

func (pure) Cholesky(a kernels.Matrix) bool {
	return a.Empty() || lapackimpl.Implementation{}.Dpotrf(blas.Upper, a.Rows, a.Data, a.Stride)
}

func (pure) SolveLower(tL blas.Transpose, l, b kernels.Matrix) {
	if !b.Empty() {
		blasimpl.Implementation{}.Dtrsm(blas.Right, blas.Upper, tL, blas.NonUnit, b.Cols, b.Rows, 1, l.Data, l.Stride, b.Data, b.Stride)
	}
}
