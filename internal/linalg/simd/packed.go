package simd

import (
	"unsafe"

	"github.com/go-sbtd/terracini/kernels"
)

// Shape says where the entries of a matrix may differ from zero.
type Shape int

// A trapezoid has at least as many columns as rows.
const (
	Full  Shape = iota
	Upper       // on and above the diagonal
	Lower       // on and below it
)

// packedDepth is the depth of a block of a product with a Packed, whose part of B stays in the L1 cache.
const packedDepth = 168

// Packed is the left operand of many products. It is stored as Gemm would pack it for each of them: in
// column-major panels as high as a tile, which start on cache lines.
type Packed struct {
	data               []float64
	rows, cols, height int
	shape              Shape
}

// NewPacked returns a matrix of zeros, in memory that it asks of zeros.
func NewPacked(zeros func(n int) []float64, rows, cols int, shape Shape) Packed {
	height := min(geometries[isa].rows, Lanes()*ceilDiv(rows, Lanes()))
	return Packed{aligned(zeros(height*ceilDiv(rows, height)*cols + cacheLine)), rows, cols, height, shape}
}

// aligned drops the entries of x that come before its first cache line.
func aligned(x []float64) []float64 { return x[-(uintptr(unsafe.Pointer(&x[0]))/8)%cacheLine:] }

// SetCols overwrites the columns from j on with those of src.
func (p *Packed) SetCols(j int, src *kernels.Matrix) {
	if src.Rows != p.rows || j < 0 || j+src.Cols > p.cols {
		panic(badShape)
	}
	CheckBuffer(src)
	for i := 0; i < p.rows && src.Cols > 0; i += p.height {
		cpu.copyPanel(p.data[i*p.cols+j*p.height:], p.height, src.Data[i:], src.Stride, min(p.height, p.rows-i), src.Cols)
	}
}

// Multiply computes c = p·op(b) on the caller's thread, and skips the zeros of a trapezoid a tile at a time.
// It is fastest for some tens of columns, and needs at least one.
func (p *Packed) Multiply(tB bool, b, c *kernels.Matrix) {
	var t tile
	t.lda, t.bRow, t.bCol, t.ldc, t.alpha = p.height, 1, b.Stride, c.Stride, 1
	depth, n := b.Rows, b.Cols
	if tB {
		t.bRow, t.bCol, depth, n = t.bCol, t.bRow, n, depth
	}
	if c.Rows != p.rows || c.Cols != n || depth != p.cols || p.shape != Full && p.cols < p.rows {
		panic(badShape)
	}
	CheckBuffer(b)
	CheckBuffer(c)
	if t.bRow <= farStride {
		for l := 0; l < p.cols; l += packedDepth {
			p.multiplyBlock(&t, l, b.Data[l*t.bRow:], c)
		}
		return
	}
	s := NewScratch(n * packedDepth)
	near := s.Vector(n * packedDepth)
	t.bRow = n
	for l := 0; l < p.cols; l += packedDepth {
		cpu.copyPanel(near, n, b.Data[l*b.Stride:], b.Stride, n, min(packedDepth, p.cols-l))
		p.multiplyBlock(&t, l, near, c)
	}
	s.Release()
}

// multiplyBlock takes the columns of p from l on, and the rows of op(b) that start at b.
func (p *Packed) multiplyBlock(t *tile, l int, b []float64, c *kernels.Matrix) {
	for i := 0; i < p.rows; i += p.height {
		rows, from, to := min(p.height, p.rows-i), 0, p.cols
		switch p.shape {
		case Upper:
			from = i
		case Lower:
			to = i + rows
		}
		t.beta = 0
		if from < l { // an earlier block began these sums
			from, t.beta = l, 1
		}
		t.depth = min(to, l+packedDepth) - from
		if t.depth > 0 {
			t.cover(rows, c.Cols, p.data[i*p.cols+from*p.height:], 1, b[(from-l)*t.bRow:], c.Data[i:])
		}
	}
}
