package backend_test

import (
	"fmt"
	"sync/atomic"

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

// counting is a backend of the caller's own. Embedding another supplies the methods that
// it does not replace.
type counting struct {
	backend.Backend
	products atomic.Int64
}

func (c *counting) Gemm(tA, tB blas.Transpose, alpha float64, a, b kernels.Matrix, beta float64, dst kernels.Matrix) {
	c.products.Add(1)
	c.Backend.Gemm(tA, tB, alpha, a, b, beta, dst)
}

// Any implementation can be passed as the Backend of sbtd.Options, or to a kernel.
func ExampleBackend() {
	own := &counting{Backend: backend.Default()}
	x, y := kernels.NewTensor(2, 3, 4), kernels.NewTensor(2, 5, 4)
	kernels.ModeProduct(own, blas.NoTrans, kernels.NewMatrix(5, 3), x.Unfold(1), 0, y.Unfold(1))
	fmt.Println(own.products.Load(), "products, one for each slice")
	// Output: 4 products, one for each slice
}
