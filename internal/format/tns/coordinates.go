package tns

import (
	"fmt"
	"io"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// sampleEntries is how many lines tell coordinates from a table.
const sampleEntries = 16

// IsCoordinates reports whether text starts with a number, and at least half of its first lines
// are two or more whole numbers and one more word. Reading then names the lines that are damaged.
// A table of whole numbers passes too.
func IsCoordinates(text []byte) bool {
	s := newScanner(text)
	if dims, _ := s.extendedHeader(); dims != nil {
		return true
	}
	first := s
	if _, err := first.number(); err != nil {
		return false
	}
	lines, entries := 0, 0
	for ; lines < sampleEntries && s.more(); lines++ {
		if s.resemblesEntry() {
			entries++
		}
		s.line = nil
	}
	return 2*entries >= lines
}

func (s scanner) resemblesEntry() bool {
	order := s.wordsOnLine() - 1
	for range order {
		if _, ok := whole(s.word()); !ok {
			return false
		}
	}
	return order >= 2
}

// ReadCoordinates returns a FROSTT tensor as a Numeric value, which is allocated in Load.
// Its sizes follow from the largest indices, unless a header gives them. It keeps text.
func ReadCoordinates(text []byte, b *value.Budget) (value.Value, error) {
	s := newScanner(text)
	if dims, entries := s.extendedHeader(); dims != nil {
		return s.sparse(dims, entries, b)
	}
	order := s.wordsOnLine() - 1
	s.more()
	if order < 1 {
		return value.Value{}, s.errorf("expected indices and a value")
	}
	if order > value.MaxOrder {
		return value.Value{}, s.errorf("%w: more than %d indices", value.ErrLimit, value.MaxOrder)
	}
	e, err := s.extent(order)
	if err != nil {
		return value.Value{}, err
	}
	if err := e.checkOrigins(); err != nil {
		return value.Value{}, err
	}
	return s.list(e.dims(), e, b)
}

// extendedHeader reads a line with the order and the number of entries and a line with the
// sizes, if they are there. No plain list starts so, as its lines are all equally long.
func (s *scanner) extendedHeader() (dims []int, entries int) {
	ahead := *s
	if ahead.wordsOnLine() != 2 {
		return nil, 0
	}
	order, err := ahead.count("the order")
	if err != nil {
		return nil, 0
	}
	if entries, err = ahead.count("the number of entries"); err != nil {
		return nil, 0
	}
	if dims, err = ahead.sizes(order); err != nil || ahead.wordsOnLine() != order+1 {
		return nil, 0
	}
	*s = ahead
	return dims, entries
}

// entry reads a line into index and returns its value.
func (s *scanner) entry(index []int) (x float64, err error) {
	for d := range index {
		if index[d], err = s.count("an index, a whole number from 0 or 1"); err != nil {
			return 0, err
		}
		if s.atLineEnd() {
			return 0, s.errorf("expected %d indices and a value, found %d numbers", len(index), d+1)
		}
	}
	if x, err = s.number(); err == nil && !s.atLineEnd() {
		err = s.errorf("expected %d indices and a value, found more", len(index))
	}
	return x, err
}

// scatter reads the rest of the text, and hands each entry to put with its index from 0.
func (s *scanner) scatter(dims []int, e extent, put func(index []int, x float64) error) error {
	index, origin := make([]int, len(dims)), e.origin()
	for s.more() {
		x, err := s.entry(index)
		if err != nil {
			return err
		}
		for d := range index {
			index[d] -= origin
			if index[d] >= dims[d] {
				return s.errorf("index %d in column %d is outside %d to %d%s", index[d]+origin, d+1, origin, dims[d]-1+origin, e.originNote())
			}
		}
		if err := put(index, x); err != nil {
			return err
		}
	}
	return nil
}

// sparse checks a list whose header gave its sizes and its number of entries.
func (s *scanner) sparse(dims []int, entries int, b *value.Budget) (value.Value, error) {
	if err := s.holds(float64(entries) * float64(len(dims)+1)); err != nil {
		return value.Value{}, err
	}
	e, err := s.extent(len(dims))
	if err != nil {
		return value.Value{}, err
	}
	if e.entries != entries {
		return value.Value{}, s.errorf("the header claims %d entries, and %d follow", entries, e.entries)
	}
	return s.list(dims, e, b)
}

// list stands for the entries in the rest of the text. Some tools add up repeated coordinates and others overwrite
// them, so loading refuses them unless it is told to sum.
func (s *scanner) list(dims []int, e extent, b *value.Budget) (value.Value, error) {
	start := *s
	if !slices.EqualFunc(e.dims(), dims, func(needed, n int) bool { return needed <= n }) && e.entries > 0 {
		return value.Value{}, s.scatter(dims, e, func([]int, float64) error { return nil }) // which names the line
	}
	for s.more() {
		s.line = nil
	}
	return value.Listed(dims, func(how value.Listing) (value.Cells, error) {
		c, err := how.Collect(dims, e.entries, false, false, b)
		if err != nil {
			return value.Cells{}, err
		}
		s := start
		c.Note = e.note(dims)
		err = s.scatter(dims, e, func(index []int, x float64) error {
			if c.Put(index, x, 1) != nil {
				return value.Repeated(fmt.Sprint("line ", start.lineOf(index, dims, e)), fmt.Sprint("line ", s.lines.Number))
			}
			return nil
		})
		return c.Cells, err
	}), nil
}

// lineOf returns the first line with that index.
func (s scanner) lineOf(wanted, dims []int, e extent) int {
	_ = s.scatter(dims, e, func(index []int, _ float64) error { // the list has been checked
		if slices.Equal(index, wanted) {
			return io.EOF
		}
		return nil
	})
	return s.lines.Number
}
