package sbtd

import "github.com/go-sbtd/terracini/kernels"

// AssessOptions says how a model was fitted, and what to report. A nil pointer and the zero value
// both mean a plain least-squares fit, and no jackknife.
type AssessOptions struct {
	// Options gives the Backend and the MaxMemory, the Method for [Assessment.Kappa], and the Workers for Halves.
	Options
	// Weights, unless it has no data, is the W of a fit that minimised ‖W∘(Y − Σ A_r)‖. It has the
	// size of the data, and holds 1/σ for noise σ. An entry of weight 0 is missing.
	Weights kernels.Tensor
	// Nonnegative lists the modes of a CPD that were kept from being negative. Their entries that
	// are 0 are held there, as are those below 1e-6 of their column that the data pulls across 0.
	Nonnegative []int
	// Jackknife takes the slices of the mode Samples to be independent samples, within which the noise may be
	// correlated. The intervals then rest on the jackknife over them.
	Jackknife bool
	Samples   int
	// Level is that of the intervals. Zero means 0.95.
	Level float64
	// Halves, which needs Jackknife, is the number of random splits of the samples to refit and compare. Seed
	// determines them.
	Halves int
	Seed   uint64
	// Progress, unless nil, is told how many splits are done, by one goroutine at a time.
	Progress func(done int)
}

// Assessment says how well the data determines a model that was fitted to it.
//
// Below, Y is the data, W the weights, with 0 where Y is NaN, and T the Terracini matrix of the
// directions that are free. H = TᵀW²T. K, the Hessian of the fit, is H less the curvature of the
// terms' manifolds along the residual. A figure that cannot be given is NaN or nil.
type Assessment struct {
	Status Status
	// RelError is ‖W∘(Y − Σ A_r)‖ / ‖W∘Y‖.
	RelError float64
	// Entries counts those with W > 0, and DOF is that less the free parameters. Held counts the
	// entries of factors that are held at 0.
	Entries, DOF, Held int
	// NoiseSD is ‖W∘(Y − Σ A_r)‖ / √DOF, the standard deviation of the weighted noise.
	NoiseSD float64

	// Kappa is the κ of [Condition], for the complete tensor.
	Kappa float64
	// KappaObserved is 1/σ_min(W·T). It is +Inf if the entries present do not determine the terms,
	// and can be below 1 if weights exceed 1.
	KappaObserved float64
	// KappaFit is ‖K⁻¹·TᵀW‖: how far the fitted terms move when the weighted data moves. It is +Inf
	// unless K is positive definite.
	KappaFit float64
	// NewtonStep is the length of the step that remains to a stationary point, in standard errors:
	// it moves no figure of the model by more than that many of its own. If DOF is 0, it is 0 for
	// an exact fit and otherwise +Inf.
	NewtonStep float64

	// TermSize is the norm of each term over that of the data, whose missing entries count as those
	// of the model.
	TermSize []float64
	// TermSE is the standard error of each term over its norm, under independent noise of equal
	// weighted variance: NoiseSD·√trace((H⁻¹)_rr) / ‖A_r‖, the Cramér–Rao bound.
	TermSE []float64
	// FactorSE has an n_d×R matrix for each mode of a CPD, and is nil for other models. It holds the
	// standard error of each entry of the columns scaled to norm 1, under the same noise.
	FactorSE []kernels.Matrix
	// JackknifeSE is like FactorSE, but takes only the samples to be independent. Each entry is the
	// root of the sum of its squared changes as each sample in turn is left out, to first order.
	// With few samples it is too small. The matrix of the samples' own mode is empty.
	JackknifeSE []kernels.Matrix
	// Influence is each sample's share of all those squares. Where the model is no CPD, they are
	// the changes of each term that leave its subspaces in the other modes, over its norm. It is
	// withheld if they are no larger than rounding, as for exact data.
	Influence []float64

	// Dropped lists, for each mode, the slices with no entry. They are left out of data and model,
	// and their rows of FactorSE and JackknifeSE and their Influence are NaN.
	Dropped [][]int
	// Starved lists, for each mode, the slices with fewer entries than their rows of the factors have
	// unknowns. One is enough to leave the terms undetermined.
	Starved [][]int
	// Withheld says why figures are missing although the terms are determined, and is otherwise empty.
	Withheld string

	// SEAccuracy is 0 if the errors are exact. For a large model they are estimated from seeded simulations, and it is
	// their relative standard deviation, at most 0.1.
	SEAccuracy float64
	// TypicalWeight is the root mean square of the weights that count. KappaObserved and KappaFit times it
	// do not depend on the unit of the weights.
	TypicalWeight float64
	// Weighted says that the weights that count differ.
	Weighted bool

	// Verdict sums up the assessment. Doubts lists the reasons not to vouch for its errors, whatever the verdict.
	Verdict Verdict
	Doubts  []Doubt
	// Loadings has an n_d×R matrix for each mode of a CPD, with the model's signs, and is nil for other models. The
	// columns have norm 1, but for the mode of the samples, or else mode 0. That has the scores, which carry each term's
	// size and the sign of its weight. The row of a dropped slice is NaN.
	Loadings []kernels.Matrix
	// Lower and Upper are the interval of each of those entries, which holds the truth with the probability Level.
	// The noise may differ from entry to entry, and with a jackknife be correlated within each sample.
	Lower, Upper []kernels.Matrix
	Level        float64
	// TermRobustSE is the standard error of each term over its norm, under the same assumptions.
	TermRobustSE []float64
	// Spikes lists the terms A that rest on fewer than three entries, as (ΣA²)²/ΣA⁴ counts them.
	Spikes []int
	// Leverage has, with a jackknife, the diagonal of the hat matrix of the scores. It is near 1 for a sample that
	// carries a term alone.
	Leverage []float64
	// Dependent says that the residuals are visibly correlated.
	Dependent bool

	// HalfCongruence has for each term the least, over the splits of [AssessOptions.Halves], of the product of Tucker's
	// congruences between the halves in the other modes. HalfCoverage is the share of their loadings on which the
	// halves agree within their intervals, which should be about Level. It leaves out the splits of the
	// HalvesUnconverged fits that did not converge.
	HalfCongruence    []float64
	HalfCoverage      float64
	HalvesUnconverged int
}

// Status says what kind of point a model is, for the fit to its data.
type Status string

// The kinds of point. Later releases can add more.
const (
	// Minimum is a strict local minimum, to within a tenth of a standard error.
	Minimum Status = "minimum"
	// Stationary is a stationary point whose curvature could not be resolved.
	Stationary Status = "stationary"
	// Saddle is a stationary point that is no strict minimum: a better fit lies near it.
	Saddle Status = "saddle"
	// Unconverged means that [Assessment.NewtonStep] is above a tenth. [FitFrom] finishes the fit.
	Unconverged Status = "unconverged"
	// Undetermined means that [Assessment.KappaObserved] is infinite.
	Undetermined Status = "undetermined"
)
