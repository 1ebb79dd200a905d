package sbtd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// CPD returns the weights of a model's terms and its factor matrices, with a column for each term. They are copies of
// what the model was made from. Both are nil unless all terms are [Rank1].
func (m *Model) CPD() (weights []float64, factors []kernels.Matrix) {
	if m.check() != nil || slices.ContainsFunc(m.given, func(t Term) bool { _, isRank1 := t.(Rank1); return !isRank1 }) {
		return nil, nil
	}
	for _, n := range m.dims {
		factors = append(factors, kernels.NewMatrix(n, m.Len()))
	}
	for r, term := range m.given {
		weights = append(weights, term.(Rank1).Weight)
		for d, v := range term.(Rank1).Vectors {
			copy(factors[d].Col(r), v)
		}
	}
	return weights, factors
}

// anyTerms reports whether a valid model has terms whose ranks are not all 1.
func (m *Model) anyTerms() bool { return m.check() == nil && !manifold.IsCPD(m.points) }

// setLoadings sets those of a CPD and, unless margins is nil, their intervals. The margins are for terms of norm 1.
func (a *Assessment) setLoadings(m *Model, scores int, margins []kernels.Matrix, nonnegative []int) {
	weights, factors := m.CPD()
	for r, weight := range weights {
		size := manifold.Scale{Frac: 1}.Times(math.Abs(weight))
		for d, f := range factors {
			column := f.Col(r)
			for _, i := range a.Dropped[d] {
				column[i] = 0
			}
			norm := simd.Norm(column)
			for i := range column {
				column[i] /= norm
			}
			for _, i := range a.Dropped[d] {
				column[i] = math.NaN()
			}
			size = size.Times(norm)
		}
		floats.Scale(math.Copysign(size.Shifted(0), weight), factors[scores].Col(r))
		if margins != nil {
			floats.Scale(size.Shifted(0), margins[scores].Col(r))
		}
	}
	a.Loadings = factors
	for d, margin := range margins {
		lower, upper := kernels.NewMatrix(margin.Dims()), margin
		floats.SubTo(lower.Data, factors[d].Data, margin.Data)
		floats.Add(upper.Data, factors[d].Data)
		for at := 0; at < len(lower.Data) && slices.Contains(nonnegative, d); at++ {
			if d == scores && weights[at/lower.Rows] < 0 {
				upper.Data[at] = min(upper.Data[at], 0)
			} else {
				lower.Data[at] = max(lower.Data[at], 0)
			}
		}
		a.Lower, a.Upper = append(a.Lower, lower), append(a.Upper, upper)
	}
}
