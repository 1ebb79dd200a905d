package kernels

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Matrix is a column-major matrix: entry (i, j) is Data[i+j*Stride]. Stride is
// LAPACK's leading dimension and is at least Rows. A literal wraps an existing
// buffer, and the zero value is an empty matrix. Matrix is a [mat.Matrix].
type Matrix struct {
	Rows, Cols int
	Stride     int
	Data       []float64
}

// NewMatrix allocates a rows×cols matrix of zeros.
func NewMatrix(rows, cols int) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: rows, Data: make([]float64, rows*cols)}
}

// MatrixOf returns a column-major copy of a.
func MatrixOf(a mat.Matrix) Matrix {
	if m, ok := a.(Matrix); ok && m.Stride == m.Rows && !m.Empty() {
		size := m.Rows * m.Cols
		m.Data = slices.Clone(m.Data[:size:len(m.Data)])[:size:size] // which does not first write zeros
		return m
	}
	m := NewMatrix(a.Dims())
	m.Copy(a)
	return m
}

// Validate reports an error unless Data holds every entry that the shape
// describes.
func (m Matrix) Validate() error {
	switch {
	case m.Rows < 0 || m.Cols < 0:
		return fmt.Errorf("a matrix cannot be %d×%d", m.Rows, m.Cols)
	case m.Empty():
		return nil
	case m.Stride < m.Rows:
		return fmt.Errorf("stride %d is less than the %d rows", m.Stride, m.Rows)
	case len(m.Data) < m.Rows || (len(m.Data)-m.Rows)/m.Stride < m.Cols-1:
		return fmt.Errorf("%d values are too few for a %d×%d matrix with stride %d", len(m.Data), m.Rows, m.Cols, m.Stride)
	}
	return nil
}

// Empty reports whether m has no entries.
func (m Matrix) Empty() bool { return m.Rows == 0 || m.Cols == 0 }

// Dims returns the numbers of rows and columns.
func (m Matrix) Dims() (rows, cols int) { return m.Rows, m.Cols }

// At returns entry (i, j).
func (m Matrix) At(i, j int) float64 { return m.Col(j)[i] }

// Set stores v in entry (i, j).
func (m Matrix) Set(i, j int, v float64) { m.Col(j)[i] = v }

// T returns the transpose as a view.
func (m Matrix) T() mat.Matrix { return mat.Transpose{Matrix: m} }

// Col returns column j as a view.
func (m Matrix) Col(j int) []float64 {
	if uint(j) >= uint(m.Cols) {
		panic(mat.ErrColAccess)
	}
	if m.Rows == 0 {
		return nil
	}
	return m.Data[j*m.Stride:][:m.Rows:m.Rows]
}

// Slice returns rows i to k-1 of columns j to l-1 as a view.
func (m Matrix) Slice(i, k, j, l int) Matrix {
	if i < 0 || k < i || k > m.Rows || j < 0 || l < j || l > m.Cols {
		panic(mat.ErrIndexOutOfRange)
	}
	if i == k || j == l {
		return Matrix{Rows: k - i, Cols: l - j, Stride: m.Stride}
	}
	return Matrix{Rows: k - i, Cols: l - j, Stride: m.Stride, Data: m.Data[i+j*m.Stride : k+(l-1)*m.Stride]}
}

// Zero sets every entry to zero.
func (m Matrix) Zero() {
	for j := range m.Cols {
		clear(m.Col(j))
	}
}

// Copy overwrites m with a, which has the same shape and does not overlap it.
func (m Matrix) Copy(a mat.Matrix) {
	if rows, cols := a.Dims(); rows != m.Rows || cols != m.Cols {
		panic(badShape)
	}
	if m.Empty() {
		return
	}
	switch a := a.(type) {
	case Matrix:
		for j := range m.Cols {
			copy(m.Col(j), a.Col(j))
		}
	case mat.RawMatrixer:
		raw := a.RawMatrix()
		// A band of rows at a time stays in cache while its columns are gathered.
		const band = 512
		for i := 0; i < m.Rows; i += band {
			for j := range m.Cols {
				col, at := m.Col(j)[i:min(i+band, m.Rows)], i*raw.Stride+j
				for k := range col {
					col[k] = raw.Data[at]
					at += raw.Stride
				}
			}
		}
	default:
		for j := range m.Cols {
			col := m.Col(j)
			for i := range col {
				col[i] = a.At(i, j)
			}
		}
	}
}
