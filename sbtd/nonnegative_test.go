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

var threeModes = []int{0, 1, 2}

// sparseCPD returns non-negative terms. About a third of the entries of their vectors are 0.
func sparseCPD(s sbtdtest.Source, dims []int, rank int) (terms []sbtd.Term) {
	for range rank {
		term := sbtd.Rank1{Weight: 1}
		for _, n := range dims {
			v := make([]float64, n)
			for i := range v {
				v[i] = max(0, 1.5*s.Float64()-0.5)
			}
			v[s.IntN(n)] = 1
			term.Vectors = append(term.Vectors, v)
		}
		terms = append(terms, term)
	}
	return terms
}

// noisySparse returns a sparseCPD of rank 3, with noise of 10% and a share of its entries missing.
func noisySparse(s sbtdtest.Source, missing float64, dims ...int) kernels.Tensor {
	x := sbtdtest.Dense(sparseCPD(s, dims, 3)...)
	deviation := 0.1 * floats.Norm(x.Data, 2) / math.Sqrt(float64(len(x.Data)))
	for at := range x.Data {
		if x.Data[at] += deviation * s.NormFloat64(); s.Float64() < missing {
			x.Data[at] = math.NaN()
		}
	}
	return x
}

// assertFeasible returns how many entries are on their bound.
func assertFeasible(t *testing.T, m *sbtd.Model, modes []int) (zeros int) {
	t.Helper()
	for _, term := range m.Terms() {
		assert.GreaterOrEqual(t, term.(sbtd.Rank1).Weight, 0.0)
		for _, d := range modes {
			for _, v := range term.(sbtd.Rank1).Vectors[d] {
				require.False(t, math.Signbit(v), "%v in mode %d", v, d)
				if v == 0 {
					zeros++
				}
			}
		}
	}
	return zeros
}

// assertKKT checks, for each entry of the factors, the cosine between the weighted residual and the
// derivative of the weighted model. It must vanish, unless the entry is exactly 0 and pushed against its bound.
func assertKKT(t *testing.T, x kernels.Tensor, opts *sbtd.FitOptions, res sbtd.FitResult) {
	t.Helper()
	const stationary = 1e-4 // a few times the root of twice the default tolerance
	require.Equal(t, sbtd.Converged, res.Stop)
	assertFeasible(t, res.Model, opts.Nonnegative)
	x, w := x.Clone(), kernels.Tensor{Dims: x.Dims, Data: slices.Repeat([]float64{1}, len(x.Data))}
	copy(w.Data, opts.Weights.Data)
	for at, v := range x.Data {
		if math.IsNaN(v) {
			x.Data[at], w.Data[at] = 0, 0
		}
	}
	residual, worst := weightedResidual(x, w, res.Model.Terms()), 0.0
	for _, term := range res.Model.Terms() {
		vectors := term.(sbtd.Rank1).Vectors
		for d, v := range vectors {
			for i := range v {
				unit := sbtd.Rank1{Weight: 1, Vectors: slices.Clone(vectors)}
				unit.Vectors[d] = make([]float64, len(v))
				unit.Vectors[d][i] = 1
				derivative := sbtdtest.Dense(unit).Data
				floats.Mul(derivative, w.Data)
				pull := floats.Dot(derivative, residual) / floats.Norm(residual, 2) / max(floats.Norm(derivative, 2), 1e-300)
				if worst = max(worst, pull); v[i] != 0 || !slices.Contains(opts.Nonnegative, d) {
					worst = max(worst, -pull)
				}
			}
		}
	}
	assert.Less(t, worst, stationary, "after %d steps", res.Iterations)
}

func assertBoundedMinimum(t *testing.T, x kernels.Tensor, opts *sbtd.FitOptions, res sbtd.FitResult) {
	t.Helper()
	assertKKT(t, x, opts, res)
	a, err := sbtd.Assess(t.Context(), x, res.Model, &sbtd.AssessOptions{Options: opts.Options, Weights: opts.Weights, Nonnegative: opts.Nonnegative})
	require.NoError(t, err)
	assert.Equal(t, sbtd.Minimum, a.Status)
	assert.Positive(t, a.Held)
	assert.Equal(t, assertFeasible(t, res.Model, opts.Nonnegative), a.Held)
}

func mustFit(t *testing.T, x kernels.Tensor, spec sbtd.Spec, opts *sbtd.FitOptions) sbtd.FitResult {
	t.Helper()
	res, err := sbtd.Fit(t.Context(), x, spec, opts)
	require.NoError(t, err)
	return res
}

