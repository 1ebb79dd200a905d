package sbtd_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/lockstep"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// listOf returns those entries of an array that are mine and not absent.
func listOf(a sbtd.Array, absent sbtd.Absent, mine func(at int) bool) sbtd.Entries {
	e := sbtd.Entries{Dims: a.Dims, Indices: make([][]int, len(a.Dims)), Absent: absent}
	for at, v := range a.Values {
		if !mine(at) || absent == sbtd.AbsentMissing && math.IsNaN(v) || absent == sbtd.AbsentZero && v == 0 && (a.Weights == nil || a.Weights[at] == 1) {
			continue
		}
		for d, rest := 0, at; d < len(a.Dims); d, rest = d+1, rest/a.Dims[d] {
			e.Indices[d] = append(e.Indices[d], rest%a.Dims[d])
		}
		e.Values = append(e.Values, v)
		if a.Weights != nil {
			e.Weights = append(e.Weights, a.Weights[at])
		}
	}
	return e
}

func every(int) bool { return true }

// slabOf cuts the last mode among all processes but the last, which holds nothing.
func slabOf(a sbtd.Array, rank, count int) sbtd.Block {
	last := len(a.Dims) - 1
	n, b := a.Dims[last], sbtd.Block{Dims: a.Dims, Offset: make([]int, len(a.Dims))}
	if from, to, size := rank*n/(count-1), (rank+1)*n/(count-1), len(a.Values)/n; rank < count-1 {
		b.Offset[last], b.Local = from, sbtd.Array{Dims: append(slices.Clone(a.Dims[:last]), to-from), Values: a.Values[from*size : to*size]}
		if a.Weights != nil {
			b.Local.Weights = a.Weights[from*size : to*size]
		}
	}
	return b
}

func assertSameAssessment(t *testing.T, want, got sbtd.Assessment) {
	numbers := func(a sbtd.Assessment) []float64 {
		all := slices.Concat([]float64{a.RelError, a.KappaObserved, a.KappaFit, float64(a.DOF)}, a.TermSE, a.TermRobustSE, a.TermSize, a.Influence, a.HalfCongruence)
		for _, m := range slices.Concat(a.Lower, a.Upper, a.JackknifeSE) {
			all = append(all, m.Data...)
		}
		return all
	}
	assert.Equal(t, []any{want.Verdict, want.Dependent}, []any{got.Verdict, got.Dependent})
	assert.True(t, floats.EqualFunc(numbers(want), numbers(got), func(x, y float64) bool { return math.Abs(x-y) <= 1e-6*max(math.Abs(x), 1e-3) }))
}

func TestEveryFormGivesTheDenseResult(t *testing.T) {
	const processes = 3
	for _, b := range backend.Available() {
		for _, c := range []study{
			{Noise: sbtdtest.Poisson, Width: 0.2}, {Noise: sbtdtest.Poisson | sbtdtest.Holes, Width: 0.2, Nonnegative: true},
			{Noise: sbtdtest.Smooth | sbtdtest.Holes | sbtdtest.Weighted},
		} {
			c.Dims, c.Rank = []int{10, 14, 8}, 2
			s, absent := sbtdtest.NewSource(1), sbtd.AbsentMissing
			a := c.Measure(s, sbtdtest.Dense(sbtdtest.CPDOf(c.Truth(s))...))
			if c.Noise&sbtdtest.Poisson != 0 {
				absent = sbtd.AbsentZero
			}
			run := func(data sbtd.Data, storage sbtd.Storage, m *sbtd.Model) (sbtd.RankFit, sbtd.Assessment) {
				o := sbtd.FitOptions{Options: sbtd.Options{Backend: b, Storage: storage}, Starts: 2}
				if c.Nonnegative {
					o.Nonnegative = []int{0, 1, 2}
				}
				ranks, err := sbtd.RankData(t.Context(), data, []int{2}, &sbtd.RankOptions{FitOptions: o})
				require.NoError(t, err)
				found, err := sbtd.AssessData(t.Context(), data, cmp.Or(m, ranks.Fits[0].Model), &sbtd.AssessOptions{Options: o.Options, Nonnegative: o.Nonnegative, Jackknife: true, Halves: 1})
				require.NoError(t, err)
				return ranks.Fits[0], found
			}
			wantFit, want := run(a, sbtd.StoreDense, nil)
			check := func(data sbtd.Data, storage sbtd.Storage) {
				fit, got := run(data, storage, wantFit.Model)
				assert.Equal(t, sbtd.Converged, fit.Stop)
				assert.InEpsilon(t, wantFit.RelError, fit.RelError, 1e-8)
				assert.InDelta(t, wantFit.CoreConsistency, fit.CoreConsistency, 1e-2)
				assertSameAssessment(t, want, got)
			}
			check(a, sbtd.StoreEntries)
			check(listOf(a, absent, every), sbtd.StoreEntries)
			check(listOf(a, absent, every), sbtd.StoreDense)
			lockstep.Run(processes, func(rank int, sum func([]float64) error) {
				check(sbtd.Distributed{Part: slabOf(a, rank, processes), AllReduce: sum}, "")
				check(sbtd.Distributed{Part: listOf(a, absent, func(at int) bool { return at%3%2 == rank }), AllReduce: sum}, "")
			})
		}
	}
}

