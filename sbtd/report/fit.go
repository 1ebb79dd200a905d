package report

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// fitted writes the report on a fit.
type fitted struct {
	*writer
	*sbtd.FitResult
	condition       sbtd.Result
	starts          int
	uneven, bounded bool // entries are missing or weighted; the factors have bounds
}

// ForFit reports a fit that was made with those options. condition is that of its model, with a Kappa of NaN if it is
// not known. The report gives no verdict: κ alone does not show whether the data supports the terms.
func ForFit(res sbtd.FitResult, condition sbtd.Result, opts *sbtd.FitOptions, from *Source) *Report {
	o := cmp.Or(opts, &sbtd.FitOptions{})
	w := fitted{newWriter(from), &res, condition, cmp.Or(o.Starts, 1), res.Weighted || float64(res.Entries) < entriesOf(res.Model), len(o.Nonnegative) > 0}
	w.Fields = append(fitFields(&res, condition, w.starts, o.Nonnegative), sizeFields(res.Model.Dims(), backendOf(&o.Options))...)
	w.Fields = append(w.Fields, w.labelFields(res.Model.Dims())...)
	w.Tables = func() []Table { return w.fitTables(res.Model) }
	headline := fmt.Sprintf("relative error %.7g, κ = %s", res.RelError, formatKappa(condition.Kappa))
	if known(res.KappaObserved) && (w.uneven || w.bounded) {
		headline += ", or " + formatKappa(w.unitFree()) + prose.If(w.bounded, " within the bounds") +
			prose.If(res.Weighted, " with the weights, scaled to a typical one of 1") + prose.If(w.uneven && !res.Weighted, " on the entries present")
	}
	w.headline(headline, w.Data)
	w.warnings()
	w.say(Remark, w.why())
	w.counted()
	w.noteExcluded()
	w.say(Record, prose.If(w.Source.Model != "", "Wrote "+value.Printable(w.Source.Model)+":"), sizeOf(res.Model)+";", w.ran(backendOf(&o.Options)))
	return w.Report
}

func entriesOf(m *sbtd.Model) float64 {
	entries := 1.0
	for _, n := range m.Dims() {
		entries *= float64(n)
	}
	return entries
}

func fitFields(res *sbtd.FitResult, condition sbtd.Result, starts int, nonnegative []int) []Field {
	var diverging Numbers
	for _, r := range res.Diverging {
		if r < len(condition.Terms) {
			diverging = append(diverging, condition.Terms[r].Kappa)
		}
	}
	const note = "κ describes the complete tensor; with entries missing, the terms may be less well determined"
	return []Field{
		field("rel_error", Number(res.RelError), "The norm of the residual over that of the data, both weighted."),
		field("kappa", Number(condition.Kappa), "The condition number of the model, for the complete tensor."),
		optional("kappa_observed", Number(res.KappaObserved), "That on the entries present, with their weights and the entries held at 0."),
		optional("withheld", Text(res.Withheld), "Why a result is missing, as for lack of memory."),
		field("stop", Text(res.Stop), "converged, target, tolerance, iteration_limit, interrupted, diverging, ill_determined, saddle or stalled."),
		field("converged", Flag(res.Stop == sbtd.Converged), "Whether the model is a minimum."),
		optional("diverging", Counts(res.Diverging), "The terms that grow and cancel."),
		optional("diverging_kappa", diverging, "The condition number of each of those."),
		optional("negligible", Counts(res.Negligible), "The terms that are too small to matter."),
		optional("nonnegative", Counts(nonnegative), "The modes whose factors may not be negative."),
		field("iterations", Count(res.Iterations), "The steps of the best start."),
		field("start", Count(res.Start), "Which start that was."),
		field("starts", Count(starts), "The number of starts."),
		field("reached", Count(res.Reached), "How many of them reached the best fit."),
		field("entries", Count(res.Entries), "The entries that are present and have a positive weight."),
		field("missing", Count(res.Missing), "The entries that are missing."),
		optional("note", Text(prose.If(res.Missing > 0, note)), "With entries missing, a reminder that kappa ignores that."),
	}
}

// unitFree is the κ on the entries present for weights of typical size 1, or else that of the complete tensor.
func (w fitted) unitFree() float64 {
	if known(w.KappaObserved) {
		return w.KappaObserved * w.TypicalWeight
	}
	return w.condition.Kappa
}

