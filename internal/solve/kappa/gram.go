package kappa

import (
	"errors"
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// denseOrder is the q up to which tridiagonalising H beats iterating with it.
const denseOrder = 64

// byGram is the method Gram: inverse iteration with the Cholesky factor of H. The budget is for
// what follows if rounding hides λ, the smallest eigenvalue.
func (s *solver) byGram(budget float64) error {
	env, q, noise := s.env, s.space.Dimension(), s.gram.Noise(math.Inf(1))
	h := env.Kept(q, q)
	if q <= denseOrder && !s.Terms {
		if err := s.gram.Dense(h, 0); err != nil {
			return err
		}
		if lambda := krylov.LowestDense(env, h); lambda*accuracy >= noise {
			s.answer.SigmaMin = math.Sqrt(lambda)
			return nil
		}
		if budget < s.refineCost() {
			return errStalled
		}
	}
	shift, err := s.factor(h, noise)
	if err != nil {
		return err
	}
	var worst []float64
	if s.Terms {
		worst = env.Floats(q)
	}
	// The shift is taken off λ, but stays in κ per term as a second error as large as the noise.
	lambda, err := invert(env, h, shift/accuracy, worst)
	lambda -= shift
	switch {
	case err != nil:
		return err
	case !(lambda*accuracy >= shift):
		return s.refineGram(h, shift, lambda, budget)
	case s.Terms:
		err = s.termsFromFactor(h, shift, worst)
	}
	s.answer.SigmaMin = math.Sqrt(lambda)
	return err
}

// factor overwrites h with the Cholesky factor of H + shift·I, for the least shift from the noise
// on that has one.
func (s *solver) factor(h kernels.Matrix, noise float64) (shift float64, err error) {
	for shift = noise; shift < 1; shift *= 16 {
		if err := s.gram.Dense(h, shift); err != nil || s.env.Cholesky(h) {
			return shift, err
		}
	}
	return shift, errStalled
}

// invert returns the smallest eigenvalue of lower·lowerᵀ: see lowestByInverse.
func invert(env *scratch.Env, lower kernels.Matrix, least float64, vector []float64) (float64, error) {
	return lowestByInverse(env, lower.Rows, func(dst, x []float64) {
		copy(dst, x)
		env.SolveCholesky(lower, scratch.Column(dst))
	}, least, vector)
}

// Inverse iteration must stop although rounding keeps its residual from falling: a triangular solve has a
// relative error of up to ε·κ, and usually a hundredth to a tenth of that. So each step raises the tolerance
// by roundingPerStep·κ, until it just passes that unknown level.
const roundingPerStep = scratch.Epsilon / 500

// lowestByInverse returns the smallest eigenvalue of a matrix of order n, given the product with its
// inverse, or an upper bound once that is below least. Unless vector is nil it receives the eigenvector.
func lowestByInverse(env *scratch.Env, n int, inverse krylov.Operator, least float64, vector []float64) (float64, error) {
	negated := func(dst, x []float64) {
		inverse(dst, x)
		simd.ScaleTo(dst, -1, dst)
	}
	e, err := krylov.Lowest(env, n, negated, 100+2*n, func(e krylov.Estimate) bool {
		rounding := roundingPerStep * float64(e.Steps) * math.Sqrt(-e.Value)
		return e.Residual <= -(ritzTolerance+rounding)*e.Value || -1/e.Value < least
	}, vector)
	return -1 / e.Value, err
}

// refineGram goes on where the noise hides λ, which is at most estimate. It either iterates with
// the factor as the preconditioner, or factors H again in double-double arithmetic. The first is
// cheaper for κ alone, unless the small singular values are very many.
func (s *solver) refineGram(lower kernels.Matrix, shift, estimate, budget float64) error {
	triangle := s.triangleCost()
	if s.bytes(Gram, s.Limit, s.Terms)+16*s.q*s.q+s.cost.AccurateBytes > s.Limit {
		triangle = math.Inf(1)
	}
	if budget < triangle && (s.Terms && !math.IsInf(triangle, 1) || budget < s.refineCost()) {
		return errStalled
	}
	search, err := s.newSearch(budget)
	if err != nil {
		return err
	}
	search.op, search.factor, search.shift = factored{search.op, s.env, lower}, lower, shift
	search.stepCost += solveCost * s.q * s.q
	if math.IsInf(triangle, 1) {
		return s.finish(search, estimate)
	}
	if !s.Terms && s.refineCost() < triangle {
		search.budget, search.widest = min(budget, triangle), int(s.q/4)
		if err := s.finish(search, estimate); budget < triangle || !failed(err) && !errors.Is(err, krylov.ErrStalled) {
			return err
		}
	}
	if done, err := s.byTriangle(search.workers(triangle, 16*s.q*s.q)); done {
		return err
	}
	return s.finish(search, 0)
}

// byTriangle answers from the accurate Cholesky factor, unless κ per term needs the null space.
func (s *solver) byTriangle(workers int) (done bool, err error) {
	defer s.env.Release(s.env.Mark())
	lower, err := s.gram.Triangle(workers)
	if err != nil {
		return true, err
	}
	var worst []float64
	if s.Terms {
		worst = s.env.Floats(lower.Rows)
	}
	floor := IllPosed(len(s.terms))
	lambda, err := invert(s.env, lower, floor*floor, worst)
	s.answer.SigmaMin = math.Sqrt(lambda)
	if err != nil || !s.Terms {
		return true, err
	}
	if s.answer.SigmaMin <= floor {
		return false, nil
	}
	return true, s.termsFromFactor(lower, 0, worst)
}
