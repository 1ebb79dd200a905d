package cli

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/sbtd"
)

// The verdicts on a fit are rules of thumb, by the relative standard error of its worst term.
const (
	// uncertainFrom is where the first digit of a term comes into doubt.
	uncertainFrom = 0.1
	// curvedFrom is the ratio of the fit's κ to that on the entries present from which the standard
	// errors, which leave out the curvature, are much too small.
	curvedFrom = 1.5
)

// verdict is the paragraphs that judge the fit.
func (r assessRecord) verdict() []string {
	switch a := r.found; a.Status {
	case sbtd.Undetermined:
		return append([]string{"Undetermined: the terms can move without changing the fit. Do not interpret them one by one."}, r.whyUndetermined()...)
	case sbtd.Unconverged:
		remains := "a step of " + short(a.NewtonStep) + " standard errors"
		if math.IsInf(a.NewtonStep, 1) {
			remains = "a residual that the unknowns could remove"
		}
		return r.refit.advise("Not converged: "+remains+" remains, so the figures below are provisional.",
			"If the fit had other --weights or --nonnegative modes, give those. Otherwise finish it:", "")
	case sbtd.Saddle:
		return r.refit.advise("Saddle point: this is no minimum, and a better fit lies near it. Do not interpret these terms.",
			"Leave it:", manyStarts)
	}
	return append([]string{r.precision()}, r.curvature()...)
}

// advise follows a finding with the command that mends it.
func (c refitCommand) advise(finding, purpose, flags string) []string {
	return []string{finding + " " + purpose, verbatim + c.line + flags}
}

// precision judges a stationary point by its standard errors and κ.
func (r assessRecord) precision() string {
	a := r.found
	if a.TermSE == nil || slices.ContainsFunc(a.TermSE, math.IsNaN) {
		if a.DOF <= 0 {
			return "No error bars: the model has as many unknowns as there are entries, so none are left to measure the noise."
		}
		return "No error bars: the terms are determined, but their standard errors cannot be given."
	}
	worst := slices.Max(a.TermSE)
	// The κ of a weighted fit is per unit of weighted data.
	gain := a.TypicalWeight * a.KappaFit
	if math.IsNaN(gain) {
		gain = a.TypicalWeight * a.KappaObserved
	}
	switch {
	case worst >= sbtd.SupportedTermSE:
		return fmt.Sprintf("Not supported: %s cannot be told from noise, with a standard error of a third or more. Try fewer terms.", termsFrom(a.TermSE, sbtd.SupportedTermSE))
	case worst >= uncertainFrom:
		return fmt.Sprintf("Uncertain: the standard error of %s is %s or more.", termsFrom(a.TermSE, uncertainFrom), share(uncertainFrom))
	case gain >= sensitiveFrom:
		return fmt.Sprintf("Sensitive: no standard error is above %s, but a systematic error in the data can move the terms by up to %s times its size.", share(worst), short(gain))
	}
	return fmt.Sprintf("Well determined: no term has a standard error above %s.", share(worst))
}

func termsFrom(errors []float64, least float64) string {
	return named("term", slices.DeleteFunc(indices(len(errors)), func(r int) bool { return errors[r] < least }))
}

func (r assessRecord) curvature() []string {
	switch a := r.found; {
	case a.Status == sbtd.Stationary:
		return []string{"The fit is at rest, but whether at a minimum or at a saddle point could not be resolved."}
	case a.KappaFit >= curvedFrom*a.KappaObserved:
		return []string{fmt.Sprintf("The large residual makes the fit up to %s times as sensitive as the standard errors allow for.", short(a.KappaFit/a.KappaObserved))}
	}
	return nil
}

// whyUndetermined names each cause that is known to apply.
func (r assessRecord) whyUndetermined() (causes []string) {
	a := r.found
	if a.DOF < 0 {
		causes = append(causes, fmt.Sprintf("Too few entries: %d for %d unknowns. Use fewer or smaller terms, or more data.", a.Entries, a.Entries-a.DOF))
	}
	if starved := r.namedSlices(a.Starved); starved != "" {
		causes = append(causes, "Fewer entries than unknowns in "+starved+". Leave such slices out, or use fewer terms.")
	}
	switch {
	case causes != nil:
		return causes
	case math.IsInf(a.Kappa, 1):
		return []string{"The cause is the model itself, which no data would determine. " + strings.Join(whyIllPosed(r.model), " ")}
	case math.IsNaN(a.Kappa):
		return nil
	}
	return []string{"The complete tensor would determine them: the cause is which entries are missing or have next to no weight."}
}
