package figure

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/go-sbtd/terracini/sbtd"
)

// Ranked is the fits of several ranks, at least one. Its figure has a panel for each quantity.
type Ranked struct{ sbtd.RankResult }

// Save writes the figure in the format that the extension of path names.
func (r Ranked) Save(path string) error { return r.sheet().save(path) }

func (r Ranked) sheet() sheet {
	consistency := r.curve(func(f sbtd.RankFit) float64 { return max(f.CoreConsistency, 0) })
	termSE := r.curve(func(f sbtd.RankFit) float64 { return 100 * extreme(slices.Max, f.Assessment.TermRobustSE) })
	termSE.threshold = 100 * sbtd.SupportedTermSE
	s := sheet{panels: []*plot.Plot{
		r.curve(func(f sbtd.RankFit) float64 { return 100 * f.RelError }).logPanel("Relative error", "% of the data"),
		consistency.linearPanel("Core consistency", "%, or 0 if negative", 100),
		termSE.logPanel("Largest standard error of a term", "% of the term"),
		r.curve(func(f sbtd.RankFit) float64 { return f.Assessment.KappaFit }).logPanel("Condition number of the fit", "κ"),
		r.curve(func(f sbtd.RankFit) float64 { return 100 * extreme(slices.Min, f.Assessment.TermSize) }).logPanel("Smallest term", "% of the data"),
		r.curve(func(f sbtd.RankFit) float64 { return float64(f.Reached) }).linearPanel("Starts that reached the best fit", "starts", float64(r.Fits[0].Starts)),
	}}
	s.caption = "No rank is suggested."
	if r.SuggestedRank > 0 {
		s.caption = fmt.Sprintf("The suggested rank is %d.", r.SuggestedRank)
	}
	s.caption += " Dots: converged with no spike, and every standard error below a third (dashed). Rings: not supported." +
		" Crosses: terms diverge. Values beyond an axis are drawn at its edge, and unknown ones left out."
	return s
}

// extreme is NaN for no values.
func extreme(pick func([]float64) float64, values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return pick(values)
}

// rankCurve is a plot.Plotter of one quantity of each fit, with a dashed line at the threshold unless that is NaN.
type rankCurve struct {
	fits      []sbtd.RankFit
	y         []float64
	threshold float64
}

func (r Ranked) curve(quantity func(sbtd.RankFit) float64) rankCurve {
	c := rankCurve{fits: r.Fits, threshold: math.NaN()}
	for _, f := range r.Fits {
		c.y = append(c.y, quantity(f))
	}
	return c
}

func (c rankCurve) panel(title, unit string) *plot.Plot {
	p := newPanel(title, unit)
	p.Add(c)
	p.X.Label.Text, p.X.Tick.Marker = "rank", roundTicks(1)
	p.X.Min, p.X.Max = float64(c.fits[0].Rank)-0.4, float64(c.fits[len(c.fits)-1].Rank)+0.4
	return p
}

func (c rankCurve) linearPanel(title, unit string, top float64) *plot.Plot {
	p := c.panel(title, unit)
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, top, roundTicks(1)
	pad(&p.Y)
	return p
}

// logPanel spans whole decades. Terms that diverge do not widen it, since their values have no bound.
func (c rankCurve) logPanel(title, unit string) *plot.Plot {
	const mostSteps = 6
	c.threshold = math.Log10(c.threshold)
	shown := []float64{c.threshold}
	for i, y := range c.y {
		if c.y[i] = math.Log10(y); c.fits[i].Stop != sbtd.Diverging || i == 0 {
			shown = append(shown, c.y[i])
		}
	}
	low, high := 0.0, 1.0
	if shown = slices.DeleteFunc(shown, func(y float64) bool { return !finite(y) }); len(shown) > 0 {
		low, high = math.Floor(slices.Min(shown)), math.Floor(slices.Max(shown))+1
	}
	var ticks plot.ConstantTicks
	for power := low; power <= high; power += RoundStep(high-low, 1, mostSteps) {
		ticks = append(ticks, plot.Tick{Value: power, Label: numeral(math.Pow(10, power))})
	}
	p, room := c.panel(title, unit), (high-low)/30
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = low-room, high+room, ticks
	return p
}

// Plot draws each value with the mark of its fit.
func (c rankCurve) Plot(canvas draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&canvas)
	if finite(c.threshold) {
		y := toY(c.threshold)
		canvas.StrokeLine2(draw.LineStyle{Color: color.Black, Width: 0.4, Dashes: []vg.Length{3, 2}}, canvas.Min.X, y, canvas.Max.X, y)
	}
	at := func(i int) vg.Point {
		return vg.Point{X: toX(float64(c.fits[i].Rank)), Y: toY(min(max(c.y[i], p.Y.Min), p.Y.Max))}
	}
	for i, f := range c.fits {
		if i+1 < len(c.y) && finite(c.y[i]) && finite(c.y[i+1]) {
			canvas.StrokeLines(draw.LineStyle{Color: slate, Width: 0.5}, []vg.Point{at(i), at(i + 1)})
		}
		if !math.IsNaN(c.y[i]) {
			canvas.DrawGlyphNoClip(mark(f), at(i))
		}
	}
}

func mark(f sbtd.RankFit) draw.GlyphStyle {
	switch {
	case f.Stop == sbtd.Converged && f.Assessment.Verdict != sbtd.VerdictNotSupported:
		return draw.GlyphStyle{Color: Blue, Radius: 2.5, Shape: draw.CircleGlyph{}}
	case f.Stop == sbtd.Diverging:
		return draw.GlyphStyle{Color: Red, Radius: 3.5, Shape: draw.CrossGlyph{}}
	}
	return draw.GlyphStyle{Color: color.Black, Radius: 2.5, Shape: draw.RingGlyph{}}
}
