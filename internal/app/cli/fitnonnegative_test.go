package cli

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// The terms share their last vector, so κ is infinite. With their zeros held, they move in disjoint entries.
func TestTheVerdictOfANonnegativeFitHoldsItsZeros(t *testing.T) {
	x := kernels.Tensor{Dims: []int{2, 2, 2}, Data: []float64{2, -1, -1, 3, 2, -1, -1, 3}}
	data, start := saveTensor(t, x), saveTables(t, "1,0\n0,1\n", "1,0\n0,1\n", "1,2\n2,1\n")
	args := slices.Concat(start, []string{"--factors", "--transpose=no", "--header=no", "--index=no", "--decimal=point", "--nonnegative", "all"})
	r := fitted(t, runFit(t, data, append(args, "--json")...))
	require.NotNil(t, r.KappaObserved)
	assert.InDelta(t, 1, float64(*r.KappaObserved), 1e-7)
	assert.Greater(t, float64(r.Kappa), 1e4)
	assert.Equal(t, []int{0, 1, 2}, r.Nonnegative)
	assert.Contains(t, runFit(t, data, args...).stdout, "within the bounds\n  κ does not show")
}

func TestFitSaysThatTheDataSupportsFewerTerms(t *testing.T) {
	x := kernels.Tensor{Dims: []int{4, 3, 3}, Data: slices.Repeat([]float64{-1}, 36)}
	assert.Contains(t, runFit(t, saveTensor(t, x), "--model", "cp:2", "--nonnegative", "all").stdout, "The data supports no non-negative term")
	x.Data[0], x.Data[1+4*(1+3*1)] = 5, 4
	text := runFit(t, saveTensor(t, x), "--model", "cp:3", "--nonnegative", "all").stdout
	assert.Contains(t, text, "The data supports fewer non-negative terms")
	assert.Contains(t, text, "2 will do as well")
}

func TestFitRefusesFlagsThatDoNotApply(t *testing.T) {
	data, model := twoSpikes(t, 10)
	m, err := sbtd.NewModel(sbtdtest.NewSource(1).LL1([]int{4, 3, 3}, 2))
	require.NoError(t, err)
	block := filepath.Join(t.TempDir(), "block.json")
	require.NoError(t, tensorio.WriteModel(block, m))
	for _, c := range []struct {
		args []string
		want string
	}{
		{[]string{"--model", "cp:1+ll1:2", "--nonnegative", "all"}, "needs a CPD"},
		{[]string{"--init", block, "--nonnegative", "0"}, "needs a CPD"},
		{[]string{"--factors"}, "files after the data"},
		{[]string{"--factors", "A", "B", "--init", model}, "stands in for --init"},
		{[]string{"--factors", "A", "B", "--model", "cp:1"}, "--model or --factors"},
		{[]string{"--model", "cp:1", "--transpose"}, "needs --init"},
	} {
		out := runFit(t, data, c.args...)
		assert.Equal(t, exitUsage, out.status, c.args)
		assert.Contains(t, out.stderr, c.want)
	}
}
