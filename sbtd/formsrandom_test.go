package sbtd_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/lockstep"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

var breadth = flag.Uint64("breadth", 1, "multiplies the number of random cases in the tests that compare forms and methods")

func eachSeed(t *testing.T, count uint64, test func(t *testing.T, s sbtdtest.Source)) {
	for seed := range count * *breadth {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, sbtdtest.NewSource(seed)) })
	}
}

func oneOf[T any](s sbtdtest.Source, choices ...T) T { return choices[s.IntN(len(choices))] }

func indexOf(at int, dims []int) (index []int) {
	for _, n := range dims {
		index, at = append(index, at%n), at/n
	}
	return index
}

// randomData is a noisy CPD with some of all that data can have: zeros, holes, empty slices, weights, extreme units.
type randomData struct {
	sbtd.Array
	truth   *sbtd.Model
	options sbtd.AssessOptions
	about   string
}

func newRandomData(t *testing.T, s sbtdtest.Source) (c randomData) {
	order, rank := oneOf(s, 2, 3, 3, 3, 4, 5), 1+s.IntN(3)
	for range order {
		c.Dims = append(c.Dims, 3+s.IntN(30/order-2))
	}
	if order > 2 && s.IntN(5) == 0 {
		c.Dims[s.IntN(order)] = 1
	}
	if (order == 2 || order == 3 && slices.Contains(c.Dims, 1)) && s.IntN(5) > 0 {
		rank = 1 // more are undetermined
	}
	zeros, holes, noise := oneOf(s, 0, 0.3), oneOf(s, 0, 0.02, 0.3), oneOf(s, 1e-4, 0.02, 0.02, 0.2)
	unit, weightUnit, spread := oneOf(s, 1, 1, 1e-140, 1e140), oneOf(s, 0, 0, 0, 1, 1, 0.1, 1e3, 1e-100, 1e100), oneOf(s, 0, 0.5, 2)
	zeroWeight := weightUnit
	if weightUnit == 1 || weightUnit > 0.01 && weightUnit < 1e4 && noise > 0.01 {
		zeroWeight = 1 // so that a list may leave zeros out
	}
	bounded, lean, factors := s.IntN(3) == 0, oneOf(s, 1, 1, 1, 0.1), []kernels.Matrix(nil)
	for d, n := range c.Dims {
		factors = append(factors, s.Matrix(n, rank))
		for i, v := range factors[d].Data {
			if bounded {
				factors[d].Data[i] = math.Abs(v)
			}
			if i%n != i/n%n && s.Float64() < zeros {
				factors[d].Data[i] = 0
			}
		}
		if rank > 1 { // the second term leans towards the first
			floats.Scale(lean, factors[d].Col(1))
			floats.AddScaled(factors[d].Col(1), 1-lean, factors[d].Col(0))
		}
		if bounded && s.IntN(4) > 0 {
			c.options.Nonnegative = append(c.options.Nonnegative, d)
		}
	}
	floats.Scale(unit, factors[0].Data)
	var err error
	c.truth, err = sbtd.NewModel(sbtdtest.CPDOf(factors)...)
	require.NoError(t, err)
	c.Values = sbtdtest.Dense(c.truth.Terms()...).Data
	mode, empty := s.IntN(order), oneOf(s, -1, -1, 1)
	for at, v := range c.Values {
		weight := zeroWeight
		if v != 0 {
			c.Values[at], weight = v+unit*noise*s.NormFloat64(), weightUnit*math.Exp(spread*s.NormFloat64())
		}
		if s.Float64() < holes || indexOf(at, c.Dims)[mode] == empty {
			if weightUnit > 0 && s.IntN(2) == 0 {
				weight = 0
			} else {
				c.Values[at] = math.NaN()
			}
		}
		if weightUnit > 0 {
			c.Weights = append(c.Weights, weight)
		}
	}
	if s.IntN(2) == 0 {
		c.options.Jackknife, c.options.Samples, c.options.Halves = true, slices.Index(c.Dims, slices.Max(c.Dims)), s.IntN(2)
	}
	c.about = fmt.Sprintf("size %v, rank %d, zeros %g, holes %g, empty %d, noise %g, unit %g, weights %g spread %g, bounds %v, jackknife %v", c.Dims, rank, zeros, holes, empty, noise, unit, weightUnit, spread, c.options.Nonnegative, c.options.Jackknife)
	return c
}

