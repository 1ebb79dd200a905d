// Package sthosvd compresses a dense tensor by the sequentially truncated HOSVD:
// one mode after another is projected on the leading left singular vectors of its
// unfolding. The errors of the steps are orthogonal, so their squares add up.
// See Vannieuwenhoven, Vandebril and Meerbergen, "A new truncation strategy for the
// higher-order singular value decomposition", 2012.
package sthosvd

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// measureBelow is the error under which rounding may show in its sixth digit,
	// so that it is measured on the tensor and not taken from singular values.
	measureBelow = 1e-7
	// margin is the part of a tolerance that is left to rounding. It covers the
	// errors that are not measured.
	margin = 1e-6
	// rounding is what the projections usually add to the error.
	rounding = 16 * scratch.Epsilon
	// secondTry is the part of a tolerance that truncation gets once rounding has
	// proved larger than that.
	secondTry = 0.125
)

// Truncation says what to keep. Exactly one field is set: a positive rank for each
// mode, or a relative tolerance between 0 and 1.
type Truncation struct {
	Ranks     []int
	Tolerance float64
}

// Result is the tensor (Factors)·Core. The factors are orthonormal, and RelError is
// its distance from the data over the data's norm. No memory is the arena's.
type Result struct {
	Core     kernels.Tensor
	Factors  []kernels.Matrix
	RelError float64
}

// ToleranceError reports a tolerance that rounding does not allow.
type ToleranceError struct{ Tolerance, Reached float64 }

func (e *ToleranceError) Error() string {
	return fmt.Sprintf("rounding leaves a relative error of %.3g, above the tolerance %g", e.Reached, e.Tolerance)
}

// Compress returns the truncation of x, which must be valid. With Ranks, factor d
// has min(Ranks[d], n_d, the product of the other ranks) columns, even where the
// rank of x is lower. A mode that is kept whole has the identity as its factor.
func Compress(env *scratch.Env, x kernels.Tensor, t Truncation) (Result, error) {
	return compress(env, x, t, false)
}

// Minimal is [Compress] with the ranks lowered until the core has full multilinear
// rank to working precision, as a Tucker term needs it.
func Minimal(env *scratch.Env, x kernels.Tensor, t Truncation) (Result, error) {
	return compress(env, x, t, true)
}

// Rough returns the core and factors of [Compress] with Ranks, without the error. Of a long mode it finds
// only the leading singular vectors, and those whose values stand in no gap only roughly.
func Rough(env *scratch.Env, x kernels.Tensor, ranks []int) (core kernels.Tensor, factors []kernels.Matrix, err error) {
	c := compression{env: env, core: x, factors: make([]kernels.Matrix, len(x.Dims)), rough: true}
	if c.norm, err = checkedNorm(x.Data); err != nil {
		return core, nil, err
	}
	if err = c.truncate(Feasible(ranks, x.Dims), 0); err != nil {
		return core, nil, err
	}
	r := c.result()
	return r.Core, r.Factors, nil
}

// Bytes bounds the memory that a compression to at most those ranks holds at once. Nil ranks may be any.
func Bytes(dims, ranks []int) float64 {
	const (
		tensors = 3 // the core, and both sides of a mode product
		squares = 8 // a triangle, its singular vectors and the SVD's work space
	)
	size, first := scratch.Size(dims), 0.0
	var factors, scratch float64
	for d, n := range dims {
		width := min(float64(n), size/float64(n))
		scratch = max(scratch, min(size, (blockAspect+1)*width*width+blockEntries)+squares*width*width)
		if ranks == nil {
			first = size
		} else if ranks[d] < n {
			width, first = float64(ranks[d]), max(first, size*float64(ranks[d])/float64(n))
		}
		factors += 2 * float64(n) * width
	}
	return 8 * (tensors*cmp.Or(first, size) + factors + scratch)
}

