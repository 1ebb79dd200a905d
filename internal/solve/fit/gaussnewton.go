package fit

import (
	"cmp"
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/assess"
)

const (
	// μ falls by at most the factor relax after a step whose gain ratio is near 1.
	relax = 1.0 / 3
	// probe is the factor by which μ falls when the predicted decrease is negligible, to see
	// whether the damping hides a direction that would gain more.
	probe = 1e-3
	// A step whose gain ratio is below poorGain gets a second-order correction.
	poorGain = 0.5
	// The first μ is at most eager times the gradient, over the norm of the data.
	eager = 1
)

// point is a model, and what a pass over the data has found there.
type point struct {
	terms []manifold.Term
	// misfit is the norm of the weighted residual, and residual that with the penalty while there is one.
	misfit, residual float64
	// gradient is TᵀW²·(Y − Σ terms), and nil until there has been a pass.
	gradient []float64
}

// optimiser is the Levenberg–Marquardt method on the product of the terms' manifolds.
// The tangent bases are orthonormal, so the damping μ has no unit: it limits how far
// the terms move, as tensors, in directions where σ² < μ.
//
// The geometry is that of Breiding and Vannieuwenhoven, "A Riemannian trust region method for the
// canonical tensor rank approximation problem", 2018. The update of μ is from Nielsen, "Damping
// parameter in Marquardt's method", 1999.
type optimiser struct {
	env     *scratch.Env
	data    *data
	shapes  []manifold.Shape
	solvers solvers
	bounds  bounds
	// It stops at a residual of target, or once no step gains the fraction tolerance.
	target, tolerance float64
	// settled, unless 0, takes it further, until a step moves the model by less than that fraction of the residual.
	settled float64
	// penalty times the squared norms of the terms is added to the squared residual.
	penalty float64
	tight   bool // see tightTolerance

	point
	iterations, limit int
	report            func() // called after each step
	damping           float64
	// unseen is the gain of the last step that was too small to show in the residual.
	unseen float64
	// blocks are the slice blocks of the terms blocksAt.
	blocks   []normaleq.SliceBlocks
	blocksAt []manifold.Term
}

// start puts the optimiser at a point. The damping follows the gradient, so that a good start converges at once.
func (o *optimiser) start(p point) (err error) {
	if p.gradient == nil {
		p, err = o.evaluate(p.terms)
	}
	o.point, o.residual, o.unseen = p, p.misfit, math.Inf(1)
	o.damping = min(1, o.residual/o.data.Norm, eager*simd.Norm(p.gradient)/o.data.Norm)
	return err
}

// run steps until it has converged, or has taken o.limit steps in all. The point is valid
// also after an error.
func (o *optimiser) run() (Stop, error) {
	for o.residual > o.target {
		if o.iterations >= o.limit {
			return IterationLimit, nil
		}
		before := o.point
		if moved, err := o.iterate(); err != nil {
			return Interrupted, err
		} else if !moved {
			if o.tight || !o.data.Stiff || o.penalty > 0 {
				break
			}
			o.tight, o.damping = true, 0
			continue
		}
		o.iterations++
		o.report()
		if o.runsAway(before) {
			return Diverging, nil
		}
	}
	return Converged, nil
}

// blur is the change of the squared residual that rounding in the terms would hide.
func (o *optimiser) blur() float64 {
	return 2*o.residual*scratch.Epsilon*math.Hypot(o.data.Norm, size(o.terms)) + o.data.Cancellation(o.misfit*o.misfit)
}

// negligible is the decrease of the squared residual that is not worth a step.
func (o *optimiser) negligible() float64 {
	usual := 2*o.tolerance*o.residual*o.residual + o.blur()
	if o.settled == 0 {
		return usual
	}
	length := max(o.settled*o.residual, assess.RoundingError(len(o.data.Dims), size(o.terms))/4)
	return min(usual, length*length)
}

// iterate adjusts the damping until a step lowers the residual, and takes that step. It
// reports false if none does.
func (o *optimiser) iterate() (moved bool, err error) {
	env := o.env
	defer env.Release(env.Mark())
	l, err := o.linearise()
	if err != nil {
		return false, err
	}
	gradient, negligible, mark := o.descent(l, o.gradient), o.negligible(), env.Mark()
	// hiding is a μ that may hide a gain, until the least has shown whether there is any.
	raise, rejected, probed, hiding := 2.0, false, false, 0.0
	for ; !math.IsInf(o.damping, 1); env.Release(mark) {
		o.damping = max(o.damping, l.leastDamping())
		step, predicted, err := o.step(l, gradient)
		switch err = cmp.Or(env.Context.Err(), err); {
		case err != nil:
			return false, err
		case predicted <= negligible && (rejected || o.damping == l.leastDamping()):
			return false, nil
		case predicted <= negligible && !probed:
			o.damping, hiding, probed = 0, o.damping, true
			continue
		case predicted <= negligible || hiding > 0:
			o.damping, hiding = cmp.Or(hiding, o.damping)*probe, 0
			continue
		case predicted <= unseenBlurs*o.blur():
			return o.stepUnseen(l, step, predicted)
		case !math.IsNaN(predicted):
			next, err := o.follow(l, step, predicted)
			if err != nil {
				return false, err
			}
			if gain := o.gain(next, predicted); gain > 0 {
				o.point = next
				excess := 2*gain - 1 // Nielsen’s rule
				o.damping *= max(relax, 1-excess*excess*excess)
				return true, nil
			}
		}
		o.damping, raise, rejected = o.damping*raise, 2*raise, true
	}
	return false, nil
}

// A gain of up to unseenBlurs times the blur cannot be measured.
const unseenBlurs = 1

