package sbtd_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func eachFitBackend(t *testing.T, test func(*testing.T, sbtd.FitOptions)) {
	for _, b := range backend.Available() {
		t.Run(b.Info().Name, func(t *testing.T) { test(t, sbtd.FitOptions{Options: sbtd.Options{Backend: b}}) })
	}
}

func mustModel(t *testing.T, terms ...sbtd.Term) *sbtd.Model {
	m, err := sbtd.NewModel(terms...)
	require.NoError(t, err)
	return m
}

// moved is the distance between two lists of terms, each matched to its nearest.
func moved(from, to []sbtd.Term) (distance float64) {
	for _, a := range from {
		nearest := math.Inf(1)
		for _, b := range to {
			nearest = min(nearest, floats.Distance(sbtdtest.Dense(a).Data, sbtdtest.Dense(b).Data, 2))
		}
		distance = math.Hypot(distance, nearest)
	}
	return distance
}

// errorOn is the relative error of m on the entries of x that are present.
func errorOn(x kernels.Tensor, m *sbtd.Model) float64 {
	var residual, norm float64
	for i, v := range sbtdtest.Dense(m.Terms()...).Data {
		if !math.IsNaN(x.Data[i]) {
			residual, norm = math.Hypot(residual, x.Data[i]-v), math.Hypot(norm, x.Data[i])
		}
	}
	return residual / norm
}

func TestFitRecoversExactTerms(t *testing.T) {
	type terms = []sbtd.Term
	d3, d4 := []int{11, 8, 9}, []int{6, 7, 5, 6}
	kinds := map[sbtd.Spec]func(sbtdtest.Source) terms{
		"cp:1":            func(s sbtdtest.Source) terms { return s.CPD([]int{4, 1, 3}, 1) },
		"cp:3":            func(s sbtdtest.Source) terms { return s.CPD(d4, 3) },
		"cp:6":            func(s sbtdtest.Source) terms { return s.CPD([]int{5, 5, 5}, 6) },
		"cp:15":           func(s sbtdtest.Source) terms { return s.CPD([]int{18, 17, 16}, 15) },
		"ll1:2,3":         func(s sbtdtest.Source) terms { return terms{s.LL1(d3, 2), s.LL1(d3, 3)} },
		"btd:2x2x2,3x2x2": func(s sbtdtest.Source) terms { return terms{s.Tucker(d3, 2, 2, 2), s.Tucker(d3, 3, 2, 2)} },
		"tt:2x2x2,2x2x1":  func(s sbtdtest.Source) terms { return terms{s.Train(d4, 2, 2, 2), s.Train(d4, 2, 2, 1)} },
		"cp:1+btd:3x3x3":  func(s sbtdtest.Source) terms { return terms{s.Rank1(d3), s.Tucker(d3, 3, 3, 3)} },
	}
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for spec, draw := range kinds {
			for seed := range uint64(2) {
				t.Run(fmt.Sprint(spec, "/", seed), func(t *testing.T) {
					want := draw(sbtdtest.NewSource(seed))
					x := sbtdtest.Dense(want...)
					before := x.Clone()
					opts.Starts, opts.NoCompression = 2, seed == 1
					res, err := sbtd.Fit(t.Context(), x, spec, &opts)
					require.NoError(t, err)
					assert.Equal(t, before, x)
					assert.Equal(t, sbtd.Converged, res.Stop)
					assert.Less(t, max(res.RelError, errorOn(x, res.Model)), 1e-12)
					assert.Less(t, moved(want, res.Model.Terms()), 1e-10*floats.Norm(x.Data, 2))
					assert.IsType(t, want[0], res.Model.Terms()[0])
				})
			}
		}
	})
}