// block copies a box of the data, in either memory order.
func (c randomData) block(from, to []int, rowMajor bool) sbtd.Block {
	b := sbtd.Block{Dims: c.Dims, Offset: from, Local: sbtd.Array{RowMajor: rowMajor}}
	size := 1
	for d := range from {
		b.Local.Dims, size = append(b.Local.Dims, to[d]-from[d]), size*(to[d]-from[d])
	}
	for k := range size {
		at := offsetOf(b, k)
		b.Local.Values = append(b.Local.Values, c.Values[at])
		if c.Weights != nil {
			b.Local.Weights = append(b.Local.Weights, c.Weights[at])
		}
	}
	return b
}

// offsetOf returns where value k of some data lies in the whole column-major tensor.
func offsetOf(data sbtd.Data, k int) (at int) {
	index := make([]int, len(data.Shape()))
	switch x := data.(type) {
	case sbtd.Array:
		return offsetOf(sbtd.Block{Local: x, Dims: x.Dims, Offset: index}, k)
	case sbtd.Entries:
		for d := range index {
			index[d] = x.Indices[d][k]
		}
	case sbtd.Block:
		for d := range index {
			if x.Local.RowMajor {
				d = len(index) - 1 - d
			}
			index[d], k = x.Offset[d]+k%x.Local.Dims[d], k/x.Local.Dims[d]
		}
	}
	for d, i := range slices.Backward(index) {
		at = at*data.Shape()[d] + i
	}
	return at
}

// eachForm calls check with the data as a row-major array and as lists, and on three processes as blocks and as shares
// of a list. Some parts are empty.
func (c randomData) eachForm(s sbtdtest.Source, check func(name string, data sbtd.Data, storage sbtd.Storage)) {
	const processes = 3
	origin := make([]int, len(c.Dims))
	check("row-major", c.block(origin, c.Dims, true).Local, oneOf(s, sbtd.StoreDense, sbtd.StoreEntries))
	check("list without zeros", listOf(c.Array, sbtd.AbsentZero, every), sbtd.StoreEntries)
	check("list without holes", listOf(c.Array, sbtd.AbsentMissing, every), sbtd.StoreEntries)
	var blocks, shares []sbtd.Data
	from, absent, owners := origin, oneOf(s, sbtd.AbsentZero, sbtd.AbsentMissing), s.Perm(len(c.Values))
	sharing := oneOf(s, processes-1, processes)
	for rank := range processes {
		d, to := s.IntN(len(c.Dims)), slices.Clone(c.Dims)
		if rank < processes-1 {
			to[d] = from[d] + s.IntN(to[d]-from[d]+1)
		}
		blocks = append(blocks, c.block(from, to, s.IntN(2) == 0))
		shares = append(shares, listOf(c.Array, absent, func(at int) bool { return owners[at]%sharing == rank }))
		from = slices.Clone(from)
		from[d] = to[d]
	}
	lockstep.Run(processes, func(rank int, sum func([]float64) error) {
		check(fmt.Sprint("block ", rank), sbtd.Distributed{Part: blocks[rank], AllReduce: sum}, "")
		check(fmt.Sprint("share ", rank, " with absent ", absent), sbtd.Distributed{Part: shares[rank], AllReduce: sum}, "")
	})
}

// differences names the exported fields in which two results differ. Numbers may by that part of the largest in their list.
func differences(name string, want, got reflect.Value, tolerance float64) (found []string) {
	switch {
	case want.Kind() == reflect.Struct:
		for i := range want.NumField() {
			found = append(found, differences(name+"."+want.Type().Field(i).Name, want.Field(i), got.Field(i), tolerance)...)
		}
	case want.Kind() == reflect.Float64:
		return differences(name, reflect.ValueOf([]float64{want.Float()}), reflect.ValueOf([]float64{got.Float()}), tolerance)
	case want.Type() == reflect.TypeFor[[]float64]() && want.Len() == got.Len():
		x, y, largest := want.Interface().([]float64), got.Interface().([]float64), 0.0
		for _, v := range x {
			if math.Abs(v) > largest && !math.IsInf(v, 0) {
				largest = math.Abs(v)
			}
		}
		for i := range x {
			if x[i] != y[i] && !(math.Abs(x[i]-y[i]) <= tolerance*largest) && !(math.IsNaN(x[i]) && math.IsNaN(y[i])) {
				return []string{fmt.Sprintf("%s[%d]: %g, not %g", name, i, y[i], x[i])}
			}
		}
	case want.Kind() == reflect.Slice && want.Len() == got.Len():
		for i := range want.Len() {
			found = append(found, differences(fmt.Sprintf("%s[%d]", name, i), want.Index(i), got.Index(i), tolerance)...)
		}
	case !reflect.DeepEqual(want.Interface(), got.Interface()):
		return []string{fmt.Sprintf("%s: %.80s, not %.80s", name, fmt.Sprint(got), fmt.Sprint(want))}
	}
	return found
}

