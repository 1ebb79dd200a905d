package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/simd"
)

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
	return size(o.terms) > max(size(before.terms), oversized*o.data.wholeNorm()*math.Sqrt(float64(len(o.terms)))) &&
		o.residual > inexact*o.data.norm && before.residual-o.residual < patience*o.tolerance*o.residual
}

// diverging returns the terms that cancel each other, unless they have come to rest.
func (o *optimiser) diverging() ([]int, error) {
	defer o.env.Release(o.env.Mark())
	l, err := o.linearise(o.terms)
	if err != nil {
		return nil, err
	}
	whole := o.data.wholeNorm()
	var suspects []int
	size := 0.0
	for r := range o.terms {
		cancels := normOf(&o.terms[r]) > oversized*whole
		for s := 0; s < len(o.terms) && !cancels; s++ {
			cancels = l.Cosine(r, s) < cancellingCosine
		}
		if cancels {
			suspects, size = append(suspects, r), math.Hypot(size, normOf(&o.terms[r]))
		}
	}
	if suspects == nil || size > oversized*whole && o.residual > inexact*o.data.norm {
		return suspects, nil
	}
	gradient := o.gradient(l, o.current)
	for o.damping = l.leastDamping(); o.damping < 1; o.damping /= probe {
		step, promised, err := o.step(l, gradient)
		if err != nil || !math.IsNaN(promised) && simd.Norm(step.Data) < restless*size {
			return nil, err
		}
		if !math.IsNaN(promised) {
			break
		}
	}
	return suspects, nil
}
