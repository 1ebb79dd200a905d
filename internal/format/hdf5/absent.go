//go:build !hdf5

package hdf5

import (
	"errors"
	"io"
	"os"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// Version is empty, since this build has no libhdf5.
func Version() string { return "" }

// Isolate does nothing in this build.
func Isolate() {}

// Open says how to get a build that reads the file.
func Open(*os.File, []byte, *value.Budget) (value.Value, io.Closer, error) {
	return value.Value{}, nil, errors.New(`it is an HDF5 file, as NetCDF-4 and MAT-files of version 7.3 are, and only a build with the tag hdf5 reads those: ` +
		`make build TAGS=hdf5; or in MATLAB, save('file.mat', '-v7'); ` +
		`or in Python, np.save("X.npy", h5py.File(path)["X"][()]), with .T to undo MATLAB's order of axes`)
}
