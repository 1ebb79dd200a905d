package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
)

// From a poor start, two terms often grow without bound while they cancel each other. Tikhonov regularisation prevents
// that: the first steps of a start add a multiple of the terms' squared norms to the squared residual.
const (
	// The penalty has the weight tikhonov times the squared relative residual. It is large
	// for cancelling terms, while the others shrink by far less than the residual.
	tikhonov = 0.1
	// A penalised fit only has to find the right valley.
	regularisedTolerance, regularisedSolve = 1e-4, 0.05
	// A penalty below leastPenalty holds nothing back.
	leastPenalty = 1e-8
	// Above roughPenalty, the residual is large enough to be taken from a difference of squares.
	roughPenalty = 1e-5
)

// regularise fits under the penalty. It lowers the penalty with the residual, for as long as that halves.
func (o *optimiser) regularise() (stop Stop, err error) {
	for last := math.Inf(1); err == nil && stop == Converged && o.residual < last/2; {
		relative := o.residual / o.data.Norm
		last, o.penalty = o.residual, tikhonov*relative*relative
		if o.penalty < leastPenalty {
			break
		}
		o.tolerance, o.settled, o.residual = regularisedTolerance, 0, o.penalised(o.misfit, o.terms)
		stop, err = o.run()
		o.residual = o.misfit
	}
	return stop, err
}

// penalised returns the root of the cost.
func (o *optimiser) penalised(residual float64, terms []manifold.Term) float64 {
	return math.Hypot(residual, math.Sqrt(o.penalty)*size(terms))
}
