package sbtd_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// A rank-2 CPD of a 3×3×2 tensor, from its factor matrices.
func Example() {
	a := mat.NewDense(3, 2, []float64{1, 1, 0, 1, 0, 0})
	b := mat.NewDense(3, 2, []float64{1, 0, 1, 1, 0, 1})
	c := mat.NewDense(2, 2, []float64{2, 1, 1, 2})
	m, err := sbtd.NewCPD(nil, a, b, c)
	if err != nil {
		log.Fatal(err)
	}
	res, err := sbtd.Condition(context.Background(), m, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("κ = %.4f\n", res.Kappa)
	// Output: κ = 4.9328
}

// As two terms approach each other κ grows with the inverse cube of their angle.
// Equal terms cannot be told apart, which is a result and not an error.
func ExampleCondition() {
	for _, angle := range []float64{math.Pi / 2, 0.1, 0.001, 0} {
		a := mat.NewDense(2, 2, []float64{1, math.Cos(angle), 0, math.Sin(angle)})
		m, err := sbtd.NewCPD(nil, a, a, a)
		if err != nil {
			log.Fatal(err)
		}
		res, err := sbtd.Condition(context.Background(), m, &sbtd.Options{Method: sbtd.Compressed})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("angle %.3f: κ = %.3g\n", angle, res.Kappa)
	}
	// Output:
	// angle 1.571: κ = 1
	// angle 0.100: κ = 2.82e+03
	// angle 0.001: κ = 2.83e+09
	// angle 0.000: κ = +Inf
}

// Terms of different kinds may be mixed. These lie in mutually orthogonal
// subspaces, so κ is 1.
func ExampleNewModel() {
	rank1 := sbtd.Rank1{Weight: 2, Vectors: [][]float64{{1, 0, 0}, {1, 0, 0}, {1, 0}}}
	ll1 := sbtd.LL1(
		mat.NewDense(3, 2, []float64{0, 0, 1, 2, 3, 4}),
		mat.NewDense(3, 2, []float64{0, 0, 1, 0, 1, 1}),
		[]float64{0, 1},
	)
	m, err := sbtd.NewModel(rank1, ll1)
	if err != nil {
		log.Fatal(err)
	}
	res, err := sbtd.Condition(context.Background(), m, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("size %v, %d + %d degrees of freedom, κ = %.4f\n", m.Dims(), m.TermDimension(0), m.TermDimension(1), res.Kappa)
	// Output: size [3 3 2], 6 + 9 degrees of freedom, κ = 1.0000
}

// Compression shrinks each mode to the span of the terms and leaves κ as it is.
func ExampleCompress() {
	ctx := context.Background()
	// Each factor has two columns at 45°.
	factor := func(n int) mat.Matrix {
		a := mat.NewDense(n, 2, nil)
		for i := range n {
			a.SetRow(i, []float64{1, float64(i % 2)})
		}
		return a
	}
	m, err := sbtd.NewCPD(nil, factor(500), factor(300), factor(2))
	if err != nil {
		log.Fatal(err)
	}
	small, err := sbtd.Compress(ctx, m, nil)
	if err != nil {
		log.Fatal(err)
	}
	expanded, err := sbtd.Expand(ctx, small.Core, small.Bases, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, m := range []*sbtd.Model{m, small.Core, expanded} {
		res, err := sbtd.Condition(ctx, m, nil)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("κ = %.4f at size %v\n", res.Kappa, m.Dims())
	}
	// Output:
	// κ = 5.4174 at size [500 300 2]
	// κ = 5.4174 at size [2 2 2]
	// κ = 5.4174 at size [500 300 2]
}

// Once the subspaces are known, the cores follow from the tensor by linear algebra.
func ExampleRecoverCores() {
	u, v := mat.NewVecDense(2, []float64{1, 0}), mat.NewVecDense(2, []float64{1, 1})
	// 5·u⊗u⊗u − 2·v⊗v⊗v
	tensor := kernels.Tensor{Dims: []int{2, 2, 2}, Data: []float64{3, -2, -2, -2, -2, -2, -2, -2}}
	cores, err := sbtd.RecoverCores(context.Background(), tensor, [][]mat.Matrix{{u, u, u}, {v, v, v}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f %.3f\n", cores[0].Data, cores[1].Data)
	// Output: [5.000] [-2.000]
}

// The 3×3×3 cores of tensor rank 3 form a structure that no built-in kind has. A
// change of basis takes each to the diagonal core Σ eᵢ⊗eᵢ⊗eᵢ. Moving one vector of
// one summand changes the entries that have two equal indices, so those span the
// tangent space: 21 dimensions, against 27 for a Tucker core.
func ExampleStructured() {
	core, tangent := kernels.NewTensor(3, 3, 3), kernels.NewMatrix(27, 27)
	for at := range core.Data {
		i, j, k := at%3, at/3%3, at/9
		if i == j && j == k {
			core.Data[at] = 1
		}
		if i == j || j == k || i == k {
			tangent.Set(at, at, 1)
		}
	}
	u := mat.NewDense(4, 3, []float64{1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0})
	m, err := sbtd.NewModel(
		sbtd.Structured{Core: core, Factors: []mat.Matrix{u, u, u}, Tangent: tangent},
		sbtd.Rank1{Weight: 1, Vectors: [][]float64{{1, 2, 3, 1}, {3, 1, 2, 1}, {2, 3, 1, 1}}},
	)
	if err != nil {
		log.Fatal(err)
	}
	structured, err := sbtd.Condition(context.Background(), m, nil)
	if err != nil {
		log.Fatal(err)
	}
	free, err := sbtd.ConditionBTD(context.Background(), m, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("dimension %d, κ = %.2f, and %.2f with a free core\n", m.TermDimension(0), structured.Kappa, free.Kappa)
	// Output: dimension 30, κ = 5.86, and 13.05 with a free core
}

// Two of these three terms nearly coincide. They trade off against each other, and the
// third is still well determined.
func ExampleTermResult() {
	a := mat.NewDense(3, 3, []float64{1, 1, 0, 0, 0.2, 0, 0, 0, 1})
	m, err := sbtd.NewCPD(nil, a, a, a)
	if err != nil {
		log.Fatal(err)
	}
	res, err := sbtd.Condition(context.Background(), m, &sbtd.Options{Terms: true})
	if err != nil {
		log.Fatal(err)
	}
	for r, term := range res.Terms {
		fmt.Printf("term %d: κ = %.0f, share %.2f\n", r, term.Kappa, term.Share)
	}
	// Output:
	// term 0: κ = 258, share 0.50
	// term 1: κ = 258, share 0.50
	// term 2: κ = 1, share 0.00
}

func ExampleTermError() {
	a, zeroColumn := mat.NewDense(2, 2, []float64{1, 0, 0, 1}), mat.NewDense(2, 2, []float64{1, 0, 1, 0})
	_, err := sbtd.NewCPD(nil, a, a, zeroColumn)
	var in *sbtd.TermError
	if errors.As(err, &in) {
		fmt.Println(in.Term, in.Mode, errors.Is(err, sbtd.ErrZero))
	}
	// Output: 1 2 true
}
