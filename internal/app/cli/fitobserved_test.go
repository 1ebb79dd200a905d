package cli

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
)

func runFit(t *testing.T, data string, args ...string) outcome {
	return run(t, append([]string{"fit", data, "-o", filepath.Join(t.TempDir(), "m.json")}, args...)...)
}

func TestFitTextIgnoresTheUnitOfTheWeights(t *testing.T) {
	s, dims := sbtdtest.NewSource(1), []int{7, 6, 5}
	terms := s.CPD(dims, 2)
	data, w := saveTensor(t, sbtdtest.Dense(terms...)), kernels.NewTensor(dims...)
	for i := range w.Data[1:] {
		w.Data[i] = 1 + s.Float64()
	}
	for range 3 {
		wt := sbtdtest.Join(sbtdtest.Tangent(terms[0]), sbtdtest.Tangent(terms[1]))
		wt.Apply(func(i, _ int, v float64) float64 { return w.Data[i] * v }, wt)
		weights := saveTensor(t, w)
		r := fitted(t, runFit(t, data, "--model", "cp:2", "--weights", weights, "--json"))
		require.NotNil(t, r.KappaObserved)
		assert.InEpsilon(t, sbtdtest.InverseSigmaMin(wt, 2), float64(*r.KappaObserved), 1e-7)
		assert.Equal(t, []int{0, 209}, []int{r.Missing, r.Entries})
		text := runFit(t, data, "--model", "cp:2", "--weights", weights).stdout
		assert.Regexp(t, `, or \d\.\d+ with the weights.*\n  κ does not show`, text)
		assert.Contains(t, text, "209 of 210 entries count, and the error is weighted; 1 has weight 0.")
		floats.Scale(1e-4, w.Data)
	}
}

func TestFitNamesWhatLeavesTermsUndetermined(t *testing.T) {
	s := sbtdtest.NewSource(1)
	whole := sbtdtest.Dense(s.CPD([]int{10, 10, 11}, 3)...)
	says := func(present func(at int) bool) string {
		x := whole.Clone()
		for at := range x.Data {
			if !present(at) {
				x.Data[at] = math.NaN()
			}
		}
		return runFit(t, saveTensor(t, x), "--model", "cp:3", "--max-iterations", "50").stdout
	}
	assert.Regexp(t, `(?s)Ill-posed.*undetermined.*70 entries for 87 unknowns`, says(func(at int) bool { return at*131%1100 < 70 }))
	assert.Regexp(t, `(?s)Ill-posed.*undetermined.*slice 4 of mode 0`, says(func(at int) bool { return at%10 != 4 || at < 20 }))
	assert.Regexp(t, `(?s)gives the verdict.*No entry counts in slice 4 of mode 0`, says(func(at int) bool { return at%10 != 4 }))
}

func TestFitSuggestsFewerTerms(t *testing.T) {
	data := saveTensor(t, sbtdtest.Dense(sbtdtest.NewSource(1).CPD([]int{10, 9, 8}, 3)...))
	r := fitted(t, runFit(t, data, "--model", "cp:5", "--json"))
	assert.Len(t, r.Negligible, 2)
	assert.Equal(t, &r.Kappa, r.KappaObserved)
	text := runFit(t, data, "--model", "cp:5").stdout
	assert.Regexp(t, `terms \d and \d are too small to matter.*\n  Fit fewer terms: 3`, text)
	assert.NotContains(t, text, "Well conditioned")
}

func TestWeightsComeFromVariables(t *testing.T) {
	x := sbtdtest.Dense(sbtdtest.NewSource(1).CPD([]int{4, 3, 5}, 1)...)
	x.Data[7] = 1e6
	mask := slices.Repeat([]byte{1}, len(x.Data))
	mask[7] = 0
	archive := maskedArchive(t, x, mask)
	both, data := filepath.Join(t.TempDir(), "both.npz"), saveTensor(t, x)
	require.NoError(t, os.WriteFile(both, archive, 0o600))
	piped := runWith(t.Context(), bytes.NewReader(archive), "fit", "-", "-o", both+".json", "--model", "cp:1", "--json", "--weights-var", "W")
	for _, o := range []outcome{
		piped,
		runFit(t, both, "--model", "cp:1", "--json", "--weights-var", "W"),
		runFit(t, both, "--model", "cp:1", "--json", "--weights", both, "--weights-var", "W"),
		runFit(t, data, "--model", "cp:1", "--json", "--weights", both, "--weights-var", "W"),
	} {
		r := fitted(t, o)
		assert.Equal(t, 59, r.Entries)
		assert.Less(t, r.RelError, 1e-12)
	}
	for says, o := range map[string]outcome{
		"choose with --weights-var X":   runFit(t, data, "--model", "cp:1", "--weights", both),
		"name it with --weights-var":    runFit(t, both, "--model", "cp:1"),
		"it holds one array":            runFit(t, data, "--model", "cp:1", "--weights-var", "W"),
		"there is no variable V":        runFit(t, both, "--model", "cp:1", "--weights-var", "V"),
		"both the data and its weights": runFit(t, both, "--model", "cp:1", "--weights-var", "W", "--var", "W"),
		"overwrite an input":            run(t, "fit", data, "--model", "cp:1", "--weights", both, "-o", both),
	} {
		assert.Equal(t, exitFailure, o.status)
		assert.Contains(t, o.stderr, says)
	}
	assert.Equal(t, exitUsage, runFit(t, "-", "--model", "cp:1", "--weights", "-").status)
}

// maskedArchive returns an .npz file with the variables X and W, which is boolean.
func maskedArchive(t *testing.T, x kernels.Tensor, mask []byte) []byte {
	numbers, err := binary.Append(nil, binary.LittleEndian, x.Data)
	require.NoError(t, err)
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	add := func(name, dtype string, content []byte) {
		member, err := archive.Create(name + ".npy")
		require.NoError(t, err)
		header := fmt.Sprintf("{'descr': '%s', 'fortran_order': True, 'shape': (%d, %d, %d), }\n", dtype, x.Dims[0], x.Dims[1], x.Dims[2])
		_, err = member.Write(slices.Concat([]byte("\x93NUMPY\x01\x00"), []byte{byte(len(header)), 0}, []byte(header), content))
		require.NoError(t, err)
	}
	add("X", "<f8", numbers)
	add("W", "|b1", mask)
	require.NoError(t, archive.Close())
	return file.Bytes()
}
