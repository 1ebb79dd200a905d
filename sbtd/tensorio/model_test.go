package tensorio_test

import (
	"io/fs"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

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

	_, err = tensorio.DecodeModel(iotest.ErrReader(iotest.ErrTimeout), nil)
	assert.ErrorIs(t, err, iotest.ErrTimeout)
}
