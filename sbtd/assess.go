package sbtd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/kernels"
)

// Assess says how well x determines a model that was fitted to it by least squares, with any tool.
// NaN marks an entry as missing. One linearisation gives the error bars that would otherwise take
// hundreds of refits.
//
// KappaObserved has the accuracy of [Condition], with κ taken for weights of at most 1. The other
// figures have a relative error of 1e-6 up to κ = 1e4, and beyond that three digits or they are
// withheld. For the jackknife that error is relative to the largest entry.
//
// Where the normal matrix is too large to factor, the standard errors are estimates: see
// [Assessment.SEAccuracy]. It holds no array as large as x, and is safe for concurrent use.
func Assess(ctx context.Context, x kernels.Tensor, m *Model, opts *AssessOptions) (Assessment, error) {
	return AssessData(ctx, arrayOf(x), m, opts)
}

// AssessData is [Assess] for any form of data.
func AssessData(ctx context.Context, data Data, m *Model, opts *AssessOptions) (Assessment, error) {
	o := cmp.Or(opts, &AssessOptions{})
	return withData(ctx, data, o.request(m), func(s *session) (Assessment, error) {
		a, err := s.assess(m, o, assess.Everything)
		if err == nil && o.Halves > 0 {
			err = s.splitHalves(m, o, &a)
		}
		return a, err
	})
}

func (o *AssessOptions) request(m *Model) request {
	return request{&o.Options, o.Weights, m.anyTerms(), fmt.Sprintln("assess", distinctModes(o.Nonnegative), o.Jackknife, o.Samples, cmp.Or(o.Level, defaultLevel), o.Halves, o.Seed), m}
}

// ConditionObserved returns the KappaObserved of [Assess] alone, which takes less time and memory. It
// is safe for concurrent use.
func ConditionObserved(ctx context.Context, x kernels.Tensor, m *Model, opts *AssessOptions) (float64, error) {
	o := cmp.Or(opts, &AssessOptions{})
	a, err := withData(ctx, arrayOf(x), o.request(m), func(s *session) (Assessment, error) { return s.assess(m, o, assess.KappaOnly) })
	return a.KappaObserved, err
}

var statuses = [...]Status{
	assess.Minimum: Minimum, assess.Stationary: Stationary, assess.Saddle: Saddle, assess.Unconverged: Unconverged, assess.Undetermined: Undetermined,
}

// assess fills in what that depth gives.
func (s *session) assess(m *Model, o *AssessOptions, depth assess.Depth) (Assessment, error) {
	if err := cmp.Or(s.checkModel(m), s.checkSamples(o.Jackknife, o.Samples), checkLevel(o.Level)); err != nil {
		return Assessment{}, err
	}
	if err := cmp.Or(m.checkNonnegative(o.Nonnegative), s.checkHalves(m, o)); err != nil {
		return Assessment{}, err
	}
	terms, err := s.keptTerms(m, nil)
	if err != nil {
		return Assessment{}, err
	}
	req := assess.Request{Data: s.kept, Terms: terms, Nonnegative: distinctModes(o.Nonnegative), Samples: -1, Limit: float64(s.MaxMemory), Depth: depth}
	req.Level = cmp.Or(o.Level, defaultLevel)
	if o.Jackknife {
		req.Samples = o.Samples
	}
	res, err := assess.Assess(scratch.New(s.env.Context, s.Backend), req)
	if err != nil {
		return Assessment{}, explain(err, Options{MaxMemory: s.MaxMemory})
	}
	if res.Status == assess.Stationary && s.kept.Weighted && s.isMinimumWhenLevelled(m, req) {
		res.Status = assess.Minimum
	}
	a := Assessment{
		Status: statuses[res.Status], RelError: res.RelError, NoiseSD: res.NoiseSD, TypicalWeight: s.x.TypicalWeight(),
		Entries: saturated(s.x.Entries), DOF: saturated(s.x.Entries - float64(res.Parameters)), Held: res.Held,
		Kappa: res.Kappa, KappaObserved: res.KappaObserved, KappaFit: res.KappaFit, NewtonStep: res.NewtonStep,
		TermSize: res.TermSize, TermSE: res.TermSE, FactorSE: res.FactorSE, JackknifeSE: res.JackknifeSE, SEAccuracy: res.SEAccuracy,
		Withheld: strings.Join(res.Withheld, "; "), Weighted: s.x.Weighted, Level: req.Level, TermRobustSE: res.TermRobustSE,
		Dependent: res.Dependent, HalfCoverage: math.NaN(),
	}
	a.Dropped, a.Starved = s.sparseSlices(m, req.Nonnegative)
	for _, factors := range [][]kernels.Matrix{a.FactorSE, a.JackknifeSE, res.Margins} {
		for d := range factors {
			factors[d] = s.withDroppedRows(factors[d], d)
		}
	}
	a.Influence = s.withDroppedRows(scratch.Column(res.Influence), o.Samples).Data
	a.Leverage = s.withDroppedRows(scratch.Column(res.Leverage), o.Samples).Data
	if depth < assess.Everything {
		return a, nil
	}
	for r, extent := range res.Extents {
		if extent < spikeExtent {
			a.Spikes = append(a.Spikes, r)
		}
	}
	a.setLoadings(m, o.Samples, res.Margins, req.Nonnegative)
	a.judge(&res)
	if math.IsNaN(a.Kappa) || s.kept != s.x || s.Method != Auto {
		whole, err := Condition(s.env.Context, m, &Options{Method: s.Method, Backend: s.Backend, MaxMemory: s.MaxMemory})
		if a.Kappa = whole.Kappa; err != nil {
			return Assessment{}, err
		}
	}
	return a, nil
}

