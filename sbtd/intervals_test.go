package sbtd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/lockstep"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

type study = sbtdtest.Study

var spectra = []int{16, 18, 9}

func TestIntervalsHoldTheTruth(t *testing.T) {
	for _, b := range backend.Available() {
		for _, c := range []study{
			{}, {Noise: sbtdtest.Proportional}, {Noise: sbtdtest.BySample | sbtdtest.HeavyTails}, {Noise: sbtdtest.Poisson},
			{Noise: sbtdtest.Weighted | sbtdtest.Holes}, {Nonnegative: true, Width: 0.3}, {Samples: true},
			{Samples: true, Noise: sbtdtest.Smooth}, {Samples: true, Noise: sbtdtest.Smooth | sbtdtest.Shot | sbtdtest.Holes},
		} {
			c.Dims, c.Rank = spectra, 2
			found, _ := c.Run(t, 20, sbtd.Options{Backend: b}, 1)
			assert.InDelta(t, 0.945, found.Scores, 0.045, "%+v", c)
			assert.InDelta(t, 0.95, found.Others, 0.04, "%+v", c)
			assert.InDelta(t, 1.05, found.Term, 0.25, "%+v", c)
			assert.Equal(t, c.Noise&sbtdtest.Smooth != 0, found.Dependent > 0.5, "%+v", c)
			assert.InDelta(t, math.Round(found.Dependent), found.Dependent, 0.06, "%+v", c)
		}
	}
}

func TestCorrelatedNoiseIsUnconfirmedWithoutSamples(t *testing.T) {
	found, _ := study{Dims: spectra, Rank: 2, Noise: sbtdtest.Smooth}.Run(t, 10, sbtd.Options{}, 2)
	assert.Less(t, found.Scores, 0.7)
	assert.Zero(t, found.Trusted)
}

func TestScoresUnderSmoothNoiseWithAWhitePart(t *testing.T) {
	for _, c := range []study{
		{Dims: spectra, Noise: sbtdtest.Smooth | sbtdtest.Outliers}, {Dims: spectra, Noise: sbtdtest.Smooth | sbtdtest.Misweighted},
		{Dims: []int{14, 10, 8, 6}, Noise: sbtdtest.Smooth | sbtdtest.White},
	} {
		c.Rank, c.Samples = 2, true
		found, _ := c.Run(t, 5, sbtd.Options{}, 1, 2, 3)
		assert.InDelta(t, 0.935, found.Scores, 0.055, "%+v", c)
	}
}

func TestATermTooFewIsUnconfirmed(t *testing.T) {
	for _, c := range []study{
		{Unfitted: 0.04}, {Unfitted: 0.2, Samples: true}, {Unfitted: 0.3, Samples: true, Noise: sbtdtest.Smooth},
		{Unfitted: 0.2, Samples: true, Noise: sbtdtest.Weighted | sbtdtest.Holes},
		{}, {Noise: sbtdtest.Spikes}, {Noise: sbtdtest.Proportional | sbtdtest.Misweighted}, {Samples: true, Noise: sbtdtest.Smooth},
	} {
		c.Dims, c.Rank = []int{20, 24, 10}, 3
		found, _ := c.Run(t, 2, sbtd.Options{}, 1, 2, 3)
		if c.Unfitted > 0 {
			assert.Less(t, found.Term, 0.65, "%+v", c)
			assert.Less(t, found.Trusted, 0.25, "%+v", c)
		} else {
			assert.Greater(t, found.Trusted, 0.75, "%+v", c)
		}
	}
}

func TestEveryFormOfDataShowsAnUnfittedTerm(t *testing.T) {
	c, s := study{Dims: spectra, Rank: 2, Width: 0.8}, sbtdtest.NewSource(8)
	truth := c.Truth(s)
	floats.Scale(0.1, truth[0].Col(1))
	a := c.Measure(s, sbtdtest.Dense(sbtdtest.CPDOf(truth)...))
	res, err := sbtd.FitData(t.Context(), a, "cp:1", nil)
	require.NoError(t, err)
	check := func(data sbtd.Data) {
		got, err := sbtd.AssessData(t.Context(), data, res.Model, &sbtd.AssessOptions{Options: sbtd.Options{Storage: sbtd.StoreEntries}, Jackknife: true})
		assert.NoError(t, err)
		assert.Equal(t, []sbtd.Doubt{sbtd.DoubtUnfitted}, got.Doubts)
	}
	check(listOf(a, sbtd.AbsentZero, every))
	lockstep.Run(3, func(rank int, sum func([]float64) error) {
		check(sbtd.Distributed{Part: slabOf(a, rank, 3), AllReduce: sum})
	})
}

