package matfile

import (
	"bytes"
	"fmt"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const (
	tagSize = 8
	// smallSize is the most data that fit in the tag itself.
	smallSize = 4
	// maxNameLength is above MATLAB's limit, which is 2048 since R2025a.
	maxNameLength = 4096
	// maxHeld bounds each of the numbers, texts and names that Read holds in memory,
	// so that damage at the end of a large file is found in little of it.
	maxHeld = 8 << 20
	// maxKept is the largest compressed array that is held to save a second pass.
	maxKept = 1 << 20
)

// tag starts an element of a level 5 file.
type tag struct {
	typ   dataType
	bytes int64
	// next is where the element after it starts.
	next int64
}

// readTag reads the tag of an element that must stop by end.
func (p *parser) readTag(s *stream, end int64) (tag, error) {
	if end-s.pos < tagSize {
		return tag{}, damaged("an array ends before all its parts")
	}
	word := s.scratch[:4]
	if err := s.read(word); err != nil {
		return tag{}, err
	}
	first := p.order.Uint32(word)
	if small := int64(first >> 16); small > smallSize {
		return tag{}, damaged("a small element claims %d bytes", small)
	} else if small > 0 {
		return tag{dataType(first & 0xffff), small, s.pos + smallSize}, nil
	}
	if err := s.read(word); err != nil {
		return tag{}, err
	}
	n := int64(p.order.Uint32(word))
	if n > end-s.pos {
		return tag{}, damaged("an element claims %d bytes where %d are left", n, end-s.pos)
	}
	return tag{dataType(first), n, min(s.pos+padded(n), end)}, nil
}

func padded(n int64) int64 { return (n + 7) &^ 7 }

// readData returns the data of an element whose size the caller has bounded.
func (s *stream) readData(t tag) ([]byte, error) {
	data := make([]byte, t.bytes)
	if err := s.read(data); err != nil {
		return nil, err
	}
	return data, s.skip(t.next - s.pos)
}

// readInts reads sizes or flags. Writers differ on whether they are signed.
func (p *parser) readInts(s *stream, end int64) ([]int, error) {
	t, err := p.readTag(s, end)
	switch {
	case err != nil:
		return nil, err
	case t.typ != miInt32 && t.typ != miUint32 || t.bytes%4 != 0 || t.bytes == 0:
		return nil, damaged("the header of an array is malformed")
	case t.bytes > 4*value.MaxOrder:
		return nil, fmt.Errorf("%w: an array has %d axes, and %d are allowed", value.ErrLimit, t.bytes/4, value.MaxOrder)
	}
	data, err := s.readData(t)
	ints := make([]int, len(data)/4)
	for i := range ints {
		ints[i] = int(int32(p.order.Uint32(data[4*i:])))
	}
	return ints, err
}

func (t tag) holdsNames() bool { return t.typ == miInt8 || t.typ == miUint8 || t.typ == miUTF8 }

func (p *parser) readName(s *stream, end int64) (string, error) {
	t, err := p.readTag(s, end)
	if err != nil {
		return "", err
	}
	if !t.holdsNames() || t.bytes > maxNameLength {
		return "", damaged("a name is malformed")
	}
	data, err := s.readData(t)
	if err != nil {
		return "", err
	}
	return p.name(data)
}

// name returns data up to its first NUL.
func (p *parser) name(data []byte) (string, error) {
	data, _, _ = bytes.Cut(data, []byte{0})
	p.names += int64(len(data))
	if p.names > maxHeld {
		return "", fmt.Errorf("%w: its names take more than %d MiB", value.ErrLimit, maxHeld>>20)
	}
	return string(data), nil
}

// locate reads the tag of a run of numbers and stays in front of them.
func (p *parser) locate(s *stream, end int64) (numbers, tag, error) {
	t, err := p.readTag(s, end)
	if err == nil && t.typ.width() == 0 {
		err = damaged("numbers are stored as the unknown type %d", t.typ)
	}
	return numbers{parser: p, order: p.order, typ: t.typ, at: s.pos, bytes: t.bytes, packed: s.packed}, t, err
}

// pass moves over n, and keeps its bytes if they are few and were decompressed anyway.
func (p *parser) pass(s *stream, n *numbers, t tag) (err error) {
	if s.packed == nil || t.bytes > min(maxKept, maxHeld-p.kept) {
		return s.skip(t.next - s.pos)
	}
	p.kept += t.bytes
	n.kept, err = s.readData(t)
	return err
}
