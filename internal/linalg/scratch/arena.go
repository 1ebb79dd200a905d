package scratch

import (
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// ownAllocation is the length from which a slice comes straight from the
	// heap. The work on so many values dwarfs the allocation, and the collector
	// can free the slice as soon as it is dead.
	ownAllocation = 1 << 18
	// retained is the most floats that outlive a Reset.
	retained = 1 << 22
)

// Arena hands out zeroed scratch memory in stack order. Once it has served a
// computation, it serves another of the same shape without allocating. The zero
// value is ready to use.
type Arena struct {
	floats   slab[float64]
	ints     slab[int]
	matrices slab[kernels.Matrix]
	packed   slab[simd.Packed]
	large    []float64 // behind Kept
}

// Mark is a position in an Arena.
type Mark struct{ floats, ints, matrices, packed int }

// Floats returns n zeros.
func (a *Arena) Floats(n int) []float64 { return a.floats.take(n) }

// Ints returns n zeros.
func (a *Arena) Ints(n int) []int { return a.ints.take(n) }

// Matrices returns n empty matrices.
func (a *Arena) Matrices(n int) []kernels.Matrix { return a.matrices.take(n) }

// Packed returns n empty packed matrices.
func (a *Arena) Packed(n int) []simd.Packed { return a.packed.take(n) }

// Matrix returns a matrix of zeros with no padding.
func (a *Arena) Matrix(rows, cols int) kernels.Matrix {
	return Reshape(a.Floats(rows*cols), rows, cols)
}

// Identity returns the identity matrix of order n.
func (a *Arena) Identity(n int) kernels.Matrix {
	identity := a.Matrix(n, n)
	for j := range n {
		identity.Set(j, j, 1)
	}
	return identity
}

// Kept is Matrix for the one large matrix of a computation, and takes back the last such.
// Its memory outlives a Reset, since faulting in fresh pages can take as long as factoring it.
func (a *Arena) Kept(rows, cols int) kernels.Matrix {
	n := rows * cols
	switch {
	case n < ownAllocation || n > retained:
		return a.Matrix(rows, cols)
	case n > len(a.large):
		a.large = nil
		a.large = allocate[float64](n)
	default:
		clear(a.large[:n])
	}
	return Reshape(a.large, rows, cols)
}

// Clone returns a copy of m with no padding.
func (a *Arena) Clone(m kernels.Matrix) kernels.Matrix {
	c := a.Matrix(m.Rows, m.Cols)
	Copy(c, m)
	return c
}

// Mark returns the current position.
func (a *Arena) Mark() Mark { return Mark{a.floats.used, a.ints.used, a.matrices.used, a.packed.used} }

// Release takes back everything handed out since m.
func (a *Arena) Release(m Mark) {
	a.floats.used, a.ints.used, a.matrices.used, a.packed.used = m.floats, m.ints, m.matrices, m.packed
}

// Reset takes back everything, and drops references to other memory.
func (a *Arena) Reset() {
	a.Release(Mark{})
	for _, chunk := range a.matrices.chunks {
		clear(chunk)
	}
	for _, chunk := range a.packed.chunks {
		clear(chunk)
	}
	if a.floats.size+len(a.large) > retained {
		a.large = nil
	}
	if a.floats.size > retained {
		a.floats = slab[float64]{}
	}
}

// Bytes is about how much memory the arena keeps after a Reset.
func (a *Arena) Bytes() int64 { return 8 * int64(a.floats.size+a.ints.size+len(a.large)) }
