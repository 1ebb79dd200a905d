package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// withOutlier moves to a new directory that has a 12×5×4 tensor of rank 2, whose sample 7 is noisy, as x.npy and as the
// long table x.csv, with a model of each. a.csv and b.csv have the first and the last six samples.
func withOutlier(t *testing.T) kernels.Tensor {
	t.Chdir(t.TempDir())
	s, dims := sbtdtest.NewSource(3), []int{12, 5, 4}
	x, noise := sbtdtest.Dense(s.CPD(dims, 2)...), s.Vector(240)
	var halves [2]string
	for at := range x.Data {
		i := at % 12
		x.Data[at] += noise[at] * map[bool]float64{false: 0.001, true: 0.1}[i == 7]
		if at == 13 {
			x.Data[at] = math.NaN()
		}
		halves[i/6] += fmt.Sprintf("=s%c,%d,%d,%v\n", 'a'+i, 3+at/12%5, 250+at/60, x.Data[at])
	}
	require.NoError(t, tensorio.WriteData("x.npy", tensorio.Data{Tensor: x}))
	for name, rows := range map[string]string{"x": halves[0] + halves[1], "a": halves[0], "b": halves[1]} {
		require.NoError(t, os.WriteFile(name+".csv", []byte("sample,em,ex,value\n"+rows), 0o600))
		succeeds(t, "fit "+name+".csv --model 2 --starts 3 -o "+name+".json")
	}
	succeeds(t, "fit x.npy --model 2 --nonnegative all --workers 1 --tolerance 1e-3 --no-compression -o bounded.json")
	succeeds(t, "fit x.npy --model 2 --starts 3 -o all.json")
	return x
}

func succeeds(t *testing.T, line string) string {
	out := run(t, strings.Fields(line)...)
	require.Equal(t, exitOK, out.status, "%s: %s", line, out.stderr)
	return out.stdout
}

