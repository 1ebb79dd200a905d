package tensorio

import (
	"bufio"
	"bytes"
	"os"

	"github.com/go-sbtd/terracini/internal/format/hdf5"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// hdf5Head is how much of a stream is searched for the signature of HDF5, which follows a user block of any content.
const hdf5Head = 1 << 16

func startsHDF5(stream *bufio.Reader) bool {
	head, _ := stream.Peek(hdf5Head) // a stream may be shorter
	return hdf5.Is(bytes.NewReader(head), int64(len(head)))
}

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