// measuredFit returns one measurement of the terms, and its fit from them.
func measuredFit(t *testing.T, c study, s sbtdtest.Source, terms []sbtd.Term) (sbtd.Array, *sbtd.Model) {
	start, err := sbtd.NewModel(terms...)
	require.NoError(t, err)
	data := c.Measure(s, sbtdtest.Dense(terms...))
	res, err := sbtd.FitDataFrom(t.Context(), data, start, nil)
	require.NoError(t, err)
	return data, res.Model
}

func TestEveryKindOfTermGetsARobustError(t *testing.T) {
	s, dims := sbtdtest.NewSource(3), []int{14, 12, 10}
	terms := []sbtd.Term{s.Tucker(dims, 2, 2, 2), s.LL1(dims, 2)}
	for _, c := range []study{{Noise: sbtdtest.Proportional}, {Noise: sbtdtest.BySample | sbtdtest.Holes | sbtdtest.Weighted}, {Noise: sbtdtest.Smooth, Samples: true}} {
		c.Dims = dims
		var claimed, missed [2]float64
		for range 30 {
			data, m := measuredFit(t, c, s, terms)
			a, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Jackknife: c.Samples})
			require.NoError(t, err)
			assert.Nil(t, a.Loadings)
			for r, term := range m.Terms() {
				want := sbtdtest.Dense(terms[r]).Data
				missed[r] = math.Hypot(missed[r], floats.Distance(want, sbtdtest.Dense(term).Data, 2)/floats.Norm(want, 2))
				claimed[r] = math.Hypot(claimed[r], a.TermRobustSE[r])
			}
		}
		// The leverage of block terms overstates what the fit absorbs, so their jackknife errs on the safe side.
		assert.InDeltaSlice(t, []float64{1.1, 1.1}, []float64{claimed[0] / missed[0], claimed[1] / missed[1]}, 0.3, "%+v", c)
	}
}

// The refits without one sample move by u/(1 − h), and the truth lies between that and the plain jackknife's u.
func TestTheLeverageCorrectionAgainstRefits(t *testing.T) {
	const n = 6
	c, s := study{Dims: []int{n, 20, 10}, Rank: 2, Width: 1, Noise: sbtdtest.Smooth}, sbtdtest.NewSource(4)
	truth := c.Truth(s)
	var plain, corrected, refitted, actual float64
	for range 25 {
		data, m := measuredFit(t, c, s, sbtdtest.CPDOf(truth))
		a, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Jackknife: true, Level: 0.5})
		require.NoError(t, err)
		var hat, solved mat.Dense
		require.NoError(t, solved.Solve(a.Loadings[0], mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))))
		hat.Mul(a.Loadings[0], &solved)
		for i, h := range a.Leverage {
			assert.InDelta(t, hat.At(i, i), h, 1e-10)
		}

		const student = 0.74 // its quartile, for 3 to 5 degrees of freedom
		plain = math.Hypot(plain, floats.Norm(a.JackknifeSE[1].Data, 2))
		corrected = math.Hypot(corrected, floats.Distance(a.Upper[1].Data, a.Loadings[1].Data, 2)/student)
		actual = math.Hypot(actual, floats.Distance(a.Loadings[1].Data, truth[1].Data, 2))
		for i := range n {
			without := sbtd.Array{Dims: data.Dims, Values: slices.Clone(data.Values)}
			for at := i; at < len(without.Values); at += n {
				without.Values[at] = math.NaN()
			}
			res, err := sbtd.FitDataFrom(t.Context(), without, m, nil)
			require.NoError(t, err)
			b, err := sbtd.AssessData(t.Context(), without, res.Model, nil)
			require.NoError(t, err)
			refitted = math.Hypot(refitted, floats.Distance(a.Loadings[1].Data, b.Loadings[1].Data, 2))
		}
	}
	assert.Less(t, plain, 0.85*actual)
	assert.InEpsilon(t, actual, corrected, 0.2)
	assert.Less(t, corrected, refitted)
	assert.InEpsilon(t, math.Sqrt(plain*refitted), corrected, 0.15)
}

