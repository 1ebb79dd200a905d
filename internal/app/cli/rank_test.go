package cli

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestRankReportsAndKeepsEachRank(t *testing.T) {
	s := sbtdtest.NewSource(1)
	x := sbtdtest.Dense(s.CPD([]int{12, 11, 10}, 2)...)
	floats.AddScaled(x.Data, 1e-3*floats.Max(x.Data), s.Vector(len(x.Data)))
	data, dir := saveTensor(t, x), filepath.Join(t.TempDir(), "models")
	plot := filepath.Join(dir, "rank.svg")

	o := run(t, "rank", data, "--ranks", "3,1-2", "--samples", "0", "-o", dir, "--plot", plot, "--json")
	lines := strings.Split(strings.TrimSpace(o.stdout), "\n")
	require.Len(t, lines, 4, o.stderr)
	for i, line := range lines[:3] {
		var r struct {
			Rank   int
			Output string
		}
		require.NoError(t, json.Unmarshal([]byte(line), &r))
		m, err := tensorio.ReadModel(r.Output, nil)
		require.NoError(t, err)
		assert.Equal(t, []int{i + 1, i + 1}, []int{r.Rank, m.Len()})
	}
	assert.Contains(t, lines[3], `"suggested_rank":2,"supported_rank":2`)
	assert.FileExists(t, plot)

	assert.Contains(t, run(t, "rank", data, "--ranks", "1").stdout, "No higher rank was fitted")

	o = run(t, "rank", data, "--ranks", "2,30000", "--max-memory", "64MB")
	assert.Equal(t, exitFailure, o.status)
	assert.Contains(t, o.stdout, "the suggested rank is 2")
	assert.Contains(t, o.stdout, "The work ended before rank 30000.")
	assert.Contains(t, o.stderr, "--max-memory")
}

func TestFailedRankLeavesNoFolder(t *testing.T) {
	dir := t.TempDir()
	assert.Equal(t, exitFailure, run(t, "rank", "absent.npy", "--ranks", "1", "-o", filepath.Join(dir, "a", "b")).status)
	assert.NoDirExists(t, filepath.Join(dir, "a"))
	assert.DirExists(t, dir)
}

func TestRankUsage(t *testing.T) {
	for _, args := range []string{
		"x.npy", "--ranks 1", "x.npy --ranks 0-2", "x.npy --ranks 3-1", "x.npy --ranks 1-", "x.npy --ranks 1-99999",
		"x.npy --ranks 1 --plot p.txt", "x.npy --ranks 1 --model cp:2", "x.npy --ranks 1 -o model.json",
	} {
		assert.Equal(t, exitUsage, run(t, strings.Fields("rank "+args)...).status, args)
	}
}