func TestFitFromKeepsKindsAndOrder(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for seed := range uint64(6) {
			src, dims := sbtdtest.NewSource(seed), []int{7, 5, 6, 5}
			want := []sbtd.Term{src.Tree(dims), src.Rank1(dims), src.Train(dims, 2, 2, 2), src.Tucker(dims, 2, 1, 2, 2)}
			var near []sbtd.Term
			for _, term := range want {
				near = append(near, src.Near(term, 0.01))
			}
			x, start := sbtdtest.Dense(want...), mustModel(t, near...)
			before := start.Terms()
			for i := 0; seed%2 == 1 && i < len(x.Data); i += 1 + src.IntN(12) {
				x.Data[i] = math.NaN()
			}
			res, err := sbtd.FitFrom(t.Context(), x, start, &opts)
			require.NoError(t, err)
			assert.Equal(t, before, start.Terms())
			assert.Less(t, errorOn(x, res.Model), 1e-12)
			assert.Less(t, res.Iterations, 20)
			for r, term := range res.Model.Terms() {
				assert.IsType(t, want[r], term)
				assert.Equal(t, start.TermDimension(r), res.Model.TermDimension(r))
				assert.Less(t, moved(want[r:r+1], []sbtd.Term{term}), 1e-9)
			}
		}
	})
}

func TestFitIsAMinimumOverTheEntriesPresent(t *testing.T) {
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for _, missing := range []float64{0, 0.3} {
			src, dims := sbtdtest.NewSource(1), []int{12, 9, 7}
			x, gaps := sbtdtest.Dense(src.Rank1(dims), src.LL1(dims, 2)), 0
			for i := range x.Data {
				x.Data[i] += 0.1 * src.NormFloat64()
				if src.Float64() < missing {
					x.Data[i] = math.NaN()
					gaps++
				}
			}
			opts.Starts = 4
			res, err := sbtd.Fit(t.Context(), x, "cp:1+ll1:2", &opts)
			require.NoError(t, err)
			assert.Equal(t, gaps, res.Missing)
			assert.InEpsilon(t, errorOn(x, res.Model), res.RelError, 1e-12)

			residual := sbtdtest.Dense(res.Model.Terms()...).Data
			for i, v := range x.Data {
				residual[i] -= v
				if math.IsNaN(v) {
					residual[i] = 0
				}
			}
			assert.Less(t, floats.Norm(residual, 2), 0.1*math.Sqrt(float64(len(residual)-gaps)))
			for _, term := range res.Model.Terms() {
				var gradient mat.VecDense
				gradient.MulVec(sbtdtest.Tangent(term).T(), mat.NewVecDense(len(residual), residual))
				assert.Less(t, gradient.Norm(2), 1e-4*floats.Norm(residual, 2))
			}
		}
	})
}

// TestRefitMovesByKappa tests what κ means, up to where the normal equations are noise.
func TestRefitMovesByKappa(t *testing.T) {
	src, dims := sbtdtest.NewSource(3), []int{7, 6, 5}
	block, train := src.LL1(dims, 2), src.Train(dims, 2, 2)
	models := [][]sbtd.Term{src.CPD(dims, 3), {train, src.Near(train, 0.1)}}
	for _, gap := range []float64{1e-1, 1e-2, 1e-3} {
		models = append(models, []sbtd.Term{block, src.Near(block, gap)})
	}
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		largest := 0.0
		for _, terms := range models {
			var svd mat.SVD
			var left mat.Dense
			var bases []mat.Matrix
			for _, term := range terms {
				bases = append(bases, sbtdtest.Tangent(term))
			}
			require.True(t, svd.Factorize(sbtdtest.Join(bases...), mat.SVDThinU))
			svd.UTo(&left)
			sigma, x := svd.Values(nil), sbtdtest.Dense(terms...)
			kappa, norm := 1/slices.Min(sigma), floats.Norm(x.Data, 2)
			largest = max(largest, kappa)
			// Small enough for first order, and large enough to stand out from rounding.
			size := norm * max(1e-6/kappa, 1e-12)
			refit := func(direction []float64) float64 {
				y := x.Clone()
				floats.AddScaled(y.Data, size/floats.Norm(direction, 2), direction)
				res, err := sbtd.FitFrom(t.Context(), y, mustModel(t, terms...), &opts)
				require.NoError(t, err)
				return moved(terms, res.Model.Terms()) / size
			}
			assert.InEpsilon(t, kappa, refit(mat.Col(nil, len(sigma)-1, &left)), 0.02, "κ = %g", kappa)
			assert.Less(t, refit(src.Vector(len(x.Data))), kappa)
		}
		assert.Greater(t, largest, 1e9)
	})
}

