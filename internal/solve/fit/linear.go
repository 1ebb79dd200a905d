package fit

import (
	"errors"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

const (
	// The normal equations give a step to six digits while the least eigenvalue of
	// H + μ·I is above squareLimit, and are noise below leastNormalDamping.
	squareLimit        = 1e-10
	leastNormalDamping = 1e-14
	// leastDamping is the square of the σ_min at which a model is ill-posed.
	leastDamping = 1e-28
	// Heavy entries dominate the residual of conjugate gradients, which can then meet their usual
	// tolerance before the other entries have had a say. A stiff fit ends with tightTolerance.
	tightTolerance = 1e-10
)

// linear is the least-squares problem min ‖W·(T·x − b)‖² + μ·‖x‖² at one point.
type linear struct {
	tangent.Space
	data    *observed.Jacobian
	solvers solvers
	damping float64
	model   observed.Model // the point

	// Complete data has normal, for which orthogonal answers unless it is nil.
	normal     *normaleq.Solver
	orthogonal *normaleq.Orthogonal
	// Other data has conjugate gradients to that tolerance, preconditioned by direct or else by rough.
	rough     *normaleq.Preconditioner
	direct    *normaleq.Direct
	tolerance float64
	stalled   bool
	// bounded takes the place of all within bounds. Its last solution lowers the model by decrease.
	bounded  *normaleq.Bounded
	decrease float64
}

func (o *optimiser) linearise() (l *linear, err error) {
	l = &linear{solvers: o.solvers, tolerance: normaleq.Tolerance}
	if l.Space, err = tangent.New(o.env, o.terms); err != nil {
		return nil, err
	}
	l.data, l.model = o.data.Jacobian(&l.Space), observed.Sum(&l.Space, normsOf(o.terms))
	if o.penalty > 0 {
		l.tolerance = regularisedSolve
	} else if o.tight {
		l.tolerance = tightTolerance
	}
	switch {
	case o.bounds != nil:
		l.bounded, err = o.bounds.problem(&l.Space, l.data, o.solvers.direct)
	case o.data.Complete:
		l.normal, err = normaleq.New(&l.Space, o.solvers.dense)
	case o.solvers.direct:
		l.direct, err = normaleq.NewDirect(l.Space, o.data.Data)
	default:
		l.rough, err = normaleq.NewPreconditioner(&l.Space, o.data.Data, o.solvers.dense, o.sliceBlocks(&l.Space), nil)
	}
	return l, err
}

// sliceBlocks returns those of the terms, or nil if they are not wanted. It keeps them until a term has turned.
func (o *optimiser) sliceBlocks(space *tangent.Space) []normaleq.SliceBlocks {
	const unturned = 0.995 // the cosine of a vector with what it was
	stale := o.blocks == nil
	for part := 0; !stale && part < len(space.Dims)*len(o.terms); part++ {
		r, d := part/len(space.Dims), part%len(space.Dims)
		stale = simd.Dot(o.blocksAt[r].Factors()[d].Data, space.Factors[d].Col(r)) < unturned
	}
	if stale && o.solvers.bySlice {
		o.blocks = nil // for the collector
		o.blocks, o.blocksAt = normaleq.NewSliceBlocks(scratch.New(o.env.Context, o.env.Backend), o.data.Data, space.Factors), o.terms
	}
	return o.blocks
}

// leastDamping is the least μ that the solvers at hand can tell from zero.
func (l *linear) leastDamping() float64 {
	if l.bounded != nil {
		return squareLimit
	}
	if l.solvers.dense && l.solvers.orthogonal && l.data.Complete {
		return leastDamping
	}
	return leastNormalDamping
}

// factor sets μ, and reports false if it is too small to solve with.
func (l *linear) factor(damping float64) (bool, error) {
	l.damping, l.orthogonal = damping, nil
	switch {
	case l.bounded != nil:
		l.bounded.SetDamping(damping)
		return true, nil
	case l.direct != nil:
		l.direct.Factor(damping, nil)
		return true, nil
	case l.rough != nil:
		return l.rough.Factor(damping)
	}
	ok, err := l.normal.Factor(damping)
	if err != nil || l.leastDamping() > leastDamping || ok && (damping >= squareLimit || l.normal.Smallest() >= squareLimit) {
		return ok, err
	}
	l.orthogonal, err = normaleq.NewOrthogonal(l.normal, damping)
	return true, err
}

// solve returns the solution for the residual, whose gradient is g.
func (l *linear) solve(g tangent.Tangent) (x tangent.Tangent, err error) {
	x = l.NewTangent()
	switch {
	case l.bounded != nil:
		l.decrease, err = l.bounded.Solve(x.Data, g.Data)
	case l.orthogonal != nil:
		l.orthogonal.Solve(x, l.data.Data, observed.Residual(l.model), l.NewTangent())
	case l.normal != nil:
		err = l.normal.Solve(x, g, l.tolerance, normaleq.MaxSteps)
		l.stalled = l.normal.Stalled
	default:
		copy(x.Data, g.Data)
		err = krylov.Solve(l.Env, l.applyDamped, l.precondition, x.Data, l.tolerance, normaleq.MaxSteps)
		l.stalled = errors.Is(err, krylov.ErrStalled)
		if l.stalled {
			err = nil // the last iterate still descends
		}
	}
	return x, err
}

// solveAgain returns the solution for T·step plus the residual of the model that the step has led to.
func (o *optimiser) solveAgain(l *linear, step tangent.Tangent, next observed.Model) (tangent.Tangent, error) {
	x, image := l.NewTangent(), l.NewTangent()
	if l.orthogonal != nil {
		l.orthogonal.Solve(x, l.data.Data, observed.Residual(next), step)
		simd.Axpy(1, step.Data, x.Data)
		return x, nil
	}
	l.data.ApplyNormal(image, step)
	if l.data.Complete && manifold.IsCPD(l.Terms) { // the difference of two models takes no pass
		simd.Axpy(1, o.gradient, image.Data)
		l.data.ApplyTransposed(x, observed.Weighted(next))
		simd.Axpy(-1, x.Data, image.Data)
		l.data.ApplyTransposed(x, observed.Weighted(l.model))
	} else {
		l.data.ApplyTransposed(x, observed.Residual(next))
	}
	simd.Axpy(1, image.Data, x.Data)
	return l.solve(o.descent(l, x.Data))
}

func (l *linear) applyDamped(dst, x []float64) {
	defer l.Env.Release(l.Env.Mark())
	l.data.ApplyNormal(l.AsTangent(dst), l.AsTangent(x))
	simd.Axpy(l.damping, x, dst)
}

func (l *linear) precondition(dst, g []float64) {
	if l.direct != nil {
		l.direct.SolveTangent(dst, g)
	} else {
		l.rough.Apply(scratch.Column(dst), scratch.Column(g))
	}
}
