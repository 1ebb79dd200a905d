package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestProject(t *testing.T) {
	// The other modes are (0.6, 0.8) and (0.8, 0.6).
	files := save(t, "m.json", `{"format": "sbtd", "version": 2, "terms": [{"kind": "cp", "factors": [[[1], [2], [3]], [[3], [4]], [[4], [3]]]}],
		"axes": [{"name": "sample", "labels": ["a", "b", "c"]}, {"values": [300, 305]}, {"values": [240, 250]}]}`,
		"falling.csv", ",240,250\n305,64.0,48.0\n300,48.0,36.0\n", "empty.csv", ",240,250\n305,NA,NA\n300,NA,NaN\n0,1,1.5\n",
		"odd.csv", ",240,250\n305,-6.0,8.0\n300,8.0,0.0\n", "shifted.csv", ",260,270\n300,1.5,2\n305,3,4\n")
	var got struct {
		Scores      [][]float64
		Undescribed []int
	}
	out := run(t, "project", files[1], files[0], "--samples", "sample", "--json")
	require.NoError(t, json.Unmarshal([]byte(out.stdout), &got), out.stderr)
	assert.InDelta(t, 100, got.Scores[0][0], 1e-12)
	assert.Empty(t, got.Undescribed)

	dir := t.TempDir()
	out = run(t, "project", files[1], files[3], files[0], "--samples", "0", "--export", dir)
	assert.Contains(t, out.stdout, `does not describe sample 1 "odd"`, out.stderr)
	table, err := os.ReadFile(filepath.Join(dir, "scores.csv"))
	require.NoError(t, err)
	assert.Regexp(t, `\nodd,3\.8[34]`, string(table))

	assert.Regexp(t, `\(240 to 250\) in the model.*\(260 to 270\)`, run(t, "project", files[4], files[0], "--samples", "0").stderr)
	assert.Regexp(t, `2 slices.*3 slices|no row for slice 2`, run(t, "project", files[2], files[0], "--samples", "0").stderr)
	assert.Contains(t, run(t, "project", files[1], files[0]).stderr, "--samples 0")
}
