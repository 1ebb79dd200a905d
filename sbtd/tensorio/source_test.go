package tensorio

import (
	"bytes"
	"os"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

// failingDisk serves a number of reads.
type failingDisk struct {
	content []byte
	reads   int
}

func (d *failingDisk) ReadAt(p []byte, offset int64) (int, error) {
	d.reads--
	if d.reads < 0 {
		return 0, iotest.ErrTimeout
	}
	return bytes.NewReader(d.content).ReadAt(p, offset)
}

func TestFailingDiskIsNoDamagedFile(t *testing.T) {
	opts, err := new(Options).resolve()
	require.NoError(t, err)
	for _, f := range []Format{JSON, NPZ, MAT} {
		content, err := os.ReadFile("testdata/v1/cp." + string(f))
		require.NoError(t, err)
		for reads := 0; ; reads++ {
			disk := &failingDisk{content, reads}
			_, err := from(&source{file: disk, size: int64(len(content)), opts: opts}, (*source).entries)
			if disk.reads >= 0 {
				require.NoError(t, err)
				break
			}
			require.ErrorIs(t, err, iotest.ErrTimeout)
			require.NotErrorIs(t, err, ErrFormat)
		}
	}
}