func TestFitReportsDivergingTerms(t *testing.T) {
	// This tensor has rank 3, and is a limit of tensors of rank 2.
	e, f := []float64{1, 0, 0}, []float64{0, 1, 0}
	term := func(v ...[]float64) sbtd.Term { return sbtd.Rank1{Weight: 1, Vectors: v} }
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for _, gap := range []float64{0, math.NaN()} {
			x := sbtdtest.Dense(term(f, e, e), term(e, f, e), term(e, e, f))
			x.Data[len(x.Data)-1] = gap
			res, err := sbtd.Fit(t.Context(), x, "cp:2", &opts)
			require.NoError(t, err)
			assert.Equal(t, sbtd.Diverging, res.Stop)
			assert.Equal(t, []int{0, 1}, res.Diverging)
			assert.Less(t, res.RelError, 1e-4)
		}
		// Terms that cancel, but are the exact answer, have not diverged.
		x := sbtdtest.Dense(term(e, e, e), sbtd.Rank1{Weight: -1, Vectors: slices.Repeat([][]float64{{1, 0.01, 0}}, 3)})
		res, err := sbtd.Fit(t.Context(), x, "cp:2", &opts)
		require.NoError(t, err)
		assert.Equal(t, sbtd.Converged, res.Stop)
	})
}

func TestFitOfMoreThanTheDataHolds(t *testing.T) {
	src := sbtdtest.NewSource(1)
	single := kernels.NewTensor(4, 4, 4)
	single.Data[5] = 2
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		for _, x := range []kernels.Tensor{single, sbtdtest.Dense(src.Rank1([]int{9, 8, 7})), src.Tensor(2, 2, 2)} {
			for _, spec := range []sbtd.Spec{"cp:4", "btd:2x2x2", "ll1:2,2", "tt:2x2,2x2"} {
				res, err := sbtd.Fit(t.Context(), x, spec, &opts)
				require.NoError(t, err, "%s on %v", spec, x.Dims)
				assert.Less(t, errorOn(x, res.Model), 1e-10, "%s on %v", spec, x.Dims)
			}
		}
		for _, x := range []kernels.Tensor{src.Tensor(5), src.Tensor(2, 6), src.Tensor(1, 1, 1)} {
			res, err := sbtd.Fit(t.Context(), x, "cp:2", &opts)
			require.NoError(t, err, x.Dims)
			assert.Less(t, errorOn(x, res.Model), 1e-10, x.Dims)
		}
	})
}

func TestFitDependsOnTheSeedAlone(t *testing.T) {
	x := sbtdtest.NewSource(1).Tensor(9, 8, 7)
	eachFitBackend(t, func(t *testing.T, opts sbtd.FitOptions) {
		opts.Starts, opts.Seed, opts.Workers = 5, 7, 1
		want, err := sbtd.Fit(t.Context(), x, "cp:2", &opts)
		require.NoError(t, err)
		for _, exp := range []int{0, -560, 560} {
			y := x.Clone()
			floats.Scale(math.Ldexp(1, exp), y.Data)
			opts.Workers = 3
			got, err := sbtd.Fit(t.Context(), y, "cp:2", &opts)
			require.NoError(t, err)
			assert.Equal(t, want.RelError, got.RelError)
			assert.InEpsilon(t, want.RelError, errorOn(y, got.Model), 1e-12)
		}
	})
}

