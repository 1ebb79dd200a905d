package sbtd_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func TestStructuredWithNearlyParallelColumns(t *testing.T) {
	// With every direction allowed, a structured term is the Tucker term.
	s := sbtdtest.NewSource(21)
	dims := []int{5, 5, 4}
	tucker, other := s.Tucker(dims, 2, 2, 2), s.Rank1(dims)
	for _, u := range tucker.Factors {
		u := u.(kernels.Matrix)
		floats.AddScaledTo(u.Col(1), u.Col(0), 1e-3, u.Col(1))
	}
	structured := sbtd.Structured{Core: tucker.Core, Factors: tucker.Factors, Tangent: s.Orthonormal(8, 8)}
	eachMethod(t, func(t *testing.T, opt *sbtd.Options) {
		assertKappa(t, condition(t, opt, tucker, other).Kappa, condition(t, opt, structured, other))
	})
}

func TestBoundsRefuseAPaddedTrain(t *testing.T) {
	// Their values would depend on the padding, and so on the coordinates.
	s := sbtdtest.NewSource(22)
	dims := []int{4, 7, 6, 4}
	m := model(t, s.Rank1(dims), cpdAsTrain(s, dims))
	_, err := sbtd.ConditionBTD(t.Context(), m, nil)
	var at *sbtd.TermError
	require.ErrorAs(t, err, &at)
	require.Equal(t, []int{1, 1}, []int{at.Term, at.Mode})
	_, err = sbtd.SubspaceBound(t.Context(), m, nil)
	require.ErrorIs(t, err, sbtd.ErrRank)
}

func TestStructuredRefusesAColumnOfNoise(t *testing.T) {
	s := sbtdtest.NewSource(23)
	term := s.FixedRank([]int{5, 5, 5}, 3)
	noise := s.Matrix(27, 1)
	floats.Scale(1e-17, noise.Data)
	term.Tangent = sbtdtest.Join(term.Tangent, noise)
	_, err := sbtd.NewModel(term)
	require.ErrorIs(t, err, sbtd.ErrStructure)
}
