package discover

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

func row(v ...float64) value.Value {
	return value.Array(kernels.Tensor{Dims: []int{1, len(v)}, Data: v})
}

func text(s string) value.Value { return value.Value{Kind: value.Text, Text: s} }

var (
	cube, scalar = array(7, 6, 5), array(1, 1)
	u, v, w      = array(7, 1), array(6, 1), array(5, 1)
	diagonal     = value.Array(kernels.Tensor{Dims: []int{3, 3}, Data: []float64{2, 0, 0, 0, 3, 0, 0, 0, 4}})
	drEEM        = record("X i Em Ex nEm", cube, u, v, w, scalar)
	manySamples  = cell(slices.Repeat([]value.Value{b}, 9)...)
)

func TestMarkedModelsAreTaken(t *testing.T) {
	const oneTerm, fourWay = "cp 7×1 6×1 5×1", plain + " 4×3"
	for name, test := range map[string]struct {
		file value.Value
		want string
	}{
		"a cell beside axes":      {record("X i Em Ex Model3", cube, u, v, w, cpd), plain},
		"beside a data set":       {record("DS M", drEEM, cpd), plain},
		"beside unnamed axes":     {record("p q r M", u, v, w, cpd), plain},
		"one term beside axes":    {record("X Em Ex A B C", cube, v, w, u, v, w), oneTerm},
		"one term of free names":  {record("scores emission excitation", u, v, w), oneTerm},
		"beside samples":          {record("eems U", manySamples, cpd), plain},
		"beside an unfolded X":    {record("X DimX A B C", array(7, 30), row(7, 6, 5), a, b, c), plain},
		"diagonal weights":        {record("A B C weights", a, b, c, diagonal), weighted},
		"four letters":            {record("A B C D", a, b, c, array(4, 3)), fourWay},
		"four free names":         {record("subjects channels bands trials", a, b, c, array(4, 3)), fourWay},
		"four modes of the data":  {record("A B C T X", a, b, c, array(4, 3), array(7, 6, 5, 4)), fourWay},
		"a diagonal third factor": {record("A B C", a, b, diagonal), "cp 7×3 6×3 3×3"},
	} {
		entries, err := Model(test.file, Options{})
		require.NoError(t, err, name)
		assert.Equal(t, test.want, summary(entries), name)
	}
	entries, err := Model(record("Lambda A B C", diagonal, a, b, c), Options{})
	require.NoError(t, err)
	assert.Equal(t, []float64{2, 3, 4}, entries[0].Weights.Data)
	assert.Equal(t, "factors A (7×3), B (6×3), C (5×3), weights Lambda (3×3)", entries[0].Origin)
}

func TestDataIsNoModel(t *testing.T) {
	for i, file := range []value.Value{
		drEEM, record("DS", drEEM), record("T x y z", cube, u, v, w), record("X axis0 axis1 axis2", cube, u, v, w),
		record("X scales", cube, cell(u, v, w)), record("X meta", cube, record("day depth site", u, v, w)),
		record("X DimX t EmAx ExAx", array(7, 30), row(7, 6, 5), u, v, w), record("eems", manySamples),
	} {
		_, err := Model(file, Options{})
		assert.ErrorIs(t, err, ErrDense, i)
	}
	_, err := Model(record("i Em Ex", u, v, w), Options{})
	assert.ErrorIs(t, err, value.ErrAmbiguous)
}