func TestRandomDataGivesOneResultInEveryForm(t *testing.T) {
	type outcome struct {
		Errors                    [4]bool
		Stop                      sbtd.Stop
		RelError, CoreConsistency float64
		Missing, SuggestedRank    int
		Assessment                sbtd.Assessment
		Projection                sbtd.Projection
	}
	eachSeed(t, 3, func(t *testing.T, s sbtdtest.Source) {
		c := newRandomData(t, s)
		fitted, err := sbtd.FitDataFrom(t.Context(), c.Array, c.truth, &sbtd.FitOptions{Nonnegative: c.options.Nonnegative, MaxIterations: 100})
		if err != nil || fitted.RelError < 1e-10 {
			return // nothing is left of the data, or all errors are rounding
		}
		if fitted.Stop != sbtd.Converged {
			c.options.Halves = 0
		}
		samples, kappa, tolerance := s.IntN(len(c.Dims)), fitted.KappaObserved*fitted.TypicalWeight, 1e-3
		if kappa > 1e4 { // each form has three digits
			tolerance = 3e-3
		}
		run := func(data sbtd.Data, storage sbtd.Storage) (o outcome) {
			var errs [4]error
			how := c.options
			how.Storage = storage
			o.Assessment, errs[0] = sbtd.AssessData(t.Context(), data, fitted.Model, &how)
			o.Assessment.NewtonStep += 1e3 // it is compared absolutely
			if o.Assessment.HalvesUnconverged > 0 {
				o.Assessment.HalfCongruence = nil
			}
			o.Projection, errs[1] = sbtd.Project(t.Context(), data, fitted.Model, &sbtd.ProjectOptions{Options: how.Options, Samples: samples, Nonnegative: how.Nonnegative})
			if fitted.Stop == sbtd.Converged && kappa < 100 {
				var fit sbtd.FitResult
				var ranks sbtd.RankResult
				fitting := sbtd.FitOptions{Options: how.Options, Nonnegative: how.Nonnegative}
				fit, errs[2] = sbtd.FitDataFrom(t.Context(), data, c.truth, &fitting)
				o.Stop, o.RelError, o.Missing = fit.Stop, fit.RelError, fit.Missing
				fitting.Starts, fitting.MaxIterations = 2, 60
				ranks, errs[3] = sbtd.RankData(t.Context(), data, []int{1}, &sbtd.RankOptions{FitOptions: fitting})
				if errs[3] == nil && c.truth.Len() == 1 {
					o.SuggestedRank, o.CoreConsistency = ranks.SuggestedRank, ranks.Fits[0].CoreConsistency
				}
			}
			for k, err := range errs {
				o.Errors[k] = err != nil
			}
			return o
		}
		want := run(c.Array, sbtd.StoreDense)
		c.eachForm(s, func(name string, data sbtd.Data, storage sbtd.Storage) {
			if found := differences("", reflect.ValueOf(want), reflect.ValueOf(run(data, storage)), tolerance); found != nil {
				t.Errorf("%s: %s, κ %.2g: %q", name, c.about, kappa, found[:min(len(found), 4)])
			}
		})
	})
}

func TestResidualsAndExcludeInEveryForm(t *testing.T) {
	eachSeed(t, 20, func(t *testing.T, s sbtdtest.Source) {
		c := newRandomData(t, s)
		model, mode := sbtdtest.Dense(c.truth.Terms()...).Data, slices.Index(c.Dims, slices.Max(c.Dims))
		excluded, tolerance := s.Perm(c.Dims[mode])[:2], 1e-13*floats.Norm(model, math.Inf(1))
		var kept []int // the offsets that are left, which keep their order
		for at := range model {
			if !slices.Contains(excluded, indexOf(at, c.Dims)[mode]) {
				kept = append(kept, at)
			}
		}
		c.eachForm(s, func(name string, data sbtd.Data, _ sbtd.Storage) {
			residuals, err := sbtd.Residuals(t.Context(), data, c.truth, nil)
			assert.NoError(t, err, name)
			for k, got := range valuesOf(residuals) {
				at := offsetOf(residuals, k)
				want := c.Values[at] - model[at]
				if c.Weights != nil && c.Weights[at] == 0 {
					want = math.NaN()
				}
				assert.InDelta(t, want, got, tolerance, name)
			}
			if _, isDistributed := data.(sbtd.Distributed); !isDistributed {
				rest, err := sbtd.Exclude(data, mode, excluded...)
				require.NoError(t, err, name)
				for k, got := range valuesOf(rest) {
					assert.InDelta(t, c.Values[kept[offsetOf(rest, k)]], got, 0, name)
				}
			}
		})
	})
}

