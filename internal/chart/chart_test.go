package chart

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func constant(dims []int, rank int, x float64) (matrices []kernels.Matrix) {
	for _, n := range dims {
		matrices = append(matrices, kernels.Matrix{Rows: n, Cols: rank, Stride: n, Data: slices.Repeat([]float64{x}, n*rank)})
	}
	return matrices
}

// assessed is a CPD with invented errors, whose samples are mode 0.
func assessed(t *testing.T, rank int) Assessed {
	dims := []int{4, 30, 5}
	m, err := sbtd.NewModel(sbtdtest.NewSource(1).CPD(dims, rank)...)
	require.NoError(t, err)
	a := Assessed{Model: m, Outsized: []int{2}, Assessment: sbtd.Assessment{
		Verdict: sbtd.VerdictWellDetermined, Level: 0.95, Loadings: constant(dims, rank, 0.2), Lower: constant(dims, rank, 0.1), Upper: constant(dims, rank, 0.3),
		JackknifeSE: constant(dims, rank, 0.03), Influence: []float64{0.1, 0.1, 0.7, 0.1},
	}}
	a.JackknifeSE[0] = kernels.Matrix{}
	for r := range rank {
		a.TermSize, a.TermRobustSE = append(a.TermSize, float64(1+r)/100), append(a.TermRobustSE, 0.05)
	}
	return a
}

func TestTheCaptionSaysWhatIsLeftOut(t *testing.T) {
	many := assessed(t, 50)
	assert.Equal(t, []int{42, 43, 44, 45, 46, 47, 48, 49}, many.shownTerms())
	assert.Contains(t, many.Sheet().Caption, "8 largest of 50")

	undetermined := assessed(t, 2)
	undetermined.Assessment = sbtd.Assessment{Verdict: sbtd.VerdictUndetermined, Loadings: undetermined.Loadings}
	assert.Regexp(t, "No intervals.*undetermined", undetermined.Sheet().Caption)

	blocks := assessed(t, 1)
	var err error
	blocks.Model, err = sbtd.NewModel(sbtdtest.NewSource(2).Tucker([]int{4, 30, 5}, 2, 2, 2))
	require.NoError(t, err)
	blocks.Loadings = nil
	assert.Contains(t, blocks.Sheet().Caption, "no CPD")
	assert.Len(t, blocks.Sheet().Panels, 2)

	gaps := assessed(t, 2)
	gaps.Dropped, gaps.Influence[0] = [][]int{{0}, {1, 7}, nil}, math.NaN()
	gaps.Upper = constant(gaps.Model.Dims(), 2, math.Inf(1))
	for _, a := range []Assessed{many, undetermined, blocks, gaps} {
		assert.NotRegexp(t, `NaN|Inf\b`, a.Sheet().HTML())
	}
}

func TestTicksAreRound(t *testing.T) {
	var labels []string
	for _, tick := range roundTicks(-0.11, 0.43, 0) {
		labels = append(labels, tick.Label)
	}
	assert.Equal(t, []string{"−0.1", "0", "0.1", "0.2", "0.3", "0.4"}, labels)
}

func TestThinningKeepsTheExtremes(t *testing.T) {
	all := make([]Point, 100000)
	for i := range all {
		all[i].X = float64(i)
	}
	all[0].Y, all[777].Y, all[778].Y = math.NaN(), 3, -2
	kept := thinned(all, 500)
	assert.LessOrEqual(t, len(kept), 3*500)
	assert.Subset(t, kept, all[777:779])
	assert.Equal(t, all[1:400], thinned(all[1:400], 500))
}

func TestBandsSkipWhatIsNotFinite(t *testing.T) {
	s := Series{Points: []Point{{Y: 1, Low: 0.5, High: 1.5}, {Y: math.NaN(), Low: -9, High: 9}, {Y: 3, High: math.Inf(1)}, {Y: 2, Low: -1, High: 4}}}
	low, high := span([]Series{s})
	assert.Equal(t, []float64{-1, 4}, []float64{low, high})
	assert.Equal(t, [][]Point{s.Points[:1], s.Points[2:]}, slices.Collect(s.Runs()))
}

