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

// bestScores solves for one sample of mode 0 by gonum's QR. With bounds it tries every set of free scores.
func bestScores(t *testing.T, a sbtd.Array, factors []kernels.Matrix, i int, bounded bool) (best []float64, relError float64) {
	n, rank := a.Dims[0], factors[0].Cols
	relError = math.Inf(1)
	for free := 1<<rank - 1; free >= 0 && (bounded || best == nil); free-- {
		z, y := mat.NewDense(len(a.Values)/n+rank, rank, nil), mat.NewVecDense(len(a.Values)/n+rank, nil)
		for r := range rank {
			z.Set(len(a.Values)/n+r, r, float64(1-free>>r&1))
			for k := range len(a.Values) / n {
				if v, w := a.Values[i+k*n], a.Weights[i+k*n]; !math.IsNaN(v) {
					y.SetVec(k, w*v)
					z.Set(k, r, float64(free>>r&1)*w*factors[1].At(k%a.Dims[1], r)*factors[2].At(k/a.Dims[1], r))
				}
			}
		}
		var s, fitted mat.VecDense
		require.NoError(t, s.SolveVec(z, y))
		fitted.MulVec(z, &s)
		if e := floats.Distance(fitted.RawVector().Data, y.RawVector().Data, 2) / y.Norm(2); e < relError && (!bounded || mat.Min(&s) > -1e-13) {
			best, relError = s.RawVector().Data, e
		}
	}
	return best, relError
}

func TestProjectSolvesEachSample(t *testing.T) {
	for k, c := range []study{{Dims: []int{12, 9, 7}, Rank: 4}, {Dims: []int{5, 9, 12}, Rank: 4, Width: 1.5}, {Dims: []int{8, 12, 9}, Rank: 3, Width: 30}} {
		s := sbtdtest.NewSource(uint64(k))
		c.Noise = sbtdtest.Holes | sbtdtest.Weighted
		truth, n := c.Truth(s), c.Dims[0]
		m, err := sbtd.NewModel(sbtdtest.CPDOf(truth)...)
		require.NoError(t, err)
		copy(truth[0].Data, s.Vector(len(truth[0].Data)))
		a := c.Measure(s, sbtdtest.Dense(sbtdtest.CPDOf(truth)...))
		for at := 2*n + 1; at < len(a.Values); at += n { // sample 1 keeps two entries
			a.Values[at] = math.NaN()
		}
		for _, o := range []sbtd.ProjectOptions{{}, {Nonnegative: []int{0}}, {Options: sbtd.Options{Storage: sbtd.StoreEntries}}} {
			p, err := sbtd.Project(t.Context(), a, m, &o)
			require.NoError(t, err)
			for i := range n {
				got := mat.Row(nil, i, p.Scores)
				if i == 1 {
					assert.True(t, math.IsNaN(got[0]) && math.IsNaN(p.SampleError[i]) && math.IsNaN(p.Lower.At(i, 0)))
					continue
				}
				want, relError := bestScores(t, a, truth, i, o.Nonnegative != nil)
				assert.InDeltaSlice(t, want, got, 1e-7*(1+floats.Norm(want, 2)), "study %d, sample %d", k, i)
				assert.InEpsilon(t, relError, p.SampleError[i], 1e-8)
			}
		}
	}
}

func TestProjectOneSampleOnATermOfNegativeWeight(t *testing.T) {
	m, err := sbtd.NewModel(sbtd.Rank1{Weight: -2, Vectors: [][]float64{{3, 4}, {7, 7, 7}, {0, -2}}})
	require.NoError(t, err)
	for score, values := range map[float64][]float64{-10: {0, 0, 6, 8}, 0: {0, 0, -6, -8}} {
		p, err := sbtd.Project(t.Context(), sbtd.Array{Dims: []int{2, 2}, Values: values}, m, &sbtd.ProjectOptions{Samples: 1, Nonnegative: []int{1}})
		require.NoError(t, err)
		assert.InDelta(t, score, p.Scores.Data[0], 1e-14)
		assert.True(t, p.Lower.Data[0] < p.Scores.Data[0] && p.Upper.Data[0] <= 0)
		assert.Equal(t, score == 0, p.Undescribed != nil)
	}
	_, err = sbtd.Project(t.Context(), sbtd.Array{Dims: []int{1, 3, 2}, Values: []float64{1, 2, 3, 4, 5, 6}}, m, &sbtd.ProjectOptions{Samples: 1})
	require.ErrorIs(t, err, sbtd.ErrShape)
	assert.ErrorContains(t, err, "2×3×2, but the new samples 1×3×2")
}

func TestProjectedIntervalsHoldTheTruth(t *testing.T) {
	for noise, least := range map[sbtdtest.Noise]float64{
		0: 0.93, sbtdtest.Proportional | sbtdtest.Holes: 0.93, sbtdtest.BySample | sbtdtest.HeavyTails: 0.93, sbtdtest.Weighted: 0.93, sbtdtest.Poisson: 0.92,
		sbtdtest.Smooth: 0.88, sbtdtest.Smooth | sbtdtest.Shot | sbtdtest.Holes: 0.88, sbtdtest.Smooth | sbtdtest.White: 0.85,
	} {
		for _, n := range []int{1, 250} {
			t.Run(fmt.Sprint(noise, n), func(t *testing.T) {
				c, s := study{Dims: []int{n, 24, 14}, Rank: 3, Noise: noise}, sbtdtest.NewSource(3)
				var held, all, flagged float64
				for all < 750 {
					truth := c.Truth(s)
					m, err := sbtd.NewModel(sbtdtest.CPDOf(truth)...)
					require.NoError(t, err)
					p, err := sbtd.Project(t.Context(), c.Measure(s, sbtdtest.Dense(m.Terms()...)), m, nil)
					require.NoError(t, err)
					for at, score := range truth[0].Data {
						if all++; p.Lower.Data[at] <= score && score <= p.Upper.Data[at] {
							held++
						}
					}
					flagged += float64(len(p.Undescribed))
				}
				assert.True(t, held/all > least && held/all < 0.99, "coverage %.3f", held/all)
				assert.True(t, flagged < 3 || noise == sbtdtest.Poisson, "%g false warnings", flagged)
			})
		}
	}
}

func TestProjectNamesASampleWithAnotherComponent(t *testing.T) {
	for _, noise := range []sbtdtest.Noise{0, sbtdtest.Proportional, sbtdtest.Smooth} {
		c, s := study{Dims: []int{40, 24, 14}, Rank: 3, Noise: noise}, sbtdtest.NewSource(4)
		truth := c.Truth(s)
		m, err := sbtd.NewModel(sbtdtest.CPDOf(truth)...)
		require.NoError(t, err)
		stranger := sbtd.Rank1{Weight: 0.005, Vectors: [][]float64{make([]float64, 40), s.Vector(24), s.Vector(14)}}
		stranger.Vectors[0][17] = 1
		p, err := sbtd.Project(t.Context(), c.Measure(s, sbtdtest.Dense(append(slices.Clone(m.Terms()), stranger)...)), m, nil)
		require.NoError(t, err)
		assert.Equal(t, []int{17}, p.Undescribed, noise)
	}
}
