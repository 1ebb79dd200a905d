//go:build !hdf5

package tensorio_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestHDF5NeedsItsTag(t *testing.T) {
	for _, name := range []string{"arrays.h5", "packed.nc", "v73.mat"} {
		_, err := tensorio.ReadData([]string{"testdata/hdf5/" + name}, nil)
		assert.ErrorIs(t, err, tensorio.ErrFormat)
		assert.ErrorContains(t, err, "make build TAGS=hdf5")
	}
}
