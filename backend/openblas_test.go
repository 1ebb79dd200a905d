//go:build openblas && cgo

package backend

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

func init() {
	subjects["openblas-only"] = &triangularHybrid{newHybrid(Default().Info().Kernel, cutoffs{})}
}

func TestOpenBLASIsTheDefault(t *testing.T) {
	require.Equal(t, "openblas", Default().Info().Name)
}

func TestLargeCallsReachOpenBLAS(t *testing.T) {
	for _, c := range slices.Concat(largeCalls(), svdCalls(27, 21)) {
		require.True(t, reachesC(t, c, hybridFor("SkylakeX")), c.name)
	}
}

func TestANarrowerKernelGetsOnlySquarishSVDs(t *testing.T) {
	if !simd.Vectorized() {
		t.Skip("no kernel is narrower than plain Go")
	}
	b := hybridFor("Prescott")
	for _, c := range largeCalls() {
		require.False(t, reachesC(t, c, b), c.name)
	}
	for _, c := range svdCalls(27, 21) {
		require.True(t, reachesC(t, c, b), c.name)
	}
}

func TestKernelLanes(t *testing.T) {
	for name, want := range map[string]int{"Sandybridge": 2, "Haswell": 4, "ZEN": 4, "SkylakeX": 8, "Cooperlake": 8, "a later one": 8} {
		require.Equal(t, want, kernelLanes(name), name)
	}
}

func largeCalls() []call {
	return slices.Concat(gemmCalls(330, 330, 330)[:1], gemmCalls(2100, 1, 2100)[:1], qrCalls(520, 520), choleskyCalls(1001)[:1], solveCalls(410, 410), svdCalls(200, 20))
}

func reachesC(t *testing.T, c call, b Backend) bool {
	before := runtime.NumCgoCall()
	require.NoError(t, c.run(b))
	return runtime.NumCgoCall() > before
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
			subjects["openblas-only"].(*triangularHybrid).MultiplyUpper(tU, u, b)
			requirePadding(t, what, b)
			requireClose(t, want, b, tolerance(shape[0]), what)
		}
	}
}
