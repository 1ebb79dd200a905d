package backend

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestByName(t *testing.T) {
	all := Available()
	require.Same(t, Gonum(), all[0])
	require.Same(t, Default(), all[len(all)-1])
	for _, b := range all {
		got, err := ByName(b.Info().Name)
		require.NoError(t, err)
		require.Same(t, b, got)
		require.NotEmpty(t, b.Info().Kernel)
	}
	_, err := ByName("mkl")
	require.ErrorContains(t, err, `unknown backend "mkl"`)
	if len(all) == 1 {
		_, err = ByName("openblas")
		require.ErrorContains(t, err, "-tags openblas")
	}
}

func TestShare(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8))
	for _, b := range Available() {
		before := b.Info().Threads
		first := Share(b, 4)
		require.Equal(t, min(before, 2), b.Info().Threads)
		second := Share(b, 4)
		require.Equal(t, 1, b.Info().Threads)
		first()
		second()
		require.Equal(t, before, b.Info().Threads)

		foreign := struct{ Backend }{b}
		release := Share(foreign, 8)
		require.Equal(t, before, foreign.Info().Threads)
		release()
	}
}