func TestOtherTermsTakeTheDenseForm(t *testing.T) {
	s, dims := sbtdtest.NewSource(1), []int{8, 7, 6}
	c := study{Dims: dims, Noise: sbtdtest.Holes}
	a, m := measuredFit(t, c, s, []sbtd.Term{s.Tucker(dims, 2, 2, 2), s.Rank1(dims)})
	want, err := sbtd.AssessData(t.Context(), a, m, nil)
	require.NoError(t, err)
	check := func(data sbtd.Data) {
		got, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Options: sbtd.Options{Storage: sbtd.StoreEntries}})
		require.NoError(t, err)
		assertSameAssessment(t, want, got)
	}
	check(listOf(a, sbtd.AbsentMissing, every))
	lockstep.Run(3, func(rank int, sum func([]float64) error) {
		check(sbtd.Distributed{Part: slabOf(a, rank, 3), AllReduce: sum})
	})

	huge := sbtd.Entries{Dims: []int{1e5, 1e5, 1e5}, Indices: [][]int{{0}, {0}, {0}}, Values: []float64{1}, Absent: sbtd.AbsentZero}
	_, err = sbtd.FitData(t.Context(), huge, "btd:2x2x2", nil)
	require.ErrorIs(t, err, sbtd.ErrMemory)
	assert.ErrorContains(t, err, "other than a CPD")
}

// Two terms on 3⁵ entries each, in a tensor of 10²⁰.
func TestATensorOfMoreEntriesThanAnIntegerHolds(t *testing.T) {
	s, small := sbtdtest.NewSource(1), slices.Repeat([]int{3}, 5)
	for _, noise := range []float64{0, 1e-9, 0.01} {
		e, squares := sbtd.Entries{Dims: slices.Repeat([]int{1e4}, 5), Indices: make([][]int, 5), Absent: sbtd.AbsentZero}, 0.0
		for r := range 2 {
			x := sbtdtest.Dense(s.Rank1(small)).Data
			floats.Scale(1/floats.Norm(x, 2), x)
			floats.AddScaled(x, noise/16, s.Vector(len(x)))
			a := sbtd.Array{Dims: small, Values: x}
			own, err := sbtd.FitData(t.Context(), a, "cp:1", nil)
			require.NoError(t, err)
			squares += own.RelError * own.RelError * floats.Dot(x, x)
			for d, index := range listOf(a, sbtd.AbsentZero, every).Indices {
				for _, i := range index {
					e.Indices[d] = append(e.Indices[d], 3000*i+r)
				}
			}
			e.Values = append(e.Values, x...)
		}
		res, err := sbtd.FitData(t.Context(), e, "cp:2", &sbtd.FitOptions{Options: sbtd.Options{MaxMemory: 2e8}})
		require.NoError(t, err)
		assert.Equal(t, sbtd.Converged, res.Stop)
		assert.Equal(t, math.MaxInt, res.Entries)
		want := math.Sqrt(squares) / floats.Norm(e.Values, 2)
		assert.InDelta(t, want, res.RelError, 1e-5*want+1e-13)
	}
}

func TestOneStartCompletesATensorFromFewEntries(t *testing.T) {
	const n, rank, count = 200, 4, 200000
	s := sbtdtest.NewSource(2)
	factors := []kernels.Matrix{kernels.MatrixOf(s.Matrix(n, rank)), kernels.MatrixOf(s.Matrix(n, rank)), kernels.MatrixOf(s.Matrix(10*n, rank))}
	e := sbtd.Entries{Dims: []int{n, n, 10 * n}, Indices: make([][]int, 3), Absent: sbtd.AbsentMissing}
	for k := range count {
		index, v := []int{s.IntN(n), k/(10*n)*2 + s.IntN(2), k % (10 * n)}, 0.0
		for r := range rank {
			v += factors[0].At(index[0], r) * factors[1].At(index[1], r) * factors[2].At(index[2], r)
		}
		for d, i := range index {
			e.Indices[d] = append(e.Indices[d], i)
		}
		e.Values = append(e.Values, v)
	}
	res, err := sbtd.FitData(t.Context(), e, "cp:4", &sbtd.FitOptions{Options: sbtd.Options{MaxMemory: 8e7}})
	require.NoError(t, err)
	assert.Less(t, res.RelError, 1e-10)
}

