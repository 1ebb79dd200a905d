package tns

import (
	"fmt"
	"math"
	"slices"
)

// An extent is the range of the indices in a list.
type extent struct {
	least, most []int
	entries     int
	// zeroLine is the first line with an index 0, or 0 if there is none.
	zeroLine int
}

// extent reads the rest of the text.
func (s scanner) extent(order int) (extent, error) {
	e := extent{least: slices.Repeat([]int{math.MaxInt}, order), most: make([]int, order)}
	for index := make([]int, order); s.more(); e.entries++ {
		if _, err := s.entry(index); err != nil {
			return e, err
		}
		for d, i := range index {
			e.least[d], e.most[d] = min(e.least[d], i), max(e.most[d], i)
			if i == 0 && e.zeroLine == 0 {
				e.zeroLine = s.lines.Number
			}
		}
	}
	return e, nil
}

// origin is the first index of every mode.
func (e extent) origin() int {
	if e.zeroLine > 0 {
		return 0
	}
	return 1
}

func (e extent) originNote() string {
	if e.zeroLine == 0 {
		return ""
	}
	return fmt.Sprintf("; indices start at 0, as line %d has a 0", e.zeroLine)
}

func (e extent) dims() []int {
	dims := make([]int, len(e.most))
	for d, i := range e.most {
		dims[d] = i + 1 - e.origin()
	}
	return dims
}

// note says from where the indices count, unless the list leaves no doubt that it is from 1.
func (e extent) note(dims []int) string {
	empty := slices.IndexFunc(e.least, func(i int) bool { return i > 0 })
	reached := e.dims()
	for d := range reached {
		reached[d] -= dims[d]
	}
	switch {
	case e.zeroLine > 0 && empty >= 0:
		return fmt.Sprintf("indices count from 0, as line %d has a 0, so slice 0 of mode %d is empty", e.zeroLine, empty)
	case e.zeroLine > 0:
		return "indices count from 0"
	case slices.Max(reached) < 0 || slices.Min(e.least) > 1:
		return "indices are taken to count from 1, as none is 0"
	}
	return ""
}

// checkOrigins refuses a list that is a full tensor if some modes count from 0 and others
// from 1. A sparse list may well leave a first slice empty.
func (e extent) checkOrigins() error {
	full := 1.0
	for d := range e.most {
		full *= float64(e.most[d]-e.least[d]) + 1
	}
	if e.zeroLine == 0 || slices.Max(e.least) != 1 || full != float64(e.entries) {
		return nil
	}
	return fmt.Errorf("line %d: the indices in column %d start at 0, and those in column %d at 1; count all modes alike",
		e.zeroLine, slices.Index(e.least, 0)+1, slices.Index(e.least, 1)+1)
}