func TestLoadingsAreTheModelWithItsSigns(t *testing.T) {
	m, err := sbtd.NewModel(sbtd.Rank1{Weight: -2, Vectors: [][]float64{{-3, -4}, {6, 100, 8}, {0, 5}}})
	require.NoError(t, err)
	x := sbtdtest.Dense(m.Terms()...)
	for _, at := range []int{2, 3, 8, 9} {
		x.Data[at] = math.NaN()
	}
	a, err := sbtd.Assess(t.Context(), x, m, &sbtd.AssessOptions{Jackknife: true, Samples: 2})
	require.NoError(t, err)
	for d, want := range [][]float64{{-0.6, -0.8}, {0.6, math.NaN(), 0.8}, {0, -500}} {
		assert.InDeltaSlice(t, want, a.Loadings[d].Data, 1e-12)
		for i, low := range a.Lower[d].Data {
			assert.True(t, low < a.Upper[d].Data[i] || math.IsNaN(want[i]), "not even exact data has an interval of width 0")
		}
	}
}

func TestVerdicts(t *testing.T) {
	c, s := study{Dims: spectra, Rank: 2}, sbtdtest.NewSource(5)
	judged := func(data sbtd.Data, m *sbtd.Model, o *sbtd.AssessOptions) sbtd.Assessment {
		a, err := sbtd.AssessData(t.Context(), data, m, o)
		require.NoError(t, err)
		return a
	}
	fitted := func(data sbtd.Data, spec sbtd.Spec, modes ...int) *sbtd.Model {
		res, err := sbtd.FitData(t.Context(), data, spec, &sbtd.FitOptions{Nonnegative: modes, Starts: 3})
		require.NoError(t, err)
		return res.Model
	}
	truth := c.Truth(s)
	data, m := measuredFit(t, c, s, sbtdtest.CPDOf(truth))
	assert.Equal(t, sbtd.VerdictWellDetermined, judged(data, m, nil).Verdict)

	noise := sbtd.Array{Dims: spectra, Values: s.Vector(len(data.Values))}
	assert.Equal(t, sbtd.VerdictNotSupported, judged(noise, fitted(noise, "cp:1"), nil).Verdict)
	assert.Equal(t, sbtd.VerdictNotConverged, judged(noise, m, nil).Verdict)
	floats.AddScaled(noise.Values, 25, data.Values)
	assert.Equal(t, sbtd.VerdictUncertain, judged(noise, fitted(noise, "cp:2"), nil).Verdict)

	data.Values[77] += 50
	spiked := judged(data, fitted(data, "cp:3"), nil)
	assert.Equal(t, sbtd.VerdictNotSupported, spiked.Verdict)
	assert.Len(t, spiked.Spikes, 1)

	clear(truth[0].Col(1))
	truth[0].Set(7, 1, 2)
	data, m = measuredFit(t, c, s, sbtdtest.CPDOf(truth))
	rare := judged(data, m, &sbtd.AssessOptions{Jackknife: true, Halves: 2})
	assert.Equal(t, sbtd.VerdictUnconfirmed, rare.Verdict)
	assert.Equal(t, []sbtd.Doubt{sbtd.DoubtLeverage}, rare.Doubts)
	assert.Equal(t, 7, floats.MaxIdx(rare.Leverage))
	assert.Less(t, rare.HalfCongruence[1], 0.9)

	square := sbtd.Array{Dims: []int{2, 2, 2}, Values: sbtdtest.Dense(sbtd.Rank1{Weight: 1, Vectors: [][]float64{{1, 1}, {1, 1}, {1, 1}}}, sbtd.Rank1{Weight: 1, Vectors: [][]float64{{1, -1}, {1, -1}, {1, -1}}}).Data}
	exact := judged(square, fitted(square, "cp:2"), nil)
	assert.Equal(t, []sbtd.Doubt{sbtd.DoubtNoErrors}, exact.Doubts)
	assert.Equal(t, sbtd.VerdictUnconfirmed, exact.Verdict)
	assert.Nil(t, exact.Lower)
}

