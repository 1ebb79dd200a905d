// Package normaleq solves the normal equations of a fit. A Solver has those of complete data. With missing
// entries or weights, Blocks and Schur factor them, and a Preconditioner serves conjugate gradients. Bounded
// keeps the step of a CPD within bounds.
package normaleq

import (
	"errors"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// Conjugate gradients gain Tolerance in each Gauss–Newton step. More would not be
	// repaid by fewer steps.
	Tolerance = 1e-2
	MaxSteps  = 200
)

// Solver solves (H + μ·I)·x = g for H = TᵀT.
//
// By the paper's main theorem H is block diagonal. One block is the H of the compressed
// model. In each mode another acts on the part of X_d outside the span of the factors,
// as X_d ↦ X_d·Γ_d. So no matrix here grows with the size of the data.
type Solver struct {
	tangent.Gram                  // of the compressed model
	bases        []kernels.Matrix // empty where a mode is not compressed
	Damping      float64
	gamma        []kernels.Matrix // the inverses of the Cholesky factors of Γ_d + μ·I
	dense        kernels.Matrix   // the factor of the compressed block, unless it is left to conjugate gradients
	Stalled      bool             // they have failed to converge
}

// New returns the Solver at the terms of space. If dense, it factors the compressed block.
func New(space *tangent.Space, dense bool) (*Solver, error) {
	env := space.Env
	n := &Solver{bases: env.Matrices(len(space.Dims)), gamma: env.Matrices(len(space.Dims))}
	inner, err := tangent.Compress(env, space.Terms, n.bases)
	if err != nil {
		return nil, err
	}
	n.Gram = inner.Gram()
	for d := range n.gamma {
		n.gamma[d] = env.Clone(n.Gamma(d))
	}
	if dense {
		n.dense = env.Matrix(n.Dimension(), n.Dimension())
		return n, nil
	}
	return n, n.Prepare()
}

// Factor sets μ. It reports false if rounding leaves the matrix indefinite.
func (n *Solver) Factor(damping float64) (bool, error) {
	n.Damping = damping
	for d, inverse := range n.gamma {
		mark := n.Env.Mark()
		l := n.Env.Clone(n.Gamma(d))
		inverse.Zero()
		for j := range l.Cols {
			l.Col(j)[j] += damping
			inverse.Set(j, j, 1)
		}
		if !n.Env.Cholesky(l) {
			return false, nil
		}
		n.Env.SolveLower(scratch.N, l, inverse)
		n.Env.Release(mark)
	}
	if n.dense.Empty() {
		return true, nil
	}
	err := n.Dense(n.dense, damping)
	return err == nil && n.Env.Cholesky(n.dense), err
}

// Smallest estimates the least eigenvalue of a dense H + μ·I, from above.
func (n *Solver) Smallest() float64 {
	defer n.Env.Release(n.Env.Mark())
	v, growth := n.Env.Floats(n.dense.Rows), 0.0
	krylov.Scatter(v, 0)
	for range 2 {
		simd.ScaleTo(v, 1/simd.Norm(v), v)
		n.Env.SolveCholesky(n.dense, scratch.Column(v))
		growth = simd.Norm(v)
	}
	return 1 / growth
}

// Solve overwrites x with the solution for g. Conjugate gradients, if they are needed, stop at that tolerance
// or after that many steps.
func (n *Solver) Solve(x, g tangent.Tangent, tolerance float64, steps int) error {
	env := n.Env
	defer env.Release(env.Mark())
	y := env.Floats(n.Dimension())
	n.split(x, y, g, n.divideByGamma)
	if !n.dense.Empty() {
		env.SolveCholesky(n.dense, scratch.Column(y))
	} else {
		err := n.iterate(y, tolerance, steps)
		n.Stalled = errors.Is(err, krylov.ErrStalled)
		if err != nil && !n.Stalled {
			return err
		}
	}
	n.addInner(x, y)
	return nil
}

// SolveEach is Solve for each column of g, which is the Data of a tangent vector of space, on all threads.
// It fails if conjugate gradients do.
func (n *Solver) SolveEach(space *tangent.Space, x, g kernels.Matrix, tolerance float64, steps int) error {
	return n.Env.Each(g.Cols, n.Env.Info().Threads, func(env *scratch.Env, j int) error {
		own, whole := *n, *space
		if env != n.Env {
			own.Gram, whole.Env = *n.Fork(env), env
		}
		err := own.Solve(whole.AsTangent(x.Col(j)), whole.AsTangent(g.Col(j)), tolerance, steps)
		if err == nil && own.Stalled {
			return krylov.ErrStalled
		}
		return err
	})
}

