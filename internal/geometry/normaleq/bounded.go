package normaleq

import (
	"errors"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// A step of a non-negative fit may not take an entry of a factor below zero. So the step minimises a convex
// quadratic subject to lower bounds.
//
// The method is the primal-dual active set method of Hintermüller, Ito and Kunisch ("The primal-dual active set
// strategy as a semismooth Newton method", 2002). The active set is the entries that are taken to lie on their
// bounds. Each round fixes those, and solves for the others by conjugate gradients. Entries that have crossed their
// bound then join the set, and those that the gradient pulls off it leave.
//
// The quadratic's true matrix is TᵀW²T, and with entries missing or weighted each product with it is a pass over the
// data. The cheap matrix, TᵀT times the mean of W², needs none. So Solve starts with the cheap matrix, and corrects
// that step with the true one. If the cheap step raises the true quadratic, it uses the true matrix from then on.

// effort is the most rounds of one solve, and the relative residual of the conjugate gradients in each.
type effort struct {
	rounds    int
	tolerance float64
}

var (
	// cheapEffort is for the cheap matrix, and correctionEffort for the true one after that.
	cheapEffort      = effort{8, 3e-3}
	correctionEffort = effort{2, 0.1}
	// Less than trueEffort leaves fits short of their minimum when 1% of the weights are 1,000 times the others.
	trueEffort = effort{16, 1e-3}
)

// shortest is the least part of a step that a projected search tries.
const shortest = 1e-4

// Bounded minimises xᵀ(H + μ·I)x − 2·gᵀx subject to x ≥ Least, for a CPD. A vector is the Data of a
// [tangent.Tangent] with c = 0, whose X_d need not be orthogonal to the U_d.
type Bounded struct {
	tangent.Gram
	// Least is −Inf for an entry with no bound, and otherwise at most 0.
	Least []float64
	// Misled says that the matrix of complete data has proved a poor guide.
	Misled bool

	data    *observed.Jacobian
	damping float64
	// free is 0 for an entry in the active set, and otherwise 1. solved is what it was in the last round.
	free, solved tangent.Tangent
	// The preconditioner is the factor of whole, if there is one, or else those of the slices' blocks.
	complete, observed []SliceBlocks
	factors            []SliceFactors
	whole              *Direct
}

// matrix is the cheap matrix or the true one, with its preconditioner.
type matrix struct {
	apply, precondition krylov.Operator
	// prepare brings the preconditioner up to date with the active set.
	prepare func()
}

// NewBounded returns the problem for the data at the terms of space, with no bounds yet. If direct is set, it
// factors the true matrix in each round.
func NewBounded(space *tangent.Space, x *observed.Jacobian, direct bool) (b *Bounded, err error) {
	env := space.Env
	b = &Bounded{Gram: space.Gram(), Least: space.NewTangent().Data, Misled: direct, data: x, free: space.NewTangent(), solved: space.NewTangent()}
	for i := range b.Least {
		b.Least[i] = math.Inf(-1)
	}
	for d, a := range space.Factors {
		b.complete, b.factors = append(b.complete, sameBlocks(env, x.Coverage, b.Gamma(d))), append(b.factors, NewSliceFactors(env, a.Rows, a.Cols))
	}
	if direct {
		if b.whole, err = newUnconfined(*space, x.Data); err != nil {
			return nil, err
		}
	}
	return b, b.Prepare()
}

// SetDamping sets μ.
func (b *Bounded) SetDamping(damping float64) { b.damping = damping }

// Solve overwrites x with a feasible point near the minimum, and returns how far that lowers
// xᵀHx − 2·gᵀx. That is negative if μ is too small to find one.
func (b *Bounded) Solve(x, g []float64) (decrease float64, err error) {
	defer b.Env.Release(b.Env.Mark())
	residual, gain := b.Env.Floats(len(g)), 0.0
	if b.data.Complete || !b.Misled {
		b.reset(x, g, residual)
		cheap := matrix{b.applyCheap, b.solveBySlice, func() { b.factorSlices(b.complete) }}
		if gain, err = b.minimise(x, g, residual, cheap, cheapEffort); err != nil || b.data.Complete {
			return gain + b.damping*simd.Dot(x, x), err
		}
		b.Misled = b.gainAt(x, g, residual, b.applyTrue) < 0
	}
	if b.Misled {
		b.reset(x, g, residual)
		gain, err = b.minimise(x, g, residual, b.trueMatrix(), trueEffort)
		return gain + b.damping*simd.Dot(x, x), err
	}
	for i, lower := range b.Least {
		b.setActive(i, x[i] <= lower)
	}
	gain, err = b.minimise(x, g, residual, matrix{b.applyTrue, b.solveCheap, func() { b.factorSlices(b.complete) }}, correctionEffort)
	return gain + b.damping*simd.Dot(x, x), err
}

func (b *Bounded) trueMatrix() matrix {
	if b.whole != nil {
		return matrix{b.applyTrue, b.solveWhole, b.factorWhole}
	}
	if b.observed == nil { // they outlive this solve's scratch memory
		b.observed = NewSliceBlocks(scratch.New(b.Env.Context, b.Env.Backend), b.data.Data, b.Factors)
	}
	return matrix{b.applyTrue, b.solveBySlice, func() { b.factorSlices(b.observed) }}
}

func (b *Bounded) setActive(i int, active bool) {
	b.free.Data[i] = 1
	if active {
		b.free.Data[i] = 0
	}
}

// reset sets x to 0 with its residual, and makes active the entries that g pushes against their bound.
func (b *Bounded) reset(x, g, residual []float64) {
	clear(x)
	copy(residual, g)
	clear(residual[:len(b.Terms)])
	for i, lower := range b.Least {
		b.setActive(i, lower == 0 && g[i] <= 0)
	}
}

// gainAt returns 2·gᵀx − xᵀAx, and overwrites residual with g − A·x.
func (b *Bounded) gainAt(x, g, residual []float64, apply krylov.Operator) float64 {
	apply(residual, x)
	simd.ScaleTo(residual, -1, residual)
	simd.Axpy(1, g, residual)
	clear(residual[:len(b.Terms)])
	return simd.Dot(x, g) + simd.Dot(x, residual)
}

func (b *Bounded) applyTrue(dst, x []float64) {
	defer b.Env.Release(b.Env.Mark())
	b.data.ApplyNormal(b.AsTangent(dst), b.AsTangent(x))
	clear(dst[:len(b.Terms)])
	simd.Axpy(b.damping, x, dst)
}

func (b *Bounded) applyCheap(dst, x []float64) {
	defer b.Env.Release(b.Env.Mark())
	b.ApplyToFactors(b.AsTangent(dst), b.AsTangent(x))
	simd.ScaleTo(dst, b.data.Coverage, dst)
	simd.Axpy(b.damping, x, dst)
}

// onFree confines an operator to the entries that are not active.
func (b *Bounded) onFree(apply krylov.Operator) krylov.Operator {
	return func(dst, x []float64) {
		apply(dst, x)
		simd.MulTo(dst, dst, b.solved.Data)
	}
}

func (b *Bounded) solveCheap(dst, r []float64) {
	copy(dst, r)
	_ = krylov.Solve(b.Env, b.onFree(b.applyCheap), b.solveBySlice, dst, Tolerance, MaxSteps) // any iterate will do
}

func (b *Bounded) factorSlices(blocks []SliceBlocks) {
	for d, f := range b.factors {
		f.Factor(blocks[d], b.damping, b.solved.X[d].Data)
	}
}

func (b *Bounded) solveBySlice(dst, r []float64) {
	copy(dst, r)
	dst = dst[len(b.Terms):]
	for _, f := range b.factors {
		f.Solve(dst)
		dst = dst[f.Rows*f.Width:]
	}
}

func (b *Bounded) factorWhole() {
	var active []int
	for at, free := range b.solved.Data {
		if free == 0 || at < len(b.Terms) {
			active = append(active, at)
		}
	}
	b.whole.Factor(b.damping, active)
}

func (b *Bounded) solveWhole(dst, r []float64) {
	copy(dst, r)
	b.whole.Solve(scratch.Column(dst))
}

// minimise improves on the feasible point best, whose residual it destroys, and returns its 2·gᵀx − xᵀAx.
// That is −Inf if it has found neither the minimum nor any gain.
func (b *Bounded) minimise(best, g, residual []float64, a matrix, e effort) (float64, error) {
	env, n := b.Env, len(g)
	defer env.Release(env.Mark())
	x, start, first, step := env.Floats(n), env.Floats(n), env.Floats(n), env.Floats(n)
	copy(x, best)
	copy(start, best)
	gain := simd.Dot(x, g) + simd.Dot(x, residual)
	most := gain
	consider := func(y []float64) {
		gain = b.gainAt(y, g, residual, a.apply)
		if gain > most {
			most = gain
			copy(best, y)
		}
	}
	for round := range e.rounds {
		copy(b.solved.Data, b.free.Data)
		a.prepare()
		simd.MulTo(step, residual, b.solved.Data)
		if err := krylov.Solve(env, b.onFree(a.apply), a.precondition, step, e.tolerance, MaxSteps); err != nil && !errors.Is(err, krylov.ErrStalled) {
			return 0, err
		}
		recovered := simd.Dot(step, residual)
		simd.Axpy(1, step, x)
		if round == 0 {
			copy(first, step)
		}
		added := b.clip(x)
		consider(x)
		// The tolerance is relative, so a step back from a far worse point is too coarse to be the last.
		if !b.release(residual) && !added && recovered <= 2*gain {
			return most, nil
		}
	}
	// The set has not settled, so search along the first step: Bertsekas's projected Newton method.
	for length := 0.5; length > shortest && (slices.Equal(best, start) || most <= 0); length /= 4 {
		copy(x, start)
		simd.Axpy(length, first, x)
		b.clip(x)
		consider(x)
	}
	if most <= 0 {
		return math.Inf(-1), nil
	}
	return most, nil
}

// clip moves the entries of x that are below their bound onto it, and reports whether there were any.
// They become active.
func (b *Bounded) clip(x []float64) (clipped bool) {
	for i, lower := range b.Least {
		if x[i] < lower {
			x[i], b.free.Data[i], clipped = lower, 0, true
		}
	}
	return clipped
}

// release frees the entries that were active in the last round although the residual pulls them off their
// bound, and reports whether there were any.
func (b *Bounded) release(residual []float64) (released bool) {
	for at, free := range b.solved.Data {
		if free == 0 && residual[at] > 0 {
			b.free.Data[at], released = 1, true
		}
	}
	return released
}
