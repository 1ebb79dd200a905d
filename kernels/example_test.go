package kernels_test

import (
	"fmt"

	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/kernels"
)

// Sum a 2×3×2 tensor along its middle mode.
func ExampleModeProduct() {
	x := kernels.Tensor{Dims: []int{2, 3, 2}, Data: []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}}
	ones := kernels.Matrix{Rows: 1, Cols: 3, Stride: 1, Data: []float64{1, 1, 1}}
	sum := kernels.NewTensor(2, 1, 2)
	kernels.ModeProduct(backend.Default(), blas.NoTrans, ones, x.Unfold(1), 0, sum.Unfold(1))
	fmt.Println(sum.Data)
	// Output: [9 12 27 30]
}
