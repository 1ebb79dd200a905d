package figure

import (
	"image/color"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// bandAlpha lets bands that overlap show through each other.
	bandAlpha = 0x50
	// crowdedFrom is the number of points from which they are drawn small.
	crowdedFrom = 60
	// resolution is how many places along an axis can be told apart.
	resolution = 600
)

// estimate is a value y at x with its interval. A NaN y is not drawn, nor an interval that is not finite.
type estimate struct{ x, y, low, high float64 }

func (e estimate) interval() (low, high float64) {
	if !finite(e.high - e.low) {
		return e.y, e.y
	}
	return e.low, e.high
}

// series is a plot.Plotter of estimates: a curve in a band, or points with bars.
type series struct {
	estimates []estimate
	ink       color.RGBA
	points    bool
	joined    bool // a thin line leads from point to point
}

// thinned keeps, of each of at most that many stretches, the lowest and the highest estimate. A plot looks the same.
func thinned(all []estimate, stretches int) (kept []estimate) {
	for stretch := range slices.Chunk(all, len(all)/stretches+1) {
		low, high := 0, 0
		for i, e := range stretch {
			if e.y < stretch[low].y || !finite(stretch[low].y) {
				low = i
			}
			if e.y > stretch[high].y || !finite(stretch[high].y) {
				high = i
			}
		}
		if kept = append(kept, stretch[min(low, high)]); low != high {
			kept = append(kept, stretch[max(low, high)])
		}
	}
	return kept
}

// runs yields the stretches between the estimates that are missing.
func (s series) runs() iter.Seq[[]estimate] {
	return func(yield func([]estimate) bool) {
		for rest := s.estimates; len(rest) > 0; {
			n := slices.IndexFunc(rest, func(e estimate) bool { return !finite(e.y) })
			if n < 0 {
				n = len(rest)
			}
			if n > 0 && !yield(rest[:n]) {
				return
			}
			rest = rest[min(n+1, len(rest)):]
		}
	}
}

// DataRange spans the intervals.
func (s series) DataRange() (left, right, bottom, top float64) {
	left, right, bottom, top = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for run := range s.runs() {
		for _, e := range run {
			low, high := e.interval()
			left, right, bottom, top = min(left, e.x), max(right, e.x), min(bottom, low), max(top, high)
		}
	}
	return left, right, bottom, top
}

// Plot draws the series, and cuts its intervals off at the ends of the axis.
func (s series) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	at := func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(min(max(y, p.Y.Min), p.Y.Max))} }
	for run := range s.runs() {
		var middle, lower, upper []vg.Point
		for _, e := range run {
			low, high := e.interval()
			middle, lower, upper = append(middle, at(e.x, e.y)), append(lower, at(e.x, low)), append(upper, at(e.x, high))
		}
		if s.points || len(run) == 1 {
			s.drawPoints(c, middle, lower, upper)
			continue
		}
		slices.Reverse(upper)
		c.FillPolygon(s.faint(), append(lower, upper...))
		c.StrokeLines(draw.LineStyle{Color: s.ink, Width: 0.8}, middle)
	}
}

func (s series) faint() color.Color {
	return color.NRGBA{R: s.ink.R, G: s.ink.G, B: s.ink.B, A: bandAlpha}
}

func (s series) drawPoints(c draw.Canvas, middle, lower, upper []vg.Point) {
	bar, radius := draw.LineStyle{Color: s.ink, Width: 0.8}, vg.Length(1.7)
	if len(s.estimates) >= crowdedFrom {
		bar.Width, radius = 0.35, 0.8
	}
	if s.joined {
		c.StrokeLines(draw.LineStyle{Color: s.faint(), Width: 0.8}, middle)
	}
	for i, point := range middle {
		c.StrokeLines(bar, []vg.Point{lower[i], upper[i]})
		c.DrawGlyph(draw.GlyphStyle{Color: s.ink, Radius: radius, Shape: draw.CircleGlyph{}}, point)
	}
}

// stems is a plot.Plotter of each sample's influence, in percent. The outsized ones are named.
type stems struct {
	scale    scale
	shares   []float64
	outsized []int
}

// mostNamed is how many samples are named in a panel.
const mostNamed = 5

// Plot draws the stems, and a dashed line at an even share.
func (s stems) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	width := min(max(c.Size().X/vg.Length(2*len(s.shares)), 0.5), 8)
	present := 0.0
	for i, share := range s.shares {
		if !finite(share) {
			continue
		}
		if present++; len(s.shares) > resolution && share*float64(len(s.shares)) < 1 { // hidden by its neighbours
			continue
		}
		stem, x, y := draw.LineStyle{Color: slate, Width: width}, toX(s.scale.x[i]), toY(100*share)
		if rank := slices.Index(s.outsized, i); rank >= 0 {
			stem.Color, stem.Width = color.Black, max(width, 1)
			if name := p.Y.Tick.Label; rank < mostNamed {
				name.XAlign, name.YAlign = draw.XCenter, draw.YBottom
				half := name.Width(s.scale.label(i)) / 2
				c.FillText(name, vg.Point{X: min(max(x, c.Min.X+half), c.Max.X-half), Y: y + 1}, s.scale.label(i))
			}
		}
		c.StrokeLine2(stem, x, toY(0), x, y)
	}
	even := toY(100 / present)
	c.StrokeLine2(draw.LineStyle{Color: color.Black, Width: 0.4, Dashes: []vg.Length{3, 2}}, c.Min.X, even, c.Max.X, even)
}

// DataRange leaves room for a name above the highest stem.
func (s stems) DataRange() (left, right, bottom, top float64) {
	for _, share := range s.shares {
		if finite(share) {
			top = max(top, 108*share)
		}
	}
	return slices.Min(s.scale.x), slices.Max(s.scale.x), 0, top
}
