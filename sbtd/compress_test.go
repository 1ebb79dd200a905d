package sbtd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func TestCompressAndExpand(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		dims := sbtdtest.Dims(ref.Terms[0])
		larger := slices.Clone(dims)
		larger[0] += 8
		terms := sbtdtest.Multiply(sbtdtest.NewSource(30).Bases(larger, dims), ref.Terms...)
		want := make([]int, len(dims))
		for _, term := range terms {
			for d, l := range asTucker(term).Core.Dims {
				want[d] = min(want[d]+l, larger[d])
			}
		}

		small, err := sbtd.Compress(t.Context(), model(t, terms...), opt)
		require.NoError(t, err)
		core, bases := small.Core, small.Bases
		require.Equal(t, want, core.Dims())
		require.Len(t, bases, len(dims))
		assertKappa(t, ref.kappa, condition(t, opt, core.Terms()...))
		restored := sbtdtest.Dense(core.Terms()...)
		for d, q := range bases {
			require.Equal(t, want[d] == larger[d], q == nil, "mode %d is left alone exactly if there is nothing to gain", d)
			if q != nil {
				assertOrthonormal(t, q)
				restored = sbtdtest.ModeProduct(restored, d, q)
			}
		}
		assertTensor(t, sbtdtest.Dense(terms...), restored)

		expanded, err := sbtd.Expand(t.Context(), core, bases, opt)
		require.NoError(t, err)
		require.Equal(t, len(terms), expanded.Len())
		for r, term := range expanded.Terms() {
			assert.IsType(t, terms[r], term)
			assertTensor(t, sbtdtest.Dense(terms[r]), sbtdtest.Dense(term))
		}
		assertKappa(t, ref.kappa, condition(t, opt, expanded.Terms()...))
	}))
}

func TestExpandChecksItsBases(t *testing.T) {
	s := sbtdtest.NewSource(31)
	core, withNaN := model(t, s.CPD([]int{2, 2, 2}, 2)...), s.Orthonormal(4, 2)
	withNaN.Data[1] = math.NaN()
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		for name, bases := range map[string][]mat.Matrix{
			"too few":         {nil, nil},
			"wrong width":     {nil, s.Orthonormal(4, 3), nil},
			"wide":            {nil, s.Matrix(1, 2), nil},
			"not orthonormal": {nil, s.Matrix(4, 2), nil},
			"NaN":             {nil, withNaN, nil},
			"short buffer":    {nil, kernels.Matrix{Rows: 4, Cols: 2, Stride: 4}, nil},
		} {
			_, err := sbtd.Expand(t.Context(), core, bases, opt)
			assert.Error(t, err, name)
		}
	})
}

// tuckerParts returns the sum of the terms and each one's factors.
func tuckerParts(terms ...sbtd.Term) (sum kernels.Tensor, subspaces [][]mat.Matrix) {
	for _, term := range terms {
		subspaces = append(subspaces, term.(sbtd.Tucker).Factors)
	}
	return sbtdtest.Dense(terms...), subspaces
}

func TestRecoverCores(t *testing.T) {
	s := sbtdtest.NewSource(32)
	d3, d4 := []int{7, 5, 4}, []int{5, 3, 4, 3}
	for _, terms := range [][]sbtd.Term{
		{s.Tucker(d3, 3, 2, 2)},
		{s.Tucker(d3, 2, 2, 2), s.Tucker(d3, 3, 2, 4), s.LL1(d3, 2)},
		{s.Tucker(d4, 2, 2, 1, 2), s.Tucker(d4, 2, 3, 2, 2)},
	} {
		eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
			sum, subspaces := tuckerParts(terms...)
			before := sum.Clone()
			cores, err := sbtd.RecoverCores(t.Context(), sum, subspaces, opt)
			require.NoError(t, err)
			require.Len(t, cores, len(terms))
			for r, term := range terms {
				assertTensor(t, term.(sbtd.Tucker).Core, cores[r])
			}
			assert.Equal(t, before, sum)
		})
	}
}

func TestRecoverCoresChecksItsInput(t *testing.T) {
	s := sbtdtest.NewSource(33)
	dims := []int{4, 4, 3}
	sum, subspaces := tuckerParts(s.Tucker(dims, 2, 2, 2))
	u, withNaN := subspaces[0], sum.Clone()
	withNaN.Data[5] = math.NaN()
	for name, c := range map[string]struct {
		tensor    kernels.Tensor
		subspaces [][]mat.Matrix
		want      error
	}{
		"same subspaces twice": {sum, [][]mat.Matrix{u, u}, sbtd.ErrRank},
		"too many unknowns":    {sum, [][]mat.Matrix{u, s.Factors(dims, dims)}, sbtd.ErrRank},
		"dependent columns":    {sum, [][]mat.Matrix{{u[0], sbtdtest.Join(u[1], u[1]), u[2]}}, sbtd.ErrRank},
		"no terms":             {sum, nil, sbtd.ErrShape},
		"missing mode":         {sum, [][]mat.Matrix{u[:2]}, sbtd.ErrShape},
		"nil factor":           {sum, [][]mat.Matrix{{u[0], nil, u[2]}}, sbtd.ErrShape},
		"other dimensions":     {s.Tensor(4, 4, 4), subspaces, sbtd.ErrShape},
		"no tensor":            {kernels.Tensor{}, subspaces, sbtd.ErrShape},
		"short tensor":         {kernels.Tensor{Dims: dims, Data: sum.Data[1:]}, subspaces, sbtd.ErrShape},
		"NaN":                  {withNaN, subspaces, sbtd.ErrNotFinite},
	} {
		eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
			_, err := sbtd.RecoverCores(t.Context(), c.tensor, c.subspaces, opt)
			assert.ErrorIs(t, err, c.want, name)
		})
	}
}
