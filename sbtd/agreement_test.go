package sbtd_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func withNoise(s sbtdtest.Source, x kernels.Tensor, level float64) kernels.Tensor {
	x = x.Clone()
	floats.AddScaled(x.Data, level*floats.Norm(x.Data, 2)/math.Sqrt(float64(len(x.Data))), s.Vector(len(x.Data)))
	return x
}

func TestAFitConvergesExactlyWhereAssessFindsAMinimum(t *testing.T) {
	dims := []int{9, 7, 6}
	eachFitBackend(t, func(t *testing.T, base sbtd.FitOptions) {
		seen := map[sbtd.Stop]bool{}
		for seed := range uint64(60) {
			s, opts := sbtdtest.NewSource(seed), base
			terms := s.CPD(dims, 3)
			if seed%5 == 0 { // the first term all but misses the entries that are kept of slice 0
				floats.Scale(math.Pow(10, -float64(4+seed%7)), terms[0].(sbtd.Rank1).Vectors[1][:4])
			}
			p := sbtdtest.Problem{Data: withNoise(s, sbtdtest.Dense(terms...), math.Pow(10, -float64(1+seed%11)))}
			switch seed % 5 {
			case 0:
				p = p.Without(func(at int) bool { return p.Index(at, 0) == 0 && p.Index(at, 1) >= 4 })
			case 1:
				opts.Target = 0.2
			case 2:
				opts.Tolerance = 0.5
			case 3:
				p = s.Weighted(s.Masked(p, 0.5))
			}
			opts.Weights = p.Weights
			res, err := sbtd.FitFrom(t.Context(), p.Data, model(t, mapTerms(terms, func(term sbtd.Term) sbtd.Term { return s.Near(term, 0.3*float64(min(seed%5, 1))) })...), &opts)
			require.NoError(t, err)
			a, err := sbtd.Assess(t.Context(), p.Data, res.Model, &sbtd.AssessOptions{Options: opts.Options, Weights: p.Weights})
			require.NoError(t, err)
			if seen[res.Stop] = true; res.Stop != sbtd.Diverging && res.Stop != sbtd.IterationLimit {
				assert.Equal(t, a.Status == sbtd.Minimum, res.Stop == sbtd.Converged, "seed %d: %s and %s", seed, res.Stop, a.Status)
			}
			assert.Equal(t, a.TypicalWeight, res.TypicalWeight)
			assertObserved(t, p, a.KappaObserved, res.KappaObserved)
		}
		for _, stop := range []sbtd.Stop{sbtd.Converged, sbtd.TargetReached, sbtd.ToleranceReached, sbtd.IllDetermined} {
			assert.True(t, seen[stop], stop)
		}
	})
}

func TestAFitAtASaddlePointSaysSo(t *testing.T) {
	x := kernels.Tensor{Dims: []int{2, 2}, Data: []float64{2, 0, 0, 1}}
	res, err := sbtd.FitFrom(t.Context(), x, model(t, sbtd.Rank1{Weight: 1, Vectors: [][]float64{{0, 1}, {0, 1}}}), nil)
	require.NoError(t, err)
	assert.Equal(t, sbtd.AtSaddle, res.Stop)
}

// With little noise on many entries, a tenth of a standard error lowers the residual by less than its rounding.
func TestAFitOfNearlyExactDataConverges(t *testing.T) {
	s := sbtdtest.NewSource(1)
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for _, noise := range []float64{1e-9, 1e-11, 1e-13} {
			assert.Equal(t, sbtd.Converged, mustFit(t, withNoise(s, sbtdtest.Dense(s.CPD([]int{60, 50, 40}, 3)...), noise), "cp:3", &opts).Stop, noise)
		}
	})
}

func TestTheTypicalWeightIgnoresThoseOfMissingEntries(t *testing.T) {
	s := sbtdtest.NewSource(1)
	p := sbtdtest.Exact(s.CPD([]int{5, 4, 3}, 2)...)
	p.Weights = kernels.Tensor{Dims: p.Data.Dims, Data: slices.Repeat([]float64{1, 7}, 30)}
	p.Data.Data[0], p.Data.Data[1], p.Weights.Data[0], p.Weights.Data[1] = math.NaN(), math.NaN(), math.NaN(), 1e9
	assert.InEpsilon(t, 5, assessed(t, &sbtd.Options{}, p).TypicalWeight, 1e-14)
}