// solveAll is Solve for each column of g, with that solver outside the span of the factors. Unless the Solver is
// dense it applies a fixed approximation of the inverse, which suits a preconditioner.
func (n *Solver) solveAll(space *tangent.Space, x, g kernels.Matrix, outer func(x kernels.Matrix, d int)) {
	env := n.Env
	defer env.Release(env.Mark())
	y := env.Matrix(n.Dimension(), g.Cols)
	for j := range g.Cols {
		n.split(space.AsTangent(x.Col(j)), y.Col(j), space.AsTangent(g.Col(j)), outer)
		if n.dense.Empty() {
			n.blockJacobi(y.Col(j), y.Col(j))
		}
	}
	if !n.dense.Empty() {
		env.SolveCholesky(n.dense, y)
	}
	for j := range g.Cols {
		n.addInner(space.AsTangent(x.Col(j)), y.Col(j))
	}
}

// split overwrites y with the compressed model's part of g, and x with what outer makes of the parts outside
// the span of the factors.
func (n *Solver) split(x tangent.Tangent, y []float64, g tangent.Tangent, outer func(x kernels.Matrix, d int)) {
	env := n.Env
	defer env.Release(env.Mark())
	inner := n.NewTangent()
	copy(inner.C, g.C)
	for d, q := range n.bases {
		if q.Empty() {
			scratch.Copy(inner.X[d], g.X[d])
			continue
		}
		env.Gemm(scratch.T, scratch.N, 1, q, g.X[d], 0, inner.X[d])
		scratch.Copy(x.X[d], g.X[d])
		env.Gemm(scratch.N, scratch.N, -1, q, inner.X[d], 1, x.X[d])
		outer(x.X[d], d)
	}
	n.Lower(y, inner)
}

// addInner completes x, which holds the outer parts, with the compressed model's y.
func (n *Solver) addInner(x tangent.Tangent, y []float64) {
	defer n.Env.Release(n.Env.Mark())
	inner := n.NewTangent()
	n.Lift(inner, y)
	copy(x.C, inner.C)
	for d, q := range n.bases {
		if q.Empty() {
			scratch.Copy(x.X[d], inner.X[d])
			continue
		}
		// A small Γ_d magnifies what rounding has left of the span in the outer part.
		n.Env.Gemm(scratch.T, scratch.N, -1, q, x.X[d], 1, inner.X[d])
		n.Env.Gemm(scratch.N, scratch.N, 1, q, inner.X[d], 1, x.X[d])
	}
}

// iterate solves with the compressed block by conjugate gradients.
func (n *Solver) iterate(y []float64, tolerance float64, steps int) error {
	if !manifold.IsCPD(n.Terms) {
		return krylov.Solve(n.Env, n.applyDamped, n.blockJacobi, y, tolerance, steps)
	}
	// A CPD's steps are cheapest on the X_d as they stand, with each c along the first mode's vector.
	t, u := n.NewTangent(), n.Factors
	n.Lift(t, y)
	for r, c := range t.C {
		simd.Axpy(c, u[0].Col(r), t.X[0].Col(r))
	}
	clear(t.C)
	inverses := n.Env.Matrices(len(u))
	for d := range inverses {
		inverses[d] = n.InverseGamma(d)
	}
	confine := func(x tangent.Tangent) {
		for d := 1; d < len(u); d++ {
			for r := range x.C {
				simd.Axpy(-simd.Dot(u[d].Col(r), x.X[d].Col(r)), u[d].Col(r), x.X[d].Col(r))
			}
		}
	}
	err := krylov.Solve(n.Env, func(dst, x []float64) {
		defer n.Env.Release(n.Env.Mark())
		out := n.AsTangent(dst)
		n.ApplyToFactors(out, n.AsTangent(x))
		confine(out)
		simd.Axpy(n.Damping, x, dst)
	}, func(dst, x []float64) {
		defer n.Env.Release(n.Env.Mark())
		in, out := n.AsTangent(x), n.AsTangent(dst)
		clear(out.C)
		for d, inverse := range inverses {
			n.Env.Gemm(scratch.N, scratch.N, 1, in.X[d], inverse, 0, out.X[d])
		}
		confine(out)
	}, t.Data, tolerance, steps)
	for r := range t.C {
		t.C[r] = simd.Dot(u[0].Col(r), t.X[0].Col(r))
	}
	n.Lower(y, t)
	return err
}

func (n *Solver) applyDamped(dst, y []float64) {
	n.Apply(dst, y)
	simd.Axpy(n.Damping, y, dst)
}

// blockJacobi inverts the part of H that couples each mode with itself, which is the
// matrix of alternating least squares.
func (n *Solver) blockJacobi(dst, y []float64) {
	defer n.Env.Release(n.Env.Mark())
	t := n.NewTangent()
	n.Lift(t, y)
	simd.ScaleTo(t.C, 1/(1+n.Damping), t.C)
	for d, x := range t.X {
		n.divideByGamma(x, d)
	}
	n.Lower(dst, t)
}

// divideByGamma overwrites x with x·(Γ_d + μ·I)⁻¹.
func (n *Solver) divideByGamma(x kernels.Matrix, d int) {
	defer n.Env.Release(n.Env.Mark())
	n.Env.Gemm(scratch.N, scratch.N, 1, n.Env.Product(scratch.N, scratch.T, x, n.gamma[d]), n.gamma[d], 0, x)
}