// warnings says what speaks against the terms. That nothing does is no verdict.
func (w fitted) warnings() {
	m, kappa, dead := w.Model, w.unitFree(), len(w.Negligible)
	advice := fmt.Sprintf("Fit fewer terms: %d will do as well.", m.Len()-dead)
	switch {
	case w.bounded && dead == m.Len():
		w.say(Judgement, "The data supports no non-negative term: all shrank to nothing. Check its sign, or bound fewer modes.")
		return
	case w.bounded && dead > 0 && w.Stop == sbtd.IllDetermined:
		w.say(Judgement, "The data supports fewer non-negative terms:", prose.Numbered("term", w.Negligible), "shrank to nothing, so κ says little.")
		w.say(Judgement, advice)
		return
	case math.IsInf(kappa, 1) && (w.uneven || w.bounded):
		w.say(Judgement, "Ill-posed: the entries that count leave the terms undetermined. Do not interpret them.")
		w.say(Judgement, w.whyUndetermined(m, w.Entries, w.DOF, w.Starved, w.condition.Kappa))
	case math.IsInf(kappa, 1) || dead == 0 && kappa >= sbtd.SensitiveKappa:
		w.meaning(kappa, m)
	}
	if dead == m.Len() {
		advice = "The fit has found nothing: try more starts, with " + w.option("starts") + "."
	}
	if dead > 0 {
		w.say(Judgement, "Too many terms:", prose.Numbered("term", w.Negligible), prose.Pick(dead, "is", "are"), "too small to matter, which κ does not show.")
		w.say(Judgement, advice)
	} else if !math.IsInf(kappa, 1) {
		w.say(Judgement, "κ does not show whether the terms stand above the noise.", w.call("assess"), "gives the verdict.")
	}
	if w.Withheld != "" && (w.uneven || w.bounded) {
		w.say(Remark, "κ describes the complete tensor without bounds. That of this fit is not known:", w.Withheld+".")
	}
}

// counted says which entries the fit rests on.
func (w fitted) counted() {
	if !w.uneven {
		return
	}
	all, others := entriesOf(w.Model), []string(nil)
	line := prose.Integer(w.Entries) + " of " + prose.Short(all) + " entries count" + prose.If(w.Weighted, ", and the error is weighted")
	if all < 1<<53 {
		line = strings.Replace(line, " of "+prose.Short(all), " of "+prose.Integer(int(all)), 1)
		if w.Missing > 0 {
			others = append(others, prose.Integer(w.Missing)+prose.Pick(w.Missing, " is", " are")+" missing")
		}
		if zero := int(all) - w.Missing - w.Entries; zero > 0 {
			others = append(others, prose.Integer(zero)+prose.Pick(zero, " has", " have")+" weight 0")
		}
	}
	w.say(Remark, line+prose.If(others != nil, "; "+prose.List(others))+".")
	if empty := w.namedSlices(w.Dropped); empty != "" {
		w.say(Remark, "No entry counts in "+empty+". The model means nothing there.")
	}
}

// why says how the fit ended, and what to do about it.
func (w fitted) why() string {
	steps := prose.Count(w.Iterations, "step") + prose.If(w.starts > 1, fmt.Sprintf(" of the best of %d starts", w.starts))
	more := "more " + prose.If(w.Language != Command, "starts, with ") + w.option("starts")
	switch w.Stop {
	case sbtd.Converged:
		return "Converged after " + steps + "." + prose.If(w.starts > 1,
			prose.Pick(w.Reached, " No other reached this fit: try "+more+".", fmt.Sprintf(" %d of them reached this fit.", w.Reached)))
	case sbtd.IterationLimit:
		return "Not converged: the error was still falling after " + steps + ". Raise " + w.option("max-iterations") + ", or go on with " + w.goOn() + "."
	case sbtd.Stalled:
		return "Not converged: stalled after " + steps + "." + prose.If(w.Weighted, " A few weights lie too far above the others: lower them.")
	case sbtd.TargetReached:
		return "Reached the target after " + steps + ", short of a minimum. Go on with " + w.goOn() + " and no target before you assess it."
	case sbtd.ToleranceReached:
		return "Not converged: the tolerance ended the fit after " + steps + ", short of a minimum. Go on with " + w.goOn() + " and the default one."
	case sbtd.AtSaddle:
		return "Not converged: at rest on a saddle point after " + steps + ". Try " + more + "."
	case sbtd.IllDetermined:
		return "At rest after " + steps + ", but the terms are too weakly determined to call that a minimum."
	case sbtd.Interrupted:
		return "Interrupted after " + steps + ". Go on with " + w.goOn() + "."
	}
	terms := prose.Numerals(w.Diverging)
	for i, r := range w.Diverging {
		if r < len(w.condition.Terms) {
			terms[i] += " (κ = " + prose.Short(w.condition.Terms[r].Kappa) + ")"
		}
	}
	return "Diverging " + prose.Named("term", terms) + ": not at rest after " + steps + ". The data may have no best fit of this form: try fewer terms, or " + more + "."
}
