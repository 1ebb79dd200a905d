package tangent

import (
	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/internal/linalg/doubled"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// wide is a batch of tensors in double-double arithmetic, one to a row of a matrix without padding.
type wide struct {
	doubled.Matrix
	dims []int
}

func newWide(env *scratch.Env, rows, cols int) doubled.Matrix {
	return doubled.Matrix{Matrix: env.Matrix(rows, cols), Lo: env.Floats(rows * cols)}
}

// single returns the batch that holds x alone.
func single(x kernels.Tensor) wide {
	return wide{doubled.Matrix{Matrix: scratch.Reshape(x.Data, 1, len(x.Data))}, x.Dims}
}

// view returns the matrix that starts at an offset into the entries of m.
func view(m doubled.Matrix, at, rows, cols, stride int) doubled.Matrix {
	if m.Lo != nil {
		m.Lo = m.Lo[at:]
	}
	m.Matrix = kernels.Matrix{Rows: rows, Cols: cols, Stride: stride, Data: m.Data[at:]}
	return m
}

func copyWide(dst, src doubled.Matrix) {
	if dst.Empty() {
		return
	}
	for j := range dst.Cols {
		copy(dst.Data[j*dst.Stride:][:dst.Rows], src.Data[j*src.Stride:])
		if src.Lo != nil {
			copy(dst.Lo[j*dst.Stride:][:dst.Rows], src.Lo[j*src.Stride:])
		}
	}
}

// around returns the products of the sizes before an axis and after it.
func (x wide) around(axis int) (left, right int) {
	u := kernels.Tensor{Dims: x.dims}.Unfold(axis)
	return u.Left, u.Right
}

// addProduct adds to dst the batch x multiplied by op(a) along an axis.
func (x wide) addProduct(dst doubled.Matrix, tA blas.Transpose, a doubled.Matrix, axis int) {
	left, right := x.around(axis)
	n, m, tB := x.dims[axis], a.Rows, scratch.T
	left *= x.Rows
	if tA == scratch.T {
		m, tB = a.Cols, scratch.N
	}
	if left == 1 {
		doubled.Gemm(tA, scratch.N, 1, a, view(x.Matrix, 0, n, right, n), 1, view(dst, 0, m, right, m))
		return
	}
	for b := range right {
		doubled.Gemm(scratch.N, tB, 1, view(x.Matrix, b*left*n, left, n, left), a, 1, view(dst, b*left*m, left, m, left))
	}
}

// along returns x multiplied by op(a) along an axis.
func (x wide) along(env *scratch.Env, tA blas.Transpose, a doubled.Matrix, axis int) wide {
	y := wide{dims: env.Ints(len(x.dims))}
	copy(y.dims, x.dims)
	y.dims[axis] = a.Rows
	if tA == scratch.T {
		y.dims[axis] = a.Cols
	}
	y.Matrix = newWide(env, x.Rows, x.Cols/x.dims[axis]*y.dims[axis])
	x.addProduct(y.Matrix, tA, a, axis)
	return y
}

// times returns x multiplied by u[d] along every axis d but two.
func (x wide) times(env *scratch.Env, u []doubled.Matrix, skip, skipAlso int) wide {
	for d, a := range u {
		if d != skip && d != skipAlso {
			x = x.along(env, scratch.N, a, d)
		}
	}
	return x
}

// addMoved adds to each tensor of the batch x the single tensor v, multiplied along an axis by
// that tensor's own matrix. Entry (i, j) of matrix k is entry (k + x.Rows·i, j) of m.
func (x wide) addMoved(m doubled.Matrix, v wide, axis int) {
	left, right := x.around(axis)
	batch, rows, cols := x.Rows, x.dims[axis], v.dims[axis]
	if left == 1 {
		doubled.Gemm(scratch.N, scratch.N, 1, m, view(v.Matrix, 0, cols, right, cols), 1, view(x.Matrix, 0, m.Rows, right, m.Rows))
		return
	}
	for b := range right {
		for i := range rows {
			doubled.Gemm(scratch.N, scratch.T, 1, view(m, i*batch, batch, cols, m.Stride), view(v.Matrix, b*left*cols, left, cols, left),
				1, view(x.Matrix, (i+b*rows)*left*batch, batch, left, batch))
		}
	}
}

// contract sums the single tensor v against each tensor of x over every axis but one. It adds
// the matrices, whose rows belong to v, to dst, which is laid out as the m of addMoved.
func (x wide) contract(dst doubled.Matrix, v wide, axis int) {
	left, right := x.around(axis)
	batch, rows, cols := x.Rows, v.dims[axis], x.dims[axis]
	for j := range cols {
		out := view(dst, j*dst.Stride, batch, rows, batch)
		if left == 1 {
			doubled.Gemm(scratch.N, scratch.T, 1, view(x.Matrix, j*batch, batch, right, batch*cols), view(v.Matrix, 0, rows, right, rows), 1, out)
			continue
		}
		for b := range right {
			doubled.Gemm(scratch.N, scratch.N, 1, view(x.Matrix, (j+b*cols)*left*batch, batch, left, batch), view(v.Matrix, b*left*rows, left, rows, left), 1, out)
		}
	}
}
