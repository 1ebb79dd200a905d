// Package corcondia computes the core consistency of a CPD: R. Bro and H. A. L. Kiers, "A new efficient
// method for determining the number of components in PARAFAC models", 2003.
package corcondia

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// tolerance leaves the core four digits where the weights spread over four decades.
	tolerance = 1e-12
	// recoveryError is the largest error with which a known core, of entries up to about 1, may be recovered.
	recoveryError = 1e-4
	// maxSteps is about the cost of one start of the fit.
	maxSteps = 2000
)

// Consistency returns 100·(1 − ‖G − I‖²/‖G‖²), where the core G minimises ‖W∘(Y − G·(A_1, …, A_D))‖ and
// I is the diagonal core of the CPD, whose terms have the caller's order of modes. Each term's norm is spread evenly
// over its factors A_d. The result is NaN if the entries do not determine G, or if it is too large.
func Consistency(env *scratch.Env, x *observed.Data, terms []manifold.Term) (float64, error) {
	if !affordable(x, len(terms)) {
		return math.NaN(), nil
	}
	factors := make([]kernels.Matrix, len(x.Dims))
	for d, mode := range x.Order {
		factors[d] = tangent.Stack(env, terms, mode)
		for r := range terms {
			floats.Scale(math.Pow(terms[r].Norm.Shifted(x.Exp), 1/float64(len(factors))), factors[d].Col(r))
		}
	}
	var bases, inverses, targets []kernels.Matrix
	for _, a := range factors {
		basis, inverse, target, ok := split(a)
		if !ok {
			return math.NaN(), nil
		}
		bases, inverses, targets = append(bases, basis), append(inverses, inverse), append(targets, target)
	}
	change, err := project(env, x, observed.Residual(observed.CPD(factors)), bases)
	if errors.Is(err, krylov.ErrStalled) {
		return math.NaN(), nil
	}
	if err != nil {
		return 0, err
	}
	core := env.Multilinear(scratch.N, inverses, change).Data
	distance := simd.Norm(core)
	addTerms(core, targets)
	ratio := distance / simd.Norm(core)
	return 100 * (1 - ratio*ratio), nil
}

// affordable reports whether data that does not unfold can take a column of each factor for each fibre of the core.
func affordable(x *observed.Data, rank int) bool {
	const mostEntries, mostCost = 1 << 25, 1e12
	last, fibres, rows := len(x.Dims)-1, 1.0, 0.0
	for d, n := range x.Dims {
		if rows += float64(n); d < last {
			fibres *= float64(min(n, rank))
		}
	}
	return x.Unfolds(last, rank) || x.Cost(fibres) <= mostCost && (x.Complete || rows*fibres <= mostEntries)
}

// split returns an orthonormal basis of the columns of a, the matrix that takes coordinates in it to the
// core's, and the columns of a in the core's coordinates. These are the columns of a themselves if they are
// independent. Otherwise they would leave the core open, and the basis serves in their place.
func split(a kernels.Matrix) (basis, inverse, target kernels.Matrix, ok bool) {
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDThin) {
		return basis, inverse, target, false
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	values, rank := svd.Values(nil), svd.Rank(float64(max(a.Rows, a.Cols))*scratch.Epsilon)
	if rank == 0 {
		return basis, inverse, target, false
	}
	basis, target = kernels.MatrixOf(u.Slice(0, a.Rows, 0, rank)), kernels.NewMatrix(rank, a.Cols)
	if rank < a.Cols {
		for at := range target.Data {
			target.Data[at] = values[at%rank] * v.At(at/rank, at%rank)
		}
		return basis, inverse, target, true
	}
	inverse = kernels.MatrixOf(&v)
	for r, value := range values {
		floats.Scale(1/value, inverse.Col(r))
		target.Set(r, r, 1)
	}
	return basis, inverse, target, true
}

// project returns the coordinates in the bases of the tensor that is nearest to a residual under the weights, by
// conjugate gradients on the normal equations. The error is [krylov.ErrStalled] if they are singular or nearly so.
func project(env *scratch.Env, x *observed.Data, residual observed.Field, bases []kernels.Matrix) (kernels.Tensor, error) {
	mark := env.Mark()
	core := x.Project(env, residual, bases).Clone()
	if env.Release(mark); x.Complete {
		return core, env.Context.Err()
	}
	normal := func(dst, src []float64) {
		defer env.Release(env.Mark())
		copy(dst, x.Project(env, observed.Weighted(x.Tucker(env, kernels.Tensor{Dims: core.Dims, Data: src}, bases)), bases).Data)
	}
	if err := checkRecovery(env, normal, len(core.Data)); err != nil {
		return core, err
	}
	return core, krylov.Solve(env, normal, nil, core.Data, tolerance, maxSteps)
}

// checkRecovery solves a system with a known random solution. Conjugate gradients also converge on a
// singular system, and leave out the null space, which would count as perfectly consistent.
func checkRecovery(env *scratch.Env, normal krylov.Operator, n int) error {
	defer env.Release(env.Mark())
	known, found := env.Floats(n), env.Floats(n)
	krylov.Scatter(known, 0)
	floats.Scale(1/floats.Norm(known, math.Inf(1)), known)
	normal(found, known)
	if err := krylov.Solve(env, normal, nil, found, tolerance, maxSteps); err != nil {
		return err
	}
	if !(floats.Distance(found, known, math.Inf(1)) <= recoveryError) {
		return krylov.ErrStalled
	}
	return nil
}

// addTerms adds to core the outer product of each column of the factors.
func addTerms(core []float64, factors []kernels.Matrix) {
	for r := range factors[0].Cols {
		for at := range core {
			product, rest := 1.0, at
			for d := 0; d < len(factors) && product != 0; d++ {
				product *= factors[d].At(rest%factors[d].Rows, r)
				rest /= factors[d].Rows
			}
			core[at] += product
		}
	}
}
