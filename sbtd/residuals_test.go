package sbtd_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

func TestResidualsAndFilledInEveryForm(t *testing.T) {
	s, dims := sbtdtest.NewSource(1), []int{4, 5, 3}
	terms := []sbtd.Term{s.Rank1(dims), s.Tucker(dims, 2, 3, 2), s.Train(dims, 2, 2), s.Tree(dims), s.FixedRank(dims, 2)}
	m, err := sbtd.NewModel(terms...)
	require.NoError(t, err)
	model, y := sbtdtest.Dense(terms...), s.Tensor(dims...)
	y.Data[7] = math.NaN()
	inOrder := func(from int) (places []int) {
		for at := from; at < 60; at++ {
			places = append(places, at/15+at/3%5*4+at%3*20)
		}
		return places
	}
	// lay gives the values and weights at those places of the column-major tensor. Entry 10 has weight 0.
	lay := func(places []int) (values, weights []float64) {
		for _, at := range places {
			values, weights = append(values, y.Data[at]), append(weights, math.Abs(float64(at-10)))
		}
		return values, weights
	}
	all := make([]int, 60)
	for at := range all {
		all[at] = at
	}
	for name, c := range map[string]struct {
		places []int
		form   func(v, w []float64) sbtd.Data
	}{
		"columns": {all, func(v, w []float64) sbtd.Data { return &sbtd.Array{Dims: dims, Values: v, Weights: w} }},
		"rows":    {inOrder(0), func(v, w []float64) sbtd.Data { return sbtd.Array{Dims: dims, Values: v, Weights: w, RowMajor: true} }},
		"block": {inOrder(45), func(v, w []float64) sbtd.Data {
			return sbtd.Distributed{Part: sbtd.Block{Local: sbtd.Array{Dims: []int{1, 5, 3}, Values: v, Weights: w, RowMajor: true}, Offset: []int{3, 0, 0}, Dims: dims}}
		}},
		"list": {[]int{59, 7, 10, 21}, func(v, w []float64) sbtd.Data {
			return sbtd.Entries{Dims: dims, Indices: [][]int{{3, 3, 2, 1}, {4, 1, 2, 0}, {2, 0, 0, 1}}, Values: v, Weights: w, Absent: sbtd.AbsentZero}
		}},
	} {
		residuals, err := sbtd.Residuals(t.Context(), c.form(lay(c.places)), m, nil)
		require.NoError(t, err, name)
		filled, err := sbtd.Filled(t.Context(), c.form(lay(c.places)), m, nil)
		require.NoError(t, err, name)
		for k, at := range c.places {
			if at == 7 || at == 10 {
				assert.True(t, math.IsNaN(valuesOf(residuals)[k]), name)
				assert.InDelta(t, model.Data[at], valuesOf(filled)[k], 1e-11, name)
			} else {
				assert.InDelta(t, y.Data[at]-model.Data[at], valuesOf(residuals)[k], 1e-11, name)
				assert.InDelta(t, y.Data[at], valuesOf(filled)[k], 0, name)
			}
		}
		_, err = sbtd.Residuals(t.Context(), c.form(lay(c.places)), m, &sbtd.Options{MaxMemory: 64})
		assert.ErrorAs(t, err, new(*sbtd.MemoryError), name)
	}

	twice := sbtd.Entries{Dims: dims, Indices: [][]int{{1, 1}, {0, 0}, {0, 0}}, Values: []float64{2, 3}, Absent: sbtd.AbsentZero, SumRepeats: true}
	residuals, err := sbtd.Residuals(t.Context(), twice, m, nil)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{5 - model.Data[1]}, valuesOf(residuals), 1e-11)
	assert.Equal(t, sbtd.AbsentMissing, residuals.(sbtd.Entries).Absent)
}

func valuesOf(data sbtd.Data) []float64 {
	switch x := data.(type) {
	case sbtd.Array:
		return x.Values
	case sbtd.Block:
		return x.Local.Values
	}
	return data.(sbtd.Entries).Values
}
