package sbtd_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// tabulated returns the tensor of order 3 with these entries.
func tabulated(dims []int, entry func(i, j, k int) float64) kernels.Tensor {
	x := kernels.NewTensor(dims...)
	for at := range x.Data {
		x.Data[at] = entry(at%dims[0], at/dims[0]%dims[1], at/dims[0]/dims[1])
	}
	return x
}

// weightPatterns has weights of the kinds that data comes with, for 12 slices or so in each mode.
func weightPatterns(s sbtdtest.Source) map[string]func(i, j, k int) float64 {
	decades := func(n float64) float64 { return math.Pow(10, -n) }
	either := func(condition bool, yes, no float64) float64 {
		return map[bool]float64{true: yes, false: no}[condition]
	}
	return map[string]func(i, j, k int) float64{
		"samples":      func(i, _, _ int) float64 { return decades(float64(i) / 2) },
		"all modes":    func(i, j, k int) float64 { return decades(float64(i+j+k)/5 + s.Float64()) },
		"two decades":  func(_, _, _ int) float64 { return decades(2 * s.Float64()) },
		"six decades":  func(_, _, _ int) float64 { return decades(6 * s.Float64()) },
		"faint band":   func(i, j, _ int) float64 { return either(i == j || i == j+1, 1e-9, 1) },
		"faint slice":  func(_, j, _ int) float64 { return either(j == 2, 1e-5, 1) },
		"a few heavy":  func(_, _, _ int) float64 { return either(s.Float64() < 0.01, 1e3, 1) },
		"some are out": func(_, _, _ int) float64 { return either(s.Float64() < 0.2, 0, 1+s.Float64()) },
	}
}

// weightedResidual returns W∘(x − Σ terms).
func weightedResidual(x, w kernels.Tensor, terms []sbtd.Term) []float64 {
	r := sbtdtest.Dense(terms...).Data
	floats.SubTo(r, x.Data, r)
	floats.Mul(r, w.Data)
	return r
}

// gaussNewtonGain is the fraction of the weighted residual's norm that lies in the range of W·T.
func gaussNewtonGain(t *testing.T, w kernels.Tensor, residual []float64, terms []sbtd.Term) float64 {
	var blocks []mat.Matrix
	for _, term := range terms {
		blocks = append(blocks, sbtdtest.Tangent(term))
	}
	wt := sbtdtest.Join(blocks...)
	wt.Apply(func(i, _ int, v float64) float64 { return w.Data[i] * v }, wt)
	var step, change mat.VecDense
	require.NoError(t, step.SolveVec(wt, mat.NewVecDense(len(residual), residual)))
	change.MulVec(wt, &step)
	return change.Norm(2) / floats.Norm(residual, 2)
}

func TestWeightedFitFindsTheMinimum(t *testing.T) {
	dims := []int{13, 10, 11}
	kinds := map[sbtd.Spec]func(sbtdtest.Source) []sbtd.Term{
		"cp:3":           func(s sbtdtest.Source) []sbtd.Term { return s.CPD(dims, 3) },
		"cp:1+btd:2x2x2": func(s sbtdtest.Source) []sbtd.Term { return []sbtd.Term{s.Rank1(dims), s.Tucker(dims, 2, 2, 2)} },
	}
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for spec, draw := range kinds {
			for name := range weightPatterns(sbtdtest.Source{}) {
				t.Run(fmt.Sprint(spec, "/", name), func(t *testing.T) {
					s := sbtdtest.NewSource(3)
					truth, w := draw(s), tabulated(dims, weightPatterns(s)[name])
					x := sbtdtest.Dense(truth...)
					level := 1e-3 * floats.Norm(weightedResidual(kernels.NewTensor(dims...), w, truth), 2) / math.Sqrt(float64(len(x.Data)))
					for at, weight := range w.Data {
						x.Data[at] += level * s.NormFloat64() / max(weight, 1e-9)
					}
					opts.Weights, opts.Starts = w.Clone(), 3
					res, err := sbtd.Fit(t.Context(), x, spec, &opts)
					require.NoError(t, err)
					assert.Equal(t, w, opts.Weights)
					assert.Equal(t, sbtd.Converged, res.Stop)

					residual := weightedResidual(x, w, res.Model.Terms())
					norm := floats.Norm(floats.MulTo(make([]float64, len(x.Data)), w.Data, x.Data), 2)
					assert.InEpsilon(t, floats.Norm(residual, 2)/norm, res.RelError, 1e-8)
					assert.Less(t, floats.Norm(residual, 2), floats.Norm(weightedResidual(x, w, truth), 2))
					assert.Less(t, gaussNewtonGain(t, w, residual, res.Model.Terms()), 1e-3)

					opts.Starts = 1
					again, err := sbtd.FitFrom(t.Context(), x, res.Model, &opts)
					require.NoError(t, err)
					assert.InEpsilon(t, res.RelError, again.RelError, 1e-6)
					assert.LessOrEqual(t, again.Iterations, 2)
				})
			}
		}
	})
}

