package cli

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// rank2File writes the sum of two rank-1 terms to a file.
func rank2File(t *testing.T, first, second [][]float64) string {
	m, err := sbtd.NewModel(sbtd.Rank1{Weight: 1, Vectors: first}, sbtd.Rank1{Weight: 1, Vectors: second})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "model.json")
	require.NoError(t, tensorio.WriteModel(path, m))
	return path
}

func TestCompare(t *testing.T) {
	x, y := []float64{1, 0}, []float64{0, 1}
	diagonal := rank2File(t, [][]float64{x, x, x}, [][]float64{y, y, y})
	swapped := rank2File(t, [][]float64{y, y, {0, 1.3}}, [][]float64{x, x, {1.4, 0}})
	// Its terms are far from the diagonal's, and nearly cancel.
	diverging := rank2File(t, [][]float64{x, x, {101, 0}}, [][]float64{x, x, {-100, 0}})

	for _, b := range backend.Available() {
		out := run(t, "compare", diagonal, swapped, "--json", "--backend", b.Info().Name)
		require.Equal(t, exitOK, out.status, out.stderr)
		var got decoded
		require.NoError(t, json.Unmarshal([]byte(out.stdout), &got))
		assert.Equal(t, []string{diagonal, swapped}, []string{got.Reference, got.Other})
		assert.Equal(t, []int{1, 0}, got.Permutation)
		assert.InDeltaSlice(t, []float64{0.5, 0.5, 1, 0.5},
			[]float64{got.ForwardError, got.Residual, float64(got.Kappa), float64(got.Bound)}, 1e-14)
	}
	var illPosed decoded
	require.NoError(t, json.Unmarshal([]byte(run(t, "compare", diverging, diverging, "--json").stdout), &illPosed))
	assert.Equal(t, extended(math.Inf(1)), illPosed.Bound)

	for _, c := range []struct {
		args   []string
		status int
		says   string
	}{
		{[]string{diagonal, swapped}, exitOK, "0→1, 1→0.\n  The first-order bound holds"},
		{[]string{diagonal, diverging}, exitOK, "bound does not hold"},
		{[]string{diverging, diagonal}, exitOK, "There is no bound"},
		{[]string{sugar, sugar}, exitOK, "the same terms"},
		{[]string{diagonal, sugar}, exitFailure, "differ in size"},
		{[]string{diagonal, "absent.json"}, exitFailure, "absent.json"},
		{[]string{sugar, sugar, "--max-memory", "100"}, exitFailure, "--max-memory sets the limit"},
		{[]string{diagonal}, exitUsage, "two model files"},
		{[]string{"-", "-"}, exitUsage, "only once"},
		{[]string{diagonal, swapped, "--factors"}, exitUsage, "unknown flag"},
	} {
		out := run(t, append([]string{"compare"}, c.args...)...)
		assert.Equal(t, c.status, out.status, c.says)
		assert.Contains(t, out.stdout+out.stderr, c.says)
	}
}

func TestCompareTakesTheFlagsOfTables(t *testing.T) {
	// The factors stand side by side. 1,000 is one or a thousand.
	table := filepath.Join(t.TempDir(), "model.csv")
	require.NoError(t, os.WriteFile(table, []byte("F1;F2;;F1;F2;;F1;F2\n1,000;0;;1,000;0;;1,000;0\n0;1,000;;0;1,000;;0;1,000\n"), 0o600))
	x, y := []float64{1, 0}, []float64{0, 1}
	out := run(t, "compare", table, rank2File(t, [][]float64{x, x, x}, [][]float64{y, y, y}), "--decimal", "comma", "--header", "--index=no")
	assert.Contains(t, out.stdout, "the same terms", out.stderr)
}
