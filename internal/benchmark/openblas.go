//go:build openblas && cgo

package benchmark

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/lapack"
)

// The backend keeps in Go whatever is faster there, so the baselines call OpenBLAS themselves.
func init() {
	baselineSVD = lapack.OpenBLAS{}.SVD
	baselineGemm = func(a, b, c kernels.Matrix) {
		n := c.Rows
		netlib.Implementation{}.Dgemm(blas.NoTrans, blas.NoTrans, n, n, n, 1, b.Data, n, a.Data, n, 0, c.Data, n)
	}
}
