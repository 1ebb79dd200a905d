//go:build openblas && cgo

package backend

import (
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
