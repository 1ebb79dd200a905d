package assess

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/kappa"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// solveTolerance is the relative residual of an accurate solve by conjugate gradients.
	solveTolerance = 1e-10
	solveSteps     = 5000
	// roughShift is the damping of a preconditioner that is not meant to be exact.
	roughShift = 1e-10
)

// normalMatrix is H = TᵀW²T in the coordinates of a Chart. It is a [kappa.Operator].
type normalMatrix struct {
	*normaleq.Chart
	data *observed.Jacobian
	// plain says that the data is complete, and no entry is held.
	plain bool
	spare float64 // bytes
	// scoreMode is the mode of a CPD that carries the sizes of its terms, and −1 for other terms.
	scoreMode int

	// H is multiplied by gram if the data is complete, else by schur if byRoot, and else through the data.
	gram   tangent.Gram
	byRoot bool
	onPass func() // if not nil, it is told of each product through the data

	// The inverse of H + shift·I comes from schur, or else from rough if exact. Otherwise rough is only a
	// preconditioner.
	blocks     *normaleq.Blocks
	schur      *normaleq.Schur
	rough      *normaleq.Preconditioner
	exact      bool
	shift      float64
	roughBytes float64
	// norm is about ‖H‖, and sigma is σ_min of W·T once that is known.
	norm, sigma float64
	worst       []float64 // the eigenvector of sigma, if that is known
}

// prepare must come before any product or solve.
func (h *normalMatrix) prepare(s sizes) error {
	if h.data.Complete {
		h.gram = h.Gram()
		if err := h.gram.Prepare(); err != nil {
			return err
		}
	}
	if x := h.data; !s.factor && !x.Complete && !x.Weighted && x.Coverage > 0.1 {
		h.norm = float64(len(h.Terms)) // a bound, which spares some passes
	} else if err := h.findNorm(); err != nil {
		return err
	}
	if !s.factor || h.plain {
		return h.prepareRough(s)
	}
	h.spare -= s.schur.Bytes
	err := h.factorBlocks()
	h.byRoot = s.stream < s.product
	return err
}

// findNorm sets norm. If few entries count it first raises the weights, so that the eigenvalues of 1 which the
// Chart adds lie among those of H, and rounding stays in proportion.
func (h *normalMatrix) findNorm() error {
	const rough = 6 // steps that bound the norm within a small factor
	free := h.Env.Matrix(h.Order, 1)
	e, err := krylov.Lowest(h.Env, h.Order, func(dst, x []float64) {
		copy(free.Data, x)
		h.Project(free)
		h.multiplyFree(scratch.Column(dst), free)
		h.Project(scratch.Column(dst))
		simd.ScaleTo(dst, -1, dst)
	}, h.Order+rough, func(e krylov.Estimate) bool { return e.Steps >= rough || !(e.Residual > roughShift*e.Norm) }, nil)
	if largest := -e.Value; largest > 0 && largest < 0.25 && !h.data.Complete {
		h.data.Data, e.Norm = h.data.Reweighted(1/math.Sqrt(largest)), e.Norm/largest
	}
	h.norm = max(1, min(e.Norm, float64(len(h.Terms))*h.data.Heaviest*h.data.Heaviest))
	return err
}

// rounding is the usual bound on how far rounding moves an eigenvalue of H.
func (h *normalMatrix) rounding() float64 { return 16 * scratch.Epsilon * h.norm }

// Noise also allows for long sums of like entries, which are all rounded one way.
func (h *normalMatrix) Noise(float64) float64 {
	if h.data.Complete {
		return max(h.gram.Noise(h.norm), h.rounding()*float64(len(h.Dims)))
	}
	return h.rounding() * (float64(len(h.Dims)) + math.Sqrt(h.data.Stored)/128)
}

// factorBlocks assembles and factors H.
func (h *normalMatrix) factorBlocks() (err error) {
	if h.blocks, err = normaleq.NewBlocks(h.Chart, h.data.Data); err != nil {
		return err
	}
	h.blocks.Confine()
	h.schur = normaleq.NewSchur(h.Chart)
	return h.factor(h.rounding()/4, func(shift float64) (bool, error) {
		_, factored := h.blocks.Factor(h.schur, shift, nil)
		return factored, h.Env.Context.Err()
	})
}

// prepareRough factors what is cheap: the slice blocks, and the matrix of complete data or its diagonal blocks.
func (h *normalMatrix) prepareRough(s sizes) (err error) {
	if s.dense {
		h.roughBytes = s.compressed.Bytes
	}
	var blocks []normaleq.SliceBlocks
	if !h.plain && s.slices > 0 && h.roughBytes+s.slices <= h.spare {
		blocks, h.roughBytes = normaleq.NewSliceBlocks(h.Env, h.data.Data, h.Factors), h.roughBytes+s.slices
	}
	h.spare -= h.roughBytes
	if h.rough, err = normaleq.NewPreconditioner(&h.Space, h.data.Data, s.dense, blocks, h.Active); err != nil {
		return err
	}
	if s.factor {
		return h.factor(h.rounding()/4, h.rough.Factor)
	}
	err = h.factor(roughShift, h.rough.Factor)
	h.exact, h.shift = false, 0
	return err
}

