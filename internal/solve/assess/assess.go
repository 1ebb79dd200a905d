// Package assess linearises a least-squares fit at a model, and says how well the data determines it.
// Package sbtd defines the results.
package assess

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/solve/kappa"
	"github.com/go-sbtd/terracini/kernels"
)

// A result's relative error is about the rounding of H times κ². A better method is sought above
// accurate, and the result is withheld above legible.
const accurate, legible = 1e-6, 1e-4

// Depth says how much to compute. Each includes those before it.
type Depth int

// The depths.
const (
	KappaOnly  Depth = iota // KappaObserved
	StatusOnly              // what Status rests on
	Everything
)

// Request says what to compute. Its data has no empty slice, and its terms have the caller's order of modes.
type Request struct {
	Data        *observed.Data
	Terms       []manifold.Term
	Nonnegative []int
	Samples     int     // a mode, or -1
	Limit       float64 // bytes
	Depth       Depth
	Level       float64 // of the intervals
}

// Result holds NaN or nil for what cannot be given. Modes are the caller's.
type Result struct {
	Status            Status
	Parameters, Held  int
	RelError, NoiseSD float64
	// Kappa is that of the complete tensor, if it was needed.
	Kappa, KappaObserved, KappaFit, NewtonStep float64
	TermSize, TermSE, Influence                []float64
	FactorSE, JackknifeSE                      []kernels.Matrix
	SEAccuracy                                 float64
	Withheld                                   []string
	// Margins has the half-widths of a CPD's intervals, for terms of norm 1. Extents counts the entries that carry each term.
	Margins                         []kernels.Matrix
	TermRobustSE, Leverage, Extents []float64
	// Dependent says that the residuals are correlated, and Clustered that the errors rest on the jackknife.
	Dependent, Clustered bool
	// LacksTerm says that the residual holds a term that biases the others beyond their errors.
	LacksTerm bool
}

// assessment is one computation, in the modes and units of the data.
type assessment struct {
	Request
	Result
	env   *scratch.Env
	sizes sizes
	h     normalMatrix
	k     *hessian
	norms []float64 // of the terms
	// model is the sum of the terms, and gradient the product of Tᵀ with its weighted residual, not yet projected.
	model    observed.Model
	gradient tangent.Tangent
	// misfit is the norm of the weighted residual, and noise its standard deviation.
	misfit, noise float64
}

// overLimit is the error of a step that needs that many bytes more than are left.
type overLimit float64

func (overLimit) Error() string { return "over the memory limit" }

// Assess answers a request. Where an iteration fails, or has cost several times what a factor of the normal matrix
// would, it factors that after all if it can.
func Assess(env *scratch.Env, req Request) (Result, error) {
	mark := env.Mark()
	a, err := attempt(env, req, false)
	if errors.As(err, new(kappa.Declined)) && !a.h.exact && a.canFactor() {
		env.Release(mark)
		a, err = attempt(env, req, true)
	}
	return a.Result, err
}

func (a *assessment) canFactor() bool {
	return a.sizes.exact.fits(a.Limit - a.sizes.base)
}

func (a *assessment) explain(err error) error {
	var more overLimit
	switch {
	case a.env.Context.Err() != nil: // a product that was cut short leaves no error of its own
		return context.Cause(a.env.Context)
	case errors.As(err, &more):
		return &kappa.OverLimit{Bytes: a.Limit + float64(more)}
	case errors.Is(err, krylov.ErrStalled) || errors.Is(err, krylov.ErrIndefinite) || errors.Is(err, tangent.ErrIndefinite):
		return kappa.Declined("an iteration did not converge")
	}
	return err
}

func attempt(env *scratch.Env, req Request, factor bool) (a *assessment, err error) {
	a, x, outer := &assessment{Request: req, env: env}, req.Data, env.Context
	ctx, giveUp := context.WithCancelCause(outer)
	env.Context = ctx
	defer func() {
		err, env.Context = cmp.Or(outer.Err(), a.explain(err)), outer
		giveUp(nil)
	}()
	a.NoiseSD, a.Kappa, a.KappaFit, a.NewtonStep = math.NaN(), math.NaN(), math.NaN(), math.NaN()
	terms := make([]manifold.Term, len(req.Terms))
	for r := range terms {
		terms[r] = req.Terms[r].Permuted(x.Order)
		a.norms = append(a.norms, terms[r].Norm.Shifted(x.Exp))
	}
	if a.sizes = newSizes(x, terms, req.Depth); !(a.sizes.base <= a.Limit) {
		return a, overLimit(a.sizes.base - a.Limit)
	}
	if terms, err = a.settleOnBounds(terms); err != nil {
		return a, err
	}
	space, err := tangent.New(env, terms)
	if err != nil {
		return a, err
	}
	chart := normaleq.NewChart(space, x.Modes(req.Nonnegative...))
	a.Held, a.Parameters = len(chart.Active), space.Dimension()-len(chart.Active)
	a.h = normalMatrix{Chart: chart, data: x.Jacobian(&chart.Space), plain: x.Complete && a.Held == 0, spare: a.Limit - a.sizes.base, scoreMode: -1}
	if manifold.IsCPD(terms) {
		a.h.scoreMode = x.Modes(max(req.Samples, 0))[0]
	}
	a.sizes.choose(a.h.plain, a.h.spare, req.Depth, factor)
	if left := a.sizes.patience(); !a.sizes.factor && a.canFactor() {
		a.h.onPass = func() {
			if left--; left < 0 {
				giveUp(errNeedsFactor)
			}
		}
	}
	return a, a.run()
}

