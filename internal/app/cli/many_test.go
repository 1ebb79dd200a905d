package cli

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// asCommand makes the test binary act as sbtd, for a launcher to start.
const asCommand = "SBTD_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		os.Exit(Run(context.Background(), "", os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
	}
	os.Exit(m.Run())
}

// save writes files, given as pairs of name and content, and returns their paths.
func save(t *testing.T, pairs ...string) (paths []string) {
	dir := t.TempDir()
	for i := 0; i < len(pairs); i += 2 {
		path := filepath.Join(dir, pairs[i])
		require.NoError(t, os.WriteFile(path, []byte(pairs[i+1]), 0o600))
		paths = append(paths, path)
	}
	return paths
}

func saveModels(t *testing.T, n int) []string {
	var pairs []string
	for i := range n {
		pairs = append(pairs, fmt.Sprintf("%d.json", i), orthogonal)
	}
	return save(t, pairs...)
}

// answered returns the file of each JSON line.
func answered(t *testing.T, stdout string) (files []string) {
	for line := range strings.Lines(stdout) {
		var r decoded
		require.NoError(t, json.Unmarshal([]byte(line), &r), line)
		files = append(files, r.File)
	}
	return files
}

func TestOneLineAResult(t *testing.T) {
	out := run(t, "cond", "--method=compressed", sugar, cases+"cp-matrix.json")
	require.Equal(t, exitOK, out.status, out.stderr)
	assert.Empty(t, out.stderr)
	first, second, _ := strings.Cut(out.stdout, "\n")
	assert.Equal(t, sugar+": κ = 20.21580994; well conditioned; 3 terms in 268×53×7; method compressed; read as CPD, as the file states", first)
	assert.Regexp(t, `^\S+cp-matrix.json: κ = inf; ill-posed; .*\n$`, second)

	assert.Equal(t, first+"\n", run(t, "cond", "--method=compressed", "--shard=0/1", sugar).stdout)
	assert.Regexp(t, `^.*well conditioned.*\n +term +κ +share\n`, run(t, "cond", "--terms", sugar, sugar).stdout)
}

// writes keeps each write apart.
type writes []string

func (w *writes) Write(p []byte) (int, error) {
	*w = append(*w, string(p))
	return len(p), nil
}

func TestOneWriteAResult(t *testing.T) {
	for _, flag := range []string{"--json", "--terms"} {
		var stdout, stderr writes
		Run(t.Context(), "", []string{"cond", flag, sugar, "absent", sugar}, nil, &stdout, &stderr)
		assert.Len(t, stdout, 2)
		assert.Len(t, stderr, 2)
	}
}

func TestShard(t *testing.T) {
	paths := saveModels(t, 5)
	share := func(shard string) outcome {
		return run(t, append([]string{"cond", "--json", "--shard", shard, "absent"}, paths...)...)
	}
	assert.Equal(t, []string{paths[0], paths[3]}, answered(t, share("1/3").stdout))
	assert.Equal(t, exitOK, share("1/3").status)
	assert.Equal(t, exitFailure, share("0/3").status)
	assert.Contains(t, share("0/3").stderr, "sbtd: 1 of 2 files failed in shard 0/3\n")
	assert.Equal(t, outcome{exitOK, "", ""}, share("6/7"))

	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if family, _, _ := strings.Cut(name, "_"); strings.Contains(" OMPI PMI SLURM PBS LSB SGE ", " "+family+" ") {
			t.Setenv(name, "")
		}
	}
	assert.Equal(t, exitUsage, share("auto").status)
	t.Setenv("PMI_RANK", "2")
	t.Setenv("PMI_SIZE", "3")
	assert.Equal(t, []string{paths[1], paths[4]}, answered(t, share("auto").stdout))
	assert.Equal(t, "sbtd: shard 2/3: process 2 of 3\n", share("auto").stderr)
}

func TestMpirunAnswersEachFileOnce(t *testing.T) {
	if version, err := exec.Command("mpirun", "--version").Output(); err != nil || !strings.Contains(string(version), "Open MPI") {
		t.Skip("needs Open MPI's mpirun")
	}
	self, err := os.Executable()
	require.NoError(t, err)
	for _, files := range []int{2, 25} {
		paths := saveModels(t, files)
		mpirun := exec.CommandContext(t.Context(), "mpirun", append([]string{
			"--allow-run-as-root", "--oversubscribe", "--host", "localhost:3", "-n", "3", self, "cond", "--json", "--shard", "auto",
		}, paths...)...)
		// The ranks inherit a batch script's task variables, as they do in an allocation.
		mpirun.Env = append(os.Environ(), asCommand+"=1", "SLURM_PROCID=0", "SLURM_NTASKS=8", "SLURM_ARRAY_TASK_ID=")
		var stderr strings.Builder
		mpirun.Stderr = &stderr
		stdout, err := mpirun.Output()
		require.NoError(t, err, stderr.String())
		assert.ElementsMatch(t, paths, answered(t, string(stdout)))
	}
}

func TestNoControlCharacterIsPrinted(t *testing.T) {
	const name = "é\x1b[2J\n\x7f\u009b\u202e\u2066"
	paths := save(t, name+".json", orthogonal, name+".bad", "{")
	for _, args := range [][]string{
		{"cond", paths[0]}, {"cond", paths[1]}, {"cond", name}, {"cond", "--" + name}, {"cond", "x", "--method", name},
		{"cond", paths[0], paths[1]}, {"cond", "--json", paths[0]}, {"cond", "--factors", paths[1], name}, {name},
	} {
		var both strings.Builder
		Run(t.Context(), "", args, io.MultiReader(), &both, &both)
		assert.Contains(t, both.String(), "é", "%q", args)
		assert.NotRegexp(t, "[\x1b\x7f\u009b\u202e\u2066]|J\n", both.String(), "%q", args)
	}
	assert.Equal(t, paths[:1], answered(t, run(t, "cond", "--json", paths[0]).stdout))
}
