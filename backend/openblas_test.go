//go:build openblas && cgo

package backend

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func init() { subjects["openblas-only"] = newHybrid(cutoffs{}) }

func TestOpenBLASIsTheDefault(t *testing.T) {
	require.Equal(t, "openblas", Default().Info().Name)
}

func TestLargeCallsReachOpenBLAS(t *testing.T) {
	for _, c := range slices.Concat(gemmCalls(129, 128, 64), gemmCalls(257, 1, 512), qrCalls(102, 102), svdCalls(27, 21), choleskyCalls(363)) {
		b, before := Default(), runtime.NumCgoCall()
		require.NoError(t, c.run(b))
		require.Greater(t, runtime.NumCgoCall(), before, c.name)
	}
}

func TestMultiplyUpper(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for _, shape := range [][2]int{{0, 0}, {3, 0}, {1, 1}, {7, 3}, {200, 65}} {
		u := filled(shape[0], shape[0], func(i, j int) float64 {
			if i > j {
				return 0
			}
			return rng.NormFloat64() / float64(shape[0])
		})
		for _, tU := range transposes {
			what, b := fmt.Sprintf("%v %c", shape, tU), random(rng, shape[0], shape[1])
			want := times(op(tU, u), b)
			sharedHybrid.MultiplyUpper(tU, u, b)
			requirePadding(t, what, b)
			requireClose(t, want, b, tolerance(shape[0]), what)
		}
	}
}
