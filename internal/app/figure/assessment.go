package figure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Assessed is a model and its assessment. Its figure has a panel for each mode's factors, or one
// for the terms if the model is no CPD, and one for the influence of the samples if that is known.
type Assessed struct {
	Model *sbtd.Model
	sbtd.Assessment
	// Samples is the mode of the samples, or −1.
	Samples int
	// Outsized lists the samples to point out, the most influential first.
	Outsized []int
	// Axes describes the first modes, or none.
	Axes []Axis
}

// Save writes the figure in the format that the extension of path names.
func (a Assessed) Save(path string) error { return a.sheet().save(path) }

func (a Assessed) sheet() (s sheet) {
	if columns := a.Loadings; columns != nil {
		shown := a.shownTerms()
		for d := range columns {
			s.panels = append(s.panels, a.modePanel(d, columns[d], shown))
		}
		for _, r := range shown {
			s.legend = append(s.legend, fmt.Sprintf("term %d", r))
		}
		s.caption = a.factorCaption(len(shown))
	} else {
		s.panels = append(s.panels, a.termPanel())
		s.caption = "The model is no CPD. Its factors are fixed only up to a change of basis, so their entries have no error bars and are not drawn."
		if slices.ContainsFunc(a.TermRobustSE, finite) {
			s.caption += " Bars: ±2 standard errors of the whole term."
		}
	}
	if slices.ContainsFunc(a.Influence, finite) {
		p, scale := newPanel("Influence of each sample", "share of the variance (%)"), a.scale(a.Samples)
		p.Add(stems{scale, a.Influence, a.Outsized})
		scale.apply(p)
		s.panels = append(s.panels, p)
		s.caption += " Dashed: an even share."
	}
	s.caption += " Verdict: " + strings.ReplaceAll(string(a.Verdict), "_", " ") + "."
	return s
}

func (a Assessed) factorCaption(shown int) string {
	text := fmt.Sprintf("Columns have norm 1, but for mode %d, which carries the terms' sizes.", max(a.Samples, 0))
	switch {
	case a.Lower == nil:
		text += " No intervals can be given."
	case a.JackknifeSE != nil:
		text += fmt.Sprintf(" Bands and bars: %.3g%% intervals, for independent samples.", 100*a.Level)
	default:
		text += fmt.Sprintf(" Bands and bars: %.3g%% intervals, for independent noise.", 100*a.Level)
	}
	if shown < a.Model.Len() {
		text += fmt.Sprintf(" The %d largest of %d terms are shown.", shown, a.Model.Len())
	}
	return text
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

func (a Assessed) scale(d int) scale {
	var axis Axis
	if d < len(a.Axes) {
		axis = a.Axes[d]
	}
	if d == a.Samples {
		return axis.scale(a.Model.Dims()[d], "sample")
	}
	return axis.scale(a.Model.Dims()[d], "index")
}

func (a Assessed) modePanel(d int, factor kernels.Matrix, shown []int) *plot.Plot {
	p, scale := newPanel(fmt.Sprintf("Mode %d", d), "loading"), a.scale(d)
	points := d == a.Samples || factor.Rows <= shortUpTo || scale.labels != nil
	for k, r := range shown {
		s := series{ink: palette[k], points: points, joined: scale.labels == nil && d != a.Samples}
		shift := 0.0
		if points && !scale.measured { // side by side, so that no bar hides another
			shift = 0.5 * (float64(k) - float64(len(shown)-1)/2) / float64(len(shown))
		}
		for i, y := range factor.Col(r) {
			e := estimate{scale.x[i] + shift, y, y, y}
			if a.Lower != nil {
				e.low, e.high = a.Lower[d].At(i, r), a.Upper[d].At(i, r)
			}
			s.estimates = append(s.estimates, e)
		}
		s.estimates = thinned(s.estimates, resolution)
		p.Add(s)
	}
	// An interval that passes ±1 says nothing about a unit vector, and would flatten the others.
	if d != max(a.Samples, 0) {
		p.Y.Min, p.Y.Max = max(p.Y.Min, -1), min(p.Y.Max, 1)
	}
	pad(&p.Y)
	scale.apply(p)
	return p
}

func (a Assessed) termPanel() *plot.Plot {
	p := newPanel("Size of each term", "norm (% of the data's)")
	s := series{ink: Blue, points: true}
	for r, size := range a.TermSize {
		e := estimate{float64(r), 100 * size, 100 * size, 100 * size}
		if a.TermRobustSE != nil {
			e.low, e.high = e.y*(1-2*a.TermRobustSE[r]), e.y*(1+2*a.TermRobustSE[r])
		}
		s.estimates = append(s.estimates, e)
	}
	p.Add(s)
	pad(&p.Y)
	p.Y.Min = 0
	Axis{}.scale(a.Model.Len(), "term").apply(p)
	return p
}

// pad makes an axis include 0, and keeps the data off its ends.
func pad(axis *plot.Axis) {
	low, high := min(axis.Min, 0), max(axis.Max, 0)
	axis.Min, axis.Max = low-(high-low)/30, high+(high-low)/30
}
