package delimited

import (
	"math"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

var (
	indexName = lazy.MustCompile(`^(?i:|index|idx|id|unnamed: 0|level_0|\.\.\.1|#|row|row[._ ]?(names?|id)|(sample|subject)([._ ]?id)?|label|name)$`)
	axisName  = lazy.MustCompile(`^(?i:wave|time|year|freq|nm\b|ppm\b|emission|excitation|channel|m/z)`)
)

// hasIndex decides whether the first column names the rows.
func (l layout) hasIndex(index value.Choice) (bool, error) {
	if index != value.Detect || l.width == 1 {
		return index == value.Yes, nil
	}
	named := l.hasFullHeader() && !l.header.isSentence()
	if named && indexName.Match(l.header.cell(0).text) || l.isExported() {
		return true, nil
	}
	first, others, rows := l.column(0)
	short := l.header.text != nil && !l.hasFullHeader()
	switch {
	case first.n == 0:
		return l.labelled, nil
	case first.quoted == first.n && others.quoted == 0 && (short || first.fractions == 0):
		return true, nil
	case first.n < rows:
		return false, nil // reading names the cell that is no number
	case short && first.counts() && (l.width > 2 || l.hasShortHeader()):
		return true, nil
	case l.namesAxis(0, first, others):
		return true, nil
	case l.hasShortHeader(), isAxis(first, others), l.mayNameAxis(0):
		return false, value.Errorf("%w: line %d: the first column (%g, …, %g) may name the rows or be a component; "+
			"pass %v to skip it, or %v if it is data",
			value.ErrAmbiguous, l.firstLine(), first.first, first.last, value.Index.Is("yes"), value.Index.Is("no"))
	}
	return false, nil
}

// checkSecondColumn refuses what seems a second index, as when R numbers rows that have wavelengths.
func (l layout) checkSecondColumn() error {
	if l.width < 3 || l.isExported() {
		return nil
	}
	var name []byte
	if l.hasFullHeader() {
		name = l.header.cell(1).text
	} else if l.hasShortHeader() {
		name = l.header.cell(0).text
	}
	second, others, rows := l.column(1)
	if second.n < rows || !isAxis(second, others) && (len(name) == 0 || !indexName.Match(name) && !l.mayNameAxis(1)) {
		return nil
	}
	return value.Errorf("%w: line %d: the column after the index (%g, …, %g) may name the rows as well; "+
		"delete it if so, or pass %v to skip the first column alone",
		value.ErrAmbiguous, l.firstLine(), second.first, second.last, value.Index.Is("yes"))
}

// column sums up a column, and a sample of the numbers to its right.
func (l layout) column(at int) (column, others series, rows int) {
	for r := range l.rows() {
		rows++
		for j, c := range r.cells() {
			if j == at {
				column.addCell(c)
			} else if j > at {
				if rows > sampleRows || j >= sampleCells {
					break
				}
				others.addCell(c)
			}
		}
	}
	return column, others, rows
}

func (l layout) firstLine() int {
	for r := range l.rows() {
		return r.line
	}
	return 0
}

// isSentence holds for a title that happens to have a word for each column, such as "Sample mode loadings".
func (r row) isSentence() bool {
	if r.separator != blanks || r.cell(0).quoted {
		return false
	}
	last := r.cell(r.width() - 1).text
	return len(last) == 0 || !isDigit(last[len(last)-1]) || len(last) == 1
}

// isAxis holds for a counter, for identifiers, and for times or wavelengths. A column
// that merely rises or decays is common in a factor, and is data.
func isAxis(first, others series) bool {
	switch {
	case first.n < 2 || first.ups+first.downs == 0:
		return false
	case first.counts():
		return true
	case others.fractions == 0:
		return first.monotone() && first.n > 2 && first.largest > otherScale*others.largest
	case first.fractions == 0:
		return first.monotone() && first.n > 2 || first.largest > 1 && others.mostlyFractions()
	case first.n < 3 || !first.monotone():
		return false
	}
	return first.n > 3 && first.unevenSteps == 0 || first.rises() && first.largest > otherScale*others.largest ||
		math.Min(math.Abs(first.first), math.Abs(first.last)) > otherScale*others.largest
}
