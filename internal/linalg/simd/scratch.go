package simd

import (
	"math/bits"
	"sync"

	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/kernels"
)

// Scratch is pooled work space, handed out piece by piece. Its contents are
// arbitrary.
type Scratch struct {
	all, rest []float64
	class     int
}

const (
	// Class c holds 2^c entries. Larger requests are not rounded up or kept.
	minClass, maxClass = 10, 22
	// cacheLine is in entries. A 512-bit load that straddles two lines costs double.
	cacheLine = 8
)

var pools [maxClass + 1]sync.Pool

// NewScratch returns room for n entries, starting on a cache line.
func NewScratch(n int) *Scratch {
	class := max(minClass, bits.Len(uint(n)))
	if class <= maxClass {
		if s, ok := pools[class].Get().(*Scratch); ok {
			s.rest = s.all[:n:n]
			return s
		}
	}
	size := n
	if class <= maxClass {
		size = 1 << class
	}
	all := make([]float64, size+cacheLine)
	memory.PreferHugePages(all)
	all = aligned(all)
	return &Scratch{all: all, rest: all[:n:n], class: class}
}

// Vector hands out the next n entries.
func (s *Scratch) Vector(n int) []float64 {
	v := s.rest[:n:n]
	s.rest = s.rest[n:]
	return v
}

// Matrix hands out the next rows·cols entries.
func (s *Scratch) Matrix(rows, cols int) kernels.Matrix {
	return kernels.Matrix{Rows: rows, Cols: cols, Stride: rows, Data: s.Vector(rows * cols)}
}

// Release takes back everything handed out.
func (s *Scratch) Release() {
	if s.class <= maxClass {
		pools[s.class].Put(s)
	}
}