func TestVeryHeavyWeightsConvergeOrSaySo(t *testing.T) {
	dims := []int{7, 6, 5}
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		stops := map[float64][]sbtd.Stop{}
		for seed := range 24 {
			s, heavy := sbtdtest.NewSource(uint64(seed)), []float64{1e6, 1e8, 1e11}[seed%3]
			truth, w := s.CPD(dims, 2), tabulated(dims, func(_, _, _ int) float64 { return 1 })
			w.Data[17], w.Data[101], w.Data[160] = heavy, heavy, heavy
			x := sbtdtest.Dense(truth...)
			floats.AddScaled(x.Data, 0.01, s.Vector(len(x.Data)))
			start, err := sbtd.NewModel(truth...)
			require.NoError(t, err)
			opts.Weights, opts.MaxIterations = w, 200
			res, err := sbtd.FitFrom(t.Context(), x, start, &opts)
			require.NoError(t, err)
			if stops[heavy] = append(stops[heavy], res.Stop); res.Stop != sbtd.Stalled {
				terms := res.Model.Terms()
				assert.Less(t, gaussNewtonGain(t, w, weightedResidual(x, w, terms), terms), 1e-2, "seed %d", seed)
			}
		}
		assert.Contains(t, stops[1e6], sbtd.Converged)
		assert.Subset(t, []sbtd.Stop{sbtd.Converged, sbtd.IllDetermined}, slices.Concat(stops[1e6], stops[1e8]))
		assert.Contains(t, stops[1e11], sbtd.Stalled)
	})
}

func TestZeroWeightsAreMissingEntriesInAnyUnit(t *testing.T) {
	s, dims := sbtdtest.NewSource(1), []int{8, 7, 6}
	x := sbtdtest.Dense(s.CPD(dims, 2)...)
	floats.AddScaled(x.Data, 0.01, s.Vector(len(x.Data)))
	holed := x.Clone()
	x.Data[0], x.Data[9], x.Data[20] = math.NaN(), math.Inf(1), 1e300
	holed.Data[0], holed.Data[9], holed.Data[20] = math.NaN(), math.NaN(), math.NaN()
	want, err := sbtd.Fit(t.Context(), holed, "cp:2", nil)
	require.NoError(t, err)
	assert.Equal(t, []int{3, 333}, []int{want.Missing, want.Entries})
	for _, unit := range []float64{1, 5e-324, 3, 1e308} {
		w := tabulated(dims, func(_, _, _ int) float64 { return unit })
		w.Data[0], w.Data[9], w.Data[20] = math.NaN(), 0, 0
		got, err := sbtd.Fit(t.Context(), x, "cp:2", &sbtd.FitOptions{Weights: w})
		require.NoError(t, err)
		assert.Equal(t, []int{1, 333}, []int{got.Missing, got.Entries})
		assert.InEpsilon(t, want.RelError, got.RelError, 1e-12)
		assert.Less(t, moved(want.Model.Terms(), got.Model.Terms()), 1e-10)
	}
}

func TestBadWeights(t *testing.T) {
	dims := []int{4, 3, 2}
	x := sbtdtest.NewSource(1).Tensor(dims...)
	with := func(weight float64) kernels.Tensor {
		w := tabulated(dims, func(_, _, _ int) float64 { return 1 })
		w.Data[1+4*(2+3*1)] = weight
		return w
	}
	for _, c := range []struct {
		weights kernels.Tensor
		cause   error
		says    string
	}{
		{kernels.NewTensor(4, 2, 3), sbtd.ErrShape, "4×2×3, but the tensor 4×3×2"},
		{kernels.Tensor{Dims: dims, Data: []float64{1}}, sbtd.ErrShape, "24 values, not 1"},
		{with(-2), sbtd.ErrOption, "[1 2 1] is negative"},
		{with(math.NaN()), sbtd.ErrNotFinite, "[1 2 1] is NaN"},
		{with(math.Inf(1)), sbtd.ErrNotFinite, "[1 2 1] is +Inf"},
		{kernels.NewTensor(dims...), sbtd.ErrZero, "weights are zero"},
	} {
		_, err := sbtd.Fit(t.Context(), x, "cp:1", &sbtd.FitOptions{Weights: c.weights})
		assert.ErrorIs(t, err, c.cause)
		assert.ErrorContains(t, err, c.says)
	}
}

func TestFitNamesNegligibleTerms(t *testing.T) {
	dims := []int{9, 8, 7}
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		s := sbtdtest.NewSource(1)
		terms := s.CPD(dims, 3)
		x := sbtdtest.Dense(terms...)
		start := mustModel(t, append(terms, sbtdtest.Scale(s.Rank1(dims), 1e-15))...)
		res, err := sbtd.FitFrom(t.Context(), x, start, &opts)
		require.NoError(t, err)
		assert.Equal(t, []int{3}, res.Negligible)

		floats.AddScaled(x.Data, 1e-9, sbtdtest.Dense(s.Rank1(dims)).Data)
		res, err = sbtd.Fit(t.Context(), x, "cp:4", &opts)
		require.NoError(t, err)
		require.Less(t, res.RelError, 1e-13)
		assert.Empty(t, res.Negligible, "a faint term that the data determines")
	})
}

func TestTargetIsMetWithWeightsAndBounds(t *testing.T) {
	dims := []int{9, 8, 7}
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for _, name := range []string{"samples", "two decades", "some are out"} {
			for _, opts.Nonnegative = range [][]int{nil, {0, 1, 2}} {
				s := sbtdtest.NewSource(5)
				x, w := s.Nonnegative(dims, 2, 0, 1, 2).Data, tabulated(dims, weightPatterns(s)[name])
				norm := floats.Norm(floats.MulTo(make([]float64, len(x.Data)), w.Data, x.Data), 2)
				for _, opts.Target = range []float64{1e-2, 1e-5} {
					opts.Weights, opts.Starts = w, 3
					res, err := sbtd.Fit(t.Context(), x, "cp:2", &opts)
					require.NoError(t, err)
					assert.Equal(t, res.RelError > 1e-13, res.Stop == sbtd.TargetReached, "%s: %s at %g", name, res.Stop, res.RelError)
					assert.LessOrEqual(t, res.RelError, opts.Target, name)
					assert.LessOrEqual(t, floats.Norm(weightedResidual(x, w, res.Model.Terms()), 2), opts.Target*norm, name)
				}
			}
		}
	})
}