// isMinimumWhenLevelled resolves a curvature that is lost in rounding only because some slices have far less
// weight than others. Scaling slices changes κ, but not whether a model is a minimum.
func (s *session) isMinimumWhenLevelled(m *Model, req assess.Request) bool {
	env := scratch.New(s.env.Context, s.Backend)
	req.Data, req.Samples, req.Depth = s.kept.Levelled(env), -1, assess.StatusOnly
	terms, err := s.keptTerms(m, observed.Outward(req.Data, req.Data.Scales))
	if req.Terms = terms; err != nil {
		return false
	}
	res, err := assess.Assess(env, req)
	return err == nil && res.Status == assess.Minimum
}

func (s *session) checkSamples(jackknife bool, samples int) error {
	if !jackknife && samples != 0 {
		return fmt.Errorf("%w: Samples is set, but not Jackknife", ErrOption)
	}
	if !jackknife {
		return nil
	}
	if err := checkMode("samples", samples, len(s.x.Dims)); err != nil {
		return err
	}
	if s.sampleCount(samples) < 2 {
		return fmt.Errorf("%w: a jackknife needs at least 2 samples, but mode %d has 1", ErrOption, samples)
	}
	return nil
}

const defaultLevel = 0.95

func checkLevel(level float64) error {
	if !(level >= 0 && level < 1) {
		return fmt.Errorf("%w: the level of the intervals is %v, and must lie between 0 and 1, such as 0.95", ErrOption, level)
	}
	return nil
}

func distinctModes(modes []int) []int { return slices.Compact(slices.Sorted(slices.Values(modes))) }

func checkMode(what string, mode, order int) error {
	if mode < 0 || mode >= order {
		return fmt.Errorf("%w: %s in mode %d, but the modes are 0 to %d", ErrOption, what, mode, order-1)
	}
	return nil
}

// checkNonnegative reports a model that is no CPD within the bounds on those modes.
func (m *Model) checkNonnegative(modes []int) error {
	free := len(m.dims)
	for i, d := range modes {
		if err := checkMode("non-negative factors", d, len(m.dims)); err != nil {
			return err
		}
		if !slices.Contains(modes[:i], d) {
			free--
		}
	}
	for r := 0; r < len(m.given) && len(modes) > 0; r++ {
		term, isRank1 := m.given[r].(Rank1)
		if !isRank1 {
			return inTerm(r, errNotRank1)
		}
		for _, d := range modes {
			if i := slices.IndexFunc(term.Vectors[d], func(v float64) bool { return v < 0 }); i >= 0 {
				return &TermError{Term: r, Mode: d, Err: fmt.Errorf("%w: entry %d is %g, negative in a non-negative mode", ErrOption, i, term.Vectors[d][i])}
			}
		}
		if free == 0 && term.Weight < 0 {
			return inTerm(r, fmt.Errorf("%w: its weight is %g, negative in a non-negative model", ErrOption, term.Weight))
		}
	}
	return nil
}
