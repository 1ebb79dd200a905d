package backend_test

import (
	"fmt"

	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/kernels"
)

// Fit a line through (0, 1), (1, 3) and (2, 5) by the normal equations.
func Example() {
	b := backend.Default()
	a := kernels.Matrix{Rows: 3, Cols: 2, Stride: 3, Data: []float64{1, 1, 1, 0, 1, 2}}
	y := kernels.Matrix{Rows: 3, Cols: 1, Stride: 3, Data: []float64{1, 3, 5}}

	gram, x := kernels.NewMatrix(2, 2), kernels.NewMatrix(2, 1)
	b.Gemm(blas.Trans, blas.NoTrans, 1, a, a, 0, gram)
	b.Gemm(blas.Trans, blas.NoTrans, 1, a, y, 0, x)
	if b.Cholesky(gram) {
		b.SolveLower(blas.NoTrans, gram, x)
		b.SolveLower(blas.Trans, gram, x)
		fmt.Printf("%.3f\n", x.Data)
	}
	// Output: [1.000 2.000]
}
