package assess

import (
	"errors"
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// An iteration for κ of the fit stops at the relative residual figureTolerance, half the accuracy that is
// promised. Where the errors are estimates it stops at estimatedTolerance.
const figureTolerance, estimatedTolerance = 5e-7, 1e-3

// A pass of dearPass multiply-adds takes some milliseconds.
const dearPass = 2e8

// Below safeRatio K is definite, whatever the error of that estimate.
const safeRatio = 0.4

// hessian is K = H − S.
type hessian struct {
	h *normalMatrix
	*curvature
	// ratio is about ‖S‖/σ_min², which bounds how far S moves an eigenvalue of H⁻¹·K from 1.
	ratio float64
	// dear says that each product with S is a long pass over the data.
	dear   bool
	factor *normaleq.Schur // unless it is left to conjugate gradients
}

func (a *assessment) newHessian() (k *hessian, err error) {
	h := &a.h
	k = &hessian{h: h, curvature: &curvature{Chart: h.Chart, data: h.data.Data, residual: observed.Residual(a.model), norms: a.norms}}
	size := a.sizes.curvature
	if !manifold.IsCPD(a.Terms) || size <= max(storedCurvature, a.Data.Stored) && 3*8*size <= h.spare {
		if err := k.store(a.bonds(), a.Data.Modes(a.Samples)[0]); err != nil {
			return nil, err
		}
	}
	k.dear = k.stored == nil && a.Data.Cost(float64(len(a.Terms))) > dearPass
	if k.unknown == "" {
		k.ratio, err = k.estimateNorm()
		k.ratio /= a.h.sigma * a.h.sigma
	}
	return k, err
}

// bonds returns those of each term, in the modes of the data.
func (a *assessment) bonds() [][]manifold.Bond {
	bonds := make([][]manifold.Bond, len(a.Terms))
	for r := range bonds {
		bonds[r] = a.Terms[r].Bonds()
		for i := range bonds[r] {
			bonds[r][i].Modes = a.Data.Modes(bonds[r][i].Modes...)
		}
	}
	return bonds
}

// tolerance is the relative residual of a solve whose result is reported.
func (k *hessian) tolerance() float64 {
	if k.h.exact { // the residual is then measured in the norm that matters
		return 10 * solveTolerance
	}
	return max(solveTolerance, estimatedTolerance*k.h.sigma/4)
}

func (k *hessian) multiply(dst, x kernels.Matrix) {
	k.h.multiply(dst, x)
	k.subtract(dst, x)
}

// definite reports whether K is positive definite. It factors K if it can, in the memory of H's blocks.
func (k *hessian) definite() (bool, error) {
	if k.h.blocks != nil && k.stored != nil && manifold.IsCPD(k.Terms) {
		k.subtractFrom(k.h.blocks)
		factor, definite := k.h.blocks.Factor(nil, 0, nil)
		k.factor, k.h.blocks = factor, nil
		return definite, k.Env.Context.Err()
	}
	if k.ratio < safeRatio {
		return true, nil
	}
	// Conjugate gradients cannot solve for a random vector without meeting any negative curvature.
	defer k.Env.Release(k.Env.Mark())
	b := k.Env.Matrix(k.Order, 1)
	krylov.Scatter(b.Data, 0)
	err := k.solve(b, max(k.tolerance(), 1e-3*k.h.sigma/math.Sqrt(float64(k.Order))))
	if errors.Is(err, krylov.ErrIndefinite) {
		return false, nil
	}
	return err == nil, err
}

// solve overwrites b with K⁻¹·b, for a definite K.
func (k *hessian) solve(b kernels.Matrix, tolerance float64) error {
	if k.factor != nil {
		k.factor.Solve(b)
		return nil
	}
	precondition := k.h.precondition
	if k.h.nested() { // a product with S is dearer than many within the compressed model
		precondition = func(dst, x kernels.Matrix) {
			if k.h.solve(dst, x, k.h.sigma/100) != nil {
				k.h.precondition(dst, x)
			}
		}
	}
	return krylov.SolveAll(k.Env, k.multiply, precondition, b, tolerance, solveSteps)
}

// Up to the ratio slight, the square of S is a small correction.
const slight = 0.03

// kappa returns ‖K⁻¹·TᵀW‖ for a definite K. Its square is the largest eigenvalue of K⁻¹·H·K⁻¹, whose
// inverse K·H⁻¹·K = H − 2·S + S·H⁻¹·S needs no solve with K. The eigenvector comes first from a cheap
// stand-in for the last term, and is then checked, and if need be improved, with that term itself.
func (k *hessian) kappa() (float64, error) {
	env, h := k.Env, k.h
	if k.factor != nil {
		return k.kappaByFactor()
	}
	defer env.Release(env.Mark())
	var failure error
	bent, solved := env.Matrix(k.Order, 1), env.Matrix(k.Order, 1)
	with := func(inverse func(dst, x kernels.Matrix) error) krylov.Operator {
		return func(dst, x []float64) {
			bent.Zero()
			k.subtract(bent, scratch.Column(x))
			h.Apply(dst, x)
			simd.Axpy(2, bent.Data, dst)
			if inverse != nil {
				failure = errors.Join(failure, inverse(solved, bent))
				k.subtract(scratch.Column(dst), solved)
			}
		}
	}
	cheap, goal, checked := with(nil), estimatedTolerance/10, estimatedTolerance
	if k.ratio > slight && !h.nested() {
		cheap = with(func(dst, x kernels.Matrix) error {
			h.precondition(dst, x)
			return nil
		})
	}
	if h.exact && !k.dear {
		goal, checked = figureTolerance, 2*figureTolerance
	}
	x, floor := env.Floats(k.Order), h.rounding()*(1+k.ratio*k.h.sigma)
	krylov.Scatter(x, 0)
	enough := func(theta, residual float64) bool { return residual <= max(goal*theta, floor) || theta < 0 }
	if k.dear { // the search starts from the worst direction of H, and a little of every other
		goal = checked
		worst := h.worst
		if worst == nil {
			worst = env.Clone(scratch.Column(x)).Data
			_, failure = h.lowest(h.Apply, worst, enough)
		}
		simd.ScaleTo(x, min(k.ratio, 1)/simd.Norm(x), x)
		simd.Axpy(1, worst, x)
	}
	theta, err := h.lowest(cheap, x, enough)
	if err == nil && (!k.dear || k.ratio > slight) {
		whole := with(func(dst, x kernels.Matrix) error { return h.solve(dst, x, checked*min(1, 10*h.sigma)) })
		theta, err = h.lowest(whole, x, func(theta, residual float64) bool { return residual <= max(checked*theta, floor) })
	}
	return 1 / math.Sqrt(theta), errors.Join(failure, err)
}

func (k *hessian) kappaByFactor() (float64, error) {
	solved := k.Env.Matrix(k.Order, 1)
	e, err := krylov.Lowest(k.Env, k.Order, func(dst, x []float64) {
		// H·K⁻¹ is I + S·K⁻¹.
		copy(solved.Data, x)
		k.factor.Solve(solved)
		simd.ScaleTo(dst, -1, x)
		k.subtract(scratch.Column(dst), solved)
		k.factor.Solve(scratch.Column(dst))
	}, 100+2*k.Order, func(e krylov.Estimate) bool { return e.Residual <= -figureTolerance*e.Value }, nil)
	return math.Sqrt(-e.Value), err
}
