package kappa

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Operator is H = TᵀT, for a matrix T that need not be stored. The iterations of this package know
// nothing else of T.
type Operator interface {
	Dimension() int
	// Apply overwrites dst with H·x.
	Apply(dst, x []float64)
	// Noise bounds how far the rounding in Apply moves an eigenvalue, given an estimate of ‖H‖ that
	// may be infinite.
	Noise(norm float64) float64
	// Precondition overwrites dst with the product of x and a positive definite approximation of H⁻¹.
	Precondition(dst, x []float64)
	// Measure returns the Cholesky factor of vᵀ·H·v and overwrites z with H·v, both as accurately
	// as T itself gives them. It may use that many goroutines.
	Measure(v, z kernels.Matrix, workers int) (kernels.Matrix, error)
	// Fork returns the same operator in the scratch memory of env, for another goroutine.
	Fork(env *scratch.Env) Operator
}

// wellConditioned is the least ratio of eigenvalues at which a preconditioner is of no use.
const wellConditioned = 0.1

// SigmaMin returns σ_min of the T of an Operator, to the accuracy of Solve if ‖T‖ is near 1, or 0 if
// that is at most floor. A positive shift says that Precondition is the inverse of H + shift·I. It
// takes up to spare bytes, and calls op from one goroutine.
func SigmaMin(env *scratch.Env, op Operator, shift, floor, spare float64) (float64, error) {
	defer env.Release(env.Mark())
	s := search{
		env: env, op: op, shift: max(shift, op.Noise(math.Inf(1))), floor: floor, widest: math.MaxInt,
		allowance: allowance{budget: math.Inf(1), stepCost: 1, q: float64(op.Dimension()), spare: spare, workerBytes: 1, threads: 1},
	}
	// Lanczos needs about as many steps on a well-conditioned matrix as on its inverse.
	e, err := krylov.Lowest(env, op.Dimension(), op.Apply, maxSteps(s.q), func(e krylov.Estimate) bool {
		return e.Residual <= ritzTolerance*e.Value || e.Value < wellConditioned*e.Norm
	}, nil)
	estimate := e.Value
	if err != nil || estimate >= wellConditioned*e.Norm && estimate*accuracy >= s.shift {
		return math.Sqrt(estimate), declined(err, Iterative, spare)
	}
	if shift > 0 {
		lambda, err := lowestByInverse(env, op.Dimension(), op.Precondition, s.shift/accuracy, nil)
		estimate = lambda - shift
		if err != nil || estimate*accuracy >= s.shift {
			return math.Sqrt(estimate), declined(err, Iterative, spare)
		}
	}
	l, err := s.lowest(estimate)
	if l.sigma <= floor {
		l.sigma = 0
	}
	return l.sigma, declined(err, Iterative, spare)
}

// closedForm is the Operator of a Terracini matrix.
type closedForm struct{ *tangent.Gram }

func (c closedForm) Fork(env *scratch.Env) Operator { return closedForm{c.Gram.Fork(env)} }

// factored is an Operator preconditioned by the Cholesky factor of H + shift·I.
type factored struct {
	Operator
	env   *scratch.Env
	lower kernels.Matrix
}

func (f factored) Precondition(dst, x []float64) {
	copy(dst, x)
	f.env.SolveCholesky(f.lower, scratch.Column(dst))
}

func (f factored) Fork(env *scratch.Env) Operator {
	return factored{f.Operator.Fork(env), env, f.lower}
}
