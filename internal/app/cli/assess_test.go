package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// twoSpikes saves a 4×3×3 tensor that is 10·e₀⊗e₀⊗e₀ + e₁⊗e₁⊗e₁, and the rank-1 model weight·e₀⊗e₀⊗e₀.
// At weight 10 that is a minimum with 8 unknowns, a residual of 1, and H = K = I.
func twoSpikes(t *testing.T, weight float64) (data, model string) {
	x := kernels.NewTensor(4, 3, 3)
	x.Data[0], x.Data[1+4*(1+3*1)] = 10, 1
	m, err := sbtd.NewModel(sbtd.Rank1{Weight: weight, Vectors: [][]float64{{1, 0, 0, 0}, {1, 0, 0}, {1, 0, 0}}})
	require.NoError(t, err)
	model = filepath.Join(t.TempDir(), "model.json")
	require.NoError(t, tensorio.WriteModel(model, m))
	return saveTensor(t, x), model
}

func assessed(t *testing.T, args ...string) (r decoded) {
	out := run(t, append([]string{"assess", "--json"}, args...)...)
	require.Equal(t, exitOK, out.status, out.stderr)
	require.NoError(t, json.Unmarshal([]byte(out.stdout), &r))
	return r
}

func saveTables(t *testing.T, tables ...string) (paths []string) {
	for d, table := range tables {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint(d, ".csv")))
		require.NoError(t, os.WriteFile(paths[d], []byte(table), 0o600))
	}
	return paths
}

func TestAssessGivesTheResultsKnownInClosedForm(t *testing.T) {
	data, model := twoSpikes(t, 10)
	tables := saveTables(t, "10\n0\n0\n0\n", "1\n0\n0\n", "1\n0\n0\n")
	sd := 1 / math.Sqrt(36-8)
	for _, args := range [][]string{{data, model}, append([]string{data, "--factors"}, tables...)} {
		r := assessed(t, args...)
		assert.Equal(t, sbtd.Minimum, r.Status)
		assert.Equal(t, []int{36, 28}, []int{r.Entries, r.DOF})
		assert.InDeltaSlice(t, []float64{1 / math.Sqrt(101), sd, 1, 1, sd * math.Sqrt(8) / 10, sd / 10},
			[]float64{r.RelError, r.NoiseSD, float64(*r.KappaObserved), float64(r.KappaFit), r.TermSE[0], r.FactorSE[0][3][0]}, 1e-7)
		assert.Nil(t, r.JackknifeSE)
	}

	twos := saveTensor(t, kernels.Tensor{Dims: []int{4, 3, 3}, Data: slices.Repeat([]float64{2}, 36)})
	assert.InDelta(t, 0.5, float64(*assessed(t, data, model, "--weights", twos).KappaObserved), 1e-7)
	assert.Equal(t, 7, assessed(t, data, model, "--nonnegative", "all").Held)
	assert.Equal(t, 5, assessed(t, data, model, "--nonnegative", "2,0").Held)
}

func TestTheCommandThatAssessNamesFinishesTheFit(t *testing.T) {
	data, model := twoSpikes(t, 9)
	t.Chdir(t.TempDir())
	tables := append(saveTables(t, "9,0;0;0;0\n", "1;0;0\n", "1;0;0\n"), "--factors", "--transpose", "--header=no", "--index=no", "--decimal", "comma", "--nonnegative", "all")
	for refined, given := range map[string][]string{"model-refined.json": {model}, "refined.json": tables} {
		out := run(t, append([]string{"assess", data}, given...)...)
		require.Contains(t, out.stdout, "Not converged", out.stderr)
		line := regexp.MustCompile(`(?m)^ +sbtd (fit .*)$`).FindStringSubmatch(out.stdout)
		require.NotNil(t, line)
		out = run(t, strings.Fields(line[1])...)
		require.Equal(t, exitOK, out.status, out.stderr)
		assert.Equal(t, sbtd.Minimum, assessed(t, data, refined).Status)
	}
}

func TestTheRefitKeepsTheFlags(t *testing.T) {
	var a assess
	a.data.options.Var, a.data.weightsVar, a.model.options.Var = "X", "W", "fits{2}"
	require.NoError(t, a.nonnegative.parse("2, 0"))
	assert.Equal(t, `sbtd fit 'Jo'\''s.mat' --var X --weights-var W --nonnegative 0,2 --init a/m.mat --init-var 'fits{2}' -o m-refined.json`,
		a.refit(source{"Jo's.mat"}, source{"a/m.mat"}))
	a = assess{dataAndModel: dataAndModel{model: modelFiles{factors: true, options: tensorio.Options{LL1: []int{2, 1}, Header: tensorio.No, Transpose: tensorio.Yes, Decimal: ','}}}}
	assert.Equal(t, "sbtd fit ./-x.npy --factors A ./-B C --decimal=comma --header=no --ll1=2,1 --transpose=yes -o refined.json",
		a.refit(source{"-x.npy"}, source{"A", "-B", "C"}))
}

