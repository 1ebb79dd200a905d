package cli

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestCompressReportsTheWrittenModel(t *testing.T) {
	x := sbtdtest.NewSource(1).Tensor(6, 5, 4)
	text := "tensor\n3\n6 5 4\n"
	for _, v := range x.Data {
		text += fmt.Sprintln(v)
	}
	for name, flag := range map[string]string{"a.json": "--ranks=3x4x2", "b.npz": "--ranks=3,4,2", "c.mat": "--tol=0.6"} {
		path := filepath.Join(t.TempDir(), name)
		out := runWith(t.Context(), strings.NewReader(text), "compress", "-", "-o", path, flag, "--json")
		require.Equal(t, exitOK, out.status, out.stderr)
		var r decoded
		require.NoError(t, json.Unmarshal([]byte(out.stdout), &r))
		m, err := tensorio.ReadModel(path, nil)
		require.NoError(t, err)
		want := floats.Distance(x.Data, sbtdtest.Dense(m.Terms()...).Data, 2) / floats.Norm(x.Data, 2)
		assert.InEpsilon(t, want, r.RelError, 1e-12)
		assert.Equal(t, x.Dims, r.Dims)
		if strings.HasPrefix(flag, "--tol") {
			assert.LessOrEqual(t, want, 0.6)
		} else {
			assert.Equal(t, []int{3, 4, 2}, r.Ranks)
		}
	}

	out := runWith(t.Context(), strings.NewReader(text), "compress", "-", "-o", filepath.Join(t.TempDir(), "m"), "--ranks=5x2x1")
	assert.Contains(t, out.stdout, "6×5×4 compressed to 2×2×1")
	assert.Contains(t, out.stdout, "below 5×2×1")
}

func TestCompressRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("data", []byte("tensor\n2\n2 2\n1\n2\n3\n4\n"), 0o600))
	require.NoError(t, os.WriteFile("gaps", []byte("tensor\n2\n2 2\n1\nNaN\n3\n4\n"), 0o600))
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{"data -o m.json", exitUsage, "either --tol or --ranks"},
		{"data -o m.json --tol 0.1 --ranks 1x1", exitUsage, "either --tol or --ranks"},
		{"data -o m.json --tol nan", exitUsage, "above 0 and below 1"},
		{"data -o m.json --ranks 1x0", exitUsage, "positive rank"},
		{"data --tol 0.1", exitUsage, "-o model.json"},
		{"data -o m.csv --tol 0.1", exitUsage, ".json, .npz or .mat"},
		{"-o m.json --tol 0.1", exitUsage, "one data file"},
		{"data -o ./data --tol 0.1", exitFailure, "overwrite an input"},
		{"absent -o nowhere/m.json --tol 0.1", exitFailure, "cannot write"},
		{"data -o m.json --ranks 1x1x1", exitFailure, "one for each mode"},
		{"data -o m.json --tol 0.1 --max-memory 10", exitFailure, "over the limit"},
		{"gaps -o m.json --tol 0.1", exitFailure, "fitting handles missing values"},
	} {
		out := run(t, strings.Fields("compress "+c.args)...)
		assert.Equal(t, c.status, out.status, c.args)
		assert.Contains(t, out.stderr, c.says)
		assert.NoFileExists(t, "m.json")
	}
}

func TestCompressCountsTheMemoryToWriteTheCore(t *testing.T) {
	t.Chdir(t.TempDir())
	text := "tensor\n3\n80 80 80\n" + strings.Trim(fmt.Sprint(sbtdtest.NewSource(1).Tensor(80, 80, 80).Data), "[]")
	out := runWith(t.Context(), strings.NewReader(text), "compress", "-", "-o", "m.npz", "--tol=0.01", "--max-memory=40MB")
	assert.Equal(t, exitFailure, out.status)
	assert.Contains(t, out.stderr, "a core of size 80×80×80 takes that to be written")
	assert.NoFileExists(t, "m.npz")
}