func TestTheLayoutOfAnArrayChangesNoResult(t *testing.T) {
	s, dims := sbtdtest.NewSource(2), []int{7, 12, 9}
	for spec, terms := range map[sbtd.Spec][]sbtd.Term{"cp:3": s.CPD(dims, 3), "btd:2x2x2+cp:1": {s.Tucker(dims, 2, 2, 2), s.Rank1(dims)}} {
		p := s.Weighted(s.Masked(sbtdtest.Problem{Data: withNoise(s, sbtdtest.Dense(terms...), 0.05)}, 0.1))
		rows := sbtd.Array{Dims: dims, Values: p.Data.Permute(2, 1, 0).Data, Weights: p.Weights.Permute(2, 1, 0).Data, RowMajor: true}
		want := mustFit(t, p.Data, spec, &sbtd.FitOptions{Weights: p.Weights})
		got, err := sbtd.FitData(t.Context(), rows, spec, nil)
		require.NoError(t, err)
		assert.InEpsilon(t, want.RelError, got.RelError, 1e-9)
		a, err := sbtd.AssessData(t.Context(), rows, want.Model, nil)
		require.NoError(t, err)
		p.Terms = want.Model.Terms()
		assertAssessment(t, p, p.Assess(), a)
	}
}

func TestATensorOfAThirdOfTheLimitIsFittedAndAssessed(t *testing.T) {
	s := sbtdtest.NewSource(3)
	for _, missing := range []float64{0, 0.3} {
		x := s.Masked(sbtdtest.Problem{Data: withNoise(s, sbtdtest.Dense(s.CPD([]int{110, 100, 90}, 6)...), 0.1)}, missing).Data
		opts := sbtd.Options{MaxMemory: 2 * 8 * int64(len(x.Data))}
		res := mustFit(t, x, "cp:6", &sbtd.FitOptions{Options: opts})
		a, err := sbtd.Assess(t.Context(), x, res.Model, &sbtd.AssessOptions{Options: opts})
		require.NoError(t, err)
		assert.True(t, res.Stop == sbtd.Converged && res.RelError < 0.101 && a.TermSE != nil, fmt.Sprint(res.Stop, res.RelError, a.Withheld))
	}
}

func TestAnInterruptedFitIsNotAssessed(t *testing.T) {
	s := sbtdtest.NewSource(4)
	x := s.Masked(sbtdtest.Problem{Data: withNoise(s, sbtdtest.Dense(s.CPD([]int{9, 8, 7}, 3)...), 0.1)}, 0.3).Data
	ctx, cancel := context.WithCancel(t.Context())
	res, err := sbtd.Fit(ctx, x, "cp:3", &sbtd.FitOptions{Progress: func(sbtd.FitProgress) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, sbtd.Interrupted, res.Stop)
	assert.True(t, math.IsNaN(res.KappaObserved))
	assert.InEpsilon(t, errorOn(x, res.Model), res.RelError, 1e-9)
}

func TestNonnegativeFitsConvergeUnderWeightsOfManyDecades(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		s := sbtdtest.NewSource(5)
		x := withNoise(s, s.Nonnegative([]int{20, 15, 10}, 3, 0, 1, 2).Data, 0.05)
		opts.Nonnegative, opts.Weights = threeModes, tabulated(x.Dims, func(_, _, _ int) float64 { return math.Exp(3 * s.NormFloat64()) })
		res := mustFit(t, x, "cp:3", &opts)
		assertKKT(t, x, &opts, res)
		assert.Less(t, res.Iterations, 300)
	})
}

func TestOneStartFindsAllTermsOfALargeOvercompleteCPD(t *testing.T) {
	const rank = 90
	terms := sbtdtest.NewSource(4).CPD([]int{60, 70, 75}, rank)
	for r, term := range terms {
		terms[r] = sbtd.Rank1{Weight: 1, Vectors: term.(sbtd.Rank1).Vectors}
	}
	x := sbtdtest.Dense(terms...)
	res, err := sbtd.Fit(t.Context(), x, sbtd.Spec(fmt.Sprint("cp:", rank)), &sbtd.FitOptions{MaxIterations: 20})
	require.NoError(t, err)
	assert.Equal(t, sbtd.Converged, res.Stop)
	assert.Less(t, res.RelError, 1e-10)
}
