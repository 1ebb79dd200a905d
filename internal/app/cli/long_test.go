package cli

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// condOfFile writes the terms in each format, and hands check a way to run cond on the file.
func condOfFile(t *testing.T, terms []sbtd.Term, check func(cond func(flags ...string) string)) {
	m, err := sbtd.NewModel(terms...)
	require.NoError(t, err)
	for _, name := range []string{"long.json", "long.npz", "long.mat"} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, tensorio.WriteModel(path, m))
		check(func(flags ...string) string {
			out := run(t, append([]string{"cond", path}, flags...)...)
			require.Zero(t, out.status, out.stderr)
			return out.stdout
		})
	}
}

// The 10^320 entries of this tensor are beyond a float64.
func TestCondOfATensorTooLargeToCount(t *testing.T) {
	const order = 320
	term := sbtdtest.NewSource(1).Aligned(10, order).Rank1()
	condOfFile(t, []sbtd.Term{term}, func(cond func(...string) string) {
		assert.Contains(t, cond(), "1 term in 10×10×10×…×10×10×10 (320 modes)")
		var record decoded
		require.NoError(t, json.Unmarshal([]byte(cond("--json", "--noise", "0.01")), &record))
		assert.Equal(t, slices.Repeat([]int{10}, order), record.Dims)
		assert.InEpsilon(t, 1, float64(record.Kappa), sbtdtest.Tolerance(1))
		assert.InEpsilon(t, 0.01, float64(record.TermError[0]), sbtdtest.Tolerance(1))
	})
}

// One term has κ = 1, and a term that stands twice has κ = ∞.
func TestCondOfLongTrainsAndTrees(t *testing.T) {
	of := func(order int) sbtdtest.Aligned { return sbtdtest.NewSource(2).Aligned(2, order) }
	for _, term := range []sbtd.Term{of(1000).Train(2), of(300).Tree(2, sbtdtest.Chain), of(300).Tree(2, sbtdtest.Balanced)} {
		condOfFile(t, []sbtd.Term{term}, func(cond func(...string) string) {
			assert.Contains(t, cond(), ": κ = 1\n")
		})
	}
	for _, term := range []sbtd.Term{of(64).Train(2), of(64).Tree(2, sbtdtest.Chain), of(64).Tree(2, sbtdtest.Balanced)} {
		condOfFile(t, []sbtd.Term{term, term}, func(cond func(...string) string) {
			assert.Contains(t, cond("--json"), `"kappa":"inf"`)
		})
	}
}