func TestTheStepsAfterAnAssessment(t *testing.T) {
	weights := withOutlier(t)
	for at := range weights.Data {
		weights.Data[at] = math.Abs(float64(at-9)) - 0.5
	}
	require.NoError(t, tensorio.WriteData("w.npy", tensorio.Data{Tensor: weights}))
	for _, c := range []struct {
		line   string
		status int
		says   string
	}{
		{"assess x.npy all.json --samples 0", exitOK, "with --exclude 0:7."},
		{"assess x.csv x.json --samples sample", exitOK, "with --exclude 0:index=7."},
		{"assess x.csv x.json --samples time", exitUsage, "only 0 (sample), 1 (em) and 2 (ex)"},
		{"assess x.csv x.json --json", exitOK, `"mode_names":["sample","em","ex"],"labels":[["=sa",`},
		{"fit x.npy --model 2 --starts 3 --exclude 0:0 -o less.json --json", exitOK, `"labels":[[1,2,3,4,5,6,7,8,9,10,11],null,null],"excluded":[[0],[],[]]`},
		{"assess x.npy less.json --samples 0 --exclude 0:0", exitOK, "among 11 samples: sample 7 ("},
		{"assess x.npy all.json --exclude 0:2 --weights w.npy", exitFailure, "index [9 0 0] is negative"},
		{"assess x.npy less.json", exitFailure, "pass --exclude 0:0 here too"},
		{"assess x.npy less.json --exclude 0:11", exitFailure, "pass --exclude 0:0 here too"},
		{"assess x.npy all.json --exclude 0:7", exitOK, "sbtd fit x.npy --exclude 0:7 --init all.json"},
		{"fit x.csv --exclude sample:=sh --exclude ex:250 --init x.json -o fewer.json", exitOK, "slice 7 of mode 0 (sample); slice 0 of mode 2 (ex)"},
		{"assess x.csv fewer.json", exitFailure, "--exclude 0:index=7 --exclude 2:index=0 here"},
		{"assess x.csv fewer.json --exclude 0:index=7 --exclude 2:index=0", exitOK, "Well determined"},
		{"assess x.csv x.json --exclude em:4", exitFailure, "write 1:index=4 or 1:label=4"},
		{"assess x.csv x.json --exclude 7", exitUsage, "such as 0:70"},
		{"rank x.csv --ranks 2 --samples sample --exclude 0:7", exitOK, "Excluded: slice 7"},
		{"compress x.npy --ranks 2,2,2 --exclude 0:1 -o core.json", exitOK, "11×5×4 compressed"},
		{"compare all.json less.json", exitOK, "the 11 slices of mode 0 that both models have, of 12 and 11"},
		{"compare x.json a.json", exitOK, "the 6 slices of mode 0"},
		{"compare a.json b.json", exitOK, "name their mode with --samples"},
		{"compare a.json b.json --samples 0", exitOK, "different samples in mode 0 (sample)"},
		{"compare x.json x.json --samples sample --json", exitOK, `"forward_error":null`},
		{"assess x.csv x.json --samples 0 --export tables", exitOK, "Wrote the tables to tables."},
		{"assess x.csv x.json --samples 0 --export tables.xlsx", exitOK, "Wrote the tables to tables.xlsx."},
		{"assess x.csv --factors tables/mode0.csv tables/mode1.csv tables/mode2.csv --export tables", exitFailure, "would overwrite an input"},
		{"assess x.npy all.json --residuals x.npy", exitFailure, "would overwrite an input"},
		{"assess x.npy all.json --residuals r.npy --filled ./r.npy", exitUsage, "two outputs"},
		{"assess x.npy all.json --filled f.txt", exitUsage, ".npy, .npz"},
		{"assess x.npy all.json --export t.csv", exitUsage, "want a directory"},
		{"assess absent.npy all.json --export never/made", exitFailure, "absent.npy"},
	} {
		out := run(t, strings.Fields(c.line)...)
		assert.Equal(t, c.status, out.status, c.line)
		assert.Contains(t, strings.Join(strings.Fields(out.stdout+out.stderr), " "), c.says, c.line)
	}
	assert.NoDirExists(t, "never")

	table, err := os.ReadFile(filepath.Join("tables", "mode0.csv"))
	require.NoError(t, err)
	assert.Contains(t, string(table), "sample,term0,term0_lower,term0_upper,term1,term1_lower,term1_upper,leverage,influence\n'=sa,")
	want := assessed(t, "x.csv", "x.json").RelError
	assert.InEpsilon(t, want, assessed(t, "x.csv", "--factors", "tables/mode0.csv", "tables/mode1.csv", "tables/mode2.csv").RelError, 1e-9)
	assert.InEpsilon(t, want, assessed(t, "x.csv", "tables.xlsx", "--model-var", "mode0,mode1,mode2").RelError, 1e-9)

	var halves struct{ Congruence []float64 }
	require.NoError(t, json.Unmarshal([]byte(succeeds(t, "compare a.json b.json --samples sample --json")), &halves))
	assert.InDeltaSlice(t, []float64{1, 1}, halves.Congruence, 0.02)
}

func TestResidualsAndFilledReadBackInEveryFormat(t *testing.T) {
	x := withOutlier(t)
	m, err := tensorio.ReadModel("x.json", nil)
	require.NoError(t, err)
	model := sbtdtest.Dense(m.Terms()...)
	for _, ext := range []string{".npy", ".npz", ".mat", ".tns", ".csv"} {
		succeeds(t, "assess x.csv x.json --residuals r"+ext+" --filled f"+ext)
		residuals, err := tensorio.ReadData([]string{"r" + ext}, &tensorio.Options{Absent: sbtd.AbsentMissing})
		require.NoError(t, err)
		filled, err := tensorio.ReadData([]string{"f" + ext}, nil)
		require.NoError(t, err)
		for at, y := range x.Data {
			if math.IsNaN(y) {
				assert.True(t, math.IsNaN(residuals.Tensor.Data[at]), ext)
				assert.InDelta(t, model.Data[at], filled.Tensor.Data[at], 1e-12, ext)
			} else {
				assert.InDelta(t, y-model.Data[at], residuals.Tensor.Data[at], 1e-12, ext)
				assert.InDelta(t, y, filled.Tensor.Data[at], 0, ext)
			}
		}
	}
}
