package delimited

import (
	"bytes"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

var (
	// axisTitle is the whole name of an axis, with or without a unit: Em, time_s, Wavelength (nm).
	axisTitle = lazy.MustCompile(`^(?i:(e[mx]|emission|excitation|wl|wave(length|number)s?|time|year|freq(uency)?|nm|ppm|channel|m/?z|rt)` +
		`([ ._]+(wavelength|wl|nm|s|min|h|hz)\.?| ?[(\[].*[)\]])?)$`)
	// numbered is the name of a term, such as Comp.2 or PC1 (45%). It captures what precedes the number.
	numbered = lazy.MustCompile(`^(\D*)\d+( ?\(.*\))?$`)
)

// name is the header's cell above a column, if there is one.
func (l layout) name(column int) []byte {
	switch {
	case l.hasFullHeader() && !l.header.isSentence(), l.hasFullHeader() && l.termsAround(column):
		return l.header.cell(column).text
	case l.hasShortHeader() && column > 0:
		return l.header.cell(column - 1).text
	}
	return nil
}

// termsAround holds if the header numbers two or more terms alike, and the column is none of them.
func (l layout) termsAround(column int) bool {
	if l.hasShortHeader() {
		column--
	}
	var stem []byte
	terms := 0
	for at, c := range l.header.cells() {
		m := numbered().FindSubmatch(c.text)
		switch {
		case at >= sampleCells && at != column, m == nil:
		case at == column, terms > 0 && !bytes.Equal(stem, m[1]):
			return false
		default:
			stem, terms = m[1], terms+1
		}
	}
	return terms > 1
}

// namesAxis holds if the header and the numbers agree that a column is an axis.
func (l layout) namesAxis(at int, column, others series) bool {
	name := l.name(at)
	return len(name) > 0 && (axisTitle.Match(name) && column.monotone() || l.termsAround(at) && isAxis(column, others))
}

// mayNameAxis holds if the header alone sets a column apart from the terms.
func (l layout) mayNameAxis(at int) bool {
	name := l.name(at)
	return len(name) > 0 && (axisName.Match(name) || axisTitle.Match(name) || l.termsAround(at))
}

// trailingLabels counts the columns at the right that name the rows.
func (d data) trailingLabels() (int, error) {
	rows := d.sample()
	for n := range min(d.width-d.from-1, sampleCells) {
		if is, err := d.isLabel(d.width-1-n, rows); !is {
			return n, err
		}
	}
	return min(d.width-d.from-1, sampleCells), nil
}

// isLabel decides on a column that has only labels to its right.
func (d data) isLabel(at int, rows []row) (bool, error) {
	var column, others series
	words := 0
	for _, r := range rows {
		for j, c := range r.cells() {
			if j == at && !column.addCell(c) && c.kind() == word {
				words++
			} else if d.from <= j && j < min(at, sampleCells) {
				others.addCell(c)
			}
		}
	}
	name := d.name(at)
	switch {
	case words > 1 && 2*words > len(rows) && column.fractions == 0:
		return true, nil
	case d.opts.Index == value.No || d.isExported() || namesTotals(cell{text: name}):
		return false, nil
	case len(name) > 0 && indexName.Match(name):
		return true, nil
	case column.n < len(rows):
		return false, nil // reading names the cell that is no number
	case d.namesAxis(at, column, others):
		return true, nil
	case d.opts.Index == value.Yes && d.startsWithLabels(), numbered.Match(name) && column.fractions > 0:
		return false, nil
	case d.mayNameAxis(at), weightsName.Match(name), looksLikeLabels(column, others):
		keep := value.Index.Is("no")
		if d.startsWithLabels() {
			keep = value.Index.Is("yes")
		}
		return false, value.Errorf("%w: %s: the last column (%g, …) may name the rows or be a component; "+
			`delete it or head it "id", or pass %v if it is data`, value.ErrAmbiguous, rows[0].place(at), column.first, keep)
	}
	return false, nil
}

// looksLikeLabels holds for an axis, and for classes such as 0 and 1 beside fractions. The
// last column of a small example often counts by chance, and passes.
func looksLikeLabels(column, others series) bool {
	classes := column.n > 3 && column.bare == column.n && others.bare == 0 && column.ups+column.downs > 0
	return classes || column.n > 2 && isAxis(column, others) && (others.mostlyFractions() || column.n > 3)
}

// startsWithLabels holds if the table gives a reason to take its first column for an index.
func (l layout) startsWithLabels() bool {
	index, doubt := l.hasIndex(value.Detect)
	return index || doubt != nil
}
