package compare

import (
	"context"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// rematchBelow is the cost, relative to the largest, under which a pair is matched
// again. Above it, rounding leaves a cost more than half its digits.
const rematchBelow = 0x1p-20

// match returns the permutation p of n terms with the least Σ_r squares[r·n+p[r]].
// A sum cannot tell apart matchings of pairs that are far closer than the rest, so
// those are matched again among themselves, at their own scale.
func match(ctx context.Context, n int, squares []manifold.Scale) ([]int, error) {
	p, open, buf := make([]int, n), make([]int, n), make([]float64, n*n)
	for r := range n {
		p[r], open[r] = r, r
	}
	for len(open) > 1 {
		top, partners := noExponent, make([]int, len(open))
		for j, r := range open {
			top, partners[j] = max(top, exponent(squares[r*n+p[r]])), p[r]
		}
		if top == noExponent {
			break
		}
		// The present matching costs less than the cap, so no better one has a capped pair.
		cost, limit := scratch.Reshape(buf, len(open), len(open)), float64(len(open)+1)
		for j, r := range open {
			for i, s := range partners {
				cost.Set(i, j, min(squares[r*n+s].Shifted(top), limit))
			}
		}
		best, err := Assign(ctx, cost)
		if err != nil {
			return nil, err
		}
		for j, r := range open {
			p[r] = partners[best[j]]
		}
		open = slices.DeleteFunc(open, func(r int) bool { return squares[r*n+p[r]].Shifted(top) >= rematchBelow })
	}
	return p, nil
}

// noExponent is below the exponent of any number, and safe to subtract from one.
const noExponent = math.MinInt / 4

// exponent returns the e for which s lies in [½, 1)·2^e, or noExponent for zero.
func exponent(s manifold.Scale) int {
	if s.Frac == 0 {
		return noExponent
	}
	_, exp := math.Frexp(s.Frac)
	return s.Exp + exp
}