func TestNonnegativeFitIsABoundedMinimum(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for seed, modes := range [][]int{threeModes, {0}, {2}, {2, 1}, {0, 1, 2, 3}, {1, 3}} {
			for _, missing := range []float64{0, 0.3} {
				t.Run(fmt.Sprint(modes, missing), func(t *testing.T) {
					dims := []int{9, 14, 8, 5}[:max(3, slices.Max(modes)+1)]
					x := noisySparse(sbtdtest.NewSource(uint64(seed)), missing, dims...)
					if len(modes) < len(dims) { // a free mode must take the sign
						floats.Scale(-1, x.Data)
					}
					opts.Nonnegative, opts.NoCompression = modes, seed == 3
					res := mustFit(t, x, "cp:3", &opts)
					assertBoundedMinimum(t, x, &opts, res)
					assert.Less(t, errorOn(x, res.Model), 0.105)
				})
			}
		}
	})
}

func TestNonnegativeFitWithWeights(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for name := range weightPatterns(sbtdtest.NewSource(0)) {
			t.Run(name, func(t *testing.T) {
				s := sbtdtest.NewSource(1)
				x := noisySparse(s, 0.05, 12, 11, 10)
				opts.Nonnegative, opts.Weights = threeModes, tabulated(x.Dims, weightPatterns(s)[name])
				assertKKT(t, x, &opts, mustFit(t, x, "cp:3", &opts))
			})
		}
	})
}

// The matrix of complete data says little about a fit in which a few entries weigh 1,000 times as much as the rest.
func TestNonnegativeFitWithAFewHeavyWeights(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for seed := range uint64(6) {
			s := sbtdtest.NewSource(seed)
			x := noisySparse(s, 0.05, 12, 11, 10)
			opts.Nonnegative, opts.Weights = threeModes, tabulated(x.Dims, weightPatterns(s)["a few heavy"])
			assertBoundedMinimum(t, x, &opts, mustFit(t, x, "cp:3", &opts))
		}
	})
}

func TestNonnegativeFitRecoversSparseFactors(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for seed := range uint64(6) {
			s := sbtdtest.NewSource(seed)
			want := sparseCPD(s, []int{13, 10, 11}, 2+int(seed))
			x := sbtdtest.Dense(want...)
			norm := floats.Norm(x.Data, 2)
			for at := 0; seed%2 == 1 && at < len(x.Data); at += 1 + s.IntN(12) {
				x.Data[at] = math.NaN()
			}
			opts.Nonnegative = threeModes
			res := mustFit(t, x, sbtd.Spec(fmt.Sprint("cp:", len(want))), &opts)
			assert.Equal(t, sbtd.Converged, res.Stop, seed)
			assertFeasible(t, res.Model, threeModes)
			assert.Less(t, moved(want, res.Model.Terms()), 1e-10*norm, seed)
		}
	})
}

func TestNonnegativeFitFromAnyStart(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for seed := range uint64(4) {
			s := sbtdtest.NewSource(seed)
			x := noisySparse(s, 0.1*float64(seed%2), 9, 12, 8)
			opts.Nonnegative = nil
			free := mustFit(t, x, "cp:3", &opts)
			opts.Nonnegative = threeModes
			negative := mapTerms(sparseCPD(s, x.Dims, 3), func(term sbtd.Term) sbtd.Rank1 {
				return sbtd.Rank1{Weight: -1, Vectors: term.(sbtd.Rank1).Vectors}
			})
			for _, start := range []*sbtd.Model{free.Model, mustModel(t, s.CPD(x.Dims, 3)...), mustModel(t, negative...)} {
				res, err := sbtd.FitFrom(t.Context(), x, start, &opts)
				require.NoError(t, err)
				assertBoundedMinimum(t, x, &opts, res)
				assert.Greater(t, res.RelError, free.RelError)

				again, err := sbtd.FitFrom(t.Context(), x, res.Model, &opts)
				require.NoError(t, err)
				assertKKT(t, x, &opts, again)
				assert.LessOrEqual(t, again.Iterations, 1)
				assert.InEpsilon(t, res.RelError, again.RelError, 1e-9)
			}
		}
	})
}

