package sbtd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/compare"
	"github.com/go-sbtd/terracini/kernels"
)

// CompareResult says how far a decomposition B₁+…+B_R lies from a reference
// A₁+…+A_R. All norms are Frobenius norms, and absolute.
type CompareResult struct {
	// ForwardError is the least √Σ_r ‖A_r − B_π(r)‖² over all permutations π.
	ForwardError float64
	// Residual is ‖Σ_r A_r − Σ_r B_r‖, or ε times the norm of the terms that differ if
	// that is more: rounding would hide anything less.
	Residual float64
	// Kappa is the condition number of the reference.
	Kappa float64
	// Bound is Kappa·Residual, and +Inf whenever Kappa is. It bounds ForwardError to
	// first order in the residual, if each B_π(r) is near A_r and on its manifold.
	Bound float64
	// Permutation is π: term Permutation[r] of the other model is matched to term r
	// of the reference.
	Permutation []int
	// Congruence is set by [CompareLoadings] alone, which leaves out the mode Samples and has NaN for the four numbers
	// above. It has for each term of the reference the product of Tucker's congruences with its match in the other modes.
	Congruence []float64
	Samples    int
}

// Compare measures other against reference. They must have the same size and number
// of terms, but the terms may differ in kind and rank.
//
// The absolute error of both distances is a small multiple of ε = 2⁻⁵² times the
// norms of the terms, however close the models are. A term whose own parameters
// cancel counts with the norm that it would have if they did not. A distance that
// overflows a float64 gives [ErrNotFinite].
//
// No array is larger than R×R or a term's core, which for a train or tree is that of a node. The cost is that of [Condition] on
// the reference, O(R³) for the matching, and 2R² inner products of terms in twice the
// working precision, each of Σ_d l_d·(n_d·l_d + ∏l) multiplications.
// It is safe for concurrent use.
func Compare(ctx context.Context, reference, other *Model, opts *Options) (CompareResult, error) {
	if err := checkComparable(reference, other, -1); err != nil {
		return CompareResult{}, err
	}
	o, err := opts.resolve(ctx)
	if err != nil {
		return CompareResult{}, err
	}
	if _, err := o.start(ctx, compare.Bytes(reference.points, other.points), raiseLimit); err != nil {
		return CompareResult{}, err
	}
	o.Terms = false // a CompareResult has no place for them
	cond, err := Condition(ctx, reference, &o)
	if err != nil {
		return CompareResult{}, err
	}
	d, err := compare.Between(ctx, reference.points, other.points)
	if err != nil {
		return CompareResult{}, err
	}
	if math.IsInf(max(d.ForwardError, d.Residual), 1) {
		return CompareResult{}, fmt.Errorf("%w: the distance between the models overflows a float64", ErrNotFinite)
	}
	c := CompareResult{ForwardError: d.ForwardError, Residual: d.Residual, Kappa: cond.Kappa, Bound: cond.Kappa, Permutation: d.Permutation}
	if !math.IsInf(c.Kappa, 1) {
		c.Bound *= c.Residual
	}
	return c, nil
}

// CompareLoadings compares models of different samples, which may differ in the size of that mode. It matches the terms so
// that the sum of their [CompareResult.Congruence] is largest. Signs and sizes of terms do not count. Where a term has a
// subspace in a mode, its congruence is the root mean square of the cosines of the principal angles.
//
// It costs R² products of two terms' factors, and O(R³) for the matching. It is safe for concurrent use.
func CompareLoadings(ctx context.Context, reference, other *Model, samples int, opts *Options) (CompareResult, error) {
	if err := reference.check(); err != nil {
		return CompareResult{}, err
	}
	if err := cmp.Or(checkMode("samples", samples, len(reference.dims)), checkComparable(reference, other, samples)); err != nil {
		return CompareResult{}, err
	}
	n := reference.Len()
	env, err := opts.start(ctx, 8*float64(n*n+2*reference.Dimension()+2*other.Dimension()), raiseLimit)
	if err != nil {
		return CompareResult{}, err
	}
	theirs, cost := make([][]kernels.Matrix, n), kernels.NewMatrix(n, n)
	for j := range n {
		theirs[j] = other.points[j].Factors()
	}
	for r := 0; r < n && ctx.Err() == nil; r++ {
		own := reference.points[r].Factors()
		for j := range n {
			product := 1.0
			for d, u := range own {
				if d != samples {
					product *= tuckerCongruence(env, u, theirs[j][d])
				}
			}
			cost.Col(r)[j] = -min(product, 1)
		}
	}
	nan := math.NaN()
	c := CompareResult{ForwardError: nan, Residual: nan, Kappa: nan, Bound: nan, Samples: samples}
	if c.Permutation, err = compare.Assign(ctx, cost); err != nil {
		return CompareResult{}, err
	}
	for r, j := range c.Permutation {
		c.Congruence = append(c.Congruence, -cost.At(j, r))
	}
	return c, nil
}

// tuckerCongruence is the size of the cosine between two vectors, and its like for the columns of two matrices.
func tuckerCongruence(env *scratch.Env, u, v kernels.Matrix) float64 {
	defer env.Release(env.Mark())
	length := func(a, b kernels.Matrix) float64 { return simd.Norm(env.Product(scratch.T, scratch.N, a, b).Data) }
	return length(u, v) / math.Sqrt(length(u, u)*length(v, v))
}

// checkComparable lets the size of the mode free differ, unless that is negative.
func checkComparable(reference, other *Model, free int) error {
	for _, m := range []*Model{reference, other} {
		if err := m.check(); err != nil {
			return err
		}
	}
	dims := other.Dims()
	if free >= 0 && free < min(len(dims), len(reference.dims)) {
		dims[free] = reference.dims[free]
	}
	switch {
	case !slices.Equal(reference.dims, dims):
		return fmt.Errorf("%w: the models differ in size, %s against %s", ErrShape, sizeText(reference.dims), sizeText(other.dims))
	case reference.Len() != other.Len():
		return fmt.Errorf("%w: the models differ in their number of terms, %d against %d", ErrShape, reference.Len(), other.Len())
	}
	return nil
}
