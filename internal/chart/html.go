package chart

import (
	"fmt"
	"html"
	"image/color"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-sbtd/terracini/internal/format/prose"
)

// A panel has no fixed width, so that its text keeps its size on a phone: places are in percent, and only paths are
// stretched. The classes are those of the report's style sheet, which also shows the tips.
type markup struct{ strings.Builder }

// printf escapes every string among the arguments.
func (m *markup) printf(format string, arguments ...any) {
	for i, argument := range arguments {
		if text, isText := argument.(string); isText {
			arguments[i] = html.EscapeString(text)
		}
	}
	_, _ = fmt.Fprintf(m, format, arguments...) // a Builder does not fail
}

func hex(c color.NRGBA) string { return fmt.Sprintf("#%02x%02x%02x%02x", c.R, c.G, c.B, c.A) }

// HTML is the figure as a section of a page.
func (f Figure) HTML() string {
	var m markup
	m.printf("<section><h2>%s</h2><figure>", f.Title)
	if f.Legend != nil {
		m.printf(`<ul class="legend">`)
		for _, key := range f.Legend {
			m.printf(`<li style="--Ink:%s">%s</li>`, hex(key.Ink), key.Name)
		}
		m.printf("</ul>")
	}
	m.printf(`<div class="panels">`)
	for _, p := range f.Panels {
		m.panel(p)
	}
	m.printf("</div><figcaption>%s</figcaption></figure></section>\n", strings.TrimSpace(f.Caption))
	return m.String()
}

// longest is the number of characters of the longest tick.
func (s Scale) longest() (most int) {
	for _, t := range s.Ticks {
		most = max(most, utf8.RuneCountInString(t.Label))
	}
	return most
}

// percent is a point's place from the left and from the top.
func (p Panel) percent(x, y float64) (left, top float64) {
	return 100 * p.X.Place(x), 100 - 100*p.Y.Place(y)
}

func (m *markup) panel(p Panel) {
	const mostUpright = 36 // characters along a narrow panel
	below := 0
	if (p.X.longest()+1)*len(p.X.Ticks) > mostUpright && p.X.Named {
		below = p.X.longest()
	}
	m.printf("\n"+`<div class="panel%s" style="--Left:%dch;--Below:%dch"><h3>%s</h3><div class="plot"><span class="y">%s</span><svg role="img" aria-label="%[4]s">`,
		prose.If(p.wide, " wide"), p.Y.longest(), below, p.Title, p.Y.Name)
	if p.heat != nil {
		m.cells(p.heat)
	}
	for _, t := range p.Y.Ticks {
		_, top := p.percent(0, t.At)
		m.printf(`<svg y="%.2f%%"><line class="%s" x1="-4" x2="%s"/><text class="left" x="-7" dy=".35em">%s</text></svg>`,
			top, prose.If(p.heat == nil && t.At != 0, "grid"), prose.If(p.heat == nil, "10")+"0%", t.Label)
	}
	dense := len(p.X.Ticks) > mostLabels/2 || below == 0 && (p.X.longest()+1)*len(p.X.Ticks) > mostUpright
	for i, t := range p.X.Ticks {
		m.printf(`<svg x="%.2f%%" y="100%%"><line y2="4"/><text class="%s" y="17">%s</text></svg>`,
			100*p.X.Place(t.At), prose.If(below > 0, "slanted")+prose.If(dense && i%2 == 1, " minor"), t.Label)
	}
	m.printf(`<line y2="100%%"/><line x2="100%%" y1="100%%" y2="100%%"/>`)
	for _, y := range p.Dashed {
		_, top := p.percent(0, y)
		m.printf(`<line class="dashed" x2="100%%" y1="%.2f%%" y2="%.2[1]f%%"/>`, top)
	}
	for _, s := range p.Series {
		m.series(p, s)
	}
	m.printf("</svg>")
	m.tips(p)
	m.printf(`</div><p class="x">%s</p>`, p.X.Name)
	if p.heat != nil {
		m.key(p.heat)
	}
	m.printf("</div>")
}

