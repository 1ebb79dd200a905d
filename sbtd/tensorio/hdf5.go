package tensorio

import (
	"os"

	"github.com/go-sbtd/terracini/internal/format/hdf5"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// readInParts reports whether the size of the file is no concern: of an HDF5 file on disk, only the
// arrays that are asked for are read.
func (s *source) readInParts() bool { return s.whole == nil && hdf5.Is(s, s.size) }

// readHDF5 opens the file in libhdf5, until s is closed.
func (s *source) readHDF5() (v value.Value, err error) {
	s.close()
	file, _ := s.file.(*os.File)
	v, s.library, err = hdf5.Open(file, s.whole, s.budget)
	return v, err
}

func (s *source) close() {
	if s.library != nil {
		_ = s.library.Close() // nothing was written
	}
}
