package sbtd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/internal/system/workers"
	"github.com/go-sbtd/terracini/kernels"
)

// half is the fit of a part of the samples. It has no model if the fit failed.
type half struct {
	terms     []manifold.Term
	converged bool
	Assessment
}

// checkHalves reports why the samples cannot be split.
func (s *session) checkHalves(m *Model, o *AssessOptions) error {
	switch {
	case o.Halves < 0 || o.Halves > maxStarts:
		return fmt.Errorf("%w: %d splits into halves, not between 0 and %d", ErrOption, o.Halves, maxStarts)
	case o.Halves == 0:
		return nil
	case !o.Jackknife:
		return fmt.Errorf("%w: split halves need the mode of the samples", ErrOption)
	}
	need := 0
	for r := range m.points {
		need += m.points[r].Ranks[o.Samples]
	}
	if n, least := s.sampleCount(o.Samples), 2*max(need, 2); n < least {
		return fmt.Errorf("%w: too few samples for split halves: there are %d, and two fits of this model need at least %d", ErrOption, n, least)
	}
	_, err := m.templates()
	return err
}

// splitHalves refits both halves of random splits of the samples, and compares them.
func (s *session) splitHalves(m *Model, o *AssessOptions, a *Assessment) error {
	samples, count := s.x.Filled(s.x.Modes(o.Samples)[0]), s.workers(o.Halves)
	budget := workers.NewBudget(s.Backend, s.MaxMemory, count)
	defer budget.Close()
	var (
		lock           sync.Mutex
		done           int
		agreed, judged float64
		failure        error
	)
	a.HalfCongruence = slices.Repeat([]float64{math.NaN()}, m.Len())
	workers.Each(s.env.Context, o.Halves, count, func(_, split int) {
		order := slices.Clone(samples)
		rand.New(rand.NewPCG(o.Seed, uint64(split))).Shuffle(len(order), func(i, j int) { order[i], order[j] = order[j], order[i] })
		var (
			halves [2]half
			errs   [2]error
		)
		for k, rows := range [][]int{order[:len(order)/2], order[len(order)/2:]} {
			slices.Sort(rows)
			budget.Run(func(memory int64) (tooLittle bool) {
				halves[k], errs[k] = s.fitHalf(m, o, rows, memory)
				return errors.As(errs[k], new(*MemoryError))
			})
		}
		lock.Lock()
		defer lock.Unlock()
		for k, h := range halves {
			if errors.As(errs[k], new(*MemoryError)) {
				failure = errs[k]
			}
			if !h.converged {
				a.HalvesUnconverged++
			}
		}
		for r := 0; r < m.Len() && halves[0].terms != nil && halves[1].terms != nil; r++ {
			if c := s.congruence(&halves, r, o.Samples); !(a.HalfCongruence[r] <= c) {
				a.HalfCongruence[r] = c
			}
		}
		if halves[0].converged && halves[1].converged {
			within, all := agreement(&halves, o.Samples)
			agreed, judged = agreed+within, judged+all
		}
		if done++; o.Progress != nil {
			o.Progress(done)
		}
	})
	a.HalfCoverage = agreed / judged
	return cmp.Or(s.env.Context.Err(), failure)
}

// fitHalf refits the model to those samples.
func (s *session) fitHalf(m *Model, o *AssessOptions, rows []int, memory int64) (h half, err error) {
	own := session{Options: Options{Backend: s.Backend, MaxMemory: memory, Workers: 1}, env: scratch.New(s.env.Context, s.Backend)}
	if own.x, err = s.x.Select(own.env, s.x.Modes(o.Samples)[0], rows); err != nil {
		return h, err
	}
	own.kept = own.x.WithoutEmptySlices()
	start, err := NewModel(m.mapTerms(func(d int, a kernels.Matrix) kernels.Matrix {
		if d == o.Samples {
			return selectRows(a, rows)
		}
		return a
	})...)
	if err != nil { // a term is zero on these samples
		return h, err
	}
	templates, err := start.templates()
	if err != nil {
		return h, err
	}
	how := AssessOptions{Nonnegative: o.Nonnegative, Jackknife: true, Samples: o.Samples, Level: o.Level}
	res, a, err := own.fit(templates, start, &FitOptions{Nonnegative: o.Nonnegative}, &how, assess.Everything)
	if err != nil {
		return h, err
	}
	return half{res.Model.points, res.Stop == Converged, a}, nil
}

// congruence is the product of Tucker's congruences of term r in the other modes, on the slices that both halves have.
// For a subspace it takes the root mean square of the cosines of the principal angles.
func (s *session) congruence(halves *[2]half, r, samples int) float64 {
	env, product := scratch.New(s.env.Context, s.Backend), 1.0
	for d := range s.x.Dims {
		if d == samples {
			continue
		}
		u, v := env.Clone(halves[0].terms[r].Factors()[d]), env.Clone(halves[1].terms[r].Factors()[d])
		for _, i := range slices.Concat(halves[0].Dropped[d], halves[1].Dropped[d]) {
			scratch.Rows(u, i, i+1).Zero()
			scratch.Rows(v, i, i+1).Zero()
		}
		product *= tuckerCongruence(env, u, v)
	}
	return min(product, 1)
}

// agreement counts the loadings outside the samples' mode on which the halves agree within their intervals, and all
// that have intervals.
func agreement(halves *[2]half, samples int) (within, all float64) {
	first, second := &halves[0], &halves[1]
	for d := 0; d < len(first.Lower) && second.Lower != nil; d++ {
		for r := 0; r < first.Lower[d].Cols && d != samples; r++ {
			u, v, cosine := first.Loadings[d].Col(r), second.Loadings[d].Col(r), 0.0
			for i := range u {
				if !math.IsNaN(u[i] * v[i]) {
					cosine += u[i] * v[i]
				}
			}
			margin := func(h *half, i int) float64 {
				return max(h.Upper[d].At(i, r)-h.Loadings[d].At(i, r), h.Loadings[d].At(i, r)-h.Lower[d].At(i, r))
			}
			for i := range u {
				if gap := math.Abs(u[i] - math.Copysign(1, cosine)*v[i]); !math.IsNaN(gap) {
					if all++; gap <= math.Hypot(margin(first, i), margin(second, i)) {
						within++
					}
				}
			}
		}
	}
	return within, all
}
