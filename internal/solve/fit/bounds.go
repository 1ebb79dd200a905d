package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

const (
	// A term that the data has no use for keeps the fraction dormant of the data's norm. A step can
	// turn it at no cost, and so finds it a use if one comes up.
	dormant = 1e-15
	// revivals is how often a start tries new terms in place of its dead ones.
	revivals = 3
)

// bounds lists the modes of a CPD whose factors may not be negative.
type bounds []int

// problem returns the bounded normal equations at the terms of space. A term A of unit vectors u_d may
// move until ‖A‖·u_d + X_d reaches zero.
func (b bounds) problem(space *tangent.Space, x *observed.Jacobian, direct bool) (*normaleq.Bounded, error) {
	p, err := normaleq.NewBounded(space, x, direct)
	if err != nil {
		return nil, err
	}
	lower := space.AsTangent(p.Least)
	for _, d := range b {
		for r := range space.Terms {
			simd.ScaleTo(lower.X[d].Col(r), -normOf(&space.Terms[r]), space.Factors[d].Col(r))
		}
	}
	return p, nil
}

// retract returns the rank-1 term with the vectors ‖A‖·u_d + X_d that is nearest to A plus the step.
func (bounds) retract(space *tangent.Space, r int, step tangent.Tangent, least float64) (manifold.Term, error) {
	norm, vectors := normOf(&space.Terms[r]), make([][]float64, len(space.Dims))
	weight, cosines := norm, 1.0
	for d, factors := range space.Factors {
		u, x := factors.Col(r), step.X[d].Col(r)
		// The product is rounded as the bound is, so that an entry on its bound becomes exactly 0.
		v := make([]float64, len(u))
		simd.ScaleTo(v, norm, u)
		floats.Add(v, x)
		if length := simd.Norm(v); length > 0 {
			divide(v, length)
		} else {
			copy(v, u)
		}
		cosine := simd.Dot(u, v)
		vectors[d], weight, cosines = v, weight*cosine+cosines*simd.Dot(x, v), cosines*cosine
	}
	return rank1(max(weight, least), vectors)
}

func rank1(weight float64, vectors [][]float64) (manifold.Term, error) {
	dims := make([]int, len(vectors))
	for d, v := range vectors {
		dims[d] = len(v)
	}
	segre := manifold.NewSegre(dims, 1)
	t, err := segre.Term(weight, vectors)
	return t.Normalised(), err
}

// nearest returns each term with the signs of its vectors chosen well, and their negative entries cut off.
func (b bounds) nearest(terms []manifold.Term) ([]manifold.Term, error) {
	feasible := make([]manifold.Term, len(terms))
	for r := range terms {
		vectors := make([][]float64, len(terms[r].Dims))
		for d, u := range terms[r].Factors() {
			vectors[d] = slices.Clone(u.Data)
		}
		b.orient(vectors)
		for _, d := range b {
			// A vector with no positive entry has only its shape to offer.
			cut := slices.Max(vectors[d]) > 0
			for i, v := range vectors[d] {
				vectors[d][i] = math.Abs(v)
				if cut && v < 0 {
					vectors[d][i] = 0
				}
			}
		}
		var err error
		if feasible[r], err = rank1(normOf(&terms[r]), vectors); err != nil {
			return nil, err
		}
	}
	return feasible, nil
}

// orient changes an even number of signs, so that the bounded unit vectors keep most of their length.
func (b bounds) orient(vectors [][]float64) {
	odd, cheapest, most := false, 0, math.Inf(-1)
	for d, v := range vectors {
		kept := 0.5 // of the squared length, if the vector is turned back
		if slices.Contains(b, d) {
			positive := 0.0
			for _, entry := range v {
				positive += max(entry, 0) * entry
			}
			if positive < 0.5 {
				simd.ScaleTo(v, -1, v)
				odd = !odd
			}
			kept = min(positive, 1-positive) - scratch.Epsilon
		}
		if kept > most {
			cheapest, most = d, kept
		}
	}
	if odd {
		simd.ScaleTo(vectors[cheapest], -1, vectors[cheapest])
	}
}

// random returns a term within the bounds, of that norm.
func (b bounds) random(rng *rand.Rand, dims []int, norm float64) (manifold.Term, error) {
	vectors := make([][]float64, len(dims))
	for d, n := range dims {
		vectors[d] = make([]float64, n)
		for i := range vectors[d] {
			vectors[d][i] = rng.NormFloat64()
			if slices.Contains(b, d) {
				vectors[d][i] *= vectors[d][i]
			}
		}
		divide(vectors[d], simd.Norm(vectors[d]))
	}
	return rank1(norm, vectors)
}

// finishBounded is finish within bounds. The core's fit knows none, so its nearest feasible terms are the
// start. Where that would repeat another, or has had no penalty to keep its terms from cancelling, the
// start is random.
func (f *Fit) finishBounded(env *scratch.Env, a *attempt, repeated bool) (err error) {
	if err := f.expand(env, a); err != nil {
		return err
	}
	rng := f.rng(a)
	if repeated || !a.regularised() {
		a.terms, a.iterations = make([]manifold.Term, len(f.shapes)), 0
		for r := range a.terms {
			if a.terms[r], err = f.bounds.random(rng, f.full.Dims, f.full.wholeNorm/float64(len(a.terms))); err != nil {
				return err
			}
		}
	} else if a.terms, err = f.bounds.nearest(a.terms); err != nil {
		return err
	}
	a.bounded, a.gradient = true, nil
	if err := f.descend(env, a, f.MaxIterations, (*optimiser).run, true); err != nil {
		return err
	}
	return f.revive(env, a, rng)
}

// revive replaces the terms that have died, for as long as something is left to fit.
func (f *Fit) revive(env *scratch.Env, a *attempt, rng *rand.Rand) error {
	for try := 0; try < revivals && a.stop == Converged && a.residual > max(f.Target, inexact)*f.full.Norm; try++ {
		dead, err := f.full.negligibleTerms(env, a.terms, a.residual)
		if err != nil || dead == nil {
			return err
		}
		again := *a
		again.point = point{terms: slices.Clone(a.terms)}
		for _, r := range dead {
			if again.terms[r], err = f.bounds.random(rng, f.full.Dims, f.full.wholeNorm*a.residual/f.full.Norm); err != nil {
				return err
			}
		}
		if err := f.descend(env, &again, f.MaxIterations, (*optimiser).run, true); err != nil {
			return err
		}
		a.iterations = again.iterations
		if again.stop == Converged && again.residual < (1-10*f.Tolerance)*a.residual {
			*a = again
		}
	}
	return nil
}

// divide serves where 1/by may overflow.
func divide(x []float64, by float64) {
	for i := range x {
		x[i] /= by
	}
}