// Peaks of high counts have far less weight than the zeros around them, and yet make up the tensor.
func TestCountsOfLittleWeightAmongZeros(t *testing.T) {
	s, dims := sbtdtest.NewSource(1), []int{12, 12, 12}
	for _, height := range []float64{1e4, 1e12} {
		var factors []kernels.Matrix
		for d, n := range dims {
			factors = append(factors, kernels.NewMatrix(n, 3))
			for i := range n {
				factors[d].Set(i, i/4, math.Cbrt(height)*(1+s.Float64()))
			}
		}
		terms := sbtdtest.CPDOf(factors)
		truth, err := sbtd.NewModel(terms...)
		require.NoError(t, err)
		a := sbtd.Array{Dims: dims, Values: sbtdtest.Dense(terms...).Data}
		for at, mean := range a.Values {
			a.Values[at] += math.Sqrt(mean) * s.NormFloat64()
			a.Weights = append(a.Weights, 1/math.Sqrt(1+mean))
		}
		list := listOf(a, sbtd.AbsentZero, every)
		want, err := sbtd.AssessData(t.Context(), a, truth, &sbtd.AssessOptions{Options: sbtd.Options{Storage: sbtd.StoreDense}})
		require.NoError(t, err)
		for _, data := range []sbtd.Data{a, list} {
			got, err := sbtd.AssessData(t.Context(), data, truth, nil)
			require.NoError(t, err)
			assert.Empty(t, differences("", reflect.ValueOf(want), reflect.ValueOf(got), 1e-6))
		}
		if height > 1e10 {
			_, err = sbtd.AssessData(t.Context(), list, truth, &sbtd.AssessOptions{Options: sbtd.Options{Storage: sbtd.StoreEntries}})
			assert.ErrorContains(t, err, "rounding hides")
			continue
		}
		for _, storage := range []sbtd.Storage{sbtd.StoreDense, sbtd.StoreEntries} {
			fit, err := sbtd.FitDataFrom(t.Context(), list, truth, &sbtd.FitOptions{Options: sbtd.Options{Storage: storage}})
			require.NoError(t, err)
			assert.Equal(t, sbtd.Converged, fit.Stop, storage)
		}
	}
}

// A hole can hide a direction in which the terms move, or all but a little of it.
func TestKappaOnTheEntriesPresentInEveryForm(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, s sbtdtest.Source) {
		dims := []int{4, 5, 3}
		terms := s.CPD(dims, 2)
		terms[1] = s.Near(terms[0], oneOf(s, 1, 1e-2, 1e-3))
		faint := oneOf(s, 0, 1e-6, 1)
		for _, term := range terms {
			term.(sbtd.Rank1).Vectors[0][3] = 0
			term.(sbtd.Rank1).Vectors[1][0] *= faint
		}
		p := sbtdtest.Exact(terms...).Without(func(at int) bool { i := indexOf(at, dims); return i[0] == 0 && i[1] > 0 })
		want := p.PreciseKappaObserved()
		m, err := sbtd.NewModel(terms...)
		require.NoError(t, err)
		randomData{Array: sbtd.Array{Dims: dims, Values: p.Data.Data}}.eachForm(s, func(name string, data sbtd.Data, storage sbtd.Storage) {
			got, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Options: sbtd.Options{Storage: storage}})
			assert.NoError(t, err, name)
			if want < 1e12 {
				assert.InEpsilon(t, want, got.KappaObserved, sbtdtest.Tolerance(want), name)
			} else {
				assert.Greater(t, got.KappaObserved, 1e11, name)
			}
		})
	})
}