func (a *assessment) run() error {
	if err := a.findSigma(); err != nil || a.Depth == KappaOnly {
		return err
	}
	if err := a.evaluate(); err != nil {
		return err
	}
	if a.h.sigma == 0 {
		a.Status, a.KappaFit = Undetermined, math.Inf(1)
		return nil
	}
	if a.h.plain {
		if err := a.h.prepare(a.sizes); err != nil {
			return err
		}
	}
	var unit []float64
	sharp, err := a.sharpen()
	if err == nil && a.Depth == Everything {
		unit, err = a.standardErrors(sharp)
	}
	if err != nil {
		return err
	}
	solvable, err := a.classify()
	if err != nil || a.Depth < Everything {
		return err
	}
	return a.robustErrors(unit, solvable)
}

// robustErrors finds what holds on real noise. Without the variances for level 1 it gives no intervals.
func (a *assessment) robustErrors(unit []float64, solvable bool) (err error) {
	var jackknife []float64
	noisy := a.misfit > aboveRounding*a.roundingError()
	a.Extents, a.Dependent = a.extents(), noisy && a.residuals().dependent()
	if a.Samples >= 0 {
		scores := a.weightedScores(a.Data.Modes(a.Samples)[0])
		a.Leverage, err = a.leverage(scores)
		if err == nil && solvable {
			jackknife, err = a.jackknife(scores)
		}
	}
	if err == nil && unit != nil && solvable {
		err = a.bread(unit)
	}
	if err != nil || unit == nil {
		return err
	}
	a.intervals(unit, jackknife)
	if a.Clustered = jackknife != nil; noisy && a.Status <= Stationary && (a.Clustered || !a.Dependent) {
		a.LacksTerm, err = a.lacksTerm()
	}
	return err
}

// findSigma finds KappaObserved.
func (a *assessment) findSigma() (err error) {
	h := &a.h
	defer func() { a.KappaObserved = 1 / (a.h.sigma * h.data.Weight) }()
	if a.Data.Entries < float64(a.Parameters) || a.starved() {
		return nil
	}
	if h.plain {
		answer, err := kappa.Solve(a.env, a.Terms, kappa.Request{Limit: a.Limit})
		a.h.sigma, a.Kappa = answer.SigmaMin, 1/answer.SigmaMin
		return err
	}
	if err = h.prepare(a.sizes); err == nil {
		a.h.sigma, err = h.sigmaMin()
	}
	if over := (*kappa.OverLimit)(nil); errors.As(err, &over) {
		return overLimit(over.Bytes - h.spare)
	}
	return err
}

// starved reports whether some slice of a CPD has fewer entries than unknowns.
func (a *assessment) starved() bool {
	unknowns := a.h.NewTangent()
	for _, at := range a.h.Active {
		unknowns.Data[at]--
	}
	for d, x := range unknowns.X {
		for i := 0; i < x.Rows && manifold.IsCPD(a.Terms); i++ {
			count := float64(x.Cols)
			for r := 0; r < x.Cols && a.Held > 0; r++ {
				count += x.At(i, r)
			}
			if a.Data.Counts[d][i] < count {
				return true
			}
		}
	}
	return false
}

// evaluate takes the residual and the gradient.
func (a *assessment) evaluate() error {
	x := a.h.data
	a.model, a.gradient = observed.Sum(&a.h.Space, a.norms), a.h.NewTangent()
	a.misfit = math.Sqrt(x.ApplyTransposed(a.gradient, observed.Residual(a.model)))
	if !manifold.Finite([]float64{a.misfit}) || slices.Min(a.norms) == 0 {
		return errOutOfRange
	}
	if a.RelError, a.noise = a.misfit/x.Norm, math.NaN(); x.Entries > float64(a.Parameters) {
		a.noise = a.misfit / math.Sqrt(x.Entries-float64(a.Parameters))
	}
	a.NoiseSD = manifold.Scale{Frac: 1, Exp: x.Exp}.Times(a.noise).Times(x.Weight).Shifted(0)
	if a.Depth == Everything {
		a.TermSize = floats.ScaleTo(make([]float64, len(a.norms)), 1/a.filledNorm(), a.norms)
	}
	return nil
}

// filledNorm is that of the data with the model in place of its missing entries.
func (a *assessment) filledNorm() float64 {
	x := a.Data
	if x.Complete {
		return x.Norm
	}
	gaps := 0.0
	if x.Entries < x.Size() {
		for r, norm := range a.norms {
			for s, other := range a.norms {
				gaps += norm * other * a.h.Cosine(r, s)
			}
		}
		gaps -= x.Squares(a.env, observed.Weighted(a.model).Unweighted())
	}
	return math.Sqrt(x.Squares(a.env, observed.Residual(observed.Model{}).Unweighted()) + max(gaps, 0))
}

func (a *assessment) withhold(why string) error {
	a.Withheld = append(a.Withheld, why)
	return nil
}

var errOutOfRange = manifold.NewFault(manifold.NoMode, manifold.ErrNotFinite, "the model and the data differ in scale by more than a float64 holds")
