package figure

import (
	"image/color"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/plot/vg"

	"github.com/go-sbtd/terracini/internal/chart"
)

func saved(t *testing.T, f chart.Figure, name string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, Save(path, f))
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

func TestEachFormat(t *testing.T) {
	scale := chart.Scale{Name: "λ (nm)", Max: 4, Named: true, Ticks: []chart.Tick{{At: 1, Label: "β <&>"}}}
	p := chart.Panel{Title: "Mode 2", X: scale, Y: scale, Dashed: []float64{1}}
	for style := range chart.Crosses + 1 {
		p.Series = append(p.Series, chart.Series{Style: style, Ink: Blue, Points: []chart.Point{
			{Y: 1, High: 2, Label: "s17"}, {X: 1, Y: math.NaN()}, {X: 2, Y: 3, High: math.Inf(1)}, {X: 3, Y: math.Inf(1)},
		}})
	}
	f := chart.Figure{Caption: "95% intervals", Legend: []chart.Key{{Name: "term 1", Ink: Blue}}, Panels: []chart.Panel{p, p, p}}
	assert.Equal(t, "%PDF-", saved(t, f, "f.PDF")[:5])
	svg := saved(t, f, "f.svg")
	for _, text := range []string{">term 1<", "(c) Mode 2", ">s17<", "λ (nm)", "β &lt;&amp;&gt;", "95%"} {
		assert.Contains(t, svg, text)
	}
	assert.NotRegexp(t, `NaN|Inf\b`, svg)

	path := filepath.Join(t.TempDir(), "f.png")
	require.NoError(t, Save(path, f))
	file, err := os.Open(path)
	require.NoError(t, err)
	defer func() { assert.NoError(t, file.Close()) }()
	picture, err := png.Decode(file)
	require.NoError(t, err)
	assert.Equal(t, 7*300, picture.Bounds().Dx())
	assert.Equal(t, color.Gray{Y: 0xff}, color.GrayModel.Convert(picture.At(0, 0)))

	assert.ErrorContains(t, Save(path+".jpg", f), ".png, .svg or .pdf")
	assert.NoFileExists(t, path+".jpg")
}

func TestOutlinesHaveTheSizeOfTheirFont(t *testing.T) {
	style := newPanel(chart.Panel{}).Y.Tick.Label
	face := style.Handler.Cache().Lookup(style.Font, 100)
	assert.Empty(t, outline(face, vg.Point{}, ' '))
	var top vg.Length
	for _, part := range outline(face, vg.Point{}, 'Γ') {
		top = max(top, part.Pos.Y)
	}
	assert.InDelta(t, 70, float64(top), 3, "the height of a capital")
}
