package tangent

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

func TestInnerProductsOfLikeEntries(t *testing.T) {
	const rows, cols = 250, 8
	for _, b := range backend.Available() {
		env := scratch.New(t.Context(), b)
		for v := 0.1; v < 0.2; v += 0.01 {
			got := innerProducts(env, scratch.Reshape(slices.Repeat([]float64{v}, rows*cols), rows, cols))
			assert.InEpsilonSlice(t, slices.Repeat([]float64{rows * v * v}, cols*cols), got.Data, 10*scratch.Epsilon)
		}
	}
}

// upperBackend has a triangular product of its own.
type upperBackend struct{ backend.Backend }

func (u upperBackend) MultiplyUpper(tU blas.Transpose, a, b kernels.Matrix) {
	u.Gemm(tU, scratch.N, 1, a, kernels.MatrixOf(b), 0, b)
}

// A CPD above serialRank is multiplied in bands of terms, or else by the backend.
func TestProductsAboveSerialRank(t *testing.T) {
	const rank = serialRank + 3
	dims := []int{rank + 2, 5, 4}
	for _, b := range []backend.Backend{backend.Gonum(), upperBackend{backend.Gonum()}} {
		env, rng, terms := scratch.New(t.Context(), b), rand.New(rand.NewPCG(1, 2)), make([]manifold.Term, rank)
		for r := range terms {
			var err error
			terms[r], err = manifold.TuckerShape([]int{1, 1, 1}).Random(rng, dims)
			require.NoError(t, err)
		}
		space, err := Compress(env, terms, nil)
		require.NoError(t, err)
		q, g := space.Dimension(), space.Gram()
		require.NoError(t, g.Prepare())
		x, image, full := (&sample{rng: rng}).random(q), make([]float64, q), kernels.NewMatrix(rank*5*4, q)
		require.NoError(t, space.Matrix(full))
		g.Apply(image, x)
		want := env.Product(scratch.T, scratch.N, full, env.Product(scratch.N, scratch.N, full, scratch.Column(x)))
		assert.InDeltaSlice(t, want.Data, image, rounding)
	}
}

func TestDefectSumsTheWorstTermOfEachMode(t *testing.T) {
	env, segre := scratch.New(t.Context(), backend.Gonum()), manifold.NewSegre([]int{2, 2}, 1)
	term, err := segre.Term(1, [][]float64{{1, 0}, {1, 0}})
	require.NoError(t, err)
	factors := []kernels.Matrix{scratch.Reshape([]float64{1, 0, 1, 0.5}, 2, 2), scratch.Reshape([]float64{0, 0.5, 0, 1}, 2, 2)}
	s, err := On(env, []manifold.Term{term, term}, factors)
	require.NoError(t, err)
	g := s.Gram()
	assert.InDelta(t, 0.25+0.75, g.Defect(), scratch.Epsilon)
}
