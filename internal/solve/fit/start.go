package fit

import (
	"math"
	"math/rand/v2"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/fit/algebraic"
	"github.com/go-sbtd/terracini/kernels"
)

// algebraicStart returns terms that fit the core exactly if it is a generic sum of such terms,
// or nil if linear algebra alone cannot find them within the memory.
func (f *Fit) algebraicStart(env *scratch.Env, rng *rand.Rand) []manifold.Term {
	defer env.Release(env.Mark())
	x, shapes, bytes := f.tensor, f.shapes, f.Limit
	ranks := make([][]int, len(shapes))
	for r, s := range shapes {
		ranks[r] = s.Ranks()
	}
	if full := f.full; x.Data == nil {
		bytes -= 16 * full.Size()
		if !full.Unfolds(0, full.Dims[0]) || !algebraic.Affordable(full.Dims, ranks, bytes) {
			return nil
		}
		x = full.Project(env, observed.Values(), env.Matrices(len(full.Dims)))
		simd.ScaleTo(x.Data, full.Size()/full.Entries, x.Data)
	}
	blocks, ok := algebraic.Decompose(env, x, ranks, bytes, rng)
	if !ok {
		return nil
	}
	terms := make([]manifold.Term, len(shapes))
	for r, b := range blocks {
		var err error
		if terms[r], err = shapes[r].Truncate(env, b.Core, b.Factors); err != nil {
			return nil
		}
	}
	return terms
}

// randomStart returns random terms that together are about as large as x.
func randomStart(env *scratch.Env, x *data, shapes []manifold.Shape, rng *rand.Rand) ([]manifold.Term, error) {
	terms := make([]manifold.Term, len(shapes))
	for r, s := range shapes {
		t, err := s.Random(rng, x.Dims)
		if err != nil {
			return nil, err
		}
		t.Norm = manifold.Scale{Frac: 1}.Times(x.wholeNorm / math.Sqrt(float64(len(shapes))))
		if terms[r], err = expand(env, &t, s, nil); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// expand multiplies each factor of t by the basis for its mode, if there is one.
func expand(env *scratch.Env, t *manifold.Term, shape manifold.Shape, bases []kernels.Matrix) (manifold.Term, error) {
	defer env.Release(env.Mark())
	core, factors := env.Floats(len(t.Core().C)), env.Matrices(len(t.Dims))
	simd.ScaleTo(core, normOf(t), t.Core().C)
	copy(factors, t.Factors())
	for d, q := range bases {
		factors[d] = env.Product(scratch.N, scratch.N, q, factors[d])
	}
	return shape.Truncate(env, kernels.Tensor{Dims: t.Ranks, Data: core}, factors)
}
