package lapack

// The conformance suite of package backend covers the factorizations. These are
// the ends of the floating-point range.

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/kernels"
)

// roundoff is 4ε, for the few operations of a 2×2 factorization.
const roundoff = 0x1p-50

func TestQROfSubnormalColumn(t *testing.T) {
	const unit = 0x1p-1070
	a, q := kernels.Matrix{Rows: 2, Cols: 1, Stride: 2, Data: []float64{3 * unit, 4 * unit}}, kernels.NewMatrix(2, 1)
	require.NoError(t, Gonum{}.QR(a, q))
	require.Equal(t, []float64{-5 * unit, 0}, a.Data)
	require.InDeltaSlice(t, []float64{-0.6, -0.8}, q.Data, roundoff)
}

func TestSVDAtTheEndsOfTheRange(t *testing.T) {
	for _, unit := range []float64{0x1p-1022, 0x1p+1021} {
		a, s := kernels.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: []float64{3 * unit, 4 * unit, 0, 5 * unit}}, make([]float64, 2)
		require.NoError(t, Gonum{}.SVD(a, s, kernels.Matrix{}, kernels.Matrix{}))
		require.InEpsilonSlice(t, []float64{math.Sqrt(45), math.Sqrt(5)}, []float64{s[0] / unit, s[1] / unit}, roundoff)
	}
}
