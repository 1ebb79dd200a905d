package tangent

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// rounding bounds the error of a few stable operations on these small terms.
const rounding = 1e-12

// sample is a Space of random terms, with its Terracini matrix.
type sample struct {
	Space
	shapes []manifold.Shape
	rng    *rand.Rand
	t      *mat.Dense
}

func leaf(mode, rank int) manifold.Shape { return manifold.Shape{Mode: mode, Rank: rank} }

func node(rank int, children ...manifold.Shape) manifold.Shape {
	return manifold.Shape{Rank: rank, Children: children}
}

func eachSample(t *testing.T, test func(*testing.T, *sample)) {
	dims := []int{5, 3, 4, 3, 2}
	tucker := func(ranks ...int) manifold.Shape { return manifold.TuckerShape(ranks) }
	one, train := tucker(1, 1, 1, 1, 1), manifold.TrainShape(dims, []int{2, 3, 2, 2})
	tree := node(1, node(2, leaf(0, 2), leaf(1, 2)), node(2, leaf(2, 3), node(2, leaf(3, 2), leaf(4, 2))))
	permuted := node(1, node(3, leaf(3, 2), leaf(0, 2)), leaf(2, 2), node(2, leaf(4, 2), leaf(1, 2)))
	for name, shapes := range map[string][]manifold.Shape{
		"cpd":    {one, one, one, one},
		"blocks": {tucker(2, 2, 2, 1, 1), tucker(3, 2, 3, 2, 2)},
		"trains": {train, manifold.TrainShape(dims, []int{1, 2, 1, 2}), train},
		"trees":  {tree, tree},
		"mixed":  {tree, one, train, permuted, tucker(2, 1, 2, 2, 1)},
	} {
		for _, b := range backend.Available() {
			t.Run(name+"/"+b.Info().Name, func(t *testing.T) { test(t, newSample(t, b, dims, shapes)) })
		}
	}
}

func newSample(t *testing.T, b backend.Backend, dims []int, shapes []manifold.Shape) *sample {
	env, s := scratch.New(t.Context(), b), sample{shapes: shapes, rng: rand.New(rand.NewPCG(1, 2))}
	var terms []manifold.Term
	for _, shape := range shapes {
		term, err := shape.Random(s.rng, dims)
		require.NoError(t, err)
		term, err = shape.Truncate(env, kernels.Tensor{Dims: term.Ranks, Data: term.Core().C}, term.Factors())
		require.NoError(t, err)
		terms = append(terms, term)
	}
	var err error
	s.Space, err = New(env, terms)
	require.NoError(t, err)
	matrix := kernels.NewMatrix(int(scratch.Size(dims)), s.Dimension())
	require.NoError(t, s.Matrix(matrix))
	s.t = mat.DenseCopyOf(matrix)
	return &s
}

func (s *sample) random(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = s.rng.NormFloat64() / math.Sqrt(float64(n))
	}
	return x
}

func times(a mat.Matrix, x []float64) []float64 {
	var y mat.VecDense
	y.MulVec(a, mat.NewVecDense(len(x), x))
	return y.RawVector().Data
}

func TestEachTermHasAnOrthonormalBasis(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		for r := range s.Terms {
			from, to := s.Range(r)
			basis, x := s.t.Slice(0, s.t.RawMatrix().Rows, from, to), s.random(to-from)
			assert.InDeltaSlice(t, x, times(basis.T(), times(basis, x)), rounding)
		}
	})
}

func TestOperatorAndDenseGramAreTTransposeT(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		q, g := s.Dimension(), s.Gram()
		x, image, h := s.random(q), make([]float64, q), kernels.NewMatrix(q, q)
		want := times(s.t.T(), times(s.t, x))
		require.NoError(t, g.Dense(h, 0))
		assert.InDeltaSlice(t, want, times(mat.NewSymDense(q, h.Data), x), rounding)
		require.NoError(t, g.Prepare())
		g.Apply(image, x)
		assert.InDeltaSlice(t, want, image, rounding)
	})
}

// A retraction follows its tangent vector to first order, so a step a tenth as long misses
// by a hundredth.
func TestRetractionIsOfFirstOrder(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		direction, ones := s.random(s.Dimension()), make([]float64, len(s.Terms))
		floats.AddConst(1, ones)
		miss := func(length float64) float64 {
			x, v := floats.ScaleTo(make([]float64, len(direction)), length, direction), s.NewTangent()
			s.Lift(v, x)
			floats.Add(x, s.Point(ones))
			terms, norms := make([]manifold.Term, len(ones)), make([]float64, len(ones))
			for r := range terms {
				core, factors, err := s.Retract(r, 1, v)
				require.NoError(t, err)
				terms[r], err = s.shapes[r].Truncate(s.Env, core, factors)
				require.NoError(t, err)
				norms[r] = terms[r].Norm.Shifted(0)
			}
			moved, err := New(s.Env, terms)
			require.NoError(t, err)
			sum := make([]float64, s.t.RawMatrix().Rows)
			moved.Sum(sum, norms)
			return floats.Distance(sum, times(s.t, x), 2)
		}
		assert.Less(t, miss(0), rounding)
		assert.InEpsilon(t, 100, miss(1e-4)/miss(1e-5), 0.01)
	})
}

// The coordinates depend on the host, but the spectrum of H does not.
func TestEveryHostGivesTheSameGramMatrix(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		q := s.Dimension()
		var want, got mat.SVD
		require.True(t, want.Factorize(s.t, mat.SVDNone))
		for r := range s.Terms {
			layout, nested := manifold.LayoutOn(s.Terms, r)
			if !nested {
				continue
			}
			space := s.Space
			space.Layout = layout
			g, h := space.Gram(), kernels.NewMatrix(q, q)
			require.NoError(t, g.Dense(h, 0))
			require.NoError(t, g.Prepare())
			g.PrepareAccurate()
			x, image := s.random(q), make([]float64, q)
			g.Apply(image, x)
			assert.InDeltaSlice(t, times(mat.NewSymDense(q, h.Data), x), image, rounding)
			g.tables = nil
			g.schedule = g.newSchedule()
			direct := make([]float64, q)
			g.Apply(direct, x)
			assert.InDeltaSlice(t, image, direct, rounding)

			lower, err := g.Triangle(2)
			require.NoError(t, err)
			assert.InDeltaSlice(t, image, times(lower, times(lower.T(), x)), rounding)
			require.True(t, got.Factorize(lower, mat.SVDNone))
			assert.InDeltaSlice(t, want.Values(nil), got.Values(nil), rounding)
		}
	})
}

func TestPreconditionerIsSymmetricAndPositive(t *testing.T) {
	eachSample(t, func(t *testing.T, s *sample) {
		q, g := s.Dimension(), s.Gram()
		require.NoError(t, g.Prepare())
		require.NoError(t, g.PreparePreconditioner())
		x, y, mx, my := s.random(q), s.random(q), make([]float64, q), make([]float64, q)
		g.Precondition(mx, x)
		g.Precondition(my, y)
		assert.Positive(t, floats.Dot(x, mx))
		assert.InDelta(t, floats.Dot(y, mx), floats.Dot(x, my), rounding*floats.Dot(x, mx))
	})
}
