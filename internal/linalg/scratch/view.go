package scratch

import (
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Reshape views the start of data as a matrix with no padding.
func Reshape(data []float64, rows, cols int) kernels.Matrix {
	return kernels.Matrix{Rows: rows, Cols: cols, Stride: rows, Data: data[:rows*cols]}
}

// Column views x as a matrix of one column.
func Column(x []float64) kernels.Matrix { return Reshape(x, len(x), 1) }

// Rows views rows i to k-1 of a.
func Rows(a kernels.Matrix, i, k int) kernels.Matrix { return a.Slice(i, k, 0, a.Cols) }

// Cols views columns j to l-1 of a.
func Cols(a kernels.Matrix, j, l int) kernels.Matrix { return a.Slice(0, a.Rows, j, l) }

// Slab views the Left×Rows matrix at index b of the modes after the unfolded one.
func Slab(x kernels.Unfolding, b int) kernels.Matrix {
	return Reshape(x.Data[b*x.Left*x.Rows:], x.Left, x.Rows)
}

// Copy overwrites dst with src. Unlike Matrix.Copy it puts nothing in an
// interface, so it never allocates.
func Copy(dst, src kernels.Matrix) {
	for j := range dst.Cols {
		copy(dst.Col(j), src.Col(j))
	}
}

// Transpose overwrites dst with srcᵀ.
func Transpose(dst, src kernels.Matrix) { simd.Transpose(&dst, &src) }

// Unfold overwrites dst with the matrix that x views.
func Unfold(dst kernels.Matrix, x kernels.Unfolding) {
	for b := range x.Right {
		Transpose(Cols(dst, b*x.Left, (b+1)*x.Left), Slab(x, b))
	}
}

// Fold is the inverse of Unfold.
func Fold(dst kernels.Unfolding, a kernels.Matrix) {
	for b := range dst.Right {
		Transpose(Slab(dst, b), Cols(a, b*dst.Left, (b+1)*dst.Left))
	}
}

// Size is the product of dims, as a float64 so that it cannot wrap around.
func Size(dims []int) float64 {
	size := 1.0
	for _, n := range dims {
		size *= float64(n)
	}
	return size
}

// Indices returns 0, …, n−1.
func Indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// Mirror makes a symmetric, from its upper triangle or else from its lower.
func Mirror(a kernels.Matrix, upper bool) {
	half := a.Rows / 2
	if half == 0 {
		return
	}
	if below, above := a.Slice(half, a.Rows, 0, half), a.Slice(0, half, half, a.Rows); upper {
		Transpose(below, above)
	} else {
		Transpose(above, below)
	}
	Mirror(a.Slice(0, half, 0, half), upper)
	Mirror(a.Slice(half, a.Rows, half, a.Rows), upper)
}
