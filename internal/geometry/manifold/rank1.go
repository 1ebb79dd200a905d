package manifold

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Segre builds points of the Segre manifold, the rank-1 tensors, out of a few
// shared allocations.
type Segre struct {
	dims, ranks []int
	core        func() *Core
	factors     []kernels.Matrix
	stretch     []float64
}

// NewSegre makes room for count terms of size dims, which it keeps.
func NewSegre(dims []int, count int) Segre {
	stretch := make([]float64, 1+count*len(dims))
	ranks, one := make([]int, len(dims)), stretch[:1:1]
	one[0] = 1
	core := &Core{Sizes: Sizes{In: ranks, Out: ranks, Dimension: 1}, C: one, V: make([][]float64, len(dims))}
	for d := range dims {
		ranks[d], core.V[d] = 1, one
	}
	return Segre{
		dims: dims, ranks: ranks, core: func() *Core { return core },
		factors: make([]kernels.Matrix, count*len(dims)), stretch: stretch[1:],
	}
}

// Term returns weight·v₁⊗…⊗v_D. It keeps the vectors, which must not change.
func (s *Segre) Term(weight float64, vectors [][]float64) (Term, error) {
	switch {
	case math.IsNaN(weight) || math.IsInf(weight, 0):
		return Term{}, NewFault(NoMode, ErrNotFinite, "the weight is NaN or Inf")
	case weight == 0:
		return Term{}, NewFault(NoMode, ErrZero, "its weight is zero")
	}
	order := len(vectors)
	t := Term{
		Dims: s.dims, Ranks: s.ranks, Norm: Scale{Frac: 1}.Times(math.Abs(weight)), CoreDimension: 1,
		u: s.factors[:order], stretch: s.stretch[:order], core: s.core,
	}
	s.factors, s.stretch = s.factors[order:], s.stretch[order:]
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
			t.Norm.Exp += balance(scratch.Column(v), nil)[0]
			square = simd.Dot(v, v)
			if square == 0 {
				return Term{}, NewFault(d, ErrZero, "its vector is zero")
			}
		}
		norm := math.Sqrt(square)
		t.u[d], t.stretch[d] = scratch.Column(v), sign/norm
		t.Norm, sign = t.Norm.Times(norm), 1
	}
	return t, nil
}

// Finite reports whether x holds neither NaN nor Inf.
func Finite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return v-v != 0 })
}
