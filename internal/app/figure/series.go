package figure

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/go-sbtd/terracini/internal/chart"
)

// content is a plot.Plotter of what lies within a panel's axes.
type content chart.Panel

// Plot cuts intervals off at the ends of the axis.
func (p content) Plot(c draw.Canvas, axes *plot.Plot) {
	at := func(x, y float64) vg.Point { return vg.Point{X: c.X(p.X.Place(x)), Y: c.Y(p.Y.Place(y))} }
	for _, y := range p.Dashed {
		c.StrokeLines(draw.LineStyle{Color: color.Black, Width: 0.4, Dashes: []vg.Length{3, 2}}, []vg.Point{at(p.X.Min, y), at(p.X.Max, y)})
	}
	for _, s := range p.Series {
		line := draw.LineStyle{Color: s.Ink, Width: 0.8}
		glyph := [...]draw.GlyphStyle{
			chart.Curve: {Radius: 0.8, Shape: draw.CircleGlyph{}}, chart.Dots: {Radius: 1.9, Shape: draw.CircleGlyph{}},
			chart.Rings: {Radius: 2.2, Shape: draw.RingGlyph{}}, chart.Crosses: {Radius: 3.5, Shape: draw.CrossGlyph{}},
		}[s.Style]
		glyph.Color = s.Ink
		if s.Style == chart.Dots && s.Crowded() {
			line.Width, glyph.Radius = 0.35, 0.8
		}
		for run := range s.Runs() {
			var middle, lower, upper []vg.Point
			for _, point := range run {
				low, high := point.Interval()
				middle, lower, upper = append(middle, at(point.X, point.Y)), append(lower, at(point.X, low)), append(upper, at(point.X, high))
			}
			if s.Style == chart.Curve && len(run) > 1 {
				slices.Reverse(upper)
				c.FillPolygon(chart.Faint(s.Ink), append(lower, upper...))
				c.StrokeLines(line, middle)
				continue
			}
			for i, point := range middle {
				c.StrokeLines(line, []vg.Point{lower[i], upper[i]})
				c.DrawGlyphNoClip(glyph, point)
				if name, label := axes.Y.Tick.Label, run[i].Label; label != "" {
					name.XAlign, name.YAlign = draw.XCenter, draw.YBottom
					half := name.Width(label) / 2
					c.FillText(name, vg.Point{X: min(max(point.X, c.Min.X+half), c.Max.X-half), Y: point.Y + 2}, label)
				}
			}
		}
	}
}
