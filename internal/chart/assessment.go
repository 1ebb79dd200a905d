package chart

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// A page draws at most mostModes modes, and thins their loadings to about mostPoints in all. That bounds its size.
const mostModes, mostPoints = 12, 7200

// mostNamed is how many samples are named in a panel.
const mostNamed = 5

// Assessed is a model and its assessment.
type Assessed struct {
	Model *sbtd.Model
	sbtd.Assessment
	// Samples is the mode of the samples, or −1.
	Samples int
	// Outsized lists the samples to point out, the most influential first.
	Outsized []int
	// Axes describes the first modes, or none.
	Axes []tensorio.Axis
	// Excluded lists for the first modes, in rising order, the slices that were left out of the data.
	Excluded [][]int
}

// Sheet is one figure. It has a panel for each mode's factors, or one for the terms if the model is no CPD, and one for
// the influence of the samples if that is known.
func (a Assessed) Sheet() Figure {
	f := a.terms()
	if a.Loadings != nil {
		f = Figure{Legend: a.legend(), Caption: fmt.Sprintf("Columns have norm 1, but for mode %d, which carries the terms' sizes.", a.scoreMode()) + a.intervals()}
		for d := range a.Loadings {
			f.Panels = append(f.Panels, a.factors(d, -1, resolution))
		}
	}
	a.addInfluence(&f)
	f.Caption += " Verdict: " + strings.ReplaceAll(string(a.Verdict), "_", " ") + "."
	return f
}

// Page is the figures of a page. residuals is nil, or what [sbtd.Residuals] gives.
func (a Assessed) Page(residuals sbtd.Data) ([]Figure, error) {
	figures := []Figure{a.terms()}
	if a.Loadings != nil {
		figures = a.loadingsAndScores()
	}
	samples, maps := Figure{Title: "Samples"}, Figure{}
	if residuals != nil {
		r, err := a.summarise(residuals)
		if err != nil {
			return nil, err
		}
		samples, maps = a.outliers(r), a.maps(r)
	}
	a.addInfluence(&samples)
	return slices.DeleteFunc(append(figures, samples, maps), func(f Figure) bool { return f.Panels == nil }), nil
}

func (a Assessed) loadingsAndScores() []Figure {
	legend, at, order := a.legend(), a.scoreMode(), len(a.Loadings)
	stretches := min(resolution, mostPoints/3/len(legend)/min(order, mostModes))
	loadings := Figure{Title: "Loadings", Legend: legend, Caption: "Each term's loadings have norm 1 in each mode." + a.intervals()}
	scores := Figure{Title: "Scores", Legend: legend, Caption: fmt.Sprintf("The scores, in mode %d, carry the terms' sizes.", at) + a.intervals() +
		prose.If(a.Lower != nil, " A dot can hide a short bar.")}
	for d, factor := range a.Loadings {
		f := &loadings
		switch {
		case d == at && factor.Rows > shortUpTo:
			f, scores.Legend = &scores, nil
			for k, key := range legend {
				p := a.factors(d, k, stretches)
				p.Title, p.wide = prose.Capital(key.Name), true
				f.Panels = append(f.Panels, p)
			}
		case d == at:
			f = &scores
			fallthrough
		case len(f.Panels) < mostModes-1:
			f.Panels = append(f.Panels, a.factors(d, -1, stretches))
		default:
			continue
		}
		if factor.Rows > 3*stretches {
			f.Caption += fmt.Sprintf(" Of each %d neighbours in mode %d, the first, the lowest and the highest are drawn.", factor.Rows/stretches+1, d)
		}
	}
	loadings.Caption += prose.If(order > mostModes, fmt.Sprintf(" The last %d modes are not shown.", order-mostModes))
	return []Figure{loadings, scores}
}

func (a Assessed) scoreMode() int { return max(a.Samples, 0) }

// intervals ends the caption of factors.
func (a Assessed) intervals() string {
	text := fmt.Sprintf(" Bands and bars: %.3g%% intervals, for independent %s.", 100*a.Level, cmp.Or(prose.If(a.JackknifeSE != nil, "samples"), "noise"))
	if a.Lower == nil {
		text = " No intervals can be given."
	}
	return text + prose.If(a.Model.Len() > len(palette), fmt.Sprintf(" The %d largest of %d terms are shown.", len(palette), a.Model.Len()))
}

// shownTerms lists, in order, the largest terms that the palette has colours for.
func (a Assessed) shownTerms() []int {
	terms := make([]int, a.Model.Len())
	for r := range terms {
		terms[r] = r
	}
	if a.TermSize != nil {
		slices.SortStableFunc(terms, func(r, s int) int { return cmp.Compare(a.TermSize[s], a.TermSize[r]) })
	}
	return slices.Sorted(slices.Values(terms[:min(len(terms), len(palette))]))
}

func (a Assessed) legend() (keys []Key) {
	for k, r := range a.shownTerms() {
		keys = append(keys, Key{fmt.Sprint("term ", r), palette[k]})
	}
	return keys
}

func (a Assessed) mode(d int) mode {
	var axis tensorio.Axis
	if d < len(a.Axes) {
		axis = a.Axes[d]
	}
	var excluded []int
	if d < len(a.Excluded) {
		excluded = a.Excluded[d]
	}
	return newMode(axis, a.Model.Dims()[d], cmp.Or(prose.If(d == a.Samples, "sample"), fmt.Sprint("index in mode ", d)), excluded)
}