func TestNonnegativeTermsThatKeepDyingAreNamed(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		opts.Nonnegative = threeModes
		for spikes := range 3 {
			// Only the positive entries can be fitted, and each takes a term.
			x := tabulated([]int{6, 5, 4}, func(i, j, k int) float64 {
				if i == j && j == k && i < spikes {
					return 3
				}
				return -1
			})
			res := mustFit(t, x, "cp:3", &opts)
			assert.Equal(t, sbtd.IllDetermined, res.Stop)
			assertFeasible(t, res.Model, threeModes)
			assert.Len(t, res.Negligible, 3-spikes)
			assert.InEpsilon(t, math.Sqrt(float64(120-spikes)/float64(120+8*spikes)), res.RelError, 1e-9)
		}
	})
}

func TestNonnegativeFitOfARamp(t *testing.T) {
	x := tabulated([]int{3, 4, 2}, func(i, j, k int) float64 { return float64(8*i + 2*j + k) })
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for _, opts.Nonnegative = range [][]int{nil, threeModes} {
			res := mustFit(t, x, "cp:3", &opts)
			assert.Equal(t, sbtd.IllDetermined, res.Stop, "a ramp has many decompositions")
			assert.Less(t, errorOn(x, res.Model), 1e-10)
			if opts.Nonnegative != nil {
				assertFeasible(t, res.Model, threeModes)
			}
		}
	})
}

func TestNonnegativeFitIsFeasibleWheneverItEnds(t *testing.T) {
	x := noisySparse(sbtdtest.NewSource(1), 0.1, 9, 12, 8)
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		var steps []sbtd.FitProgress
		opts.Nonnegative, opts.Progress = threeModes, func(p sbtd.FitProgress) { steps = append(steps, p) }
		whole := mustFit(t, x, "cp:3", &opts)
		require.Len(t, steps, whole.Iterations)
		assert.True(t, steps[0].Compressed)
		assert.InEpsilon(t, errorOn(x, whole.Model), steps[len(steps)-1].RelError, 1e-9)
		for _, last := range steps[:len(steps)-1] {
			ctx, cancel := context.WithCancel(t.Context())
			opts.Progress = func(p sbtd.FitProgress) {
				if p == last {
					cancel()
				}
			}
			res, err := sbtd.Fit(ctx, x, "cp:3", &opts)
			cancel()
			require.ErrorIs(t, err, context.Canceled)
			assert.Equal(t, sbtd.Interrupted, res.Stop)
			assertFeasible(t, res.Model, threeModes)
			assert.InEpsilon(t, errorOn(x, res.Model), res.RelError, 1e-9)
		}
		opts.Progress = nil
		for _, opts.MaxIterations = range []int{1, 2, 3} {
			res := mustFit(t, x, "cp:3", &opts)
			assert.Equal(t, sbtd.IterationLimit, res.Stop)
			assertFeasible(t, res.Model, threeModes)
		}
	})
}

func TestNonnegativeFitIsTheSameOnAnyWorkers(t *testing.T) {
	x := noisySparse(sbtdtest.NewSource(2), 0.1, 9, 12, 8)
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		opts.Nonnegative, opts.Starts, opts.Workers = threeModes, 4, 1
		want := mustFit(t, x, "cp:4", &opts)
		for _, opts.Workers = range []int{2, 4} {
			assert.Equal(t, want.Model.Terms(), mustFit(t, x, "cp:4", &opts).Model.Terms())
		}
	})
}

func TestNonnegativeFitKeepsToTheMemoryLimit(t *testing.T) {
	x := noisySparse(sbtdtest.NewSource(3), 0, 9, 12, 8)
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		opts.Nonnegative, opts.MaxMemory = threeModes, 1000
		var tooLittle *sbtd.MemoryError
		_, err := sbtd.Fit(t.Context(), x, "cp:3", &opts)
		require.ErrorAs(t, err, &tooLittle)
		opts.MaxMemory = int64(tooLittle.Need) + 1
		assertKKT(t, x, &opts, mustFit(t, x, "cp:3", &opts))
	})
}

func TestNonnegativeFitRefuses(t *testing.T) {
	x := noisySparse(sbtdtest.NewSource(3), 0, 5, 4, 3)
	for spec, modes := range map[sbtd.Spec][]int{"cp:1+ll1:2": {0}, "btd:2x2x2": threeModes, "cp:1": {3}, "cp:2": {-1}} {
		_, err := sbtd.Fit(t.Context(), x, spec, &sbtd.FitOptions{Nonnegative: modes})
		assert.ErrorIs(t, err, sbtd.ErrOption, spec)
	}
}
