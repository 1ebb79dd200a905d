package kappa

import (
	"math"
	"sync/atomic"

	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// firstBlock is the number of directions that refinement starts with.
	firstBlock = 8
	// The block doubles until its largest σ² is separation times its smallest, and
	// clearance times the shift. Outside it, H + shift·I is then within a factor of 2
	// of H − σ_min²·I, and each step shrinks the error by the factor separation or more.
	separation = 3
	// refineSteps is several times what that rate needs to reach the accuracy.
	refineSteps = 60
	// solveTolerance is the relative residual of a first solve by conjugate gradients. What it
	// leaves out of an inverse iteration is then small even along an eigenvector whose
	// eigenvalue is as low as the noise.
	solveTolerance = 1e-10
)

// block holds Ritz vectors: orthonormal directions that T maps to orthogonal vectors.
type block struct {
	v        kernels.Matrix
	lengths  []float64      // of those vectors, shortest first: the Ritz values of σ
	residual kernels.Matrix // the part of H·v outside the span of v
}

// blockBytes is the memory that refining k directions of length q takes.
func blockBytes(q, k float64) float64 { return 8 * k * (7*q + 8*k) }

// refine finds a σ_min whose square is lost in the rounding of H. It is subspace iteration with
// the inverse of H, in the form of iterative refinement (Golub and Van Loan, Matrix
// Computations): values and residuals come from Measure, and so have errors of ε in σ and not in σ².
func (s *search) refine() (lowest, error) {
	v := kernels.Matrix{Rows: s.op.Dimension()}
	grow := true
	for range refineSteps {
		var err error
		if grow {
			if v, err = s.widen(v); err != nil {
				return lowest{}, err
			}
		}
		mark := s.env.Mark()
		b, err := s.rayleighRitz(v)
		if err != nil {
			return lowest{}, err
		}
		// A Ritz value is never below σ_min, and is σ_min if the block is everything.
		sigma, top := b.lengths[0], b.lengths[v.Cols-1]
		if sigma <= s.floor && !s.nullSpace || v.Cols == v.Rows {
			return s.conclude(b, v), nil
		}
		// Outside the block no eigenvalue is taken to lie below top². A looser solve could miss
		// a part of the correction along one that low. So could one in the preconditioner's norm,
		// which may weigh a few directions so heavily that it hides all the others.
		correction := s.env.Clone(b.residual)
		if err := s.solve(correction, v, residualNorms{euclidean: max(top/10, solveTolerance)}); err != nil {
			return lowest{}, err
		}
		grow = top*top < separation*sigma*sigma+clearance*s.shift
		if !grow && s.settled(b, correction) {
			corrected := s.env.Clone(v)
			simd.Axpy(-1, correction.Data, corrected.Data)
			return s.conclude(b, corrected), nil
		}
		simd.Axpy(-1, correction.Data, v.Data)
		s.env.Release(mark)
	}
	return lowest{}, errStalled
}

// conclude takes the worst directions from the first columns of v.
func (s *search) conclude(b block, v kernels.Matrix) lowest {
	count := 1
	for count < v.Cols && b.lengths[count] <= s.floor {
		count++
	}
	return lowest{sigma: b.lengths[0], worst: scratch.Cols(v, 0, count), block: b}
}

// widen returns v with as many columns again, which start as inverse iterates of
// pseudo-random vectors.
func (s *search) widen(v kernels.Matrix) (kernels.Matrix, error) {
	k := min(max(2*v.Cols, firstBlock), v.Rows)
	if k > s.widest {
		return v, errStalled
	}
	if need := blockBytes(s.q, float64(k)) + s.workerBytes; need > s.spare {
		return v, shortfall(need - s.spare)
	}
	wider := s.env.Matrix(v.Rows, k)
	fresh := scratch.Cols(wider, v.Cols, k)
	copy(wider.Data, v.Data)
	krylov.Scatter(fresh.Data, uint64(k)) //nolint:gosec // k is positive
	if k == v.Rows {
		return wider, nil
	}
	if v.Cols > 0 {
		var err error
		if v, _, err = s.env.Orthonormalise(v); err != nil {
			return v, err
		}
	}
	return wider, s.solve(fresh, v, residualNorms{preconditioned: solveTolerance})
}

// residualNorms are the sizes of a residual in the Euclidean norm and in the preconditioner's.
type residualNorms struct{ euclidean, preconditioned float64 }

