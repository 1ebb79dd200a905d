package figure

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/go-sbtd/terracini/internal/chart"
)

// The colours of all figures.
var (
	Blue, Orange, Red = chart.Blue, chart.Orange, chart.Red
	grey              = color.Gray{Y: 0xe0}
)

// Swatch is a fill colour in a legend.
type Swatch struct{ color.Color }

// Thumbnail fills c.
func (s Swatch) Thumbnail(c *draw.Canvas) {
	c.SetColor(s.Color)
	c.Fill(c.Path())
}

// NewPlot returns an empty plot with this title and these axis labels.
func NewPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.Title.Padding, p.X.Label.Padding, p.Y.Label.Padding, p.Legend.Padding = 8, 4, 4, 3
	for _, f := range []*font.Font{
		&p.Title.TextStyle.Font, &p.Legend.TextStyle.Font,
		&p.X.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Label.TextStyle.Font, &p.Y.Tick.Label.Font,
	} {
		f.Variant = "Sans"
	}
	p.Legend.Top, p.Legend.TextStyle.Font.Size = true, 10
	p.Add(&plotter.Grid{Horizontal: draw.LineStyle{Color: grey, Width: 0.5}})
	return p
}
