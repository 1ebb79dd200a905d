// Package npy reads NumPy's .npy and .npz files and writes .npz files. It never
// interprets a pickle, and allocates no large array before its data has proved to be there.
//
// The format is that of NEP 1, https://numpy.org/neps/nep-0001-npy-format.html, with the later
// versions that numpy.lib.format describes.
package npy

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"unsafe"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/internal/system/workers"
)

const (
	// chunkBytes is how much is converted at a time: it stays in the cache.
	chunkBytes = 64 << 10
	// maxUnproven is the most that is allocated on trust in a compressed array's
	// header. A larger array is decompressed once beforehand, to see that it is all there.
	maxUnproven = 64 << 20
	// maxText bounds a string, which is read whether or not anyone asks for it.
	maxText = 4 << 20
)

var errTruncated = errors.New("it ends before its header says it does; it is cut short or damaged")

// source is the bytes of one array: a file, or a member of an archive.
type source struct {
	open func() (io.ReadCloser, error)
	size int64
	// compressed means that size is only a claim.
	compressed bool
	// whole, unless nil, gives the bytes in any order.
	whole io.ReaderAt
}

// IsArray reports whether a file that starts with head is an .npy file.
func IsArray(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// ReadArray returns the array of an .npy file as a Numeric, Text or Other value.
// Each call of Load reads from r and counts against b.
func ReadArray(r io.ReaderAt, size int64, b *value.Budget) (value.Value, error) {
	if err := b.Values(1, 0); err != nil {
		return value.Value{}, err
	}
	open := func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(r, 0, size)), nil }
	return source{open: open, size: size, whole: r}.value(b)
}

func (s source) value(b *value.Budget) (value.Value, error) {
	r, err := s.open()
	if err != nil {
		return value.Value{}, err
	}
	defer func() { _ = r.Close() }()
	h, err := readHeader(r, s.size)
	if err != nil {
		return value.Value{}, err
	}
	t, refusal := parseDtype(h.descr)
	if refusal == nil && t.isText() && len(h.shape) > 0 {
		return value.Value{Refusal: errors.New("it is an array of strings, not of numbers"), Lines: func() []string { return s.lines(h, t) }}, nil
	}
	if refusal != nil {
		return value.Value{Refusal: refusal}, nil
	}
	if err := checkSize(h, t, s.size); err != nil {
		return value.Value{}, err
	}
	if t.isText() {
		return readText(r, t)
	}
	load := func() ([]float64, error) { return s.load(h, t, b) }
	if h.fortran {
		return value.Value{Kind: value.Numeric, Dims: h.shape, Load: load}, nil
	}
	return value.Value{Kind: value.Numeric, Dims: h.shape, LoadRows: load, Load: func() ([]float64, error) {
		data, err := load()
		return value.FirstIndexFastest(data, h.shape), err
	}}, nil
}

// checkSize checks that the data fills what follows the header, no more and no less.
func checkSize(h header, t dtype, size int64) error {
	length, err := value.Length(h.shape)
	if err != nil {
		return err
	}
	claimed, held := length*float64(t.size), float64(size-h.size)
	switch {
	case claimed > held:
		return fmt.Errorf("its header claims more than the %s of data that it holds (shape (%s), type %s); "+
			"it is cut short or damaged", memory.Format(held), value.Name(value.Shape(h.shape)), value.Name(h.descr))
	case claimed < held:
		return fmt.Errorf("more data (%s) follows its first array, as after several calls of np.save on one open file; "+
			`put several arrays in one file with np.savez("model.npz", *factors)`, memory.Format(held-claimed))
	}
	return nil
}

func readText(r io.Reader, t dtype) (value.Value, error) {
	if t.size > maxText {
		return value.Value{Refusal: fmt.Errorf("it is a string of more than %s", memory.Format(maxText))}, nil
	}
	raw := make([]byte, t.size)
	if err := readFull(r, raw); err != nil {
		return value.Value{}, err
	}
	if err := drain(r); err != nil {
		return value.Value{}, err
	}
	return value.Value{Kind: value.Text, Text: t.text(raw)}, nil
}

// lines returns a vector of strings, or nil if the array is none, is damaged or is longer than maxText.
func (s source) lines(h header, t dtype) (lines []string) {
	if len(h.shape) != 1 || t.size == 0 || s.size > maxText || checkSize(h, t, s.size) != nil {
		return nil
	}
	r, err := s.open()
	if err != nil {
		return nil
	}
	defer func() { _ = r.Close() }()
	raw := make([]byte, s.size)
	if readFull(r, raw) != nil || drain(r) != nil {
		return nil
	}
	for one := range slices.Chunk(raw[h.size:], t.size) {
		lines = append(lines, t.text(one))
	}
	return lines
}

// load returns the numbers in the order of the file.
func (s source) load(h header, t dtype, b *value.Budget) ([]float64, error) {
	length, err := b.Array(h.shape...)
	if err != nil {
		return nil, err
	}
	if s.compressed && length > maxUnproven/8 {
		if err := s.prove(); err != nil {
			return nil, err
		}
	}
	data := make([]float64, length)
	memory.PreferHugePages(data)
	if s.whole != nil && t.native() {
		return data, readAt(s.whole, asBytes(data), h.size)
	}
	r, err := s.open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	if _, err := io.CopyN(io.Discard, r, h.size); err != nil {
		return nil, readError(err)
	}
	return data, readNumbers(r, t, data)
}

func asBytes(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// readAt fills p on several threads, which share the cost of its fresh pages.
func readAt(r io.ReaderAt, p []byte, offset int64) error {
	const piece = 4 << 20
	failures := make([]error, (len(p)+piece-1)/piece)
	workers.Each(context.Background(), len(failures), workers.Workers(0, len(failures)), func(_, i int) {
		own := p[i*piece : min((i+1)*piece, len(p))]
		failures[i] = readFull(io.NewSectionReader(r, offset+int64(i*piece), int64(len(own))), own)
	})
	return cmp.Or(failures...)
}

// prove reads the source through and keeps none of it.
func (s source) prove() error {
	r, err := s.open()
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	return drain(r)
}

func readNumbers(r io.Reader, t dtype, data []float64) error {
	step := min(len(data), chunkBytes/t.size)
	raw := make([]byte, step*t.size)
	for rest := data; len(rest) > 0; {
		n := min(step, len(rest))
		if err := readFull(r, raw[:n*t.size]); err != nil {
			return err
		}
		t.convert(rest[:n], raw[:n*t.size])
		rest = rest[n:]
	}
	return drain(r)
}

func readFull(r io.Reader, p []byte) error {
	_, err := io.ReadFull(r, p)
	return readError(err)
}

// drain reads to the end, which is where an archive checks a member's size and CRC.
func drain(r io.Reader) error {
	_, err := io.Copy(io.Discard, r)
	return readError(err)
}

func readError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errTruncated
	}
	return fmt.Errorf("it is damaged or unreadable: %w", err)
}
