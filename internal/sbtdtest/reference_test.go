package sbtdtest

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sbtd/terracini/sbtd"
)

func TestJacobianHasTheManifoldsDimension(t *testing.T) {
	s := NewSource(1)
	for i := range 60 {
		term := s.Term([]int{4, 3, 2, 3, 2}[:3+i%3])
		assert.Equal(t, Dimension(term), Tangent(term).RawMatrix().Cols, "term %d, a %T", i, term)
		assert.InDeltaSlice(t, Dense(term).Data, Dense(s.ChangeBasis(term)).Data, 1e-11, "term %d, a %T", i, term)
	}
}

func TestKappaMatchesTheClosedForm(t *testing.T) {
	for _, phi := range []float64{0.3, 1e-1, 1e-2, 1e-3} {
		terms, want := Pair(phi)
		assert.InEpsilon(t, want, Kappa(terms...), Tolerance(want))
	}
}

func TestTermKappaSeparatesTheTermsAtFault(t *testing.T) {
	s := NewSource(2)
	twice := s.Rank1([]int{2, 2, 2})
	pair, kappa := Pair(0.1)
	got := TermKappa(s.Orthogonal([]sbtd.Term{twice, twice}, s.CPD([]int{2, 2, 2}, 1), pair)...)
	assert.Equal(t, []float64{math.Inf(1), math.Inf(1)}, got[:2])
	assert.InEpsilon(t, 1, got[2], Tolerance(1))
	// The pair shares its worst direction equally, and the best adds 1/σ² = 1/(2 − σ_min²).
	want := math.Sqrt((kappa*kappa + 1/(2-1/(kappa*kappa))) / 2)
	assert.InEpsilonSlice(t, []float64{want, want}, got[3:], Tolerance(kappa))
}
