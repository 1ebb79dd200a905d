// Package chart decides what the figures of a result show, and draws them as HTML with inline SVG. It needs no
// plotting library; package figure draws the same panels into files.
package chart

import (
	"image/color"
	"iter"
	"math"
	"slices"
)

// Blue and Orange stay apart for colour-blind readers.
var (
	Blue   = color.NRGBA{R: 0x3b, G: 0x8b, B: 0xc8, A: 0xff}
	Orange = color.NRGBA{R: 0xe6, G: 0x9f, A: 0xff}
	Red    = color.NRGBA{R: 0xc0, G: 0x30, B: 0x30, A: 0xff}
	slate  = color.NRGBA{R: 0x70, G: 0x70, B: 0x70, A: 0xff}
	black  = color.NRGBA{A: 0xff}
)

// palette has a colour for each term that is drawn. More could not be told apart.
var palette = [...]color.NRGBA{
	Blue, Orange, {G: 0x9e, B: 0x73, A: 0xff}, Red, {R: 0xcc, G: 0x79, B: 0xa7, A: 0xff},
	{R: 0x33, G: 0x22, B: 0x88, A: 0xff}, {R: 0x8c, G: 0x6d, B: 0x31, A: 0xff}, black,
}

// Faint lets bands that overlap show through each other.
func Faint(ink color.NRGBA) color.NRGBA {
	ink.A = 0x50
	return ink
}

// Figure is panels below a legend and above a caption.
type Figure struct {
	Title, Caption string
	Legend         []Key
	Panels         []Panel
}

// Key says what a colour stands for.
type Key struct {
	Name string
	Ink  color.NRGBA
}

// Panel is one pair of axes.
type Panel struct {
	Title  string
	X, Y   Scale
	Series []Series
	// Dashed has the heights of dashed lines.
	Dashed []float64
	// wide asks for a row of its own, and heat lies below the series. Both are for HTML alone.
	wide bool
	heat *heatMap
}

// Style is how a series is drawn.
type Style int

// The styles. A Curve lies in the band of its intervals, and the others have bars.
const (
	Curve Style = iota
	Dots
	Rings
	Crosses
)

// Series is points in one style.
type Series struct {
	Style  Style
	Ink    color.NRGBA
	Points []Point
}

// Point is a value with its interval. A Y that is NaN is not drawn, nor an interval that is not finite.
type Point struct {
	X, Y, Low, High float64
	// Label is written above it.
	Label string
	// index is that of its slice, and tip is shown while the pointer is on it.
	index int
	tip   string
}

func exact(x, y float64) Point { return Point{X: x, Y: y, Low: y, High: y} }

// Interval is empty if there is none to draw.
func (p Point) Interval() (low, high float64) {
	if !finite(p.High - p.Low) {
		return p.Y, p.Y
	}
	return p.Low, p.High
}

// Crowded says that the marks are drawn small.
func (s Series) Crowded() bool { return len(s.Points) >= 60 }

// Runs yields the stretches between the points that are missing.
func (s Series) Runs() iter.Seq[[]Point] {
	return func(yield func([]Point) bool) {
		for rest := s.Points; len(rest) > 0; {
			n := slices.IndexFunc(rest, func(p Point) bool { return math.IsNaN(p.Y) })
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

// thread is a thin line from point to point.
func thread(points []Point, ink color.NRGBA) Series {
	s := Series{Ink: Faint(ink)}
	for _, p := range points {
		s.Points = append(s.Points, exact(p.X, p.Y))
	}
	return s
}

// span has 0 and the finite intervals of the series.
func span(series []Series) (low, high float64) {
	for _, s := range series {
		for _, p := range s.Points {
			if from, to := p.Interval(); finite(p.Y) {
				low, high = min(low, from), max(high, to)
			}
		}
	}
	return low, high
}

// resolution is how many places along an axis can be told apart.
const resolution = 500

// thinned keeps, of each of at most that many stretches, the lowest, the highest and the first point, which is a
// fair draw from the rest.
func thinned(all []Point, stretches int) (kept []Point) {
	if len(all) <= 3*stretches {
		return all
	}
	for stretch := range slices.Chunk(all, len(all)/stretches+1) {
		low, high := 0, 0
		for i, p := range stretch {
			if p.Y < stretch[low].Y || !finite(stretch[low].Y) {
				low = i
			}
			if p.Y > stretch[high].Y || !finite(stretch[high].Y) {
				high = i
			}
		}
		for _, i := range slices.Compact([]int{0, min(low, high), max(low, high)}) {
			kept = append(kept, stretch[i])
		}
	}
	return kept
}

func finite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
