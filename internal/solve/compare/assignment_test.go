package compare

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/go-sbtd/terracini/kernels"
)

func TestSolveAgainstAllPermutations(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 600 {
		n := 1 + trial%6
		cost, spread := kernels.NewMatrix(n, n), 2+rng.IntN(40) // few values make ties
		for i := range cost.Data {
			cost.Data[i] = float64(rng.IntN(spread) - 3)
		}
		total := func(p []int) (sum float64) {
			for j, i := range p {
				sum += cost.At(i, j)
			}
			return sum
		}
		all, least := combin.Permutations(n, n), math.Inf(1)
		for _, p := range all {
			least = min(least, total(p))
		}
		got, err := Assign(t.Context(), cost)
		require.NoError(t, err)
		require.Contains(t, all, got)
		require.Equal(t, least, total(got))
	}
}

func TestSolveStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Assign(ctx, kernels.NewMatrix(2, 2))
	require.ErrorIs(t, err, context.Canceled)
}
