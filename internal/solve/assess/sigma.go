package assess

import (
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/kappa"
	"github.com/go-sbtd/terracini/kernels"
)

// sigmaMin returns that of W·T, or 0 if it is too small to tell from 0.
func (h *normalMatrix) sigmaMin() (float64, error) {
	const accuracy = 1e-8
	if least := h.Noise(0) / accuracy; !h.exact {
		x := h.Env.Floats(h.Order)
		krylov.Scatter(x, 0)
		theta, err := h.lowest(h.Apply, x, func(theta, residual float64) bool { return residual <= accuracy*theta || theta < least })
		if err == nil && theta >= least || h.Env.Context.Err() != nil {
			h.worst = x
			return math.Sqrt(theta), err
		}
	}
	return kappa.SigmaMin(h.Env, h, h.shift, kappa.IllPosed(len(h.Terms))*h.data.Heaviest, h.spare)
}

// lowest returns the least eigenvalue of an operator that is near H, and overwrites the start x with its vector.
// It shifts a rough preconditioner towards the eigenvalue as that becomes known.
func (h *normalMatrix) lowest(apply krylov.Operator, x []float64, enough func(theta, residual float64) bool) (float64, error) {
	defer h.Env.Release(h.Env.Mark())
	d := krylov.Davidson{Apply: apply, Precondition: h.approximate, Enough: enough}
	if h.plain && h.sigma > wellConditioned {
		d.Precondition = func(dst, r []float64) { copy(dst, r) }
	}
	if h.exact || h.plain || h.roughBytes > h.spare {
		return d.Minimise(h.Env, x, solveSteps)
	}
	shifted := *h
	var err error
	if shifted.rough, err = h.rough.Twin(); err != nil {
		return 0, err
	}
	shift, ceiling := 0.0, math.Inf(1) // the preconditioner is indefinite at the ceiling
	d.Precondition = func(dst, r []float64) {
		if shift > 0 {
			shifted.Precondition(dst, r)
		} else {
			h.Precondition(dst, r)
		}
	}
	d.Enough = func(theta, residual float64) bool {
		goal := min(0.98*(theta-residual), (shift+min(ceiling, 2*theta))/2)
		for tried := false; !enough(theta, residual) && (theta-goal < 0.7*(theta-shift) || tried && shift > 0); tried = true {
			if theta-goal >= 0.7*(theta-shift) {
				goal = shift
			}
			if definite, _ := shifted.rough.Factor(-goal); definite || goal == shift { // a failure is a cancellation, which the iteration sees
				shift = goal
				break
			}
			goal, ceiling = (shift+goal)/2, goal
		}
		return enough(theta, residual)
	}
	return d.Minimise(h.Env, x, solveSteps)
}

// Measure rests on this: a product through the data forms T·v, and so gives vᵀ·H·v to ε times the length of T·v,
// and not just to ε. That leaves the loss in the Cholesky factor of columns that are nearly dependent, which
// repeating it on their orthogonalised combinations mends. It is the shifted CholeskyQR3 of Fukaya, Kannan,
// Nakatsukasa, Yamamoto and Yanagisawa, "Shifted Cholesky QR for computing the QR factorization of
// ill-conditioned matrices" (2020).
func (h *normalMatrix) Measure(v, z kernels.Matrix, _ int) (kernels.Matrix, error) {
	const rounds = 3
	env, k := h.Env, v.Cols
	if need := 8 * 6 * float64(h.Order) * float64(k); need > h.spare {
		return kernels.Matrix{}, overLimit(need - h.spare)
	}
	whole := env.Identity(k)
	defer env.Release(env.Mark())
	basis, image, turned := env.Clone(v), env.Matrix(v.Rows, k), env.Matrix(k, v.Rows)
	for round := range rounds {
		gram, err := h.accurateGram(basis, image)
		if err != nil {
			return kernels.Matrix{}, err
		}
		if round == 0 {
			scratch.Copy(z, image)
		}
		final := round == rounds-1 || k == 1
		lower, err := shiftedCholesky(env, gram, basis, image, final)
		if err != nil {
			return kernels.Matrix{}, err
		}
		env.Gemm(scratch.N, scratch.N, 1, env.Clone(whole), lower, 0, whole)
		if final {
			break
		}
		scratch.Transpose(turned, basis)
		env.SolveLower(scratch.N, lower, turned)
		scratch.Transpose(basis, turned)
	}
	return whole, nil
}

// accurateGram overwrites z with H·v, and returns vᵀ·H·v.
func (h *normalMatrix) accurateGram(v, z kernels.Matrix) (gram kernels.Matrix, err error) {
	env := h.Env
	free, removed := env.Clone(v), env.Clone(v)
	h.Project(free)
	simd.Axpy(-1, free.Data, removed.Data)
	if h.data.Complete { // the closed form has no T·v, but it has double-double arithmetic
		h.gram.PrepareAccurate()
		h.inBasis(z, env.Clone(free), func(dst, x kernels.Matrix) { _, err = h.gram.Measure(x, dst, 1) })
	} else {
		h.data.Accurate = true
		h.multiplyFree(z, free)
		h.data.Accurate = false
	}
	h.Project(z)
	gram = env.Product(scratch.T, scratch.N, free, z)
	env.Gemm(scratch.T, scratch.N, 1, removed, removed, 1, gram)
	// (I − Π)·v is rounded by ε along v itself, which would move vᵀ·z by as much.
	simd.Axpy(1, removed.Data, z.Data)
	h.Project(removed)
	simd.Axpy(-1, removed.Data, z.Data)
	return gram, err
}

// shiftedCholesky returns the factor of vᵀ·z, whose diagonal it raises by a bound on its error. If sparing, it
// raises it no further than it must.
func shiftedCholesky(env *scratch.Env, gram, v, z kernels.Matrix, sparing bool) (kernels.Matrix, error) {
	shift := 64 * float64(gram.Rows) * scratch.Epsilon
	if sparing {
		shift = 0
	}
	for ; shift < 1; shift = max(4*shift, scratch.Epsilon/4) {
		lower := env.Clone(gram)
		for j := range lower.Cols {
			length := simd.Norm(v.Col(j))
			lower.Col(j)[j] += shift * length * math.Max(simd.Norm(z.Col(j)), scratch.Epsilon*length)
		}
		if env.Cholesky(lower) {
			for j := range lower.Cols {
				clear(lower.Col(j)[:j])
			}
			return lower, nil
		}
	}
	return kernels.Matrix{}, krylov.ErrStalled
}