func TestAxes(t *testing.T) {
	for name, c := range map[string]struct {
		axis         tensorio.Axis
		excluded     []int
		ticks, cells []Tick // on a map, unless they are the same
		last         string
	}{
		"unordered values": {axis: tensorio.Axis{Values: []float64{5, -1, 7}}, ticks: []Tick{{0, "5"}, {1, "−1"}, {2, "7"}}, last: "sample 2 at 7"},
		"wrong lengths":    {axis: tensorio.Axis{Values: []float64{1, 2}, Labels: []string{"a"}}, ticks: []Tick{{0, "0"}, {1, "1"}, {2, "2"}}, last: "sample 2"},
		"labels":           {axis: tensorio.Axis{Labels: []string{"a", "b", "d"}}, excluded: []int{2}, ticks: []Tick{{0, "a"}, {1, "b"}, {2, "d"}}, last: "sample 3 “d”"},
		"left out":         {excluded: []int{0, 2, 3}, ticks: []Tick{{1, "1"}, {4, "4"}, {5, "5"}}, cells: []Tick{{0, "1"}, {1, "4"}, {2, "5"}}, last: "sample 5"},
		"falling values":   {axis: tensorio.Axis{Values: []float64{14, 12, 10}}, ticks: []Tick{{9, "9"}, {10, "10"}, {11, "11"}, {12, "12"}, {13, "13"}, {14, "14"}, {15, "15"}}, last: "sample 2 at 10"},
	} {
		m := newMode(c.axis, 3, "index", c.excluded)
		if c.cells == nil {
			c.cells = c.ticks
		}
		assert.Equal(t, c.ticks, m.scale(mostLabels).Ticks, name)
		assert.Equal(t, c.cells, m.cells(mostLabels).Ticks, name)
		assert.Equal(t, c.last, m.name("sample", 2), name)
		assert.InDelta(t, 5.0/6, m.cells(mostLabels).Place(map[bool]float64{true: 10, false: 2}[m.measured]), 1e-15, name)
	}
}

func TestResidualsOfEveryFormGiveOneMap(t *testing.T) {
	a, nan := assessed(t, 1), math.NaN()
	a.Leverage = []float64{0.1, nan, 0.6, 0.3}
	dims := a.Model.Dims()
	list := sbtd.Entries{Dims: dims, Indices: [][]int{{2, 2, 3, 0, 0}, {7, 7, 29, 0, 1}, {0, 4, 1, 0, 0}}, Values: []float64{1e200, -7e200, 1e200, 9, nan}, Weights: []float64{1, 1, 2, 0, 1}}
	forms := []sbtd.Data{list}
	for _, strides := range [][]int{{1, 4, 120}, {150, 5, 1}} {
		x := sbtd.Array{Dims: dims, Values: slices.Repeat([]float64{nan}, 600), Weights: make([]float64, 600), RowMajor: strides[0] > 1}
		for k := range list.Values {
			at := list.Indices[0][k]*strides[0] + list.Indices[1][k]*strides[1] + list.Indices[2][k]*strides[2]
			x.Values[at], x.Weights[at] = list.Values[k], list.Weights[k]
		}
		forms = append(forms, x)
	}
	for _, residuals := range forms {
		figures, err := a.Page(residuals)
		require.NoError(t, err)
		require.Len(t, figures, 4)
		samples, values := figures[2].Panels[0].Series, figures[3].Panels[0].heat.values
		assert.Equal(t, "sample 3\nresidual 2e+200, leverage 0.3", samples[0].Points[0].tip)
		assert.Equal(t, "sample 2\nresidual 5e+200, leverage 0.6", samples[1].Points[0].tip)
		assert.InEpsilonSlice(t, []float64{5e200, 2e200}, []float64{values[7*4+2], values[29*4+3]}, 1e-15)
		assert.Len(t, slices.DeleteFunc(values, math.IsNaN), 2)
	}
	list.Indices[1][0] = 30
	for _, wrong := range []sbtd.Data{list, sbtd.Array{Dims: dims}, sbtd.Array{Dims: []int{600}, Values: make([]float64, 600)}} {
		_, err := a.Page(wrong)
		assert.ErrorContains(t, err, "4×30×5")
	}
}
