package lapack_test

import (
	"fmt"
	"log"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/lapack"
)

func ExampleGonum_SVD() {
	// The columns are (3, 4) and (0, 5), so the singular values are √45 and √5.
	a := kernels.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: []float64{3, 4, 0, 5}}
	s := make([]float64, 2)
	if err := (lapack.Gonum{}).SVD(a, s, kernels.Matrix{}, kernels.Matrix{}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", s)
	// Output: [6.7082 2.2361]
}