// Slices with no entry change nothing, even if they take the size past 2⁶³.
func TestSpreadingOutTheSlicesChangesNothing(t *testing.T) {
	const stretch = 64
	c, s := study{Dims: []int{6, 2, 2, 2, 2, 2, 2, 2, 2}, Rank: 2, Noise: sbtdtest.Holes}, sbtdtest.NewSource(1)
	a, m := measuredFit(t, c, s, s.CPD(c.Dims, 2))
	list, spread := listOf(a, sbtd.AbsentMissing, every), []mat.Matrix(nil)
	list.Dims = nil
	for d, n := range a.Dims {
		into := kernels.NewMatrix(stretch*n, n)
		for i := range n {
			into.Set(stretch*i, i, 1)
		}
		for k := range list.Values {
			list.Indices[d][k] *= stretch
		}
		list.Dims, spread = append(list.Dims, stretch*n), append(spread, into)
	}
	wide, err := sbtd.NewModel(sbtdtest.Multiply(spread, m.Terms()...)...)
	require.NoError(t, err)
	run := func(data sbtd.Data, m *sbtd.Model, stride int) reflect.Value {
		found, err := sbtd.AssessData(t.Context(), data, m, &sbtd.AssessOptions{Jackknife: true})
		require.NoError(t, err)
		scores, err := sbtd.Project(t.Context(), data, m, nil)
		require.NoError(t, err)
		return reflect.ValueOf([][]float64{found.TermRobustSE, {found.KappaFit}, {found.Upper[1].At(stride, 1)}, {scores.Scores.At(stride, 1)}})
	}
	assert.Empty(t, differences("", run(a, m, 1), run(list, wide, stretch), 1e-4))
}

func TestAnInterruptAtAnyPointEndsAllProcesses(t *testing.T) {
	c, s := study{Dims: []int{8, 7, 6}, Rank: 2, Noise: sbtdtest.Holes | sbtdtest.Weighted}, sbtdtest.NewSource(1)
	a, m := measuredFit(t, c, s, sbtdtest.CPDOf(c.Truth(s)))
	eachSeed(t, 5, func(t *testing.T, s sbtdtest.Source) {
		call, after, absent := s.IntN(3), s.IntN(1<<(5+s.IntN(6))), oneOf(s, "", sbtd.AbsentZero, sbtd.AbsentMissing)
		var errs [3]error
		lockstep.Run(len(errs), func(rank int, sum func([]float64) error) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			sums := 0
			data := sbtd.Distributed{Part: slabOf(a, rank, 3), AllReduce: func(x []float64) error {
				sums++
				if rank == 1 && sums > after {
					cancel()
				}
				return sum(x)
			}}
			if absent != "" {
				data.Part = listOf(a, absent, func(at int) bool { return at%3 == rank })
			}
			switch call {
			case 0:
				_, errs[rank] = sbtd.Project(ctx, data, m, &sbtd.ProjectOptions{Nonnegative: []int{0}})
			case 1:
				_, errs[rank] = sbtd.AssessData(ctx, data, m, &sbtd.AssessOptions{Jackknife: true, Halves: 2})
			case 2:
				_, errs[rank] = sbtd.RankData(ctx, data, []int{1, 2}, &sbtd.RankOptions{FitOptions: sbtd.FitOptions{Starts: 2, Nonnegative: []int{0}}})
			}
			assert.NoError(t, sum([]float64{1}), "they are still in step")
		})
		for _, err := range errs {
			if cmp.Or(errs[:]...) != nil {
				assert.ErrorIs(t, err, context.Canceled)
			}
		}
	})
}

func TestProcessesWithDifferentModelsAreRefused(t *testing.T) {
	c, s := study{Dims: []int{8, 7, 6}, Rank: 3}, sbtdtest.NewSource(1)
	a, m := measuredFit(t, c, s, sbtdtest.CPDOf(c.Truth(s)))
	for _, change := range []func(*sbtd.Rank1){
		func(term *sbtd.Rank1) { term.Weight *= 2 },
		func(term *sbtd.Rank1) { slices.Reverse(term.Vectors[1]) },
	} {
		terms := m.Terms()
		term := terms[1].(sbtd.Rank1)
		change(&term)
		terms[1] = term
		other, err := sbtd.NewModel(terms...)
		require.NoError(t, err)
		lockstep.Run(3, func(rank int, sum func([]float64) error) {
			data, own := sbtd.Distributed{Part: slabOf(a, rank, 3), AllReduce: sum}, []*sbtd.Model{m, other, m}[rank]
			_, err := sbtd.Project(t.Context(), data, own, nil)
			assert.ErrorContains(t, err, "the same model")
			_, err = sbtd.AssessData(t.Context(), data, own, nil)
			assert.ErrorContains(t, err, "the same model")
			_, err = sbtd.FitDataFrom(t.Context(), data, own, nil)
			assert.ErrorContains(t, err, "the same model")
		})
	}
}
