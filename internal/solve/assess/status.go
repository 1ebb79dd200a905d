package assess

import (
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// This file holds the one test of whether a model is a minimum. An assessment and the end of a fit both use it.

// Status says what kind of point a model is. Package sbtd documents the values.
type Status int

// The kinds of point.
const (
	Minimum Status = iota
	Stationary
	Saddle
	Unconverged
	Undetermined
)

// SettledStep is the Newton step, in standard errors, up to which a model is stationary.
const SettledStep = 0.1

// RoundingError bounds how far rounding moves a tensor of that order, whose terms' norms have the norm size.
func RoundingError(order int, size float64) float64 {
	return 16 * float64(order) * scratch.Epsilon * size
}

func (a *assessment) roundingError() float64 { return RoundingError(len(a.h.Dims), simd.Norm(a.norms)) }

// classify finds the Status and what it rests on, and reports whether systems with K can be solved accurately.
func (a *assessment) classify() (solvable bool, err error) {
	if a.k, err = a.newHessian(); err != nil {
		return false, err
	}
	if solvable, a.Status, err = a.examineHessian(); err != nil {
		return false, err
	}
	if a.misfit <= a.roundingError() { // no fit is better than an exact one
		a.Status = Minimum
	}
	if a.NewtonStep, err = a.newtonStep(solvable); a.NewtonStep > SettledStep {
		a.Status = Unconverged
	}
	return solvable, err
}

// examineHessian sets KappaFit or withholds it, and returns the Status that the model has if it is stationary.
func (a *assessment) examineHessian() (solvable bool, status Status, err error) {
	const unresolved = "no κ of the fit and no jackknife, since "
	k, loss := a.k, a.h.rounding()/(a.h.sigma*a.h.sigma)
	switch {
	case k.unknown != "":
		return false, Stationary, a.withhold(unresolved + k.unknown)
	case loss > legible && a.Samples < 0 && k.ratio <= accurate/10: // K is H
		a.KappaFit = a.KappaObserved
		return false, Minimum, nil
	case loss > legible:
		if status = Stationary; k.ratio < safeRatio {
			status = Minimum
		}
		return false, status, a.withhold(unresolved + "κ is too large for rounding to leave the curvature")
	}
	if definite, err := k.definite(); err != nil || !definite {
		if a.KappaFit = math.Inf(1); a.Samples >= 0 {
			a.Withheld = append(a.Withheld, "no jackknife, since the model is no strict minimum")
		}
		return false, Saddle, err
	}
	if a.Depth < Everything && loss < legible*legible {
		return true, Minimum, nil
	}
	fit, err := k.kappa()
	if err == nil && loss*fit*a.h.sigma > legible {
		return false, Stationary, a.withhold(unresolved + "the Hessian is singular to within rounding")
	}
	a.KappaFit = fit / a.h.data.Weight
	return true, Minimum, err
}

// newtonStep measures K⁻¹·g in the norm of H over the noise, or takes the Gauss–Newton step unless K is solvable.
func (a *assessment) newtonStep(solvable bool) (length float64, err error) {
	h := &a.h
	defer a.env.Release(a.env.Mark())
	g, step := a.env.Clone(scratch.Column(a.gradient.Data)), a.env.Matrix(h.Order, 1)
	h.Project(g)
	if bound := simd.Norm(g.Data) / h.sigma / (1 - a.k.ratio); a.Depth < Everything && solvable && a.k.ratio < safeRatio && bound < SettledStep*a.noise {
		return max(bound, a.stepOffBound()) / a.noise, nil
	}
	if solvable {
		copy(step.Data, g.Data)
		err = a.k.solve(step, a.k.tolerance())
		h.multiply(g, step)
	} else {
		err = h.solve(step, g, a.k.tolerance())
	}
	switch length = max(math.Sqrt(max(simd.Dot(step.Data, g.Data), 0)), a.stepOffBound()); {
	case length <= a.roundingError():
		return 0, err
	case math.IsNaN(a.noise): // W·T is square, so a stationary point has no residual
		return math.Inf(1), err
	}
	return length / a.noise, err
}
