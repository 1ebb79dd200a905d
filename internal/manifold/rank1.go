package manifold

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/simd"
	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// Segre builds points of the Segre manifold, the rank-1 tensors, out of a few
// shared allocations.
type Segre struct {
	ranks    []int
	core     func() *Core
	factors  []kernels.Matrix
	elements []float64
}

// NewSegre makes room for count terms of size dims.
func NewSegre(dims []int, count int) Segre {
	ranks, one, length := make([]int, len(dims)), []float64{1}, 0
	core := &Core{C: one, V: make([][]float64, len(dims))}
	for d, n := range dims {
		ranks[d], core.V[d] = 1, one
		length += n
	}
	return Segre{
		ranks:    ranks,
		core:     func() *Core { return core },
		factors:  make([]kernels.Matrix, count*len(dims)),
		elements: make([]float64, count*length),
	}
}

// Term returns weight·v₁⊗…⊗v_D.
func (s *Segre) Term(weight float64, vectors [][]float64) (Term, error) {
	switch {
	case math.IsNaN(weight) || math.IsInf(weight, 0):
		return Term{}, NewFault(NoMode, ErrNotFinite, "the weight is NaN or Inf")
	case weight == 0:
		return Term{}, NewFault(NoMode, ErrZero, "its weight is zero")
	}
	t := Term{U: s.factors[:len(vectors)], Ranks: s.ranks, Norm: Scale{Frac: 1}.Times(math.Abs(weight)), CoreDimension: 1, core: s.core}
	s.factors = s.factors[len(vectors):]
	sign := math.Copysign(1, weight)
	for d, v := range vectors {
		// Within this range no square has overflowed, and none that matters has
		// underflowed.
		const low, high = 1e-250, 1e250
		square := simd.Dot(v, v)
		if !(square > low && square < high) {
			if !Finite(v) {
				return Term{}, NewFault(d, ErrNotFinite, "the vector holds NaN or Inf")
			}
			v = slices.Clone(v)
			t.Norm.Exp += balance(work.Column(v), nil)[0]
			if square = simd.Dot(v, v); square == 0 {
				return Term{}, NewFault(d, ErrZero, "its vector is zero")
			}
		}
		norm := math.Sqrt(square)
		t.U[d], s.elements = work.Column(s.elements[:len(v)]), s.elements[len(v):]
		simd.ScaleTo(t.U[d].Data, sign/norm, v)
		t.Norm, sign = t.Norm.Times(norm), 1
	}
	return t, nil
}

// Finite reports whether x holds neither NaN nor Inf.
func Finite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return v-v != 0 })
}
