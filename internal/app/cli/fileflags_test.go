package cli

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestFileFlagsSetOptions(t *testing.T) {
	for line, want := range map[string]tensorio.Options{
		"":                                  {},
		"--var A,B,C --max-file-size 2kB":   {Var: "A,B,C", MaxFileSize: 2000},
		"--ll1 2,3,1 --decimal comma":       {LL1: []int{2, 3, 1}, Decimal: ','},
		"--transpose --decimal point":       {Transpose: tensorio.Yes, Decimal: '.'},
		"--header=no --index=yes":           {Header: tensorio.No, Index: tensorio.Yes},
		"--transpose=no --header file.csv ": {Transpose: tensorio.No, Header: tensorio.Yes},
	} {
		var cmd cobra.Command
		var files modelFiles
		files.addFlags(&cmd)
		require.NoError(t, cmd.ParseFlags(strings.Fields(line)))
		assert.Equal(t, want, files.options, line)
	}
}

func TestFactors(t *testing.T) {
	const orthogonalColumns = "0.5,0.5\n0.5,-0.5\n1.5,0\n"
	paths := save(t, "A.csv", orthogonalColumns, "B.csv", orthogonalColumns, "C.csv", orthogonalColumns)
	out := run(t, append([]string{"cond", "--json", "--factors"}, paths...)...)
	require.Equal(t, exitOK, out.status, out.stderr)
	var got decoded
	require.NoError(t, json.Unmarshal([]byte(out.stdout), &got))
	assert.Equal(t, paths[0]+","+paths[1]+","+paths[2], got.File)
	assert.Equal(t, []int{3, 3, 3}, got.Dims)
	assert.InEpsilon(t, 1, float64(got.Kappa), 1e-8)

	assert.Contains(t, run(t, append([]string{"cond", "--factors"}, paths...)...).stdout, "Well conditioned: ")
	assert.Regexp(t, `^sbtd: .*absent\.csv.*\n$`, run(t, "cond", "--factors", paths[0], paths[1], "absent.csv").stderr)
}

func TestMaxFileSize(t *testing.T) {
	for _, path := range []string{sugar, stdinPath} {
		out := runWith(t.Context(), strings.NewReader(orthogonal), "cond", "--max-file-size=50", path)
		assert.Equal(t, exitFailure, out.status)
		assert.Contains(t, out.stderr, displayName(path)+": ")
		assert.Contains(t, out.stderr, "--max-file-size")
	}
}