// stepUnseen takes a step that the gradient resolves but the residual does not, as long as such steps shrink.
// With very many entries or very little noise, a fraction of a standard error is that small.
func (o *optimiser) stepUnseen(l *linear, step tangent.Tangent, predicted float64) (moved bool, err error) {
	if !(predicted < o.unseen) {
		return false, nil
	}
	next, err := o.retract(l, step)
	if err != nil || !(o.gain(next, 1) >= -4*unseenBlurs*o.blur()) {
		return false, err
	}
	o.point, o.unseen, o.damping = next, predicted, o.damping*relax
	return true, nil
}

// step returns the damped Gauss–Newton step, and the decrease of the squared residual
// that the linear model predicts for it. That is NaN if the damping is too small to
// solve with.
func (o *optimiser) step(l *linear, gradient tangent.Tangent) (step tangent.Tangent, predicted float64, err error) {
	if ok, err := l.factor(o.damping + o.penalty); !ok || err != nil {
		return step, math.NaN(), err
	}
	if step, err = l.solve(gradient); l.bounded != nil {
		if l.decrease < 0 {
			l.decrease = math.NaN()
		}
		return step, l.decrease, err
	}
	if l.stalled && o.solvers.denseFits {
		o.solvers.dense = true
	}
	return step, simd.Dot(step.Data, gradient.Data) + o.damping*simd.Dot(step.Data, step.Data), err
}

// gain is the gain ratio: the actual decrease at next over the predicted one.
func (o *optimiser) gain(next point, predicted float64) float64 {
	return (o.residual - next.residual) * (o.residual + next.residual) / predicted
}

// follow returns where the step leads. If the
// manifolds curve away from the step, it solves again with that curvature on the
// right-hand side. In the long, bent valleys of an ill-conditioned fit, that allows far
// longer steps. It is a form of the geodesic acceleration of Transtrum and Sethna, "Improvements
// to the Levenberg-Marquardt algorithm for nonlinear least-squares minimization", 2012.
// It destroys step.
func (o *optimiser) follow(l *linear, step tangent.Tangent, predicted float64) (point, error) {
	next, err := o.retract(l, step)
	if err != nil || next.terms == nil || o.gain(next, predicted) >= poorGain {
		return next, err
	}
	space, err := tangent.New(o.env, next.terms)
	if err != nil {
		return next, err
	}
	bent, err := o.solveAgain(l, step, observed.Sum(&space, normsOf(next.terms)))
	simd.Axpy(-1, bent.Data, step.Data)
	if err != nil || simd.Norm(step.Data) > simd.Norm(bent.Data) {
		return next, err
	}
	corrected, err := o.retract(l, bent)
	if err != nil || !(corrected.residual < next.residual) {
		return next, err
	}
	return corrected, nil
}

// retract returns the point at the end of the step. A step off a manifold gives no terms and an infinite residual.
func (o *optimiser) retract(l *linear, step tangent.Tangent) (point, error) {
	nowhere, terms := point{residual: math.Inf(1)}, make([]manifold.Term, len(o.terms))
	if !manifold.Finite(step.Data) {
		return nowhere, nil
	}
	for r := range terms {
		if o.bounds != nil {
			var err error
			if terms[r], err = o.bounds.retract(&l.Space, r, step, dormant*o.data.wholeNorm); err != nil {
				return nowhere, nil
			}
			continue
		}
		mark := o.env.Mark()
		core, factors, err := l.Retract(r, normOf(&o.terms[r]), step)
		if err != nil {
			return nowhere, err
		}
		if terms[r], err = o.shapes[r].Truncate(o.env, core, factors); err != nil {
			return nowhere, nil
		}
		o.env.Release(mark)
	}
	return o.evaluate(terms)
}

// evaluate takes one pass over the data.
func (o *optimiser) evaluate(terms []manifold.Term) (point, error) {
	defer o.env.Release(o.env.Mark())
	space, err := tangent.New(o.env, terms)
	if err != nil {
		return point{terms: terms}, err
	}
	gradient := space.AsTangent(make([]float64, space.TangentLength()))
	jacobian, norms, squares := o.data.Jacobian(&space), normsOf(terms), 0.0
	if model := observed.Sum(&space, norms); o.data.Complete && manifold.IsCPD(terms) && o.penalty > roughPenalty {
		// ‖Y − M‖² = ‖Y‖² − 2·⟨Y, M⟩ + ‖M‖² spares forming M, and keeps enough digits for a large residual.
		own := space.NewTangent()
		squares = jacobian.ApplyTransposed(gradient, observed.Residual(observed.Model{})) - 2*simd.Dot(gradient.C, norms)
		squares = max(0, squares+jacobian.ApplyTransposed(own, observed.Weighted(model)))
		simd.Axpy(-1, own.Data, gradient.Data)
	} else {
		squares = jacobian.ApplyTransposed(gradient, observed.Residual(model))
	}
	if err := o.env.Context.Err(); err != nil {
		return point{terms: terms}, err
	}
	return point{terms, math.Sqrt(squares), o.penalised(math.Sqrt(squares), terms), gradient.Data}, nil
}

// descent returns the direction of steepest descent, given its part from the data.
func (o *optimiser) descent(l *linear, gradient []float64) tangent.Tangent {
	g := l.NewTangent()
	copy(g.Data, gradient)
	for r := 0; r < len(o.terms) && o.penalty > 0; r++ {
		own := o.env.Floats(o.terms[r].CoreDimension)
		o.terms[r].Core().Point(o.env, own)
		simd.Axpy(-o.penalty*normOf(&o.terms[r]), own, l.CoreMove(g, r))
	}
	return g
}

// size is the norm of the terms' norms.
func size(terms []manifold.Term) (norm float64) {
	for r := range terms {
		norm = math.Hypot(norm, normOf(&terms[r]))
	}
	return norm
}
