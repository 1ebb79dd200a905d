// Package tns reads tensors in text: what export_data of the Tensor Toolbox and of pyttb
// writes, and the coordinate lists of FROSTT (http://frostt.io/tensors/file-formats.html).
package tns

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// Is reports whether text starts with a keyword of the Tensor Toolbox, on a line of its own.
func Is(text []byte) bool {
	s := newScanner(text)
	return slices.Contains([]string{"tensor", "matrix", "sptensor", "ktensor"}, s.keyword()) && s.atLineEnd()
}

// Read returns a tensor, matrix or sptensor as a Numeric value, which is allocated in Load,
// and a ktensor as a Record with the fields lambda and u. It keeps text.
func Read(text []byte, b *value.Budget) (value.Value, error) {
	s := newScanner(text)
	var read func(*value.Budget) (value.Value, error)
	switch keyword := s.keyword(); keyword {
	case "tensor":
		read = s.tensor
	case "matrix":
		read = s.matrix
	case "sptensor":
		read = s.sptensor
	case "ktensor":
		read = s.ktensor
	default:
		return value.Value{}, s.unexpected([]byte(keyword), "tensor, matrix, sptensor or ktensor")
	}
	v, err := read(b)
	if err != nil {
		return value.Value{}, err
	}
	return v, s.end()
}

func (s *scanner) keyword() string { return strings.ToLower(string(s.word())) }

// shape reads the order, and the sizes on the line after it.
func (s *scanner) shape() ([]int, error) {
	order, err := s.count("the order")
	if err != nil {
		return nil, err
	}
	return s.sizes(order)
}

func (s *scanner) sizes(order int) ([]int, error) {
	if order > value.MaxOrder {
		return nil, s.errorf("%w: the order is %d, and %d is allowed", value.ErrLimit, order, value.MaxOrder)
	}
	s.more()
	if order == 0 || s.wordsOnLine() != order {
		return nil, s.errorf("expected a line of %d sizes", max(order, 1))
	}
	dims := make([]int, order)
	for d := range dims {
		var err error
		if dims[d], err = s.count("a size"); err != nil {
			return nil, err
		}
	}
	return dims, nil
}

func (s *scanner) tensor(b *value.Budget) (value.Value, error) {
	dims, err := s.shape()
	if err != nil {
		return value.Value{}, err
	}
	return s.array(dims, false, b)
}

// matrix reads a matrix on its own. MATLAB writes it by columns and pyttb by rows, and
// the files differ only in the space that MATLAB leaves after each size.
func (s *scanner) matrix(b *value.Budget) (value.Value, error) {
	lines := s.lines
	order, _ := lines.Next()
	dims, err := s.shape()
	if err != nil {
		return value.Value{}, err
	}
	vector := len(dims) == 1 || len(dims) == 2 && min(dims[0], dims[1]) <= 1
	if !vector && (!bytes.HasSuffix(order, []byte(" ")) || s.wordsOnLine() > 1) {
		return value.Value{}, s.errorf(`%w: MATLAB writes a "matrix" by columns and pyttb by rows; export it as a tensor`, value.ErrAmbiguous)
	}
	return s.array(dims, false, b)
}

// array checks the entries of a dense array, which come first index fastest, or else
// are those of a matrix row by row.
func (s *scanner) array(dims []int, byRows bool, b *value.Budget) (value.Value, error) {
	length, err := value.Length(dims)
	if err != nil {
		return value.Value{}, err
	}
	if err := s.holds(length); err != nil {
		return value.Value{}, err
	}
	start := *s
	for range int(length) {
		if _, err := s.number(); err != nil {
			return value.Value{}, err
		}
	}
	load := func() ([]float64, error) {
		n, err := b.Array(dims...)
		if err != nil {
			return nil, err
		}
		s, data := start, make([]float64, n)
		for k := range data {
			if byRows {
				k = k/dims[1] + k%dims[1]*dims[0]
			}
			if data[k], err = s.number(); err != nil {
				return nil, err
			}
		}
		return data, nil
	}
	return value.Value{Kind: value.Numeric, Dims: dims, Load: load}, nil
}

func (s *scanner) sptensor(b *value.Budget) (value.Value, error) {
	dims, err := s.shape()
	if err != nil {
		return value.Value{}, err
	}
	entries, err := s.count("the number of entries")
	if err != nil {
		return value.Value{}, err
	}
	return s.sparse(dims, entries, b)
}

func (s *scanner) ktensor(b *value.Budget) (value.Value, error) {
	dims, err := s.shape()
	if err != nil {
		return value.Value{}, err
	}
	rank, err := s.count("the rank")
	if err != nil {
		return value.Value{}, err
	}
	lambda, err := s.array([]int{rank}, false, b)
	if err != nil {
		return value.Value{}, err
	}
	u := value.Value{Kind: value.List, Items: make([]value.Value, len(dims))}
	for d, n := range dims {
		if u.Items[d], err = s.factor([]int{n, rank}, b); err != nil {
			return value.Value{}, err
		}
	}
	fields := []value.Field{{Name: "lambda", Value: lambda}, {Name: "u", Value: u}}
	return value.Value{Kind: value.Record, Class: "ktensor", Fields: fields}, nil
}

// factor reads a matrix in a ktensor, which both toolboxes write by rows.
func (s *scanner) factor(want []int, b *value.Budget) (value.Value, error) {
	if keyword := s.keyword(); keyword != "matrix" {
		return value.Value{}, s.unexpected([]byte(keyword), `"matrix"`)
	}
	dims, err := s.shape()
	if err != nil {
		return value.Value{}, err
	}
	if !slices.Equal(dims, want) {
		return value.Value{}, s.errorf("a factor is %s, and the header calls for %s", value.Shape(dims), value.Shape(want))
	}
	return s.array(dims, true, b)
}