func compress(env *scratch.Env, x kernels.Tensor, t Truncation, minimal bool) (Result, error) {
	norm, err := checkedNorm(x.Data)
	if err != nil {
		return Result{}, err
	}
	ranks := Feasible(t.Ranks, x.Dims)
	budget := max(t.Tolerance*(1-margin)-rounding, t.Tolerance/2)
	reached := math.Inf(1)
	for _, share := range []float64{1, secondTry} {
		c := compression{env: env, norm: norm, core: x, factors: make([]kernels.Matrix, len(x.Dims))}
		err := c.truncate(ranks, share*budget)
		if err == nil && minimal {
			err = c.trim()
		}
		if err == nil && c.relError < measureBelow {
			c.relError, err = c.residual(x)
		}
		if err != nil {
			return Result{}, err
		}
		if ranks != nil || c.relError <= t.Tolerance {
			return c.result(), nil
		}
		reached = min(reached, c.relError)
	}
	return Result{}, &ToleranceError{Tolerance: t.Tolerance, Reached: reached}
}

// compression is a truncation under way. The core is the data itself until a mode
// has been projected, and the factor of a mode that is still whole is empty.
type compression struct {
	env      *scratch.Env
	norm     float64 // of the data
	core     kernels.Tensor
	factors  []kernels.Matrix
	relError float64
	rough    bool // relError then lacks the values that were not computed
}

// truncate projects each mode to its rank or, with nil ranks, within the budget.
// Each mode gets an equal share of the squared error that the earlier ones left.
func (c *compression) truncate(ranks []int, budget float64) error {
	var pending []int
	for d, n := range c.core.Dims {
		if n > 1 && (ranks == nil || ranks[d] < n) {
			pending = append(pending, d)
		}
	}
	for len(pending) > 0 {
		i := cheapest(pending, c.core, ranks)
		d := pending[i]
		vectors := all
		if c.rough {
			vectors = ranks[d]
		}
		f, err := c.factorise(d, vectors)
		if err != nil {
			return err
		}
		var rank int
		if ranks != nil {
			rank = ranks[d]
		} else {
			left := max(budget-c.relError, 0) * (budget + c.relError)
			rank = rankWithin(f.values, math.Sqrt(left/float64(len(pending))))
		}
		if err := c.project(d, f, rank); err != nil {
			return err
		}
		pending = slices.Delete(pending, i, i+1)
	}
	return c.env.Context.Err()
}

// trim drops the directions of the core that rounding alone can explain. Doing so
// in one mode can lower the rank of another, so it goes round until all stand.
func (c *compression) trim() error {
	order := len(c.core.Dims)
	for d, standing := 0, 0; standing < order; d = (d + 1) % order {
		f, err := c.factorise(d, 0)
		if err != nil {
			return err
		}
		rows, cols := c.core.Unfold(d).Dims()
		rank := max(1, manifold.NumericalRank(f.values, max(rows, cols), rankMargin))
		if standing++; rank == rows {
			continue
		}
		if f, err = c.factorise(d, all); err != nil {
			return err
		}
		if err := c.project(d, f, rank); err != nil {
			return err
		}
		standing = 0
	}
	return nil
}

// project replaces mode d of the core by its coordinates in rank leading vectors.
func (c *compression) project(d int, f factorisation, rank int) error {
	x := c.core.Unfold(d)
	if rank == x.Rows {
		return nil
	}
	u, err := c.leading(x, f, rank)
	if err != nil {
		return err
	}
	dims := slices.Clone(c.core.Dims)
	dims[d] = rank
	c.core = kernels.NewTensor(dims...)
	kernels.ModeProduct(c.env.Backend, scratch.T, u, x, 0, c.core.Unfold(d))
	if earlier := c.factors[d]; earlier.Empty() {
		c.factors[d] = u
	} else {
		c.factors[d] = kernels.NewMatrix(earlier.Rows, rank)
		c.env.Gemm(scratch.N, scratch.N, 1, earlier, u, 0, c.factors[d])
	}
	for _, s := range f.values[rank:] {
		c.relError = math.Hypot(c.relError, s)
	}
	return nil
}

// whole reports whether no mode has been projected.
func (c *compression) whole() bool {
	return !slices.ContainsFunc(c.factors, func(u kernels.Matrix) bool { return !u.Empty() })
}

func (c *compression) result() Result {
	r := Result{Core: c.core, Factors: c.factors, RelError: c.relError}
	if c.whole() {
		r.Core = c.core.Clone()
	}
	for d, n := range r.Core.Dims {
		if r.Factors[d].Empty() {
			r.Factors[d] = kernels.NewMatrix(n, n)
			for i := range n {
				r.Factors[d].Set(i, i, 1)
			}
		}
	}
	return r
}
