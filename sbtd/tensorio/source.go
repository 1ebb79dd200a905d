package tensorio

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/go-sbtd/terracini/internal/stored"
)

// headSize is how much of a file tells its format.
const headSize = 1024

// source is an open file.
type source struct {
	*io.SectionReader
	head   []byte
	whole  []byte // set if the file is in memory already
	opts   Options
	budget *stored.Budget
}

// withFile calls read while the file at path is open.
func withFile(path string, opts *Options, read func(*source) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	info, err := f.Stat()
	if err != nil {
		return err
	}
	var s *source
	if info.Mode().IsRegular() {
		s, err = newSource(f, info.Size(), opts)
	} else {
		s, err = buffer(f, opts)
	}
	if err != nil {
		return err
	}
	return read(s)
}

// buffer reads a stream into memory, since archives need to seek.
func buffer(r io.Reader, opts *Options) (*source, error) {
	o, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	stream := bufio.NewReader(io.LimitReader(r, max(o.MaxFileSize, o.MaxFileSize+1)))
	head, err := stream.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if len(head) == headSize {
		if _, err := sniff(head, o.MaxFileSize); err != nil {
			return nil, err
		}
	}
	whole, err := io.ReadAll(stream)
	if err != nil {
		return nil, err
	}
	s, err := newSource(bytes.NewReader(whole), int64(len(whole)), opts)
	if err == nil {
		s.whole = whole
	}
	return s, err
}

func newSource(r io.ReaderAt, size int64, opts *Options) (*source, error) {
	o, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	if size == 0 {
		return nil, errors.New("the file is empty")
	}
	s := &source{SectionReader: io.NewSectionReader(r, 0, size), opts: o, budget: stored.NewBudget(o.MaxFileSize)}
	if err := s.budget.File(size); err != nil {
		return nil, err
	}
	s.head, err = s.first(min(size, headSize))
	return s, err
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
