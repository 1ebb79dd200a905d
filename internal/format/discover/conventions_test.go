package discover

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

func TestPartOfAModelIsNoCPD(t *testing.T) {
	h, p := array(3, 3), array(9, 3)
	five := slices.Repeat([]value.Value{p}, 5)
	for want, files := range map[string][]value.Value{
		"unfolded core": {
			record("A B C G", a, b, c, array(3, 9)), record("A B C G", a, b, c, p), record("U1 U2 U3 S", a, b, c, array(27)),
			record("Factors result", cpd, array(3, 9)), record("A B C G", array(7, 2), b, array(5, 4), array(2, 12)),
		},
		"projections": {
			record("A H C P", a, h, c, cell(five...)), record("A H C P", a, h, c, array(9, 3, 5)), record("A B C Q", a, h, c, array(7, 9, 3)),
			record("arr_0 arr_1 arr_2 projections", a, h, c, pickled), record("u0 u1 u2 u3 u4 u5 u6 u7", append([]value.Value{c, h, a}, five...)...),
		},
	} {
		for i, file := range files {
			_, err := Model(file, Options{})
			require.ErrorIs(t, err, value.ErrAmbiguous, "%s %d", want, i)
			assert.ErrorContains(t, err, want, i)
		}
	}
	for path, file := range map[string]value.Value{
		"A,B,C":        record("A B C G", a, b, c, array(3, 9)),
		"":             record("U T time", cpd, array(7, 6, 5), array(27)),
		"A,1":          record("A A,1", a, cpd),
		"x,1,x,2, x,3": record("x,1 x,2 x,3 y", a, b, c, a),
	} {
		entries, err := Model(file, Options{Var: path})
		require.NoError(t, err, path)
		assert.Equal(t, plain, summary(entries))
	}
}

func TestFactorMatricesOfOneSize(t *testing.T) {
	entries, err := Model(record("weights factor_matrices", array(1, 2), array(3, 5, 2)), Options{})
	require.NoError(t, err)
	assert.Equal(t, "cp 5×2 5×2 5×2 2", summary(entries))
}

func TestNumPyUnfoldsInEitherOrder(t *testing.T) {
	_, err := FindData(record("X dimX", array(2, 6), value.Array(kernels.Tensor{Dims: []int{3}, Data: []float64{2, 3, 2}})), "", "", value.Listing{}, value.NewBudget(1<<20))
	assert.ErrorContains(t, err, "order")
}

func TestPolarityOfAMask(t *testing.T) {
	of := func(x ...float64) value.Value {
		return value.Value{Kind: value.Numeric, Dims: []int{1, 2, 3}, Load: func() ([]float64, error) { return slices.Clone(x), nil }}
	}
	kept, turned := []float64{0, 1, 0, 0, 1, 0}, []float64{1, 0, 1, 1, 0, 1}
	x, mask := array(1, 2, 3), of(kept...)
	for i, test := range []struct {
		file          value.Value
		path, weights string
		want          []float64
		says          string
	}{
		{file: record("X mask", x, mask), weights: "mask", want: kept},
		{file: record("X missing", x, mask), weights: "~missing", want: turned},
		{file: record("X missing", x, mask), weights: "~~missing", want: kept},
		{file: record("X missing", x, mask), says: `WeightsVar="~missing"`},
		{file: record("X is_nan", x, mask), weights: "is_nan", says: `WeightsVar="~is_nan"`},
		{file: record("X bad", x, mask), path: "bad", says: `Options.Var="~bad"`},
		{file: record("data mask", x, mask), weights: "mask", says: `"~mask"`},
		{file: record("X m", of(1, -999, 2, 3, -999, 4), mask), weights: "m", says: `"~m"`},
		{file: record("X W", x, x), weights: "~W", says: "true and false"},
	} {
		d, err := FindData(test.file, test.path, test.weights, value.Listing{}, value.NewBudget(1<<20))
		if test.says != "" {
			assert.ErrorContains(t, err, test.says, i)
		} else if assert.NoError(t, err, i) {
			assert.Equal(t, test.want, d.Weights.Data, i)
		}
	}
}
