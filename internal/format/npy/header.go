package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/memory"
)

const (
	magic = "\x93NUMPY"
	// maxHeader is a hundred times what np.load accepts unless told otherwise.
	maxHeader = 1 << 20
)

// header is what precedes the data: the magic, a version, a length, and a Python literal such as
//
//	{'descr': '<f8', 'fortran_order': False, 'shape': (7, 3), }
type header struct {
	// descr is a type string, or the source text of a structured type.
	descr   string
	fortran bool
	shape   []int
	// size is the offset of the data.
	size int64
}

// readHeader reads the header of an array that takes size bytes in all.
func readHeader(r io.Reader, size int64) (header, error) {
	var start [len(magic) + 2]byte
	if err := readFull(r, start[:]); err != nil {
		return header{}, err
	}
	if !IsArray(start[:]) {
		return header{}, errors.New("it does not start as a NumPy array does")
	}
	major, minor := start[len(magic)], start[len(magic)+1]
	if major < 1 || major > 3 || minor != 0 {
		return header{}, fmt.Errorf("it has version %d.%d of the .npy format, and 1.0, 2.0 and 3.0 can be read", major, minor)
	}
	var field [4]byte
	width := len(field)
	if major == 1 {
		width = 2
	}
	if err := readFull(r, field[:width]); err != nil {
		return header{}, err
	}
	length := int64(binary.LittleEndian.Uint32(field[:]))
	end := int64(len(start)+width) + length
	switch {
	case end > size:
		return header{}, errTruncated
	case length > maxHeader:
		return header{}, fmt.Errorf("%w: its header takes more than %s", value.ErrLimit, memory.Format(maxHeader))
	}
	text := make([]byte, length)
	if err := readFull(r, text); err != nil {
		return header{}, err
	}
	h, err := parseHeader(string(text))
	h.size = end
	return h, err
}

func parseHeader(text string) (header, error) {
	var h header
	l := literal{text}
	if !l.take("{") {
		return h, l.expected("{")
	}
	seen := map[string]bool{}
	for !l.take("}") {
		key, ok := l.quoted()
		if !ok || !l.take(":") {
			return h, l.expected("a key and a colon")
		}
		if seen[key] {
			return h, fmt.Errorf("its header is damaged: it has the key %s twice", key)
		}
		seen[key] = true
		if err := h.set(key, &l); err != nil {
			return h, err
		}
		if !l.take(",") && !l.at("}") {
			return h, l.expected("a comma or }")
		}
	}
	if strings.Trim(l.rest, blanks) != "" {
		return h, l.expected("its end")
	}
	for _, key := range []string{"descr", "fortran_order", "shape"} {
		if !seen[key] {
			return h, fmt.Errorf("its header is damaged: it lacks the key %s", key)
		}
	}
	return h, nil
}

func (h *header) set(key string, l *literal) (err error) {
	switch key {
	case "descr":
		var ok bool
		if l.at("[") || l.at("(") {
			h.descr, ok = l.bracketed()
		} else {
			h.descr, ok = l.quoted()
		}
		if !ok {
			return l.expected("a type")
		}
	case "fortran_order":
		if h.fortran = l.take("True"); !h.fortran && !l.take("False") {
			return l.expected("True or False")
		}
	case "shape":
		h.shape, err = l.sizes()
	default:
		return fmt.Errorf("its header is damaged: it has the unknown key %s", value.Name(key))
	}
	return err
}

const blanks = " \t\r\n"

// literal is the unread part of a Python literal.
type literal struct{ rest string }

func (l *literal) at(token string) bool {
	l.rest = strings.TrimLeft(l.rest, blanks)
	return strings.HasPrefix(l.rest, token)
}

func (l *literal) take(token string) bool {
	if !l.at(token) {
		return false
	}
	l.rest = l.rest[len(token):]
	return true
}

func (l *literal) expected(what string) error {
	return fmt.Errorf(`its header is damaged: expected %s at "%s"`, what, value.Name(strings.Trim(l.rest, blanks)))
}

// quoted takes a string and leaves its escapes as they are. Python 2 may put a u before it.
func (l *literal) quoted() (string, bool) {
	l.take("u")
	if !l.at("'") && !l.at(`"`) {
		return "", false
	}
	for i := 1; i < len(l.rest); i++ {
		switch l.rest[i] {
		case '\\':
			i++
		case l.rest[0]:
			s := l.rest[1:i]
			l.rest = l.rest[i+1:]
			return s, true
		}
	}
	return "", false
}

// bracketed takes a list or tuple, nested to any depth, and returns its source text.
func (l *literal) bracketed() (string, bool) {
	start := l.rest
	for depth := 0; l.rest != ""; {
		switch l.rest[0] {
		case '\'', '"':
			if _, ok := l.quoted(); !ok {
				return "", false
			}
			continue
		case '[', '(':
			depth++
		case ']', ')':
			depth--
		}
		l.rest = l.rest[1:]
		if depth == 0 {
			return start[:len(start)-len(l.rest)], true
		}
	}
	return "", false
}

// sizes takes a tuple of integers. Python 2 may put an L after each.
func (l *literal) sizes() ([]int, error) {
	if !l.take("(") {
		return nil, l.expected("a shape")
	}
	var shape []int
	for !l.take(")") {
		after := strings.TrimLeft(l.rest, "0123456789")
		n, err := strconv.Atoi(l.rest[:len(l.rest)-len(after)])
		if err != nil {
			return nil, l.expected("the size of an axis")
		}
		if len(shape) == value.MaxOrder {
			return nil, fmt.Errorf("%w: an array has more than %d axes", value.ErrLimit, value.MaxOrder)
		}
		shape = append(shape, n)
		l.rest = strings.TrimPrefix(after, "L")
		if !l.take(",") && !l.at(")") {
			return nil, l.expected("a comma or )")
		}
	}
	return shape, nil
}
