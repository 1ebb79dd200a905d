package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/kappa"
)

// A tensor may have no best fit of a given form: the error then falls for ever, while some terms grow and cancel
// each other. This file tells such a degenerate fit from a minimum whose terms are merely large.
const (
	// Terms cancel if their cosine is below cancellingCosine, the usual sign of a
	// degenerate fit, or if one is oversized times as large as the whole tensor.
	cancellingCosine = -0.95
	oversized        = 10
	// At a minimum the undamped Gauss–Newton step is tiny. On the way to infinity it is
	// about as long as the terms. restless lies far from both.
	restless = 1e-2
	// Oversized terms can be meant only by data that they fit to better than inexact.
	inexact = 1e-6
	// Oversized terms are not followed further for less than patience times the tolerance.
	patience = 1e4
)

// runsAway reports whether the last step has made oversized terms larger, for next to no gain.
func (o *optimiser) runsAway(before point) bool {
	return o.residual > inexact*o.data.Norm && before.residual-o.residual < patience*o.tolerance*o.residual &&
		size(o.terms) > size(before.terms) && size(o.terms) > oversized*o.tensorNorm()*math.Sqrt(float64(len(o.terms)))
}

// tensorNorm is what the terms are measured against. wholeNorm discounts entries of little weight, which may be far
// off. But they may also be the signal, as high counts are, and then the model is as large there as the data.
func (o *optimiser) tensorNorm() float64 {
	x, env := o.data, o.env
	if !x.Weighted || size(o.terms) <= oversized*x.wholeNorm {
		return x.wholeNorm
	}
	defer env.Release(env.Mark())
	space, err := tangent.New(env, o.terms)
	if err != nil {
		return x.wholeNorm
	}
	unweighted := func(f observed.Field) float64 {
		sums := x.NewFactors(env, 1)
		x.MTTKRP(env, f.Unweighted().Squared(), x.Ones(env), sums)
		return math.Sqrt(floats.Sum(sums[0].Data) * x.Size() / x.Entries)
	}
	model := observed.Sum(&space, normsOf(o.terms))
	return max(x.wholeNorm, min(unweighted(observed.Residual(observed.Model{})), unweighted(observed.Weighted(model))))
}

// diverging returns the terms that cancel each other, unless they have come to rest.
// Finding that out may take that much memory.
func (o *optimiser) diverging(memory float64) ([]int, error) {
	defer o.env.Release(o.env.Mark())
	space, err := tangent.New(o.env, o.terms)
	if err != nil {
		return nil, err
	}
	var suspects []int
	norm, limit := 0.0, oversized*o.tensorNorm()
	for r := range o.terms {
		cancels := normOf(&o.terms[r]) > limit
		for s := 0; s < len(o.terms) && !cancels; s++ {
			cancels = space.Cosine(r, s) < cancellingCosine
		}
		if cancels {
			suspects, norm = append(suspects, r), math.Hypot(norm, normOf(&o.terms[r]))
		}
	}
	if suspects == nil || norm > limit && !o.pinned(norm, memory) {
		return suspects, nil
	}
	if length, err := o.undampedStep(); err != nil || length < restless*norm {
		return nil, err
	}
	return suspects, nil
}

// pinned reports whether the data determines terms of that norm. Far enough towards
// infinity a fit is exact to rounding, and only κ tells it from an exact decomposition.
func (o *optimiser) pinned(norm, memory float64) bool {
	if o.residual > inexact*o.data.Norm {
		return false
	}
	answer, err := kappa.Solve(o.env, o.terms, kappa.Request{Limit: memory})
	return err == nil && max(o.residual, scratch.Epsilon*norm) < restless*norm*answer.SigmaMin
}

// undampedStep returns the length of the Gauss–Newton step at the least damping that can
// be solved with.
func (o *optimiser) undampedStep() (float64, error) {
	l, err := o.linearise()
	if err != nil {
		return 0, err
	}
	gradient := o.descent(l, o.gradient)
	for o.damping = l.leastDamping(); ; o.damping /= probe {
		step, promised, err := o.step(l, gradient)
		if err != nil || !math.IsNaN(promised) || o.damping > 1 {
			return simd.Norm(step.Data), err
		}
	}
}