func TestEntriesThatAToolLeftNearZeroAreHeld(t *testing.T) {
	c, s, all := study{Dims: spectra, Rank: 2, Width: 0.2}, sbtdtest.NewSource(6), []int{0, 1, 2}
	data := c.Measure(s, sbtdtest.Dense(sbtdtest.CPDOf(c.Truth(s))...))
	res, err := sbtd.FitData(t.Context(), data, "cp:2", &sbtd.FitOptions{Nonnegative: all})
	require.NoError(t, err)
	want, err := sbtd.AssessData(t.Context(), data, res.Model, &sbtd.AssessOptions{Nonnegative: all})
	require.NoError(t, err)
	require.Positive(t, want.Held)
	for _, floor := range []float64{1e-16, 1e-12, 1e-9} {
		weights, factors := res.Model.CPD()
		for _, f := range factors {
			for at, v := range f.Data {
				f.Data[at] = max(v, floor)
			}
		}
		m, err := sbtd.NewCPD(weights, factors[0], factors[1], factors[2])
		require.NoError(t, err)
		got, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Nonnegative: all})
		require.NoError(t, err)
		assert.Equal(t, []any{sbtd.VerdictWellDetermined, want.Held}, []any{got.Verdict, got.Held})
		assert.InDeltaSlice(t, want.Upper[1].Data, got.Upper[1].Data, 1e-7)
		assert.Zero(t, slices.Min(got.Lower[1].Data))
	}
}

func TestSplitHalves(t *testing.T) {
	c, s := study{Dims: []int{41, 18, 9}, Rank: 2, Noise: sbtdtest.Smooth | sbtdtest.Holes}, sbtdtest.NewSource(7)
	data, m := measuredFit(t, c, s, sbtdtest.CPDOf(c.Truth(s)))
	var done []int
	a, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Jackknife: true, Halves: 10, Progress: func(n int) { done = append(done, n) }})
	require.NoError(t, err)
	assert.Len(t, done, 10)
	assert.InDelta(t, 0.95, a.HalfCoverage, 0.04)
	assert.InDeltaSlice(t, []float64{1, 1}, a.HalfCongruence, 0.002)
	assert.Zero(t, a.HalvesUnconverged)
	alone, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Options: sbtd.Options{Workers: 1}, Jackknife: true, Halves: 10, Level: 0.5})
	require.NoError(t, err)
	assert.InDeltaSlice(t, a.HalfCongruence, alone.HalfCongruence, 1e-9)
	assert.InDelta(t, 0.5, alone.HalfCoverage, 0.12)

	for says, o := range map[string]sbtd.AssessOptions{
		"mode of the samples": {Halves: 1}, "-1 splits": {Jackknife: true, Halves: -1}, "is 1, and must": {Level: 1}, "is -0.5": {Level: -0.5}, "is NaN": {Level: math.NaN()},
	} {
		_, err := sbtd.AssessData(t.Context(), data, m, &o)
		require.ErrorIs(t, err, sbtd.ErrOption)
		assert.ErrorContains(t, err, says)
	}
}

func TestTheSuggestedRankUnderCorrelatedNoise(t *testing.T) {
	right, overstated := 0, 0
	for seed := range uint64(6) {
		c, s := study{Dims: []int{24, 18, 9}, Rank: 2, Noise: sbtdtest.Smooth}, sbtdtest.NewSource(seed)
		data := c.Measure(s, sbtdtest.Dense(sbtdtest.CPDOf(c.Truth(s))...))
		res, err := sbtd.RankData(t.Context(), data, []int{1, 2, 3}, &sbtd.RankOptions{FitOptions: sbtd.FitOptions{Starts: 2}, Jackknife: true})
		require.NoError(t, err)
		if res.SuggestedRank == 2 {
			right++
		}
		overstated += res.SupportedRank - 2
	}
	assert.Equal(t, 6, right)
	assert.Positive(t, overstated)
}
