package assess

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// The tests of package sbtd hold the exact results to dense references. These hold the ways that serve large
// models to the exact results.

// design is a CPD whose columns share that much of one vector, with noise, gaps, and zeros that are held.
type design struct {
	shared, missing float64
	held            bool
}

var designs = []design{{0, 0, false}, {3, 0, false}, {0, 0.5, false}, {2, 0.2, false}, {1, 0, true}, {1, 0.2, true}}

func (c design) request(t *testing.T, env *scratch.Env) Request {
	const rank = 4
	dims, rng := []int{14, 130, 10}, rand.New(rand.NewPCG(1, 2))
	segre, req := manifold.NewSegre(dims, rank), Request{Samples: 1, Limit: 1e9, Depth: Everything, Level: 0.95}
	for range rank {
		vectors := make([][]float64, len(dims))
		for d, n := range dims {
			for i := range n {
				if vectors[d] = append(vectors[d], c.shared+rng.NormFloat64()); c.held {
					vectors[d][i], req.Nonnegative = max(vectors[d][i], 0), []int{0, 1, 2}
				}
			}
		}
		term, err := segre.Term(1, vectors)
		require.NoError(t, err)
		req.Terms = append(req.Terms, term)
	}
	space, err := tangent.New(env, req.Terms)
	require.NoError(t, err)
	x, norms := kernels.NewTensor(dims...), make([]float64, rank)
	for r := range norms {
		norms[r] = req.Terms[r].Norm.Shifted(0)
	}
	space.Sum(x.Data, norms)
	for at := range x.Data {
		if x.Data[at] += 0.3 * rng.NormFloat64(); rng.Float64() < c.missing {
			x.Data[at] = math.NaN()
		}
	}
	req.Data, err = observed.New(env, observed.Array{Tensor: x}, observed.AsArray, 0)
	require.NoError(t, err)
	return req
}

// eachDesign hands over an exact assessment, and one with too little memory for a factor or a stored curvature.
func eachDesign(t *testing.T, test func(t *testing.T, exact, lean *assessment)) {
	for _, b := range backend.Available() {
		for _, c := range designs {
			t.Run(fmt.Sprint(b.Info().Name, c), func(t *testing.T) {
				env := scratch.New(t.Context(), b)
				req := c.request(t, env)
				exact, err := attempt(env, req, true)
				require.NoError(t, err)
				req.Limit = exact.sizes.base + exact.sizes.slices + 1
				if exact.h.plain {
					req.Limit = exact.sizes.base
				}
				lean, err := attempt(env, req, false)
				require.NoError(t, err)
				require.True(t, exact.h.exact && exact.k.stored != nil && !lean.h.exact && lean.k.stored == nil)
				test(t, exact, lean)
			})
		}
	}
}

// spread is the root mean square of the relative errors.
func spread(want, got []kernels.Matrix) float64 {
	var errors []float64
	for d := range want {
		for at, v := range want[d].Data {
			if v > 0 {
				errors = append(errors, got[d].Data[at]/v-1)
			}
		}
	}
	return floats.Norm(errors, 2) / math.Sqrt(float64(len(errors)))
}

func TestEstimatesAreAsAccurateAsTheySay(t *testing.T) {
	eachDesign(t, func(t *testing.T, exact, lean *assessment) {
		assert.Zero(t, exact.SEAccuracy)
		assert.LessOrEqual(t, lean.SEAccuracy, mostProbeError)
		assert.Equal(t, exact.Status, lean.Status)
		assert.InEpsilon(t, exact.KappaObserved, lean.KappaObserved, 1e-8)
		assert.InEpsilon(t, exact.KappaFit, lean.KappaFit, estimatedTolerance)
		assert.InEpsilon(t, exact.NewtonStep, lean.NewtonStep, estimatedTolerance)
		assert.InEpsilonSlice(t, exact.TermSE, lean.TermSE, 2*probeError)
		assert.Less(t, spread(exact.FactorSE, lean.FactorSE), 1.3*probeError)
		assert.Less(t, spread(exact.JackknifeSE, lean.JackknifeSE), 1.3*lean.SEAccuracy)
		assert.Less(t, floats.Distance(exact.Influence, lean.Influence, 1), 2*lean.SEAccuracy)
		assert.Less(t, spread(exact.Margins, lean.Margins), 1.3*lean.SEAccuracy)
		assert.InEpsilonSlice(t, exact.TermRobustSE, lean.TermRobustSE, 2*probeError)
		assert.Empty(t, lean.Withheld)
	})
}

func TestTheCurvatureThroughTheDataIsTheStoredOne(t *testing.T) {
	eachDesign(t, func(t *testing.T, exact, lean *assessment) {
		x, want, got := kernels.NewMatrix(exact.h.Order, 2), kernels.NewMatrix(exact.h.Order, 2), kernels.NewMatrix(exact.h.Order, 2)
		krylov.Scatter(x.Data, 1)
		exact.k.subtract(want, x)
		lean.k.subtract(got, x)
		ratio := lean.h.data.Weight / exact.h.data.Weight
		floats.Scale(ratio*ratio, got.Data)
		assert.InDeltaSlice(t, want.Data, got.Data, 1e-10*slices.Max(want.Data))
	})
}

func TestQuantilesOfStudent(t *testing.T) {
	for _, level := range []float64{0.5, 0.95, 0.999} {
		q := newQuantiles(level)
		for _, freedom := range []float64{1, 2, 3.3, 5, 29, 1000} {
			assert.InEpsilon(t, distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile((1+level)/2), q.at(freedom), 1e-3)
		}
	}
}

// The scores of a CPD are the rows of T⁺ for its factor of that mode, once the other factors have norm 1.
func TestTheVariancesOfTheScores(t *testing.T) {
	eachDesign(t, func(t *testing.T, exact, _ *assessment) {
		for mode := range 3 {
			h := &exact.h
			h.scoreMode = mode
			root, want := kernels.NewMatrix(h.Order, h.Order), h.newVariances()
			h.multiply(root, h.Env.Identity(h.Order))
			require.True(t, h.Env.Cholesky(root))
			x := h.Env.Identity(h.Order)
			h.Env.SolveLower(scratch.T, root, x)
			h.Project(x)
			h.ToTangent(x)
			h.addMoves(want, x)
			got, err := h.variances()
			require.NoError(t, err)
			assert.InDeltaSlice(t, want, got, 1e-7*slices.Max(want))
		}
	})
}
