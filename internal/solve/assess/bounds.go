package assess

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
)

// Many tools leave 1e-16 or 1e-12 where a non-negative factor is 0. An entry joins the active set if it is below
// negligible in a column of norm 1, moves the model by less than unseen times the noise, and is pulled across 0.
const negligible, unseen = 1e-6, 0.01

// settleOnBounds returns the terms of a CPD with those entries set to 0.
func (a *assessment) settleOnBounds(terms []manifold.Term) ([]manifold.Term, error) {
	x, env, bounded := a.Data, a.env, a.Data.Modes(a.Nonnegative...)
	isSmall := func(v float64) bool { return v != 0 && math.Abs(v) < negligible }
	if !slices.ContainsFunc(terms, func(t manifold.Term) bool {
		return slices.ContainsFunc(bounded, func(d int) bool { return slices.ContainsFunc(t.Factors()[d].Data, isSmall) })
	}) {
		return terms, nil
	}
	defer env.Release(env.Mark())
	space, err := tangent.New(env, terms)
	if err != nil {
		return nil, err
	}
	gradient, diagonal := space.NewTangent(), x.Diagonal(env, observed.Weights(), space.Factors)
	noise := math.Sqrt(x.Jacobian(&space).ApplyTransposed(gradient, observed.Residual(observed.Sum(&space, a.norms))) / x.Entries)
	segre, settled := manifold.NewSegre(x.Dims, len(terms)), slices.Clone(terms)
	for r, norm := range a.norms {
		vectors, changed := make([][]float64, len(x.Dims)), false
		for d, u := range space.Factors {
			vectors[d] = slices.Clone(u.Col(r))
			inward := math.Copysign(1, floats.Sum(vectors[d]))
			for i, v := range vectors[d] {
				root := math.Sqrt(diagonal[d].At(i, r))
				distance, pull := math.Abs(v)*norm*root, -inward*gradient.X[d].At(i, r)/root
				if isSmall(v) && slices.Contains(bounded, d) && distance < unseen*noise && pull > max(distance, RoundingError(len(x.Dims), x.Norm)) {
					vectors[d][i], changed = 0, true
				}
			}
		}
		if changed {
			if settled[r], err = segre.Term(1, vectors); err != nil {
				return nil, err
			}
			settled[r].Norm = terms[r].Norm
		}
	}
	return settled, nil
}

// stepOffBound is the longest step that the gradient asks of a held entry alone, away from its bound.
func (a *assessment) stepOffBound() (length float64) {
	h := &a.h
	if a.Held == 0 {
		return 0
	}
	diagonal := h.data.Diagonal(a.env, observed.Weights(), h.Factors)
	for _, d := range a.Data.Modes(a.Nonnegative...) {
		for r := range h.Terms {
			u, g := h.Factors[d].Col(r), a.gradient.X[d].Col(r)
			inward := math.Copysign(1, floats.Sum(u))
			for i, v := range u {
				if pull := inward * g[i]; v == 0 && pull > 0 {
					length = max(length, pull/math.Sqrt(diagonal[d].At(i, r)))
				}
			}
		}
	}
	return length
}