// solve overwrites b with (H + shift·I)⁻¹·b. Conjugate gradients do that outside the span of the
// orthonormal v, which spares them the smallest eigenvalues (Saad, Yeung, Erhel and Guyomarc'h,
// "A deflated version of the conjugate gradient algorithm", 2000). They stop when the residual has
// shrunk by either tolerance.
func (s *search) solve(b, v kernels.Matrix, tolerance residualNorms) error {
	if !s.factor.Empty() {
		s.env.SolveCholesky(s.factor, b)
		return nil
	}
	limit, err := s.steps(b.Cols, v.Cols, solveSteps)
	if err != nil {
		return err
	}
	var steps atomic.Int64
	workers := s.workers(solveSteps*s.cost(b.Cols, v.Cols), blockBytes(s.q, float64(b.Cols+v.Cols)))
	err = s.env.Each(b.Cols, workers, func(env *scratch.Env, j int) error {
		op, outside := s.op.Fork(env), env.Floats(b.Rows)
		apply := func(dst, x []float64) {
			steps.Add(1)
			op.Apply(dst, x)
			simd.Axpy(s.shift, x, dst)
		}
		precondition := func(dst, x []float64) {
			copy(outside, x)
			env.Remove(scratch.Column(outside), v)
			op.Precondition(dst, outside)
			env.Remove(scratch.Column(dst), v)
		}
		var first residualNorms
		return krylov.SolveUntil(env, apply, precondition, b.Col(j), limit, func(square float64) bool {
			now := residualNorms{simd.Norm(outside), math.Sqrt(max(square, 0))}
			if first.euclidean == 0 {
				first = now
			}
			return now.euclidean <= tolerance.euclidean*first.euclidean || now.preconditioned <= tolerance.preconditioned*first.preconditioned
		})
	})
	s.spend(int(steps.Load()), b.Cols, v.Cols)
	return err
}

// rayleighRitz overwrites v with the block that has its span.
func (s *search) rayleighRitz(v kernels.Matrix) (block, error) {
	env, k := s.env, v.Cols
	measuring := float64(k) * (s.accurateCost + 10*s.q*float64(k))
	s.budget -= measuring/parallelGain + 100*math.Pow(float64(k), 3)
	if s.budget < 0 {
		return block{}, errStalled
	}
	basis, _, err := env.Orthonormalise(v)
	if err != nil {
		return block{}, err
	}
	image := env.Matrix(v.Rows, k)
	lower, err := s.op.Measure(basis, image, s.workers(measuring, blockBytes(s.q, float64(k))))
	if err != nil {
		return block{}, err
	}
	falling, u := env.Floats(k), env.Matrix(k, k)
	if err := env.SVD(lower, falling, u, kernels.Matrix{}); err != nil {
		return block{}, err
	}
	b, rotation := block{v: v, lengths: env.Floats(k)}, env.Matrix(k, k)
	for j := range k {
		b.lengths[j] = falling[k-1-j]
		copy(rotation.Col(j), u.Col(k-1-j))
	}
	env.Gemm(scratch.N, scratch.N, 1, basis, rotation, 0, v)
	b.residual = env.Product(scratch.N, scratch.N, image, rotation)
	env.Remove(b.residual, v)
	return b, nil
}

// settled reports whether no direction outside the block can lower its shortest length by more
// than a tenth of the promised error, or lead to another below the floor. With Z the residual,
// that holds if the Schur complement Σ² − 2·Zᵀ(H + shift·I)⁻¹Z has no eigenvalue so far down.
func (s *search) settled(b block, correction kernels.Matrix) bool {
	sigma := b.lengths[0]
	slack := 2 * sigma * (accuracy/10*sigma + scratch.Epsilon)
	if sigma <= s.floor {
		sigma, slack = 0, s.floor*s.floor/4
	}
	schur, scale := s.env.Product(scratch.T, scratch.N, b.residual, correction), s.env.Floats(len(b.lengths))
	for j, v := range b.lengths {
		scale[j] = 1 / math.Sqrt((v-sigma)*(v+sigma)+slack)
	}
	for j := range scale {
		col := schur.Col(j)
		for i := range col {
			col[i] *= -2 * scale[i] * scale[j]
		}
		col[j]++
	}
	return s.env.Cholesky(schur)
}
