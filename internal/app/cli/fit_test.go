package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func saveTensor(t *testing.T, x kernels.Tensor) string {
	text := fmt.Sprintf("tensor\n%d\n%s\n%s\n", len(x.Dims), strings.ReplaceAll(value.Shape(x.Dims), "×", " "),
		strings.ReplaceAll(strings.Trim(fmt.Sprint(x.Data), "[]"), " ", "\n"))
	path := filepath.Join(t.TempDir(), "data.tns")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func fitted(t *testing.T, o outcome) (r decoded) {
	require.NoError(t, json.Unmarshal([]byte(o.stdout), &r), o.stderr)
	return r
}

func TestFitWritesTheModelThatItReports(t *testing.T) {
	terms := sbtdtest.NewSource(1).CPD([]int{7, 6, 5}, 2)
	x := sbtdtest.Dense(terms...)
	whole := x.Clone()
	x.Data[3] = math.NaN()
	data, dir := saveTensor(t, x), t.TempDir()
	first, second := filepath.Join(dir, "first.npz"), filepath.Join(dir, "second.mat")

	r := fitted(t, run(t, "fit", data, "--model", "cp:2", "--starts", "3", "-o", first, "--json"))
	assert.True(t, r.Converged)
	assert.Equal(t, 1, r.Missing)
	assert.Less(t, r.RelError, 1e-12)
	assert.InEpsilon(t, sbtdtest.Kappa(terms...), float64(r.Kappa), 1e-8)

	o := run(t, "fit", data, "--init", first, "-o", second)
	assert.Contains(t, o.stdout, "209 of 210 entries count; 1 is missing.")
	m, err := tensorio.ReadModel(second, nil)
	require.NoError(t, err)
	assert.InDeltaSlice(t, whole.Data, sbtdtest.Dense(m.Terms()...).Data, 1e-10)

	o = run(t, "fit", data, "--init", first, "-o", first)
	assert.Equal(t, exitFailure, o.status)
	assert.Contains(t, o.stderr, "overwrite an input")
}

func TestFitCountsTheStartsThatReachedIt(t *testing.T) {
	// A tensor of rank 1 leaves a start no other minimum to end in.
	data := saveTensor(t, sbtdtest.Dense(sbtdtest.NewSource(1).CPD([]int{5, 4, 3}, 1)...))
	args := []string{"fit", data, "--model", "cp:1", "-o", filepath.Join(t.TempDir(), "m.json")}
	assert.Contains(t, run(t, append(args, "--starts", "4", "--json")...).stdout, `"starts":4,"reached":4,`)
	assert.Contains(t, run(t, append(args, "--starts", "4")...).stdout, "4 of them reached this fit.")
	assert.NotContains(t, run(t, args...).stdout, "reached")
}

func TestFitNamesDivergingTerms(t *testing.T) {
	data := saveTensor(t, kernels.Tensor{Dims: []int{2, 2, 2}, Data: []float64{1, 0, 0, 1, 0, 1, -1, 0.3}}) // of rank 3
	o := run(t, "fit", data, "--model", "cp:2", "-o", filepath.Join(t.TempDir(), "m.json"))
	assert.Equal(t, exitOK, o.status)
	assert.Contains(t, o.stdout, "Diverging terms 0 (κ = ")
}

// countdown is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left *atomic.Int64
}

func (c countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestInterruptedFitIsWritten(t *testing.T) {
	data, output := saveTensor(t, sbtdtest.NewSource(1).Tensor(8, 8, 8)), filepath.Join(t.TempDir(), "m.json")
	ctx := countdown{t.Context(), new(atomic.Int64)}
	ctx.left.Store(200)
	o := runWith(ctx, nil, "fit", data, "--model", "cp:6", "-o", output, "--json")
	assert.Equal(t, exitFailure, o.status)
	assert.Equal(t, sbtd.Interrupted, fitted(t, o).Stop)
	m, err := tensorio.ReadModel(output, nil)
	require.NoError(t, err)
	assert.Equal(t, 6, m.Len())
}

func TestFitUsage(t *testing.T) {
	for _, args := range []string{
		"x.npy --model cp:2", "x.npy -o m.json", "--model cp:2 -o m.json", "x.npy --model cp:x -o m.json",
		"x.npy --model cp:2 --init i.json -o m.json", "x.npy --model cp:2 --starts 0 -o m.json", "x.npy --model cp:2 -o m.csv",
	} {
		assert.Equal(t, exitUsage, run(t, strings.Fields("fit "+args)...).status, args)
	}
}

func TestATableOfCountsWithoutItsZeros(t *testing.T) {
	// The outer product of (1, 2), (1, 0, 3) and (1, 2), with one count in two rows, and a 1 that it lacks.
	path := save(t, "events.csv", "i,j,k,n\n1,1,1,1\n1,1,2,2\n1,3,1,3\n1,3,2,6\n2,1,1,2\n2,1,2,4\n2,3,1,6\n2,3,2,5\n2,3,2,7\n1,2,1,1\n")[0]
	fit := func(flags ...string) outcome {
		return run(t, append([]string{"fit", path, "--model", "cp:1", "-o", filepath.Join(t.TempDir(), "m.json")}, flags...)...)
	}
	assert.Regexp(t, "line 10 repeats the indices of line 9.*--sum-repeats", fit().stderr)
	assert.Contains(t, fit("--sum-repeats").stdout, "--absent zero")
	for _, storage := range []string{"dense", "entries"} {
		out := fit("--sum-repeats", "--absent", "zero", "--storage", storage, "--json")
		assert.Empty(t, out.stderr)
		assert.InEpsilon(t, 1/math.Sqrt(251), fitted(t, out).RelError, 0.03)
	}
}
