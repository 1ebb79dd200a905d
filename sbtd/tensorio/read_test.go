package tensorio_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

const twoEntries = `{"format": "sbtd", "version": 1, "terms": [
	{"kind": "cp", "weights": [2, -3], "factors": [[[1, 2], [3, 4], [5, 6]], [[7, 8], [9, 0.1]]]},
	{"kind": "cp", "factors": [[[1], [0], [0]], [[0], [1]]]}]}`

func TestDecodeModelInEachEncoding(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":          unicode.UTF8,
		"UTF-8 with BOM": unicode.UTF8BOM,
		"UTF-16LE":       unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":       unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		t.Run(name, func(t *testing.T) {
			text, err := e.NewEncoder().String(twoEntries)
			require.NoError(t, err)
			m, err := tensorio.DecodeModel(iotest.OneByteReader(strings.NewReader(text)), nil)
			require.NoError(t, err)
			assert.Equal(t, []sbtd.Term{
				sbtd.Rank1{Weight: 2, Vectors: [][]float64{{1, 3, 5}, {7, 9}}},
				sbtd.Rank1{Weight: -3, Vectors: [][]float64{{2, 4, 6}, {8, 0.1}}},
				sbtd.Rank1{Weight: 1, Vectors: [][]float64{{1, 0, 0}, {0, 1}}},
			}, m.Terms())
		})
	}
}

func TestInvalidTermIsPlacedInTheFile(t *testing.T) {
	_, err := tensorio.DecodeModel(strings.NewReader(strings.Replace(twoEntries, "[[0], [1]]", "[[0], [0]]", 1)), nil)
	require.ErrorIs(t, err, sbtd.ErrZero)
	assert.ErrorContains(t, err, "terms[1]")
	var termErr *sbtd.TermError
	require.ErrorAs(t, err, &termErr)
	assert.Equal(t, 2, termErr.Term)
	assert.Equal(t, 1, termErr.Mode)
}

func TestReadErrorsAreWrapped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent.json")
	_, err := tensorio.ReadModel(path, nil)
	require.ErrorIs(t, err, fs.ErrNotExist)
	assert.Equal(t, 1, strings.Count(err.Error(), path))
	assert.ErrorAs(t, err, new(*fs.PathError))
	assert.Empty(t, causesOf(err))

	_, err = tensorio.DecodeModel(iotest.ErrReader(iotest.ErrTimeout), nil)
	assert.ErrorIs(t, err, iotest.ErrTimeout)
	assert.Empty(t, causesOf(err))
}

// causesOf returns those that a caller may ask about.
func causesOf(err error) []error {
	return slices.DeleteFunc([]error{tensorio.ErrFormat, tensorio.ErrAmbiguous, tensorio.ErrLimit, tensorio.ErrVersion,
		tensorio.ErrDense, sbtd.ErrOption, sbtd.ErrZero}, func(cause error) bool { return !errors.Is(err, cause) })
}

func TestRefusalsNameTheFileAndTheCause(t *testing.T) {
	content := func(name string) string {
		file, err := os.ReadFile(filepath.Join("testdata", "v1", name))
		require.NoError(t, err)
		return string(file)
	}
	npz, mat := content("cp.npz"), content("cp.mat")
	for want, c := range map[string]struct {
		content string
		opts    tensorio.Options
		cause   error
	}{
		"empty":                      {content: " \n", cause: tensorio.ErrFormat},
		"upgrade":                    {content: `{"version": 3, "new": 1, "format": "sbtd"}`, cause: tensorio.ErrVersion},
		"ReadFactors":                {content: "0.5,1.5\n2.5,0.1\n", cause: tensorio.ErrFormat},
		"needs a decomposition":      {content: "tensor\n3\n2 1 2\n1\n2\n3\n4\n", cause: tensorio.ErrDense},
		"lists the entries":          {content: "1 1 1 0.5\n2 1 3 1.5\n", cause: tensorio.ErrDense},
		"pickle":                     {content: "\x80\x04\x95junk", cause: tensorio.ErrFormat},
		"unknown format":             {content: "\x7fELF" + strings.Repeat("\x00", 2000), cause: tensorio.ErrFormat},
		"Options.MaxFileSize":        {content: twoEntries, opts: tensorio.Options{MaxFileSize: 100}, cause: tensorio.ErrLimit},
		"Options.LL1 does not apply": {content: twoEntries, opts: tensorio.Options{LL1: []int{2, 1}}, cause: sbtd.ErrOption},
		"ends in the middle":         {content: twoEntries[:80], cause: tensorio.ErrFormat},
		`starts with "//`:            {content: "// fitted\n" + twoEntries, cause: tensorio.ErrFormat},
		"cut short":                  {content: npz[:len(npz)/2], cause: tensorio.ErrFormat},
		"truncated":                  {content: mat[:len(mat)/2], cause: tensorio.ErrFormat},
		"no variable":                {content: mat, opts: tensorio.Options{Var: "absent"}, cause: sbtd.ErrOption},
		"nested more than":           {content: `{"format": "sbtd", "version": 1, "terms": [{"core": ` + strings.Repeat("[", 99), cause: tensorio.ErrLimit},
		"zero":                       {content: strings.Replace(twoEntries, "-3", "0", 1), cause: sbtd.ErrZero},
		"decimal mark":               {content: twoEntries, opts: tensorio.Options{Decimal: ';'}, cause: sbtd.ErrOption},
	} {
		t.Run(want, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "a\x1bb")
			require.NoError(t, os.WriteFile(path, []byte(c.content), 0o600))
			_, err := tensorio.ReadModel(path, &c.opts)
			require.ErrorContains(t, err, `a\x1bb: `)
			_, streamed := tensorio.DecodeModel(strings.NewReader(c.content), &c.opts)
			require.ErrorContains(t, streamed, want)
			assert.Equal(t, []error{c.cause}, causesOf(err))
			assert.Equal(t, []error{c.cause}, causesOf(streamed))
		})
	}
}

func TestFactorAtFaultIsNamed(t *testing.T) {
	var paths []string
	for i, content := range []string{"0.5 1\n2.5 3\n1 0.5", "0.5 0\n1.5 0\n0.25 0", "0.5 1\n2.5 3"} {
		paths = append(paths, filepath.Join(t.TempDir(), strconv.Itoa(i)))
		require.NoError(t, os.WriteFile(paths[i], []byte(content), 0o600))
	}
	_, err := tensorio.ReadFactors(paths, nil)
	require.ErrorIs(t, err, sbtd.ErrZero)
	assert.True(t, strings.HasPrefix(err.Error(), paths[1]+": "), err)
	_, err = tensorio.ReadFactors(paths[:1], nil)
	assert.ErrorIs(t, err, tensorio.ErrFormat)
	_, err = tensorio.ReadFactors(paths, &tensorio.Options{LL1: []int{3}})
	assert.Equal(t, []error{sbtd.ErrOption}, causesOf(err))
}

func TestDecodeTensor(t *testing.T) {
	x, err := tensorio.DecodeTensor(strings.NewReader("1 1 1 0.5\n2 1 2 1.5\n"), nil)
	require.NoError(t, err)
	assert.Equal(t, kernels.Tensor{Dims: []int{2, 1, 2}, Data: []float64{0.5, 0, 0, 1.5}}, x)
	_, err = tensorio.ReadTensor("../../testdata/files/ktensor-object.mat", nil)
	assert.ErrorContains(t, err, "holds a model")
	assert.ErrorIs(t, err, tensorio.ErrFormat)
}
