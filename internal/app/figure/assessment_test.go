package figure

import (
	"image/color"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/vg"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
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

func saved(t *testing.T, a Assessed, name string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, a.Save(path))
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

func TestEachFormat(t *testing.T) {
	a := assessed(t, 2)
	a.Axes = []Axis{{Labels: []string{"a", "b", "β <&>", "d"}}, {Name: "λ (nm)"}, {Values: []float64{340, 320, 300, 280, 240}}}
	assert.Equal(t, "%PDF-", saved(t, a, "f.PDF")[:5])
	svg := saved(t, a, "f.svg")
	for _, text := range []string{">term 1<", "(c) Mode 2", "(d) Influence of each sample", "λ (nm)", "β &lt;&amp;&gt;", ">260<", "95%"} {
		assert.Contains(t, svg, text)
	}

	path := filepath.Join(t.TempDir(), "f.png")
	require.NoError(t, a.Save(path))
	file, err := os.Open(path)
	require.NoError(t, err)
	defer func() { assert.NoError(t, file.Close()) }()
	picture, err := png.Decode(file)
	require.NoError(t, err)
	assert.Equal(t, 7*300, picture.Bounds().Dx())
	assert.Equal(t, color.Gray{Y: 0xff}, color.GrayModel.Convert(picture.At(0, 0)))

	assert.ErrorContains(t, a.Save(path+".jpg"), ".png, .svg or .pdf")
	assert.NoFileExists(t, path+".jpg")
}

func TestBandsSkipWhatIsNotFinite(t *testing.T) {
	s := series{estimates: []estimate{{0, 1, 0.5, 1.5}, {1, math.NaN(), -9, 9}, {2, 3, 0, math.Inf(1)}, {3, 2, 0, 4}}}
	left, right, bottom, top := s.DataRange()
	assert.Equal(t, []float64{0, 3, 0, 4}, []float64{left, right, bottom, top})
	assert.Equal(t, [][]estimate{s.estimates[:1], s.estimates[2:]}, slices.Collect(s.runs()))
}

func TestTheCaptionSaysWhatIsLeftOut(t *testing.T) {
	many := assessed(t, 50)
	assert.Equal(t, []int{42, 43, 44, 45, 46, 47, 48, 49}, many.shownTerms())
	assert.Contains(t, many.sheet().caption, "8 largest of 50")

	undetermined := assessed(t, 2)
	undetermined.Assessment = sbtd.Assessment{Verdict: sbtd.VerdictUndetermined, Loadings: undetermined.Loadings}
	assert.Regexp(t, "No intervals.*undetermined", undetermined.sheet().caption)

	blocks := assessed(t, 1)
	var err error
	blocks.Model, err = sbtd.NewModel(sbtdtest.NewSource(2).Tucker([]int{4, 30, 5}, 2, 2, 2))
	require.NoError(t, err)
	blocks.Loadings = nil
	assert.Contains(t, blocks.sheet().caption, "no CPD")
	assert.Len(t, blocks.sheet().panels, 2)

	gaps := assessed(t, 2)
	gaps.Dropped, gaps.Influence[0] = [][]int{{0}, {1, 7}, nil}, math.NaN()
	gaps.Upper = constant(gaps.Model.Dims(), 2, math.Inf(1))
	for _, a := range []Assessed{many, undetermined, blocks, gaps} {
		assert.NotRegexp(t, `NaN|Inf\b`, saved(t, a, "f.svg"))
	}
}

func TestAxesThatCannotPlaceTheSlices(t *testing.T) {
	assert.Equal(t, []string{"5", "−1", "7"}, Axis{Values: []float64{5, -1, 7}}.scale(3, "").labels)
	assert.Equal(t, scale{name: "index", x: []float64{0, 1, 2}}, Axis{Values: []float64{1, 2}, Labels: []string{"a"}}.scale(3, "index"))
}

func TestTicksAreRound(t *testing.T) {
	var labels []string
	for _, tick := range roundTicks(0)(-0.11, 0.43) {
		labels = append(labels, tick.Label)
	}
	assert.Equal(t, []string{"−0.1", "0", "0.1", "0.2", "0.3", "0.4"}, labels)
}

func TestOutlinesHaveTheSizeOfTheirFont(t *testing.T) {
	style := newPanel("", "").Y.Tick.Label
	face := style.Handler.Cache().Lookup(style.Font, 100)
	assert.Empty(t, outline(face, vg.Point{}, ' '))
	var top vg.Length
	for _, part := range outline(face, vg.Point{}, 'Γ') {
		top = max(top, part.Pos.Y)
	}
	assert.InDelta(t, 70, float64(top), 3, "the height of a capital")
}

func TestThinningKeepsTheExtremes(t *testing.T) {
	all := make([]estimate, 100000)
	for i := range all {
		all[i].x = float64(i)
	}
	all[0].y, all[777].y, all[778].y = math.NaN(), 3, -2
	kept := thinned(all, 500)
	assert.LessOrEqual(t, len(kept), 1000)
	assert.Subset(t, kept, all[777:779])
	assert.Equal(t, all[1:400], thinned(all[1:400], 500))
}
