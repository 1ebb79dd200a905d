package tensorio

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"sync/atomic"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// headSize is how much of a file tells its format.
const headSize = 1024

var errEmpty = errors.New("the file is empty")

// source is an open file. It serves one goroutine.
type source struct {
	file    io.ReaderAt
	size    int64
	whole   []byte                // set if the file is in memory already
	failure atomic.Pointer[error] // of the file system, which a parser would take for damage
	opts    Options
	budget  *value.Budget
	book    *workbook // set by parse if the file is one, even where it has too many sheets to be one text
	library io.Closer // set by parse if libhdf5 has the file open
}

// content is what a file can be asked for.
type content interface {
	[]modelfile.Entry | []delimited.Factor | Data | sampleData
}

// fromFile calls read while the file at path is open.
func fromFile[C content](path string, opts *Options, read func(*source) (C, error)) (none C, err error) {
	o, err := opts.resolve()
	if err != nil {
		return none, err
	}
	f, err := os.Open(path)
	if err != nil {
		return none, err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	info, err := f.Stat()
	if err != nil {
		return none, err
	}
	if !info.Mode().IsRegular() {
		return fromStream(f, opts, read)
	}
	return from(&source{file: f, size: info.Size(), opts: o}, read)
}

// fromStream calls read once r is in memory, since archives need to seek.
func fromStream[C content](r io.Reader, opts *Options, read func(*source) (C, error)) (none C, err error) {
	o, err := opts.resolve()
	if err != nil {
		return none, err
	}
	stream := bufio.NewReaderSize(io.LimitReader(r, max(o.MaxFileSize, o.MaxFileSize+1)), hdf5Head)
	head, err := stream.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return none, err
	}
	if len(head) == headSize {
		if _, err := sniff(head, o.MaxFileSize); err != nil && !startsHDF5(stream) {
			return none, classify(err)
		}
	}
	whole, err := io.ReadAll(stream)
	if err != nil {
		return none, err
	}
	return from(&source{file: bytes.NewReader(whole), size: int64(len(whole)), whole: whole, opts: o}, read)
}

func from[C content](s *source, read func(*source) (C, error)) (none C, err error) {
	s.budget = value.NewBudget(s.opts.MaxFileSize)
	s.budget.MaxEntries = s.opts.MaxEntries
	if err := s.budget.File(s.size); err != nil && !s.readInParts() {
		return none, classify(err)
	}
	defer s.close()
	c, err := read(s)
	if failure := s.failure.Load(); failure != nil {
		return none, *failure
	}
	if err != nil {
		return none, classify(err)
	}
	return c, nil
}

func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 || offset >= s.size { // a damaged file may point anywhere
		return 0, io.EOF
	}
	n, err := s.file.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure.Store(&err)
	}
	return n, err
}

// first returns the first n bytes of the file.
func (s *source) first(n int64) ([]byte, error) {
	if s.whole != nil {
		return s.whole[:n], nil
	}
	start := make([]byte, n)
	_, err := io.ReadFull(io.NewSectionReader(s, 0, n), start)
	return start, err
}
