package fit

import (
	"math/rand/v2"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// The power method takes growthSweeps, or stops at one that gains less than settledGrowth: the term is only a start. It
// runs from growthTries vectors at once, which cost a pass no more than one does.
const growthSweeps, settledGrowth, growthTries = 6, 0.03, 8

// grown returns a CPD with one more term, which is fitted to its residual.
func (x *data) grown(env *scratch.Env, terms []manifold.Term, rng *rand.Rand) ([]manifold.Term, error) {
	defer env.Release(env.Mark())
	space, err := tangent.New(env, terms)
	if err != nil {
		return nil, err
	}
	vectors, weight, _ := x.leadingTerm(env, observed.Sum(&space, normsOf(terms)), rng)
	term, err := rank1(weight, vectors)
	return append(terms, term), err
}

// leadingTerm returns the unit vectors and the weight of a rank-1 term that fits the residual of a CPD, and by how
// much it lowers the squared residual. It is the higher-order power method of De Lathauwer, De Moor and Vandewalle,
// "On the best rank-1 and rank-(R1,R2,…,RN) approximation of higher-order tensors" (2000).
func (x *data) leadingTerm(env *scratch.Env, model observed.Model, rng *rand.Rand) (vectors [][]float64, weight, gain float64) {
	defer env.Release(env.Mark())
	factors, lengths := x.NewFactors(env, growthTries), env.Floats(growthTries)
	for _, a := range factors {
		for i := range a.Data {
			a.Data[i] = rng.NormFloat64()
		}
	}
	for step, before := 0, 0.0; step < growthSweeps*len(x.Dims); step++ {
		mark, d := env.Mark(), step%len(x.Dims)
		if longest := slices.Max(lengths); d == 0 && step > len(x.Dims) && longest < (1+settledGrowth)*before {
			break
		} else if d == 0 {
			before = longest
		}
		var image kernels.Matrix
		if x.Complete { // the model's part has a closed form
			image = x.mttkrp(env, observed.Residual(observed.Model{}), factors, d)
			simd.Axpy(-1, x.mttkrp(env, observed.Weighted(model), factors, d).Data, image.Data)
		} else {
			image = x.mttkrp(env, observed.Residual(model), factors, d)
		}
		setUnitColumns(factors[d], image, lengths)
		env.Release(mark)
	}
	best, length := slices.Index(lengths, slices.Max(lengths)), slices.Max(lengths)
	for d, a := range factors {
		factors[d] = scratch.Column(a.Col(max(best, 0)))
		vectors = append(vectors, slices.Clone(factors[d].Data))
	}
	weight = length / x.Squares(env, observed.Weighted(observed.CPD(factors)))
	if !(weight > dormant*x.wholeNorm) {
		return vectors, dormant * x.wholeNorm, 0
	}
	return vectors, weight, weight * length
}

// mttkrp returns that of a field in one mode.
func (x *data) mttkrp(env *scratch.Env, f observed.Field, factors []kernels.Matrix, d int) kernels.Matrix {
	into := env.Matrices(len(factors))
	into[d] = env.Matrix(factors[d].Dims())
	x.MTTKRP(env, f, factors, into)
	return into[d]
}

// setUnitColumns overwrites dst with the directions of the columns of a, and lengths with their norms. In place of
// a column of zeros, dst keeps its own direction.
func setUnitColumns(dst, a kernels.Matrix, lengths []float64) {
	for r := range lengths {
		lengths[r] = simd.Norm(a.Col(r))
		if lengths[r] > 0 {
			copy(dst.Col(r), a.Col(r))
		}
		divide(dst.Col(r), simd.Norm(dst.Col(r)))
	}
}
