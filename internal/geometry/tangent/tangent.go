package tangent

import (
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Tangent is a vector of a Space with each X_d written out. C and X are views of
// Data.
type Tangent struct {
	Data []float64
	C    []float64        // every term's c
	X    []kernels.Matrix // laid out as Factors
}

// NewTangent returns the zero vector.
func (s *Space) NewTangent() Tangent { return s.AsTangent(s.Env.Floats(s.TangentLength())) }

// TangentLength is that of the Data of a Tangent.
func (s *Space) TangentLength() int {
	size := s.cores[len(s.Terms)]
	for _, a := range s.Factors {
		size += a.Rows * a.Cols
	}
	return size
}

// AsTangent returns the Tangent with that Data.
func (s *Space) AsTangent(data []float64) Tangent {
	at := s.cores[len(s.Terms)]
	t := Tangent{Data: data, C: data[:at], X: s.Env.Matrices(len(s.Dims))}
	for d, a := range s.Factors {
		t.X[d] = scratch.Reshape(data[at:], a.Rows, a.Cols)
		at += a.Rows * a.Cols
	}
	return t
}

// Orthogonalise takes from each X_d of a Tangent's Data its part in the span of U_d.
func (s *Space) Orthogonalise(data []float64) {
	defer s.Env.Release(s.Env.Mark())
	t := s.AsTangent(data)
	for r := range s.Terms {
		for d := range s.Dims {
			s.Env.Remove(s.Block(t.X, r, d), s.Block(s.Factors, r, d))
		}
	}
}

// CoreRange returns where term r's c starts and ends in a Tangent.
func (s *Space) CoreRange(r int) (from, to int) { return s.cores[r], s.cores[r+1] }

// CoreMove returns term r's c in t.
func (s *Space) CoreMove(t Tangent, r int) []float64 { return t.C[s.cores[r]:s.cores[r+1]] }

// eachPart visits the parts of term r's vector in order: each node's c, with d = -1, and each Y_d.
// at is where the part starts in a vector, and inC where a c starts in a Tangent's C.
func (s *Space) eachPart(r int, visit func(n, d, at, inC int)) {
	at, inC := s.offsets[r], s.cores[r]
	for n := range s.Layout.Nodes() {
		visit(n, -1, at, inC)
		size := s.core(r, n).Dimension
		at, inC = at+size, inC+size
		for _, d := range s.Layout.Children(n) {
			if d < len(s.Dims) {
				visit(n, d, at, inC)
				at += s.Terms[r].Free(d, s.Dims[d]) * s.Terms[r].Ranks[d]
			}
		}
	}
}

// Lift overwrites dst with the vector x.
func (s *Space) Lift(dst Tangent, x []float64) {
	for r := range s.Terms {
		s.eachPart(r, func(n, d, at, inC int) {
			if d < 0 {
				copy(dst.C[inC:], x[at:][:s.core(r, n).Dimension])
				return
			}
			block, free := s.Block(dst.X, r, d), s.Terms[r].Free(d, s.Dims[d])
			for j := range block.Cols {
				col := block.Col(j)
				clear(col[:len(col)-free])
				copy(col[len(col)-free:], x[at+j*free:])
			}
			s.reflect(block, r, d)
		})
	}
}

// Lower overwrites x with the vector nearest to t, whose X_d need not be
// orthogonal to U_d. It destroys t.
func (s *Space) Lower(x []float64, t Tangent) {
	for r := range s.Terms {
		s.eachPart(r, func(n, d, at, inC int) {
			if d < 0 {
				copy(x[at:], t.C[inC:][:s.core(r, n).Dimension])
				return
			}
			block, free := s.Block(t.X, r, d), s.Terms[r].Free(d, s.Dims[d])
			s.reflect(block, r, d)
			for j := range block.Cols {
				copy(x[at+j*free:], block.Col(j)[block.Rows-free:])
			}
		})
	}
}

// Point returns the vector that T maps to the sum of the terms, each multiplied by
// its entry of norms in place of its own norm.
func (s *Space) Point(norms []float64) []float64 {
	x := s.Env.Floats(s.Dimension())
	for r := range s.Terms {
		s.eachPart(r, func(n, d, at, _ int) {
			if core := s.core(r, n); d < 0 && core.C != nil {
				c := x[at:][:core.Dimension]
				core.Point(s.Env, c)
				simd.ScaleTo(c, norms[r], c)
			}
		})
	}
	return x
}
