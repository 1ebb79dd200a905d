package sbtd

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/solve/assess"
)

// Verdict says in one word how far the terms of a fit can be trusted. The thresholds are rules of thumb.
type Verdict string

// The verdicts. An assessment gets the first that applies. Later releases can add more.
const (
	// VerdictUndetermined, VerdictSaddlePoint and VerdictNotConverged follow the [Status].
	VerdictUndetermined Verdict = "undetermined"
	VerdictSaddlePoint  Verdict = "saddle_point"
	VerdictNotConverged Verdict = "not_converged"
	// VerdictNotSupported means that a term has an error of [SupportedTermSE] or more, or is one of the [Assessment.Spikes].
	VerdictNotSupported Verdict = "not_supported"
	// VerdictUnconfirmed means that the errors cannot be vouched for. [Assessment.Doubts] says why.
	VerdictUnconfirmed Verdict = "unconfirmed"
	// VerdictUncertain means that a term has an error of [UncertainTermSE] or more.
	VerdictUncertain Verdict = "uncertain"
	// VerdictSensitive means that [Assessment.KappaFit], for weights of typical size 1, is [SensitiveKappa] or more.
	VerdictSensitive Verdict = "sensitive"
	// VerdictWellDetermined means that none of the others applies.
	VerdictWellDetermined Verdict = "well_determined"
)

// Doubt is a reason why the errors of an assessment cannot be vouched for.
type Doubt string

// The doubts. Later releases can add more.
const (
	// DoubtNoErrors means that there are no error bars.
	DoubtNoErrors Doubt = "no_errors"
	// DoubtCurvature means that the Status is [Stationary], so the model may be a saddle point.
	DoubtCurvature Doubt = "curvature"
	// DoubtDependence means that the residuals are correlated, and no jackknife over samples allows for that.
	DoubtDependence Doubt = "dependence"
	// DoubtLeverage means that a sample has a leverage above [HighLeverage].
	DoubtLeverage Doubt = "leverage"
	// DoubtUnfitted means that the residual holds a further rank-1 term, whose absence biases a term of the model by about
	// its standard error or more. It is sought only at a stationary point, and not beside [DoubtDependence].
	DoubtUnfitted Doubt = "unfitted"
)

const (
	// SupportedTermSE is the relative error below which the data supports a term. One that is fitted to noise lies above it.
	SupportedTermSE = 1.0 / 3
	// UncertainTermSE is the relative error at which the first digit of a term comes into doubt.
	UncertainTermSE = 0.1
	// SensitiveKappa is the κ at which an error of 1%, usual in measurements, can move terms by their own size.
	SensitiveKappa = 100
	// HighLeverage is that beyond which a sample is fitted by a term of its own, and leaves no residual to show its error.
	HighLeverage = 0.95
	// spikeExtent is the number of entries below which a term is a spike.
	spikeExtent = 3
)

// judge sets Doubts and Verdict.
func (a *Assessment) judge(res *assess.Result) {
	for _, d := range []struct {
		Doubt
		applies bool
	}{
		{DoubtNoErrors, a.TermRobustSE == nil || slices.ContainsFunc(a.TermRobustSE, math.IsNaN)},
		{DoubtCurvature, a.Status == Stationary},
		{DoubtDependence, a.Dependent && !res.Clustered},
		{DoubtLeverage, slices.ContainsFunc(a.Leverage, func(h float64) bool { return h > HighLeverage })},
		{DoubtUnfitted, res.LacksTerm},
	} {
		if d.applies {
			a.Doubts = append(a.Doubts, d.Doubt)
		}
	}
	reaches := func(limit float64) bool {
		return slices.ContainsFunc(a.TermRobustSE, func(se float64) bool { return se >= limit })
	}
	switch {
	case a.Status == Undetermined:
		a.Verdict = VerdictUndetermined
	case a.Status == Saddle:
		a.Verdict = VerdictSaddlePoint
	case a.Status == Unconverged:
		a.Verdict = VerdictNotConverged
	case reaches(SupportedTermSE) || a.Spikes != nil:
		a.Verdict = VerdictNotSupported
	case a.Doubts != nil:
		a.Verdict = VerdictUnconfirmed
	case reaches(UncertainTermSE):
		a.Verdict = VerdictUncertain
	case !(a.TypicalWeight*a.KappaFit < SensitiveKappa):
		a.Verdict = VerdictSensitive
	default:
		a.Verdict = VerdictWellDetermined
	}
}
