package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
)

const (
	// The Tikhonov penalty has the weight restraint times the squared relative residual. It is large
	// for cancelling terms, while the others shrink by far less than the residual.
	restraint = 0.1
	// A penalised fit only has to find the right valley.
	restrainedTolerance, restrainedSolve = 1e-4, 0.05
	// A penalty below leastPenalty holds nothing back.
	leastPenalty = 1e-8
	// Above roughPenalty, the residual is large enough to be taken from a difference of squares.
	roughPenalty = 1e-5
)

// restrain fits with a penalty on the terms' norms, which keeps them from running off to
// infinity before they have found their places. It lowers the penalty with the residual,
// for as long as that halves.
func (o *optimiser) restrain() (stop Stop, err error) {
	for last := math.Inf(1); err == nil && stop == Converged && o.residual < last/2; {
		relative := o.residual / o.data.Norm
		if last, o.penalty = o.residual, restraint*relative*relative; o.penalty < leastPenalty {
			break
		}
		o.tolerance, o.settled, o.residual = restrainedTolerance, 0, o.penalised(o.misfit, o.terms)
		stop, err = o.run()
		o.residual = o.misfit
	}
	return stop, err
}

// penalised returns the root of the cost.
func (o *optimiser) penalised(residual float64, terms []manifold.Term) float64 {
	return math.Hypot(residual, math.Sqrt(o.penalty)*size(terms))
}
