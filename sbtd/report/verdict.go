package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
)

// curved is the ratio of the fit's κ to that on the entries present from which the curvature is pointed out.
const curved = 1.5

// words spells a verdict for a sentence.
func words(v sbtd.Verdict) string { return strings.ReplaceAll(string(v), "_", " ") }

// verdict puts that of the library into words, with its reasons and what to do next.
func (w assessed) verdict() {
	a := w.Assessment
	lead := prose.Capital(words(a.Verdict)) + ":"
	from := func(least float64) []int { return where(a.TermRobustSE, func(se float64) bool { return se >= least }) }
	switch a.Verdict {
	case sbtd.VerdictUndetermined:
		w.say(Judgement, lead, "the terms can move without changing the fit. Do not interpret them one by one.")
		w.say(Judgement, w.whyUndetermined(w.model, a.Entries, a.DOF, a.Starved, a.Kappa))
		return
	case sbtd.VerdictNotConverged:
		remains := "a step of " + prose.Short(a.NewtonStep) + " standard errors"
		if math.IsInf(a.NewtonStep, 1) {
			remains = "a residual that the unknowns could remove"
		}
		w.say(Judgement, lead, remains, "remains, so the results below are provisional. If the fit had other", w.option("weights"), "or",
			w.option("nonnegative"), "modes, give those. Otherwise finish it:")
		w.say(Code, w.refit(false))
		return
	case sbtd.VerdictSaddlePoint:
		w.say(Judgement, lead, "this is no minimum, and a better fit lies near it. Do not interpret these terms. Leave it:")
		w.say(Code, w.refit(true))
		return
	case sbtd.VerdictNotSupported:
		var reasons []string
		if noisy := from(sbtd.SupportedTermSE); noisy != nil {
			reasons = append(reasons, prose.Numbered("term", noisy)+" cannot be told from noise, with a standard error of a third or more")
		}
		if a.Spikes != nil {
			reasons = append(reasons, prose.Numbered("term", a.Spikes)+prose.Pick(len(a.Spikes), " is a spike", " are spikes")+" on one or two entries, which may be outliers")
		}
		w.say(Judgement, lead, strings.Join(reasons, "; ")+". Try fewer terms"+prose.If(a.Dependent, ", or more if the residual holds one")+".")
	case sbtd.VerdictUnconfirmed:
		for k, doubt := range a.Doubts {
			w.say(Judgement, prose.Pick(k+1, lead, "Also,"), w.doubt(doubt))
		}
	case sbtd.VerdictUncertain:
		w.say(Judgement, lead, "the standard error of", prose.Numbered("term", from(sbtd.UncertainTermSE)), "is", prose.Percent(sbtd.UncertainTermSE), "or more.")
	case sbtd.VerdictSensitive:
		w.say(Judgement, lead, "no standard error is above", prose.Percent(chart.Extreme(slices.Max, a.TermRobustSE))+",",
			"but a systematic error in the data can move the terms by up to", prose.Short(a.TypicalWeight*a.KappaFit), "times its size.")
	case sbtd.VerdictWellDetermined:
		w.say(Judgement, lead, "no term has a standard error above", prose.Percent(chart.Extreme(slices.Max, a.TermRobustSE))+".")
	}
	if a.KappaFit >= curved*a.KappaObserved {
		w.say(Remark, "The large residual makes the fit up to", prose.Short(a.KappaFit/a.KappaObserved), "times as sensitive as an exact one.")
	}
}

func (w assessed) namesLeverage() bool {
	return w.Verdict == sbtd.VerdictUnconfirmed && slices.Contains(w.Doubts, sbtd.DoubtLeverage)
}

func (w assessed) doubt(d sbtd.Doubt) string {
	switch {
	case d == sbtd.DoubtNoErrors && w.DOF <= 0:
		return "there are no error bars, since the model has as many unknowns as there are entries. Fit fewer terms, or add data."
	case d == sbtd.DoubtNoErrors:
		return "there are no error bars, although the terms are determined. Fewer terms may have them."
	case d == sbtd.DoubtCurvature:
		return "the fit is at rest, but whether at a minimum or at a saddle point could not be resolved. Compare it with fits from other starts."
	case d == sbtd.DoubtUnfitted:
		return "the residual holds a further term, and without it these may be off by more than their errors. Compare with a fit of one " +
			"more term, as " + w.call("rank") + " does. If that term is scatter or drift, leave out the entries that it lies on."
	case d == sbtd.DoubtDependence && w.options.Jackknife:
		return "the residuals are correlated and there is no jackknife, so the errors below may be several times too small."
	case d == sbtd.DoubtDependence:
		return "the residuals are correlated, so the errors below may be several times too small. Run " + w.call("assess") + " with " +
			w.option("samples") + " and the mode of the independent samples. If there is none, the model may lack a term."
	}
	high := falling(w.Leverage, func(h float64) bool { return h > sbtd.HighLeverage })
	return "the leverage of " + w.namedSamples(w.options.Samples, high, w.Leverage, prose.Short) + " is near 1. Such a sample carries a term alone, and no " +
		"residual shows how far off it is. Add samples like it, or fit again without it and compare. " + w.leaveOut(w.options.Samples, high)
}

// refit is the line that goes on with the fit, or with more starts leaves its point.
func (w assessed) refit(moreStarts bool) string {
	switch w.Language {
	case Command:
		return cmp.Or(w.Refit, "sbtd fit DATA --init MODEL -o refined.json") + prose.If(moreStarts, " --starts 10")
	case Python:
		bounds := "[" + strings.Join(prose.Numerals(w.options.Nonnegative), ", ") + "]"
		line := cmp.Or(w.Refit, "terracini.fit(data, init=model"+prose.If(w.Weighted, ", weights=weights")+
			prose.If(len(w.options.Nonnegative) > 0, ", nonnegative="+bounds))
		return strings.TrimSuffix(line, ")") + prose.If(moreStarts, ", starts=10") + ")"
	}
	return cmp.Or(w.Refit, w.goOn()) + prose.If(moreStarts, ", with 10 starts")
}

// whyUndetermined names each cause that is known to apply. kappa is that of the complete tensor.
func (w *writer) whyUndetermined(m *sbtd.Model, entries, dof int, starved [][]int, kappa float64) string {
	causes := prose.If(dof < 0, fmt.Sprintf("There are %d entries for %d unknowns: use fewer or smaller terms, or more data. ", entries, entries-dof))
	if names := w.namedSlices(starved); names != "" {
		causes += "Fewer entries than unknowns in " + names + ": leave such slices out, or use fewer terms."
	}
	switch {
	case causes != "" || math.IsNaN(kappa):
		return strings.TrimSpace(causes)
	case math.IsInf(kappa, 1):
		return "The cause is the model itself, which no data would determine. " + whyIllPosed(m)
	}
	return "The complete tensor would determine them: the cause is which entries are missing or have next to no weight."
}
