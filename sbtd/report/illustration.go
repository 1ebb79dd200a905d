package report

import (
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
)

// illustration is what a page has beside the findings.
type illustration struct {
	command, version string
	// next says what to do, where the findings do not.
	next string
	// figures is nil if there are none. It is called only when a page is written.
	figures func() ([]chart.Figure, error)
}

// advise says what to do after a verdict whose findings do not.
func (w *writer) advise(a *sbtd.Assessment, samples int) {
	switch a.Verdict {
	case sbtd.VerdictWellDetermined:
		w.page.next = "Quote the terms with their errors, unless the residuals below show something that the model lacks."
	case sbtd.VerdictSensitive:
		w.page.next = "Look for a systematic error in the residuals below, and see whether the terms stay when the data is prepared otherwise."
	case sbtd.VerdictUncertain:
		w.page.next = "Read no more into a term than its intervals allow. More data or fewer terms may narrow them."
	}
	if worst := chart.Outsized(a.Influence); worst != nil && w.page.next != "" {
		w.page.next = "First look at " + prose.Named("sample", w.sliceNames(samples, worst)) + ", and fit again without any that is at fault. " + w.page.next
	}
}

func (w *writer) illustrateAssessment(m *sbtd.Model, a *sbtd.Assessment, jackknife bool, samples int) {
	w.advise(a, samples)
	w.page.figures = func() ([]chart.Figure, error) { return w.assessmentFigures(m, a, jackknife, samples) }
}

// assessmentFigures draws a model, whose samples are that mode if there is a jackknife.
func (w *writer) assessmentFigures(m *sbtd.Model, a *sbtd.Assessment, jackknife bool, samples int) ([]chart.Figure, error) {
	c := chart.Assessed{Model: m, Assessment: *a, Samples: -1, Outsized: chart.Outsized(a.Influence), Axes: w.Axes, Excluded: w.Excluded}
	if jackknife {
		c.Samples = samples
	}
	return c.Page(w.Residuals)
}

// illustrateRanks gives the page the curves, and then the figures of the suggested rank.
func (w *writer) illustrateRanks(res sbtd.RankResult, jackknife bool, samples int) {
	at := slices.IndexFunc(res.Fits, func(f sbtd.RankFit) bool { return f.Rank == res.SuggestedRank })
	if at >= 0 {
		w.advise(&res.Fits[at].Assessment, samples)
	}
	w.page.figures = func() (figures []chart.Figure, err error) {
		if len(res.Fits) == 0 {
			return nil, nil
		}
		if at >= 0 {
			figures, err = w.assessmentFigures(res.Fits[at].Model, &res.Fits[at].Assessment, jackknife, samples)
		}
		for i := range figures {
			figures[i].Title += fmt.Sprint(" at rank ", res.SuggestedRank)
		}
		return append([]chart.Figure{chart.Ranks(res)}, figures...), err
	}
}
