package sbtd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func TestDimensions(t *testing.T) {
	for _, ref := range references() {
		m, total := model(t, ref.Terms...), 0
		for r, term := range ref.Terms {
			assert.Equal(t, sbtdtest.Dimension(term), m.TermDimension(r), "%s, term %d", ref.Name, r)
			total += sbtdtest.Dimension(term)
		}
		assert.Equal(t, total, m.Dimension(), ref.Name)
		assert.Equal(t, len(ref.Terms), m.Len(), ref.Name)
		assert.Equal(t, sbtdtest.Dims(ref.Terms[0]), m.Dims(), ref.Name)
	}
}

func TestTerraciniHoldsEachTangentBasis(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		m := model(t, ref.Terms...)
		all, err := sbtd.Terracini(t.Context(), m, opt)
		require.NoError(t, err)
		require.Equal(t, m.Dimension(), all.Cols)
		at := 0
		for r, term := range ref.Terms {
			basis, err := sbtd.TangentBasis(t.Context(), m, r, opt)
			require.NoError(t, err)
			assertBasis(t, sbtdtest.Tangent(term), basis)
			assert.True(t, mat.EqualApprox(basis, all.Slice(0, all.Rows, at, at+basis.Cols), rounding), "term %d", r)
			at += basis.Cols
		}
	}))
}

func TestTerraciniToFillsOnlyItsView(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		m := model(t, ref.Terms...)
		want, err := sbtd.Terracini(t.Context(), m, opt)
		require.NoError(t, err)
		buffer := kernels.NewMatrix(want.Rows+3, want.Cols+2)
		floats.AddConst(math.NaN(), buffer.Data)
		view := buffer.Slice(1, 1+want.Rows, 1, 1+want.Cols)
		require.NoError(t, sbtd.TerraciniTo(t.Context(), view, m, opt))
		assert.True(t, mat.EqualApprox(want, view, rounding))
		assert.Equal(t, len(buffer.Data)-want.Rows*want.Cols, floats.Count(math.IsNaN, buffer.Data))
	}))
}

func TestFull(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		// Each term keeps its value, though partial products leave the range of a float64.
		extreme := mapTerms(ref.Terms, func(term sbtd.Term) sbtd.Term {
			once := sbtdtest.Scale(term, slices.Concat([]float64{1e170, 1e170}, slices.Repeat([]float64{1}, 20))...)
			return sbtdtest.Scale(once, slices.Concat([]float64{1e-170, 1, 1e-170}, slices.Repeat([]float64{1}, 20))...)
		})
		for _, terms := range [][]sbtd.Term{ref.Terms, extreme} {
			full, err := sbtd.Full(t.Context(), model(t, terms...), opt)
			require.NoError(t, err)
			assertTensor(t, sbtdtest.Dense(ref.Terms...), full)
		}
	}))
}

func TestHOSVD(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		m := model(t, ref.Terms...)
		for r, term := range ref.Terms {
			hosvd, err := sbtd.HOSVD(t.Context(), m, r, opt)
			require.NoError(t, err)
			dense := sbtdtest.Dense(term)
			assertTensor(t, dense, sbtdtest.Dense(hosvd))
			require.Equal(t, asTucker(term).Core.Dims, hosvd.Core.Dims)
			for d, u := range hosvd.Factors {
				assertOrthonormal(t, u)
				// The rows of the core's unfolding are orthogonal, with the tensor's singular values as lengths.
				var svd mat.SVD
				require.True(t, svd.Factorize(dense.Unfold(d), mat.SVDNone))
				sigma := svd.Values(nil)
				var gram mat.Dense
				gram.Mul(hosvd.Core.Unfold(d), hosvd.Core.Unfold(d).T())
				for i := range hosvd.Core.Dims[d] {
					gram.Set(i, i, gram.At(i, i)-sigma[i]*sigma[i])
				}
				assert.Less(t, mat.Norm(&gram, 2), rounding*sigma[0]*sigma[0], "term %d, mode %d", r, d)
			}
		}
	}))
}

func TestStructuredWithATrainsJacobianIsThatTrain(t *testing.T) {
	s := sbtdtest.NewSource(20)
	dims, ranks := []int{4, 5, 5, 3}, []int{2, 4, 4, 2}
	core, factors, other := s.Train(ranks, 2, 2, 2), s.Factors(dims, ranks), s.Rank1(dims)
	train := sbtdtest.Multiply(factors, core)[0]
	structured := sbtd.Structured{Core: sbtdtest.Dense(core), Factors: factors, Tangent: sbtdtest.Jacobian(core)}
	want, tangent := sbtdtest.Kappa(train, other), sbtdtest.Tangent(train)
	eachMethod(t, func(t *testing.T, opt *sbtd.Options) {
		assertKappa(t, want, condition(t, opt, train, other))
		assertKappa(t, want, condition(t, opt, structured, other))
		basis, err := sbtd.TangentBasis(t.Context(), model(t, structured), 0, opt)
		require.NoError(t, err)
		assertBasis(t, tangent, basis)
	})
}
