package sbtd

import (
	"cmp"
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/internal/solve/fit"
)

// barelyDetermined is the κ on the entries present from which rounding can keep a fit from its minimum.
const barelyDetermined = 1e6

// fit runs the optimiser and then assesses its model to that depth, which decides whether it has converged. A
// start may have fewer terms than a CPD has templates.
func (s *session) fit(templates []template, start *Model, o *FitOptions, how *AssessOptions, depth assess.Depth) (FitResult, Assessment, error) {
	settings, err := o.settings()
	if err = cmp.Or(err, bound(templates, settings.Nonnegative, len(s.x.Dims))); err != nil {
		return FitResult{}, Assessment{}, err
	}
	res, err := s.optimise(templates, start, settings)
	if res.Model == nil {
		return res, Assessment{}, err
	}
	a := s.examine(&res, how, depth)
	if left := settings.MaxIterations - res.Iterations; res.Stop == Converged && a.Status == Unconverged && settings.Settled > 0 && left > 0 && res.Negligible == nil {
		// The optimiser's solves are rough, and may have missed a part of the step.
		settings.Starts, settings.MaxIterations, settings.Careful, settings.Settled = 1, left, true, settings.Settled/10
		if again, err := s.optimise(templates, res.Model, settings); err == nil {
			again.Start, again.Reached, again.Iterations = res.Start, res.Reached, res.Iterations+again.Iterations
			res = again
			a = s.examine(&res, how, depth)
		}
	}
	if err = s.env.Context.Err(); err != nil {
		res.Stop, res.Diverging = Interrupted, nil
	} else if res.Stop == Converged || res.Stop == TargetReached {
		res.Stop = a.stop(&res, settings.Settled == 0, s.x.Weighted)
	}
	return res, a, err
}

// stop says why a fit has ended that no step takes further.
func (a *Assessment) stop(res *FitResult, looseTolerance, weighted bool) Stop {
	switch {
	case a.Status == Minimum:
		return Converged
	case res.Stop == TargetReached:
		return TargetReached
	case res.Negligible != nil:
		return IllDetermined
	case a.Status == Saddle:
		return AtSaddle
	case a.Status == Unconverged && looseTolerance:
		return ToleranceReached
	case a.Status == "" || a.Status == Unconverged && (weighted || a.KappaObserved*a.TypicalWeight < barelyDetermined):
		return Stalled
	}
	return IllDetermined
}

// examine assesses the model of a fit. A failure does not cost the model.
func (s *session) examine(res *FitResult, how *AssessOptions, depth assess.Depth) Assessment {
	if depth == assess.StatusOnly && res.Stop != Converged && res.Stop != TargetReached {
		depth = assess.KappaOnly
	}
	a, err := Assessment{}, s.env.Context.Err()
	if err == nil {
		a, err = s.assess(res.Model, how, depth)
	}
	if nan := math.NaN(); err != nil {
		a = Assessment{
			RelError: res.RelError, Entries: res.Entries, TypicalWeight: s.x.TypicalWeight(), Withheld: "the assessment failed: " + err.Error(),
			NoiseSD: nan, Kappa: nan, KappaObserved: nan, KappaFit: nan, NewtonStep: nan, HalfCoverage: nan, Level: cmp.Or(how.Level, defaultLevel),
			Weighted: s.x.Weighted, Verdict: VerdictUnconfirmed, Doubts: []Doubt{DoubtNoErrors},
		}
		if s.env.Context.Err() != nil {
			a.Withheld = "the fit was interrupted"
		}
		a.Dropped, a.Starved = s.sparseSlices(res.Model, how.Nonnegative)
		res.Withheld = a.Withheld
	} else if depth > assess.KappaOnly {
		res.RelError = a.RelError
	}
	res.KappaObserved, res.TypicalWeight, res.DOF, res.Dropped, res.Starved = a.KappaObserved, a.TypicalWeight, a.DOF, a.Dropped, a.Starved
	res.Kappa, res.Weighted = a.Kappa, a.Weighted
	if s.kept != s.x && depth < assess.Everything {
		res.Kappa = math.NaN() // it is that without the empty slices
	}
	return a
}

// optimise returns the best of the starts. If the context ends, it returns the best so far, if there is one.
func (s *session) optimise(templates []template, start *Model, settings fit.Settings) (res FitResult, err error) {
	shapes := shapesOf(templates)
	shared, each, wanted := fit.Bytes(s.x, shapes, settings)
	room := float64(s.MaxMemory) - shared
	if room < each {
		return res, &MemoryError{Need: shared + each, Limit: s.MaxMemory, Advice: "fit fewer or smaller terms, or " + raiseLimit}
	}
	// Which solvers a start can afford must not depend on the number of workers.
	settings.Spare, settings.Limit = min(room-each, wanted), room
	settings.Workers = int(min(float64(s.workers(settings.Starts)), max(1, room/(each+settings.Spare))))
	settings.Unclaimed = room - float64(settings.Workers)*(each+settings.Spare)
	var given []manifold.Term
	if start != nil {
		given = start.points
	}
	best, ended := fit.New(s.env, s.x, shapes, settings).Run(s.env.Context, given)
	if best.Terms == nil || ended != nil && s.env.Context.Err() == nil {
		return res, ended
	}
	terms := make([]Term, len(templates))
	for r, t := range templates {
		terms[r] = t.term(best.Terms[r])
	}
	res = FitResult{
		RelError: best.RelError, Missing: saturated(s.x.Missing), Entries: saturated(s.x.Entries), Start: best.Start, Iterations: best.Iterations,
		Stop: stops[best.Stop], Diverging: best.Diverging, Negligible: best.Negligible, Reached: best.Reached,
	}
	if res.Model, err = NewModel(terms...); err != nil {
		return FitResult{}, err
	}
	return res, ended
}

func shapesOf(templates []template) (shapes []manifold.Shape) {
	for _, t := range templates {
		shapes = append(shapes, t.shape)
	}
	return shapes
}
