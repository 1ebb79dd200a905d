package delimited

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// Sample is the table of one sample, with NaN for what is missing.
type Sample struct {
	Matrix kernels.Tensor
	// Axes are those of the rows and of the columns. One that the table lacks is empty.
	Axes [2]value.Axis
	// Offset counts the empty rows above the table and the empty columns before it, where no axis shows that they are no part of it.
	Offset [2]int
	// Skipped counts the rows of settings below the header, of comments and of the footer. Paired says that each column had its own copy of the axis.
	Skipped int
	Paired  bool

	// header and index say which margins were axes, and sure that the options confirm both.
	header, index, sure bool
}

// ReadSample reads a matrix of data, with the axes that its first row and column may hold, or a long table of two modes.
func ReadSample(text []byte, opts Options, b *value.Budget) (s Sample, err error) {
	t, err := newSampleTable(text, opts)
	if t.width <= 4 { // with the names of the rows
		if s, is := longSample(text, opts, b); is {
			return s, nil
		}
	}
	if err != nil {
		return s, err
	}
	s.Skipped, s.sure = t.skipped, opts.Header != value.Detect && opts.Index != value.Detect
	if !s.sure && opts.Index != value.No {
		if err := t.checkPeriod(); err != nil {
			return s, err
		}
	}
	if s.header, s.index, err = t.axes(opts); err != nil {
		return s, err
	}
	if !s.header {
		t.from = t.top.line
	}
	e, err := t.fill(&s, text, opts, b)
	if err != nil {
		return s, err
	}
	var names []string
	if s.header {
		names = make([]string, t.width)
		for column, c := range t.top.cells() {
			if t.short {
				column++
			}
			if column < t.width {
				names[column] = c.label()
				if column >= e.from && namesTotals(c) {
					return s, fmt.Errorf("the column %s holds totals, which are no part of the data; delete it", quote(c.text))
				}
			}
		}
		names = names[e.from:]
	}
	if names, err = s.unpair(t.top.cell(0).label(), names); err != nil {
		return s, err
	}
	if s.header {
		s.Axes[1] = e.axis(names)
	} else {
		s.Offset[1] = t.margin
	}
	return s, s.check()
}

// longSample reads a long table of two modes, if its rows fill so much of their grid that it can be no matrix of three columns.
func longSample(text []byte, opts Options, b *value.Budget) (Sample, bool) {
	t, err := newLongTable(text, Options{Decimal: opts.Decimal})
	if err != nil || opts.Header == value.No || t.width-t.first != 3 || t.findRoles(false) != nil || !t.isKey(t.keys, false, false) {
		return Sample{}, false
	}
	l, err := t.read(value.Listing{}, b)
	if err != nil {
		return Sample{}, false
	}
	return Sample{Matrix: kernels.Tensor{Dims: l.Dims, Data: l.Values}, Axes: [2]value.Axis(l.Axes), Skipped: l.Asides, header: true, index: true}, true
}

// fill reads the matrix and the axis of its rows. Without that axis, a row of empty cells is a row of missing entries.
func (t sampleTable) fill(s *Sample, text []byte, opts Options, b *value.Budget) (e entries, err error) {
	from, rows, body := 0, 0, t.table
	if s.index {
		from = 1
	}
	gap := func(r row) int {
		if s.index {
			return 0
		}
		return t.emptyRows(text, r)
	}
	for r := range t.body() {
		if n := r.length(); n < t.width { // a table that is cut short allocates nothing
			return e, data{layout: layout{width: t.width}}.widthError(r, n)
		}
		rows++
		if rows == 1 {
			body.lines, s.Offset[0] = r.from, gap(r)
		} else {
			rows += gap(r)
		}
		body.lines.Rest = body.lines.Rest[:cap(body.lines.Rest)-cap(r.text)+len(r.text)]
	}
	if rows == 0 {
		return e, errors.New("it holds no rows of numbers")
	}
	s.Skipped += body.comments()
	if e, err = newEntries(body, t.width, from, opts); err != nil {
		return e, err
	}
	dims := []int{rows, t.width - from}
	length, err := b.Array(dims...)
	if err != nil {
		return e, err
	}
	s.Matrix = kernels.Tensor{Dims: dims, Data: slices.Repeat([]float64{math.NaN()}, length)}
	var names []string
	var down margin
	var stray row
	cells, i := make([]cell, t.width), 0
	for r := range t.body() {
		if err := e.split(r, cells); err != nil {
			return e, err
		}
		if i > 0 {
			i += gap(r)
		}
		if namesTotals(cells[0]) {
			return e, value.Errorf("line %d holds totals, which are no part of the data; delete them", r.line)
		}
		if s.index {
			names = append(names, cells[0].label())
			if cells[0].isNumber() {
				down.add(cells[0])
			} else {
				stray = r
			}
		}
		for j, c := range cells[from:] {
			if s.Matrix.Data[i+j*rows], err = e.entry(r, from+j, c); err != nil {
				return e, err
			}
		}
		i++
	}
	if stray.text != nil && !s.sure && down.isScale() && down.n > max(2, rows/2) && !strings.HasPrefix(stray.cell(0).label(), "#") {
		return e, s.doubt("line %d has no number on the axis of the rows, as a row of settings or totals has none; delete it", stray.line)
	}
	if s.index {
		s.Axes[0] = e.axis(names)
	}
	return e, nil
}
