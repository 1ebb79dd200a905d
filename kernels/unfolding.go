package kernels

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/mat"
)

// BLAS is the matrix product that the tensor products run on. Every backend
// provides it.
type BLAS interface {
	// Gemm computes c = alpha·op(a)·op(b) + beta·c, where op transposes its
	// operand if asked to. With beta = 0, c is not read.
	Gemm(tA, tB blas.Transpose, alpha float64, a, b Matrix, beta float64, c Matrix)
}

// Unfolding views a tensor as the matrix whose columns are its fibres along one
// mode, without moving any data. Rows is the size of that mode, and Left and
// Right are the products of the sizes before and after it: entry (i, a+Left*b)
// is Data[a+Left*(i+Rows*b)]. Unfolding is a [mat.Matrix].
type Unfolding struct {
	Left, Rows, Right int
	Data              []float64
}

// Dims returns the numbers of rows and columns.
func (u Unfolding) Dims() (rows, cols int) { return u.Rows, u.Left * u.Right }

// Validate reports an error unless the sizes are positive and Data has exactly one value
// per entry.
func (u Unfolding) Validate() error {
	return Tensor{Dims: []int{u.Left, u.Rows, u.Right}, Data: u.Data}.Validate()
}

// At returns entry i of fibre j.
func (u Unfolding) At(i, j int) float64 { return u.slab(j/u.Left).At(j%u.Left, i) }

// T returns the transpose as a view.
func (u Unfolding) T() mat.Matrix { return mat.Transpose{Matrix: u} }

// slab is the Left×Rows matrix at index b of the later modes.
func (u Unfolding) slab(b int) Matrix {
	size := u.Left * u.Rows
	return Matrix{Rows: u.Left, Cols: u.Rows, Stride: u.Left, Data: u.Data[b*size:][:size]}
}

// leading is the unfolding itself, which is a plain matrix when Left is 1.
func (u Unfolding) leading() Matrix {
	return Matrix{Rows: u.Rows, Cols: u.Right, Stride: u.Rows, Data: u.Data}
}

// ModeProduct computes dst = op(a)·x + beta·dst on unfoldings, which multiplies
// the tensor behind x by op(a) along the unfolded mode. It takes
// 2·dst.Rows·len(x.Data) operations and does not allocate.
func ModeProduct(impl BLAS, tA blas.Transpose, a Matrix, x Unfolding, beta float64, dst Unfolding) {
	if dst.Left != x.Left || dst.Right != x.Right {
		panic(badShape)
	}
	if x.Left == 1 {
		impl.Gemm(tA, blas.NoTrans, 1, a, x.leading(), beta, dst.leading())
		return
	}
	tB := blas.Trans
	if tA != blas.NoTrans {
		tB = blas.NoTrans
	}
	for b := range x.Right {
		impl.Gemm(blas.NoTrans, tB, 1, x.slab(b), a, beta, dst.slab(b))
	}
}
