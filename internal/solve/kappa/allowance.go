package kappa

import "math"

// The steps that an iteration is sure to need once it is needed at all.
const (
	lanczosSteps = 60 // on a well-conditioned model
	descentSteps = 60
	solveSteps   = 30
)

const (
	// parallelGain is the speed-up that jobs on several goroutines are counted with. It does not
	// follow the machine, so that the choice of method does not.
	parallelGain = 1.7
	// A job of parallelCost multiply-adds repays waking a thread.
	parallelCost = 1e7
)

// allowance limits the operations and the memory of a search, so that Auto can give it up for another method.
type allowance struct {
	// budget is in multiply-adds. A step takes stepCost, and a vector in Measure accurateCost.
	budget, stepCost, accurateCost float64
	q                              float64
	// reserve joins the budget once κ turns out to be large, which makes the next method dearer too.
	reserve float64
	// spare is the memory, in bytes, for blocks of vectors and for goroutines, of which each takes
	// workerBytes.
	spare, workerBytes float64
	threads            int
}

// maxSteps is where an iteration with H counts as stalled. Lanczos and conjugate
// gradients both need up to about 10·κ·√‖H‖ steps, which rounding can stretch to hundreds of times q.
func maxSteps(q float64) int { return int(min(1000+400*q, 200_000)) }

// cost is that of one step in each of count jobs that stay orthogonal to so many vectors.
func (a *allowance) cost(count, deflated int) float64 {
	step := a.stepCost + 30*a.q*float64(deflated)
	return max(step, step*float64(count)/parallelGain)
}

// steps returns how many steps each job may take, unless that is less than it is likely to need.
func (a *allowance) steps(count, deflated, likely int) (int, error) {
	limit := int(min(a.budget/a.cost(count, deflated), float64(maxSteps(a.q))))
	if limit < likely {
		return 0, errStalled
	}
	return limit, nil
}

// spend charges for the steps of count jobs in all.
func (a *allowance) spend(steps, count, deflated int) {
	a.budget -= float64(steps) / float64(count) * a.cost(count, deflated)
}

func (a *allowance) drawReserve() { a.budget, a.reserve = a.budget+a.reserve, 0 }

// workers returns how many goroutines share jobs of that cost in all, while held bytes are in use.
func (a *allowance) workers(cost, held float64) int {
	if cost < parallelCost {
		return 1
	}
	return int(max(1, math.Min(float64(a.threads), (a.spare-held)/a.workerBytes)))
}
