package cli

import (
	"cmp"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

type fitRecord struct {
	File           string     `json:"file"`
	Output         string     `json:"output"`
	RelError       float64    `json:"rel_error"`
	Kappa          extended   `json:"kappa"`
	KappaObserved  *extended  `json:"kappa_observed,omitempty"`
	Withheld       string     `json:"withheld,omitempty"`
	Converged      bool       `json:"converged"`
	Stop           sbtd.Stop  `json:"stop"`
	Diverging      []int      `json:"diverging,omitempty"`
	DivergingKappa []extended `json:"diverging_kappa,omitempty"`
	Negligible     []int      `json:"negligible,omitempty"`
	Nonnegative    []int      `json:"nonnegative,omitempty"`
	Iterations     int        `json:"iterations"`
	Start          int        `json:"start"`
	Starts         int        `json:"starts"`
	Reached        int        `json:"reached"`
	Dims           []int      `json:"dims"`
	Missing        int        `json:"missing"`
	Entries        int        `json:"entries"`
	Note           string     `json:"note,omitempty"`
	Backend        string     `json:"backend"`
	Seconds        float64    `json:"seconds"`

	model        *sbtd.Model
	startReading string    // empty without a model to start from
	observed     *observed // nil if all entries count alike and there are no bounds
}

func newFitRecord(res sbtd.FitResult, condition sbtd.Result, o *observed) fitRecord {
	r := fitRecord{
		RelError: res.RelError, Kappa: extended(condition.Kappa), Converged: res.Stop == sbtd.Converged, Stop: res.Stop,
		Diverging: res.Diverging, Iterations: res.Iterations, Start: res.Start, Reached: res.Reached, Dims: res.Model.Dims(),
		Missing: res.Missing, Entries: res.Entries, Negligible: res.Negligible, Backend: condition.Backend, model: res.Model, observed: o,
	}
	switch kappa := r.Kappa; {
	case o == nil:
		r.KappaObserved = &kappa
	case o.failure != "":
		r.Withheld = o.failure
	default:
		r.KappaObserved = (*extended)(&o.kappa)
	}
	if condition.Terms != nil {
		for _, term := range res.Diverging {
			r.DivergingKappa = append(r.DivergingKappa, extended(condition.Terms[term].Kappa))
		}
	}
	if r.Missing > 0 {
		r.Note = "κ describes the complete tensor; with entries missing, the terms may be less well determined"
	}
	return r
}

func (r fitRecord) text() string {
	kappa, lines := formatKappa(float64(r.Kappa)), []string{r.why()}
	if r.observed != nil {
		kappa += r.observed.headline()
		if r.observed.uneven {
			lines = append(lines, r.counted()...)
		}
	}
	return fmt.Sprintf("%s: relative error %.7g, κ = %s\n%s%s  Wrote %s: %s in %s; backend %s, %.3f s\n",
		displayName(r.File), r.RelError, kappa, r.verdict(), indented(lines...)+readAs("the start", r.startReading),
		displayName(r.Output), english.Plural(r.model.Len(), "term", ""), value.Shape(r.Dims), r.Backend, r.Seconds)
}

// verdict says in indented lines how far the terms can be trusted. A finite κ does not vouch for
// a model with negligible terms, since it is blind to their size.
func (r fitRecord) verdict() string {
	kappa, o := float64(r.Kappa), r.observed
	if o != nil && o.failure == "" {
		kappa = o.unitFree()
	}
	switch infinite := math.IsInf(kappa, 1); {
	case r.Nonnegative != nil && r.Negligible != nil && r.Stop == sbtd.IllDetermined:
		return r.dead()
	case infinite && o != nil && (o.cause != "" || o.uneven && !math.IsInf(float64(r.Kappa), 1)):
		return indented(verdict(kappa)+": the entries that count leave the terms undetermined. Do not interpret them.",
			cmp.Or(o.cause, "The entries that count are too few, or too unevenly spread: try fewer or smaller terms.")) + r.tooMany()
	case infinite:
		return meaning(kappa, r.model) + r.tooMany()
	case r.Withheld != "" && o.bounded:
		return indented("No verdict: κ takes no account of the bounds, and that of the constrained fit failed:", r.Withheld+".") + r.tooMany()
	case r.Withheld != "":
		return indented("No verdict: κ describes the complete tensor, and that on the entries that count failed:", r.Withheld+".") + r.tooMany()
	}
	return cmp.Or(r.tooMany(), meaning(kappa, r.model))
}

// tooMany names the negligible terms in indented lines, if there are any.
func (r fitRecord) tooMany() string {
	n := len(r.Negligible)
	if n == 0 {
		return ""
	}
	advice := fmt.Sprintf("Fit fewer terms: %d will do as well.", r.model.Len()-n)
	if n == r.model.Len() {
		advice = "The fit has found nothing: try other --starts."
	}
	return indented(fmt.Sprintf("Too many terms: %s %s too small to matter, which κ does not show.",
		named("term", r.Negligible), english.PluralWord(n, "is", "are")), advice)
}

// dead names the terms of a non-negative fit that have vanished. Their vectors are arbitrary, and so is κ.
func (r fitRecord) dead() string {
	n := len(r.Negligible)
	if n == r.model.Len() {
		return indented("The data supports no non-negative term: all shrank to nothing. Check its sign, or bound fewer modes.")
	}
	return indented(fmt.Sprintf("The data supports fewer non-negative terms: %s shrank to nothing, so κ says little.", named("term", r.Negligible)),
		fmt.Sprintf("Fit fewer terms: %d will do as well.", r.model.Len()-n))
}

// counted says which entries the fit rests on.
func (r fitRecord) counted() []string {
	all := 1
	for _, n := range r.Dims {
		all *= n
	}
	var others []string
	if r.Missing > 0 {
		others = append(others, english.Plural(r.Missing, "is", "are")+" missing")
	}
	if zero := all - r.Missing - r.Entries; zero > 0 {
		others = append(others, english.Plural(zero, "has", "have")+" weight 0")
	}
	line := fmt.Sprintf("%s of %s entries count", humanize.Comma(int64(r.Entries)), humanize.Comma(int64(all)))
	if r.observed.weighted {
		line += ", and the error is weighted"
	}
	if others != nil {
		line += "; " + english.WordSeries(others, "and")
	}
	lines := []string{line + "."}
	if empty := nameSlices(r.observed.empty); empty != "" {
		lines = append(lines, "No entry counts in "+empty+". The model means nothing there, and the verdict is on the rest.")
	}
	return lines
}

// why says how the fit ended, and what to do about it.
func (r fitRecord) why() string {
	steps := english.Plural(r.Iterations, "step", "")
	if r.Starts > 1 {
		steps += fmt.Sprintf(" of the best of %d starts", r.Starts)
	}
	switch r.Stop {
	case sbtd.Converged:
		return "Converged after " + steps + "." + r.agreement()
	case sbtd.IterationLimit:
		return "Not converged: the error was still falling after " + steps + ". Raise --max-iterations, or go on with --init."
	case sbtd.Stalled:
		return "Not converged: stalled after " + steps + "." + onlyIf(r.observed != nil && r.observed.weighted, " A few weights lie too far above the others: lower them.")
	case sbtd.TargetReached:
		return "Reached the target after " + steps + ", short of a minimum. Go on with --init, and without --target, before you assess it."
	case sbtd.ToleranceReached:
		return "Not converged: --tol ended the fit after " + steps + ", short of a minimum. Go on with --init, and without --tol."
	case sbtd.AtSaddle:
		return "Not converged: at rest on a saddle point after " + steps + ". Try more --starts."
	case sbtd.IllDetermined:
		return "At rest after " + steps + ", but the terms are too weakly determined to call that a minimum."
	case sbtd.Interrupted:
		return "Interrupted after " + steps + ". Go on with --init."
	}
	terms := make([]string, len(r.Diverging))
	for i, term := range r.Diverging {
		if terms[i] = fmt.Sprint(term); r.DivergingKappa != nil {
			terms[i] += fmt.Sprintf(" (κ = %.3g)", float64(r.DivergingKappa[i]))
		}
	}
	return fmt.Sprintf("Diverging %s %s: not at rest after %s.\n"+
		"  The data may have no best fit of this form: try fewer terms, or more --starts.",
		english.PluralWord(len(terms), "term", ""), english.WordSeries(terms, "and"), steps)
}

// agreement says how many of several starts reached the best fit.
func (r fitRecord) agreement() string {
	switch {
	case r.Starts == 1:
		return ""
	case r.Reached == 1:
		return " No other reached this fit: try more --starts."
	}
	return fmt.Sprintf(" %d of them reached this fit.", r.Reached)
}
