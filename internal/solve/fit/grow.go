package fit

import (
	"math/rand/v2"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// growthSweeps is enough for a term that is only a start.
const growthSweeps = 8

// grown returns a CPD with one more term, which is fitted to its residual by the higher-order power method
// (De Lathauwer, De Moor and Vandewalle, "On the best rank-1 and rank-(R1,R2,…,RN) approximation of higher-order
// tensors", 2000).
func (x *data) grown(env *scratch.Env, terms []manifold.Term, rng *rand.Rand) ([]manifold.Term, error) {
	defer env.Release(env.Mark())
	space, err := tangent.New(env, terms)
	if err != nil {
		return nil, err
	}
	residual, vectors := observed.Residual(observed.Sum(&space, normsOf(terms))), make([][]float64, len(x.Dims))
	factors, images := make([]kernels.Matrix, len(x.Dims)), x.NewFactors(env, 1)
	for d, n := range x.Dims {
		vectors[d] = make([]float64, n)
		for i := range n {
			vectors[d][i] = rng.NormFloat64()
		}
		factors[d] = scratch.Column(vectors[d])
	}
	length := 0.0
	for step := range growthSweeps * len(x.Dims) {
		d, into := step%len(x.Dims), env.Matrices(len(x.Dims))
		into[d] = images[d]
		x.MTTKRP(env, residual, factors, into)
		if length = simd.Norm(images[d].Data); length > 0 { // or else nothing is left to fit
			copy(vectors[d], images[d].Data)
		}
		divide(vectors[d], simd.Norm(vectors[d]))
	}
	weight := length / x.Squares(env, observed.Weighted(observed.CPD(factors)))
	if !(weight > dormant*x.wholeNorm) {
		weight = dormant * x.wholeNorm
	}
	term, err := rank1(weight, vectors)
	return append(terms, term), err
}
