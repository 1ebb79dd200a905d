package sbtd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

// hardCPD draws a small CPD that is hard in one of several ways.
func hardCPD(s sbtdtest.Source, order int) []sbtd.Term {
	dims, gap := slices.Repeat([]int{7 - order}, order), math.Pow(10, -3*s.Float64())
	terms := s.CPD(dims, 4)
	first, second := terms[0].(sbtd.Rank1), terms[1].(sbtd.Rank1)
	switch oneOf(s, "collinear", "overcomplete", "close pair", "shared vector", "close vectors") {
	case "collinear":
		terms = s.Collinear(dims, 4, 1-gap/2)
	case "overcomplete":
		terms = s.CPD(dims, 6+s.IntN(2))
	case "close pair":
		terms[1] = s.Near(first, gap)
	case "shared vector":
		second.Vectors[0] = first.Vectors[0]
	case "close vectors":
		copy(second.Vectors[1:], s.Near(first, gap*gap*gap).(sbtd.Rank1).Vectors[1:])
	}
	return terms
}

// Models in orthogonal subspaces keep their κ_r, so small ones give the exact values for a large one. Copies of one model
// make the smallest singular value multiple, and close copies make a cluster.
func TestKappaOfManyTermsAgainstItsParts(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, s sbtdtest.Source) {
		order, apart := oneOf(s, 3, 3, 4), oneOf(s, -1, 0, 1e-9, 1e-7, 1e-5)
		var parts [][]sbtd.Term
		var want []float64
		kappa := 0.0
		for len(want) <= 32 {
			part := hardCPD(s, order)
			if apart >= 0 && parts != nil {
				part = nil
				for _, term := range parts[0] {
					part = append(part, s.Near(term, apart))
				}
			}
			if exact := sbtdtest.Precise(part...); exact.Kappa < 1e10 {
				parts, want, kappa = append(parts, part), append(want, exact.TermKappa...), max(kappa, exact.Kappa)
			}
		}
		m, err := sbtd.NewModel(s.Orthogonal(parts...)...)
		require.NoError(t, err)
		got, err := sbtd.Condition(t.Context(), m, &sbtd.Options{Terms: kappa < 100})
		require.NoError(t, err)
		assert.InEpsilon(t, kappa, got.Kappa, sbtdtest.Tolerance(kappa))
		for r, term := range got.Terms {
			assert.InEpsilon(t, want[r], term.Kappa, sbtdtest.Tolerance(kappa))
		}
	})
}