// sliceBlocks returns those of a CPD in one mode. For complete data one stands for all.
func (h *normalMatrix) sliceBlocks(d int) normaleq.SliceBlocks {
	switch {
	case h.data.Complete:
		return normaleq.CompleteBlocks(h.Env, h.data.Coverage, h.Factors, d)
	case h.rough != nil && h.rough.Blocks != nil:
		return h.rough.Blocks[d]
	}
	return normaleq.NewSliceBlocks(h.Env, h.data.Data, h.Factors, d)[d]
}

// factor finds the least shift, from the given one on, at which a factorisation succeeds.
func (h *normalMatrix) factor(shift float64, try func(shift float64) (bool, error)) (err error) {
	for h.shift = shift; h.shift < 1; h.shift *= 16 {
		if h.exact, err = try(h.shift); h.exact || err != nil {
			return err
		}
	}
	return krylov.ErrStalled
}

// Dimension is the length of a vector.
func (h *normalMatrix) Dimension() int { return h.Order }

// Fork returns h, which is used from one goroutine.
func (h *normalMatrix) Fork(*scratch.Env) kappa.Operator { return h }

// Apply overwrites dst with H·x.
func (h *normalMatrix) Apply(dst, x []float64) { h.multiply(scratch.Column(dst), scratch.Column(x)) }

func (h *normalMatrix) multiply(dst, x kernels.Matrix) {
	if !h.byRoot {
		h.Extend(dst, x, h.multiplyFree)
		return
	}
	for j := range x.Cols {
		h.schur.Multiply(dst.Col(j), x.Col(j))
	}
	simd.Axpy(-h.shift, x.Data, dst.Data)
}

// multiplyFree is the product with vectors that Π leaves alone, before Π is applied. It destroys them.
func (h *normalMatrix) multiplyFree(dst, x kernels.Matrix) {
	defer h.Env.Release(h.Env.Mark())
	if h.data.Complete && !manifold.IsCPD(h.Terms) {
		h.inBasis(dst, x, func(dst, x kernels.Matrix) {
			for j := range x.Cols {
				h.gram.Apply(dst.Col(j), x.Col(j))
			}
		})
		return
	}
	for j := range x.Cols {
		out, in := h.AsTangent(dst.Col(j)), h.AsTangent(x.Col(j))
		if h.data.Complete {
			h.gram.ApplyToFactors(out, in)
			continue
		}
		h.data.ApplyNormal(out, in)
		if h.onPass != nil {
			h.onPass()
		}
	}
}

// inBasis applies an operator on the coordinates of the Space. It destroys x.
func (h *normalMatrix) inBasis(dst, x kernels.Matrix, op func(dst, x kernels.Matrix)) {
	in, out := h.Env.Matrix(h.Space.Dimension(), x.Cols), h.Env.Matrix(h.Space.Dimension(), x.Cols)
	h.ToTangent(x)
	for j := range x.Cols {
		h.Lower(in.Col(j), h.AsTangent(x.Col(j)))
	}
	op(out, in)
	for j := range x.Cols {
		h.Lift(h.AsTangent(dst.Col(j)), out.Col(j))
	}
	h.FromTangent(dst)
}

// Precondition overwrites dst with (H + shift·I)⁻¹·x, or with an approximation unless exact.
func (h *normalMatrix) Precondition(dst, x []float64) {
	h.precondition(scratch.Column(dst), scratch.Column(x))
}

func (h *normalMatrix) precondition(dst, x kernels.Matrix) {
	if h.schur != nil {
		copy(dst.Data, x.Data)
		h.schur.Solve(dst)
		return
	}
	h.Extend(dst, x, func(dst, x kernels.Matrix) {
		h.ToTangent(x)
		h.rough.Apply(dst, x)
		h.FromTangent(dst)
	})
}

// Below the σ_min illConditioned, block Jacobi leaves conjugate gradients many steps. From wellConditioned on,
// an eigenvalue iteration gains nothing from an inverse of H.
const illConditioned, wellConditioned = 0.2, 0.4

// nested reports whether an iteration within the compressed model is the better preconditioner for H.
func (h *normalMatrix) nested() bool { return h.plain && !h.exact && h.sigma < illConditioned }

// approximate is Precondition, or where that is poor a rough solve. It need not be linear.
func (h *normalMatrix) approximate(dst, x []float64) {
	const rough = 1e-2
	if !h.nested() || h.solve(scratch.Column(dst), scratch.Column(x), rough) != nil {
		h.Precondition(dst, x)
	}
}

// solve overwrites dst with H⁻¹·x, by conjugate gradients to that tolerance unless H is factored.
func (h *normalMatrix) solve(dst, x kernels.Matrix, tolerance float64) (err error) {
	switch {
	case h.exact:
		h.precondition(dst, x)
	case h.plain: // only the compressed model needs an iteration
		h.Extend(dst, x, func(dst, x kernels.Matrix) {
			h.ToTangent(x)
			err = h.rough.Complete.SolveEach(&h.Space, dst, x, tolerance, solveSteps)
			h.FromTangent(dst)
		})
	default:
		copy(dst.Data, x.Data)
		err = krylov.SolveAll(h.Env, h.multiply, h.precondition, dst, tolerance, solveSteps)
	}
	return err
}
