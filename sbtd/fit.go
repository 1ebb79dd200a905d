package sbtd

import (
	"cmp"
	"context"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/internal/solve/fit"
	"github.com/go-sbtd/terracini/kernels"
)

// FitResult is the best model of a fit, and how it was reached.
type FitResult struct {
	Model *Model
	// RelError is ‖W∘(Y − Model)‖ / ‖W∘Y‖ for the tensor Y and its [FitOptions.Weights] W, which
	// are 1 by default and 0 where Y is NaN.
	RelError float64
	// Missing counts the entries that are NaN. The κ of Model is that of the complete tensor, and
	// with entries missing or weighted the terms may be less well determined than it says.
	Missing int
	// Start is the start that gave Model, counted from 0, and Iterations the steps it took.
	Start, Iterations int
	Stop              Stop
	// Diverging lists the terms that are meant if Stop is [Diverging].
	Diverging []int
	// Entries counts those that the fit rests on: not NaN, and of positive weight.
	Entries int
	// Negligible lists the terms that are too small to matter, so that fewer would fit as well:
	// ‖W∘A‖ is below 1e-12 of ‖W∘Y‖, or below both 1e-6 of it and three times the residual.
	Negligible []int
	// Reached counts the starts that ended within a millionth of the best error, the best included. A start
	// that is dropped because it repeats another counts with that one. If it is 1 of many, try more starts.
	Reached int

	// Kappa is that of [Condition] if the fit came by it, as it does for complete data, and otherwise NaN.
	Kappa float64
	// KappaObserved, TypicalWeight, Weighted, DOF, Dropped and Starved are those of an [Assessment] of Model. If it failed
	// or the fit was interrupted, KappaObserved is NaN and Withheld says why.
	KappaObserved, TypicalWeight float64
	Weighted                     bool
	DOF                          int
	Dropped, Starved             [][]int
	Withheld                     string
}

// Stop says why a fit ended.
type Stop string

// The reasons why a fit ends. Later releases can add more.
const (
	// Converged means that [Assess] finds the model a [Minimum]. It may be a local one.
	Converged Stop = "converged"
	// IterationLimit means that the error was still falling after [FitOptions.MaxIterations].
	IterationLimit Stop = "iteration_limit"
	// Diverging means that terms cancel each other and have not come to rest. The tensor
	// may have no best fit of this form, and those terms say nothing about it.
	Diverging Stop = "diverging"
	// Interrupted means that the context ended.
	Interrupted Stop = "interrupted"
	// Stalled means that no step lowers the error, although the model is not known to be at rest. It
	// takes a few [FitOptions.Weights] that lie many decades above the others.
	Stalled Stop = "stalled"
	// TargetReached means that the error is at [FitOptions.Target], but the model is not yet a minimum.
	TargetReached Stop = "target"
	// ToleranceReached means the same for a [FitOptions.Tolerance] above the default.
	ToleranceReached Stop = "tolerance"
	// AtSaddle means that the model is at rest, but a better fit lies near it.
	AtSaddle Stop = "saddle"
	// IllDetermined means that no step lowers the error, but the entries determine the terms too weakly, or
	// not at all, to call the model a minimum. So it is with terms that are [FitResult.Negligible].
	IllDetermined Stop = "ill_determined"
)

var stops = [...]Stop{
	fit.Converged: Converged, fit.IterationLimit: IterationLimit, fit.Diverging: Diverging, fit.Interrupted: Interrupted, fit.TargetReached: TargetReached,
}

// Fit returns the least-squares decomposition of x into the terms of spec. NaN marks an
// entry as missing. Pass the model to [Assess] to learn how far it can be trusted.
//
// It compresses x, fits the core by a damped Riemannian Gauss–Newton method, expands, and
// polishes on x itself. The first start is algebraic where the ranks allow that, and the
// others are random. A step costs a few products of x with a factor, or some tens of
// them if entries are missing or weighted. It holds no array as large as x.
//
// If ctx ends, Fit returns its error along with the best model so far, if there is one.
// It is safe for concurrent use.
func Fit(ctx context.Context, x kernels.Tensor, spec Spec, opts *FitOptions) (FitResult, error) {
	return FitData(ctx, arrayOf(x), spec, opts)
}

// FitData is [Fit] for any form of data.
func FitData(ctx context.Context, data Data, spec Spec, opts *FitOptions) (FitResult, error) {
	var anyTerms bool
	if !isNil(data) && checkDims(data.Shape()) == nil {
		templates, _ := spec.templates(data.Shape()) // an error in the data comes first
		anyTerms = len(templates) > 0 && !manifold.IsCPDShape(shapesOf(templates))
	}
	o := cmp.Or(opts, &FitOptions{})
	return withData(ctx, data, o.request(string(spec), anyTerms, nil), func(s *session) (FitResult, error) {
		templates, err := spec.templates(s.dims())
		if err != nil {
			return FitResult{}, err
		}
		return s.fitAlone(templates, nil, o)
	})
}

// FitFrom is [Fit] from a given model, on x itself. The result has terms of the same
// kinds and ranks, in the same order. Any further starts are those of Fit. No [Structured]
// term can be fitted. A step costs what it does in Fit. It is safe for concurrent use.
func FitFrom(ctx context.Context, x kernels.Tensor, start *Model, opts *FitOptions) (FitResult, error) {
	return FitDataFrom(ctx, arrayOf(x), start, opts)
}

// FitDataFrom is [FitFrom] for any form of data.
func FitDataFrom(ctx context.Context, data Data, start *Model, opts *FitOptions) (FitResult, error) {
	o := cmp.Or(opts, &FitOptions{})
	return withData(ctx, data, o.request("from", start.anyTerms(), start), func(s *session) (FitResult, error) {
		if err := s.checkModel(start); err != nil {
			return FitResult{}, err
		}
		templates, err := start.templates()
		if err != nil {
			return FitResult{}, err
		}
		return s.fitAlone(templates, start, o)
	})
}

// fitAlone is a fit with no more of an assessment than its stop needs.
func (s *session) fitAlone(templates []template, start *Model, o *FitOptions) (FitResult, error) {
	res, _, err := s.fit(templates, start, o, &AssessOptions{Nonnegative: o.Nonnegative}, assess.StatusOnly)
	return res, err
}