func TestAssessPlots(t *testing.T) {
	x := kernels.NewTensor(6, 4, 3)
	for i := range x.Data {
		x.Data[i] = 5 + math.Sin(float64(i*i))
	}
	data, model, plot := saveTensor(t, x), filepath.Join(t.TempDir(), "m.json"), filepath.Join(t.TempDir(), "f.svg")
	require.Equal(t, exitOK, run(t, "fit", data, "--model", "cp:1", "-o", model).status)
	r := assessed(t, data, model, "--samples", "1", "--plot", plot)
	assert.Equal(t, plot, r.Plot)
	assert.Len(t, r.Influence, 4)
	assert.Nil(t, r.JackknifeSE[1])
	wide := assessed(t, data, model, "--samples", "1", "--level", "0.99", "--halves", "2")
	assert.Less(t, wide.Lower[0][0][0], r.Lower[0][0][0])
	assert.InDelta(t, 1, wide.HalfCongruence[0], 0.02)
	svg, err := os.ReadFile(plot)
	require.NoError(t, err)
	assert.Contains(t, string(svg), "Influence of each sample")
}

func TestAssessRefuses(t *testing.T) {
	data, model := twoSpikes(t, 10)
	link := filepath.Join(t.TempDir(), "link.svg")
	require.NoError(t, os.Symlink(model, link))
	for _, c := range []struct {
		args   []string
		status int
		want   string
	}{
		{[]string{data}, exitUsage, "then a model file"},
		{[]string{data, model, model}, exitFailure, "--factors"},
		{[]string{"-", "-"}, exitUsage, "only once"},
		{[]string{data, "-", "--weights", "-"}, exitUsage, "only once"},
		{[]string{data, model, "--level", "95"}, exitUsage, "between 0 and 1"},
		{[]string{data, model, "--level", "0"}, exitUsage, "between 0 and 1"},
		{[]string{data, model, "--halves", "3"}, exitUsage, "--samples"},
		{[]string{data, model, "--halves", "3", "--samples", "1"}, exitFailure, "too few samples"},
		{[]string{data, model, "--samples", "-1"}, exitUsage, "one mode"},
		{[]string{data, model, "--nonnegative", "0,0"}, exitUsage, "different modes"},
		{[]string{data, model, "--nonnegative", ""}, exitUsage, "want all"},
		{[]string{data, model, "--plot", "f.jpg"}, exitUsage, ".svg or .pdf"},
		{[]string{"absent.npy", model, "--plot", "nowhere/f.png"}, exitFailure, "nowhere"},
		{[]string{data, model, "--plot", link}, exitFailure, "give --plot another name"},
		{[]string{model, data}, exitFailure, "the data first"},
		{[]string{data, sugar}, exitFailure, "268"},
		{[]string{data, model, "--samples", "3"}, exitFailure, "mode"},
		{[]string{data, model, "--max-memory", "100"}, exitFailure, "--max-memory"},
	} {
		out := run(t, append([]string{"assess"}, c.args...)...)
		assert.Equal(t, c.status, out.status, c.args)
		assert.Contains(t, out.stderr, c.want)
		assert.Empty(t, out.stdout)
	}
}

func TestAnInterruptedAssessmentDrawsNothing(t *testing.T) {
	data, model := twoSpikes(t, 10)
	plot := filepath.Join(t.TempDir(), "f.png")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Equal(t, outcome{exitFailure, "", "sbtd: interrupted\n"}, runWith(ctx, strings.NewReader(""), "assess", data, model, "--plot", plot))
	assert.NoFileExists(t, plot)
}

func TestRowsAreMatchedByLabel(t *testing.T) {
	// (1, 2, 4)⊗(1, 3)⊗(1, 2), and a little noise.
	files := save(t, "s1.csv", ",10,20\n300,1.01,2\n305,3,6\n", "s10.csv", ",10,20\n300,4,8\n305,12,23.99\n", "s2.csv", ",10,20\n300,2,4.01\n305,6,12\n",
		"a.csv", "sample,C1\ns1,1.0\ns2,2.0\ns10,4.0\n", "b.csv", "Em,C1\n305,3.0\n300,1.0\n", "c.csv", ",C1\n0,1.0\n1,2.0\n")
	out := run(t, slices.Concat([]string{"assess"}, files[:3], []string{"--factors"}, files[3:])...)
	assert.Contains(t, out.stdout, "relative error 0.0535%", out.stderr)
	assert.Contains(t, out.stdout, "rows of mode 1 matched by label")
	first, second := filepath.Join(t.TempDir(), "m.npz"), filepath.Join(t.TempDir(), "m.mat")
	run(t, "fit", files[0], files[1], files[2], "--model", "cp:1", "-o", first)
	run(t, "fit", files[2], files[0], files[1], "--model", "cp:1", "-o", second)
	assert.Regexp(t, `"forward_error":(0|[\d.]+e-\d+),`, run(t, "compare", first, second, "--json").stdout)
}
