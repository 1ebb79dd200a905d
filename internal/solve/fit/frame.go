package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// The data has its own order of modes and its own units, and its slices are scaled to level the weights. This
// file takes terms from the caller's frame into that one, and back.

// tucker returns t times 2^exp, with its modes in the given order.
func tucker(t *manifold.Term, exp int, order []int) (kernels.Tensor, []kernels.Matrix) {
	core, factors := kernels.Tensor{Dims: t.Ranks, Data: t.Core().C}.Permute(order...), make([]kernels.Matrix, len(order))
	simd.ScaleTo(core.Data, t.Norm.Shifted(-exp), core.Data)
	own := t.Factors()
	for d, from := range order {
		factors[d] = own[from]
	}
	return core, factors
}

// scaleRows returns a copy of the factor with each row multiplied by that power of its scale.
func scaleRows(factor kernels.Matrix, scales []float64, power float64) kernels.Matrix {
	scaled := kernels.NewMatrix(factor.Rows, factor.Cols)
	for j := range factor.Cols {
		for i, v := range factor.Col(j) {
			scaled.Set(i, j, v*math.Pow(scales[i], power))
		}
	}
	return scaled
}

// inside brings the caller's terms into the frame.
func (f *Fit) inside(env *scratch.Env, given []manifold.Term) ([]manifold.Term, error) {
	terms := make([]manifold.Term, len(given))
	for r := range given {
		core, factors := tucker(&given[r], -f.full.Exp, f.full.Order)
		for d, scales := range f.full.Scales {
			factors[d] = scaleRows(factors[d], scales, 1)
		}
		var err error
		if terms[r], err = f.shapes[r].Truncate(env, core, factors); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// outside is the inverse of inside.
func (f *Fit) outside(env *scratch.Env, terms []manifold.Term) (trees []manifold.Node, err error) {
	trees = make([]manifold.Node, len(terms))
	for r := 0; r < len(terms) && err == nil; r++ {
		core, factors := tucker(&terms[r], f.full.Exp, f.outward)
		for d, scales := range f.full.Scales {
			factors[f.full.Order[d]] = scaleRows(factors[f.full.Order[d]], scales, -1)
		}
		trees[r], err = f.shapes[r].Renamed(f.full.Order).Split(env, core, factors)
	}
	return trees, err
}