func TestFitStops(t *testing.T) {
	x := sbtdtest.NewSource(1).Tensor(12, 11, 10)
	res, err := sbtd.Fit(t.Context(), x, "cp:3", &sbtd.FitOptions{MaxIterations: 3})
	require.NoError(t, err)
	assert.Equal(t, sbtd.IterationLimit, res.Stop)
	assert.Equal(t, 3, res.Iterations)

	for _, onCore := range []bool{true, false} {
		ctx, cancel := context.WithCancel(t.Context())
		res, err = sbtd.Fit(ctx, x, "cp:3", &sbtd.FitOptions{Starts: 4, Progress: func(p sbtd.FitProgress) {
			if p.Compressed == onCore && p.Iteration > 3 {
				cancel()
			}
		}})
		cancel()
		require.ErrorIs(t, err, context.Canceled)
		assert.Equal(t, sbtd.Interrupted, res.Stop)
		assert.Less(t, res.RelError, 1.0)
		assert.InEpsilon(t, errorOn(x, res.Model), res.RelError, 1e-12)
	}
}

func TestFitRefusals(t *testing.T) {
	src, dims := sbtdtest.NewSource(1), []int{4, 4, 4}
	x := src.Tensor(dims...)
	for spec, cause := range map[sbtd.Spec]error{
		"": sbtd.ErrOption, "cp": sbtd.ErrOption, "cp:0": sbtd.ErrOption, "cp:2,2": sbtd.ErrOption, "ll1:2x2": sbtd.ErrOption,
		"btd:2x": sbtd.ErrOption, "cp:99999999999999999999": sbtd.ErrOption, "btd:2x2": sbtd.ErrShape, "ll1:5": sbtd.ErrShape,
		"tt:2x2x2": sbtd.ErrShape, "btd:3x2x1": sbtd.ErrRank, "tt:5x2": sbtd.ErrRank,
	} {
		_, err := sbtd.Fit(t.Context(), x, spec, nil)
		assert.ErrorIs(t, err, cause, spec)
	}
	for v, cause := range map[float64]error{0: sbtd.ErrZero, math.NaN(): sbtd.ErrNotFinite, math.Inf(-1): sbtd.ErrNotFinite} {
		_, err := sbtd.Fit(t.Context(), kernels.Tensor{Dims: dims, Data: slices.Repeat([]float64{v}, 64)}, "cp:1", nil)
		assert.ErrorIs(t, err, cause)
	}
	_, err := sbtd.Fit(t.Context(), x, "cp:30000", &sbtd.FitOptions{Options: sbtd.Options{MaxMemory: 1 << 30}})
	assert.ErrorAs(t, err, new(*sbtd.MemoryError))
	_, err = sbtd.Fit(t.Context(), x, "cp:1", &sbtd.FitOptions{Tolerance: math.NaN()})
	assert.ErrorIs(t, err, sbtd.ErrOption)
	_, err = sbtd.FitFrom(t.Context(), x, mustModel(t, src.FixedRank(dims, 2)), nil)
	assert.ErrorIs(t, err, sbtd.ErrStructure)
	_, err = sbtd.FitFrom(t.Context(), x, mustModel(t, src.Rank1([]int{4, 4, 5})), nil)
	assert.ErrorIs(t, err, sbtd.ErrShape)
}

func ExampleFit() {
	// A sum of two rank-1 terms, with one entry missing.
	x := kernels.NewTensor(4, 4, 4)
	for i := range x.Data {
		sum := float64(i%4 + i/4%4 + i/16)
		x.Data[i] = math.Pow(0.5, sum) + math.Pow(-0.9, sum)
	}
	x.Data[7] = math.NaN()

	ctx := context.Background()
	fit, err := sbtd.Fit(ctx, x, "cp:2", &sbtd.FitOptions{Starts: 5})
	if err != nil {
		log.Fatal(err)
	}
	res, err := sbtd.Condition(ctx, fit.Model, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, exact: %t, κ = %.2f\n", fit.Stop, fit.RelError < 1e-12, res.Kappa)
	// Output: converged, exact: true, κ = 1.60
}