func (m *markup) series(p Panel, s Series) {
	var band, line markup
	var marks []Point
	to := func(path *markup, move bool, x, y float64) {
		left, top := p.percent(x, y)
		path.printf("%s%.0f %.0f ", prose.If(move, "M"), 100*left, 100*top)
	}
	for run := range s.Runs() {
		if s.Style != Curve || len(run) == 1 {
			marks = append(marks, run...)
			continue
		}
		for i, point := range run {
			low, _ := point.Interval()
			to(&line, i == 0, point.X, point.Y)
			to(&band, i == 0, point.X, low)
		}
		for _, point := range slices.Backward(run) {
			_, high := point.Interval()
			to(&band, false, point.X, high)
		}
	}
	for _, point := range marks {
		low, high := point.Interval()
		to(&line, true, point.X, low)
		to(&line, false, point.X, high)
	}
	m.printf(`<g class="series%s" color="%s"><svg viewBox="0 0 10000 10000" preserveAspectRatio="none">`+
		`<path fill="%s" d="%s"/><path class="line" d="%s"/></svg>`, prose.If(s.Style != Curve && s.Crowded(), " crowded"), hex(s.Ink), hex(Faint(s.Ink)), band.String(), line.String())
	radius := 3.0
	if s.Crowded() {
		radius = 1.8
	}
	for _, point := range marks {
		left, top := p.percent(point.X, point.Y)
		switch s.Style {
		case Crosses:
			m.printf(`<svg x="%.2f%%" y="%.2f%%"><path class="line" d="M-4-4 4 4M-4 4 4-4"/></svg>`, left, top)
		case Rings:
			m.printf(`<circle class="ring" cx="%.2f%%" cy="%.2f%%" r="3"/>`, left, top)
		default:
			m.printf(`<circle cx="%.2f%%" cy="%.2f%%" r="%g"/>`, left, top, radius)
		}
		if point.Label != "" {
			m.printf(`<text class="note%s%s" x="%.2f%%" y="%.2f%%" dy="-6">%s</text>`, prose.If(left > 80, " left"), prose.If(left < 20, " right"), left, top, point.Label)
		}
	}
	m.printf("</g>")
}

// tips lays a target over each point, and each column of a map, that has something to tell.
func (m *markup) tips(p Panel) {
	for _, s := range p.Series {
		for _, point := range s.Points {
			if point.tip != "" && !math.IsNaN(point.Y) {
				left, top := p.percent(point.X, point.Y)
				m.printf(`<i style="--X:%.2f%%;--Y:%.1f%%" data-tip="%s"></i>`, left, top, point.tip)
			}
		}
	}
	if p.heat != nil && p.heat.tips != nil {
		m.printf(`<div class="columns">`)
		for i, tip := range p.heat.tips {
			m.printf(`<i style="--X:%d%%" data-tip="%s"></i>`, 100*(2*i+1)/(2*p.heat.columns), tip)
		}
		m.printf("</div>")
	}
}

// shades is the number of colours of a map.
const shades = 24

// shade darkens steadily, so that a map reads in grey too.
func shade(level int) string {
	stops := [...][3]float64{{255, 250, 224}, {250, 200, 110}, {228, 106, 70}, {150, 42, 104}, {44, 16, 76}}
	at := float64(level) / (shades - 1) * float64(len(stops)-1)
	i := min(int(at), len(stops)-2)
	mix := func(c int) uint8 { return uint8(stops[i][c] + (at-float64(i))*(stops[i+1][c]-stops[i][c])) }
	return hex(color.NRGBA{R: mix(0), G: mix(1), B: mix(2), A: 0xff})
}

// cells has a path for each shade, with a stroke for each cell.
func (m *markup) cells(h *heatMap) {
	var paths [shades]markup
	rows := len(h.values) / h.columns
	for k, v := range h.values {
		if !math.IsNaN(v) {
			paths[min(int(shades*Scale{Max: h.top}.Place(v)), shades-1)].printf("M%d %dh1", k%h.columns, rows-1-k/h.columns)
		}
	}
	m.printf(`<rect width="100%%" height="100%%" fill="#d5d9de"/><svg class="cells" viewBox="0 -.5 %d %d" preserveAspectRatio="none">`, h.columns, rows)
	for level := range paths {
		m.printf(`<path stroke="%s" d="%s"/>`, shade(level), paths[level].String())
	}
	m.printf("</svg>")
}

func (m *markup) key(h *heatMap) {
	m.printf(`<p class="key">%s: 0 <svg class="cells" viewBox="0 -.5 %d 1" preserveAspectRatio="none">`, h.name, shades)
	for level := range shades {
		m.printf(`<path stroke="%s" d="M%d 0h1"/>`, shade(level), level)
	}
	m.printf("</svg> ≥ %s</p>", rounded(h.top, 3))
}