func TestRepeatedIndices(t *testing.T) {
	e := sbtd.Entries{Dims: []int{2, 2}, Indices: [][]int{{1, 0, 1}, {1, 0, 1}}, Values: []float64{1, 3, 3}, Absent: sbtd.AbsentZero}
	_, err := sbtd.FitData(t.Context(), e, "cp:1", nil)
	require.ErrorIs(t, err, sbtd.ErrRepeated)
	assert.ErrorContains(t, err, "entries 0 and 2 both have the index [1 1]")
	m, err := sbtd.NewModel(sbtdtest.NewSource(1).Rank1(e.Dims))
	require.NoError(t, err)
	_, err = sbtd.Residuals(t.Context(), e, m, nil)
	require.ErrorIs(t, err, sbtd.ErrRepeated)
	e.SumRepeats, e.Weights = true, []float64{1, 1, 2}
	_, err = sbtd.Residuals(t.Context(), e, m, nil)
	require.ErrorContains(t, err, "weights differ")
	e.Weights = nil
	res, err := sbtd.FitData(t.Context(), e, "cp:1", &sbtd.FitOptions{Starts: 3})
	require.NoError(t, err)
	assert.InDelta(t, 0.6, res.RelError, 1e-9)
	assert.Equal(t, []float64{1, 3, 3}, e.Values)
}

func TestAFailureOfOneProcessIsAnErrorOnAll(t *testing.T) {
	c, s := study{Dims: []int{8, 7, 6}, Rank: 2}, sbtdtest.NewSource(1)
	a, m := measuredFit(t, c, s, sbtdtest.CPDOf(c.Truth(s)))
	type call struct {
		ctx  context.Context
		data sbtd.Distributed
		sbtd.FitOptions
	}
	share := func(rank int) sbtd.Entries {
		return listOf(a, sbtd.AbsentMissing, func(at int) bool { return at*at%5%3 == rank })
	}
	for says, fault := range map[string]func(*call){
		"leave gaps":      func(c *call) { c.data.Part = sbtd.Block{Dims: a.Dims} },
		"overlap: ":       func(c *call) { c.data.Part = sbtd.Block{Dims: a.Dims, Offset: []int{0, 0, 0}, Local: a} },
		"overlap and":     func(c *call) { b := slabOf(a, 0, 3); b.Offset[2] = 1; c.data.Part = b },
		"does not lie":    func(c *call) { b := slabOf(a, 0, 3); b.Offset[0] = 1; c.data.Part = b },
		"blocks or entr":  func(c *call) { c.data.Part = share(0) },
		"must be a Block": func(c *call) { c.data.Part = nil },
		"holds Inf": func(c *call) {
			b := slabOf(a, 0, 3)
			b.Local.Values = slices.Repeat([]float64{math.Inf(1)}, 168)
			c.data.Part = b
		},
		"give weights":     func(c *call) { b := slabOf(a, 0, 3); b.Local.Weights = b.Local.Values; c.data.Part = b },
		"of memory":        func(c *call) { c.MaxMemory = 1000 },
		"call or its opti": func(c *call) { c.Seed = 1 },
		"-1 workers":       func(c *call) { c.Workers = -1 },
		"context canceled": func(c *call) {
			ctx, cancel := context.WithCancel(c.ctx)
			c.ctx, c.Progress = ctx, func(sbtd.FitProgress) { cancel() }
		},
	} {
		lockstep.Run(3, func(rank int, sum func([]float64) error) {
			c := call{ctx: t.Context(), data: sbtd.Distributed{Part: slabOf(a, rank, 3), AllReduce: sum}}
			if rank == 0 {
				fault(&c)
			}
			res, err := sbtd.FitData(c.ctx, c.data, "cp:2", &c.FitOptions)
			assert.ErrorContains(t, err, says, rank)
			assert.Nil(t, res.Model)
			assert.NoError(t, sum([]float64{1}), "they are still in step")
		})
	}
	other, err := sbtd.NewModel(s.CPD(a.Dims, 2)...)
	require.NoError(t, err)
	lockstep.Run(3, func(rank int, sum func([]float64) error) {
		_, err := sbtd.AssessData(t.Context(), sbtd.Distributed{Part: share(rank), AllReduce: sum}, []*sbtd.Model{m, m, other}[rank], nil)
		assert.ErrorContains(t, err, "the same model")
		_, err = sbtd.AssessData(t.Context(), sbtd.Distributed{Part: listOf(a, sbtd.AbsentZero, func(at int) bool { return at*at%5%3 == rank || at == 100 }), AllReduce: sum}, m, nil)
		assert.ErrorContains(t, err, "two processes list [4 5 1]")
		if d := (sbtd.Distributed{Part: share(rank), AllReduce: sum}); rank == 1 {
			d.Abort(errors.New("no file"))
		} else {
			_, err = sbtd.AssessData(t.Context(), d, m, nil)
			assert.EqualError(t, err, "another process failed: no file")
		}
	})
}