// noun is what a slice of mode d is called.
func (a Assessed) noun(d int) string { return cmp.Or(prose.If(d == a.Samples, "sample"), "slice") }

// factors draws mode d of the shown terms, or of that one alone among them unless it is negative.
func (a Assessed) factors(d, alone, stretches int) Panel {
	m, shown, isScore := a.mode(d), a.shownTerms(), d == a.scoreMode()
	p := Panel{Title: fmt.Sprint("Mode ", d), X: m.scale(mostLabels)}
	apart := d == a.Samples || m.named() // no line leads from slice to slice
	for k, r := range shown {
		if alone >= 0 && k != alone {
			continue
		}
		s, shift := Series{Ink: palette[k], Points: make([]Point, m.n)}, 0.0
		if apart || m.n <= shortUpTo {
			s.Style = Dots
			if !m.measured && alone < 0 { // side by side, so that no bar hides another
				shift = 0.5 * (float64(k) - float64(len(shown)-1)/2) / float64(len(shown))
			}
		}
		for i, y := range a.Loadings[d].Col(r) {
			s.Points[i] = Point{X: m.x(i) + shift, Y: y, Low: y, High: y, index: i}
			if a.Lower != nil {
				s.Points[i].Low, s.Points[i].High = a.Lower[d].At(i, r), a.Upper[d].At(i, r)
			}
		}
		s.Points = thinned(s.Points, stretches)
		if s.Style == Dots || isScore {
			for i, point := range s.Points {
				s.Points[i].tip = fmt.Sprintf("%s\nterm %d: %s", m.name(a.noun(d), point.index), r, point.estimate())
			}
		}
		if s.Style == Dots && !apart {
			p.Series = append(p.Series, thread(s.Points, s.Ink))
		}
		p.Series = append(p.Series, s)
	}
	low, high := span(p.Series)
	p.Y = linear("score", low, high, 0)
	if !isScore {
		// An interval that passes ±1 says nothing about a unit vector, and would flatten the others.
		p.Y = linear("loading", max(low, -1), min(high, 1), 0)
	}
	return p
}

func (p Point) estimate() string {
	low, high := p.Interval()
	return rounded(p.Y, 4) + prose.If(low < high, " ("+rounded(low, 4)+" to "+rounded(high, 4)+")")
}

// terms stands in for the factors of a model that is no CPD.
func (a Assessed) terms() Figure {
	s := Series{Style: Dots, Ink: Blue}
	for r, size := range a.TermSize {
		p := exact(float64(r), 100*size)
		if a.TermRobustSE != nil {
			p.Low, p.High = p.Y*(1-2*a.TermRobustSE[r]), p.Y*(1+2*a.TermRobustSE[r])
		}
		p.tip = fmt.Sprintf("term %d: %s", r, p.estimate())
		s.Points = append(s.Points, p)
	}
	s.Points = thinned(s.Points, resolution)
	_, high := span([]Series{s})
	return Figure{
		Title: "Terms",
		Panels: []Panel{{
			Title: "Size of each term", X: newMode(tensorio.Axis{}, a.Model.Len(), "term", nil).scale(mostLabels), Y: linear("norm (% of the data's)", 0, high, 0), Series: []Series{s},
		}},
		Caption: "The model is no CPD. Its factors are fixed only up to a change of basis, so their entries have no error bars and are not drawn." +
			prose.If(slices.ContainsFunc(a.TermRobustSE, finite), " Bars: ±2 standard errors of the whole term."),
	}
}

// addInfluence adds a panel of each sample's influence, if that is known.
func (a Assessed) addInfluence(f *Figure) {
	if !slices.ContainsFunc(a.Influence, finite) {
		return
	}
	m := a.mode(a.Samples)
	var stems []Point
	for i, share := range a.Influence {
		if finite(share) {
			stems = append(stems, Point{X: m.x(i), Y: 100 * share, High: 100 * share, index: i})
		}
	}
	p := Panel{Title: "Influence of each sample", X: m.scale(mostLabels), Dashed: []float64{100 / float64(len(stems))}}
	p.Series = a.pointOut(stems, func(rest []Point) []Point { return thinned(rest, resolution/3) },
		func(p Point) string { return rounded(p.Y, 3) + "% of the variance" })
	_, high := span(p.Series)
	p.Y = linear("share of the variance (%)", 0, 1.08*high, 0) // with room for a name
	f.Panels, f.Caption = append(f.Panels, p), f.Caption+" Influence: dashed is an even share"+prose.If(len(a.Outsized) > 0, ", and red an outsized one")+"."
}

// pointOut draws samples, the outsized ones in red and the first of those with their names. It thins the rest.
func (a Assessed) pointOut(samples []Point, thin func([]Point) []Point, describe func(Point) string) []Series {
	m, series := a.mode(a.scoreMode()), []Series{{Style: Dots, Ink: slate}, {Style: Dots, Ink: Red}}
	for _, p := range samples {
		s := &series[0]
		if rank := slices.Index(a.Outsized, p.index); rank >= 0 {
			s, p.Label = &series[1], prose.If(rank < mostNamed, m.label(p.index))
		}
		s.Points = append(s.Points, p)
	}
	series[0].Points = thin(series[0].Points)
	for _, s := range series {
		for i, p := range s.Points {
			s.Points[i].tip = m.name(a.noun(a.scoreMode()), p.index) + "\n" + describe(p)
		}
	}
	return series
}
