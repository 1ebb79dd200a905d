package kappa

import (
	"errors"
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// This file finds σ_min of a matrix T that is known only through products with H = TᵀT. The difficulty is
// rounding: a product with H is off by a small multiple of ε, called its noise, and so is every eigenvalue
// that it yields. Yet σ_min² may be far below ε.
//
// While σ_min² stands well above the noise, the Jacobi–Davidson method finds it, with the last products in
// double-double arithmetic if need be. Below that, refine.go takes over with a block of vectors.
const (
	// accuracy is the relative error allowed in an eigenvalue of H for rounding, and again for the
	// iteration. A square root halves the sum, which leaves σ with the promised 1e-8.
	accuracy = 1e-8
	// ritzTolerance is the relative residual at which an iteration stops. It is far below accuracy to
	// guard against settling on the second of two close eigenvalues. That leaves a residual of their gap
	// times the start vector's component along the first, so a gap that matters is missed only if that
	// component is a thousandth of its usual size.
	ritzTolerance = 1e-11
	// An eigenvalue of clearance times the noise is known to three digits, which is enough to iterate on.
	clearance = 1000
)

// search looks for the small singular values of T, by iterations with an Operator.
type search struct {
	env *scratch.Env
	op  Operator
	// factor is the Cholesky factor of H + shift·I, if there is one.
	factor kernels.Matrix
	// shift is at least the noise of op. T counts as singular if σ_min is at most floor.
	shift, floor float64
	// nullSpace asks for all singular vectors below the floor, and not just for one.
	nullSpace bool
	// widest is the most directions that refinement may take.
	widest int
	allowance
}

// lowest is the bottom of the spectrum.
type lowest struct {
	sigma float64
	// worst holds the right singular vector of σ_min, or an orthonormal basis of the null space.
	worst kernels.Matrix
	// block is empty unless σ_min² is lost in the noise.
	block
}

// lowest finds σ_min. An estimate is an upper bound on its square, or +Inf.
func (s *search) lowest(estimate float64) (lowest, error) {
	if estimate >= clearance*s.shift {
		if l, err := s.descend(); !errors.Is(err, errUnresolved) {
			if s.shift > accuracy*l.sigma*l.sigma {
				s.drawReserve()
			}
			return l, err
		}
	}
	s.drawReserve()
	return s.refine()
}

var errUnresolved = errors.New("the smallest eigenvalue is too near the noise")

// descend finds a σ_min whose square is well above the noise, by the Jacobi–Davidson method.
func (s *search) descend() (lowest, error) {
	x := s.env.Floats(s.op.Dimension())
	krylov.Scatter(x, 0)
	pencil := krylov.Pencil{
		Apply:        s.op.Apply,
		Precondition: func(dst, r []float64, _ float64) { s.op.Precondition(dst, r) },
		Accurate:     func(dst, x []float64) error { return applyAccurately(s.env, s.op, dst, x) },
		Noise:        s.shift,
		Goal: func(theta float64) (residual float64, noisy bool) {
			if !(theta >= clearance*s.shift) {
				return math.Inf(1), false
			}
			return tolerance(math.Sqrt(theta)) * math.Sqrt(theta), s.shift > accuracy*theta
		},
	}
	limit, err := s.steps(1, 0, descentSteps)
	if err != nil {
		return lowest{}, err
	}
	theta, steps, err := pencil.Minimise(s.env, x, limit)
	s.spend(steps, 1, 0)
	// A breakdown means a direction that rounding has made indefinite.
	if errors.Is(err, krylov.ErrStalled) && steps <= limit || err == nil && !(theta >= clearance*s.shift) {
		return lowest{}, errUnresolved
	}
	simd.ScaleTo(x, 1/simd.Norm(x), x)
	return lowest{sigma: math.Sqrt(theta), worst: scratch.Column(x)}, err
}

// tolerance is ritzTolerance for a model of that σ_min: a thousandth of the promised error.
func tolerance(sigmaMin float64) float64 {
	return ritzTolerance * (1 + 10*scratch.Epsilon/sigmaMin/accuracy)
}

func applyAccurately(env *scratch.Env, op Operator, dst, x []float64) error {
	defer env.Release(env.Mark())
	unit, norm := env.Floats(len(x)), simd.Norm(x)
	simd.ScaleTo(unit, 1/norm, x)
	_, err := op.Measure(scratch.Column(unit), scratch.Column(dst), 1)
	simd.ScaleTo(dst, norm, dst)
	return err
}