func TestAStrayMatrixIsNoMode(t *testing.T) {
	stray := array(4, 3)
	for factors, file := range map[string]value.Value{
		"A,B,C":             record("other A B C", stray, a, b, c),
		"U,V,W":             record("U V S W", a, b, stray, c),
		"B,C,D":             record("A B C D", diagonal, a, b, c),
		"Ahat,Bhat,Chat":    record("Ahat Bhat Chat Y", a, b, c, stray),
		"s_hat,m_hat,x_hat": record("s_hat m_hat x_hat extra", a, b, c, stray),
		"arr_0,arr_1,arr_2": record("arr_0 arr_1 arr_2 arr_3", a, b, c, diagonal),
		"scores,em,ex":      record("scores conc em ex", a, stray, b, c),
		"one,two,three":     record("one two three four X", a, b, c, stray, cube),
	} {
		_, err := Model(file, Options{})
		require.ErrorIs(t, err, value.ErrAmbiguous, factors)
		assert.ErrorContains(t, err, `as in Options.Var="`+factors+`"`)
		entries, err := Model(file, Options{Var: factors})
		require.NoError(t, err)
		assert.Equal(t, plain, summary(entries))
	}
}

func TestDataIsPutTogether(t *testing.T) {
	budget := value.NewBudget(1 << 20)
	unfolded := record("X DimX W", array(2, 6), row(2, 3, 2), array(2, 6))
	for _, path := range []string{"", "X"} {
		d, err := FindData(unfolded, path, "W", value.Listing{}, budget)
		require.NoError(t, err)
		want := kernels.Tensor{Dims: []int{2, 3, 2}, Data: []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}}
		assert.Equal(t, Data{Tensor: want, Weights: want, Reading: "tensor X (2×3×2), folded as DimX says, weights W"}, d)
	}
	second := value.Array(kernels.Tensor{Dims: []int{2, 2}, Data: []float64{5, 6, 7, 8}})
	d, err := FindData(record("eems", cell(array(2, 2), second)), "", "", value.Listing{}, budget)
	require.NoError(t, err)
	assert.Equal(t, kernels.Tensor{Dims: []int{2, 2, 2}, Data: []float64{1, 5, 2, 6, 3, 7, 4, 8}}, d.Tensor)

	for want, file := range map[string]value.Value{
		"that DimX states":                record("X DimX", array(30, 7), row(7, 6, 5)),
		"eems{3} (5×3) differs":           record("eems", cell(array(7, 4), array(7, 4), c)),
		"holds a model":                   record("U", cell(a, a, a)),
		`add Options.Var="result"`:        record("result", cell(a, a, a)),
		`with Options.WeightsVar="mask"`:  record("mask tensor", cube, cube),
		"name it with Options.WeightsVar": record("X M", cube, cube),
	} {
		_, err := FindData(file, "", "", value.Listing{}, budget)
		assert.ErrorContains(t, err, want)
	}
}

func TestAxesNeedAMark(t *testing.T) {
	x, none := array(2, 3, 3), array(0, 0)
	table := func(items ...value.Value) value.Value {
		return value.Value{Kind: value.List, Dims: []int{3, 2}, Items: items}
	}
	em, ex, names := []float64{300, 310, 320}, []float64{240, 250, 260}, []string{"a", "b"}
	all := []value.Axis{{Labels: names}, {Name: "Em", Values: em}, {Name: "Ex", Values: ex}}
	for name, test := range map[string]struct {
		file value.Value
		want []value.Axis
	}{
		"drEEM": {record("DS", record("Ex Em X nEm filelist", row(ex...), row(em...), x, scalar, cell(text("a"), text("b")))), all},
		"dataset": {record("EEM", object("dataset", "data axisscale label", x, table(none, row(em...), row(ex...), none, text("Em"), text("Ex")),
			table(value.Value{Lines: func() []string { return []string{"a ", "b "} }}, none, none, none, none, none))), all},
		"by length":     {record("X EmAx y", array(2, 3, 4), row(em...), row(1, 2)), []value.Axis{{}, {Name: "EmAx", Values: em}, {}}},
		"equal lengths": {record("X EmAx ExAx", x, row(em...), row(ex...)), nil},
	} {
		d, err := FindData(test.file, "", "", value.Listing{}, value.NewBudget(1<<20))
		require.NoError(t, err, name)
		assert.Equal(t, test.want, d.Axes, name)
	}
}
