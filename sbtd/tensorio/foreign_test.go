package tensorio_test

import (
	"compress/gzip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestForeignFormatsAreNamed(t *testing.T) {
	for head, want := range map[string]string{
		"X\n\x00\x00\x00\x03": "readRDS", "A\n3\n262658\n197888\n": "readRDS", "RDX3\nX\n": "load(", "\xfd7zXZ\x00": "write.csv", "CDF\x02": "NetCDF-3",
	} {
		var packed strings.Builder
		w := gzip.NewWriter(&packed)
		_, _ = w.Write([]byte(head))
		require.NoError(t, w.Close())
		for _, file := range []string{head, packed.String()} {
			_, err := decodeText(file, nil)
			require.ErrorIs(t, err, tensorio.ErrFormat)
			assert.ErrorContains(t, err, want)
		}
	}
}
