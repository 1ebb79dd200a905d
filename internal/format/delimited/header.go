package delimited

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// A layout is what the first rows say of the whole table.
type layout struct {
	// table starts at the first row of data.
	table
	// width counts the columns, an index included.
	width int
	// labelled says that the first column is mostly not numbers.
	labelled bool
	// header names the columns. Its text is nil if there is none.
	header row
}

func newLayout(t table, header value.Choice) (layout, error) {
	rows := t.sample()
	l, err := measure(t, rows)
	if err != nil {
		return l, err
	}
	titles := l.titles(rows)
	if err := l.pickHeader(rows[:titles], header); err != nil {
		return l, err
	}
	rows = rows[titles:]
	if len(rows) > 0 && header != value.No && !l.hasFullHeader() {
		is, doubt := l.isNumericHeader(rows[0], rows[1:])
		if header == value.Yes {
			// Above a row that is plainly data, a title or a comment is the header that was meant.
			plain := !is && doubt == nil && l.isFractions(rows[0])
			is = !l.hasShortHeader() && (!plain || titles == 0 && !t.startsWithComment())
		} else if doubt != nil {
			return l, doubt
		}
		if is {
			l.header, rows = rows[0], rows[1:]
		}
	}
	if len(rows) == 0 {
		return l, errors.New("it holds no rows of numbers")
	}
	l.lines = rows[0].from
	return l, nil
}

// measure takes the width that most rows with numbers have.
func measure(t table, rows []row) (layout, error) {
	l := layout{table: t}
	votes, labels := map[int]int{}, map[int]int{}
	for _, r := range rows {
		if r.count(0)[number] == 0 {
			continue
		}
		width := r.width()
		votes[width]++
		if votes[width] >= votes[l.width] {
			l.width = width
		}
		if r.cell(0).kind() == word {
			labels[width]++
		}
	}
	if l.width > 0 {
		l.labelled = 2*labels[l.width] > votes[l.width]
		return l, nil
	}
	for _, r := range rows {
		for column, c := range r.cells() {
			if column == sampleCells {
				break
			}
			if c.kind() == damaged {
				return l, cellError(r, column, c)
			}
		}
	}
	return l, errors.New("it holds no rows of numbers")
}

// firstValue is the first column that is known not to hold labels.
func (l layout) firstValue() int {
	if l.labelled {
		return 1
	}
	return 0
}

// titles counts the rows of text at the top. It stops at any row that may be damaged data.
func (l layout) titles(rows []row) int {
	titles := 0
	for at, r := range rows {
		switch {
		case l.isText(r) && (titles == at || r.width() == l.width):
			titles = at + 1
		case r.cell(0).kind() != word, r.width() == l.width && (l.labelled || hasFraction(r)):
			return titles
		case r.width() == l.width:
		case titles == at && !l.labelled && (r.width() < l.width || r.isProse()) && !hasFraction(r):
			titles++ // Rank,3. Any other such setting is a title only above a header.
		}
	}
	return titles
}

func (l layout) isText(r row) bool {
	n := r.count(l.firstValue())
	if n[number]+n[damaged] == 0 {
		return r.width() > 0
	}
	if n[number] == 0 {
		return n[word] > n[damaged] // Na, K, Ca
	}
	// The sentence "Factor matrix 1", or the names "Comp 1 Comp 2".
	all := r.count(0)
	return r.separator == blanks && r.cell(0).kind() == word && !hasFraction(r) &&
		(all[word] > all[number] || all[word] > 1 && r.width() != l.width)
}

// isFractions holds for a row of data, sound or damaged, that has more than whole numbers.
func (l layout) isFractions(r row) bool { return r.count(l.firstValue())[word] == 0 && hasFraction(r) }

func (t table) startsWithComment() bool {
	line, ok := t.lines.Next()
	return ok && isComment(line)
}

func hasFraction(r row) bool {
	for _, c := range r.cells() {
		if _, s, ok := parse(c.text); ok && s != whole {
			return true
		}
	}
	return false
}

// pickHeader finds the header among the rows of text.
func (l *layout) pickHeader(titles []row, header value.Choice) error {
	for at, r := range titles {
		width, last := r.width(), at == len(titles)-1
		switch {
		case header == value.No && width == l.width && (width == 1 || !r.isProse()):
			return value.Unfit(value.Errorf("line %d holds text, though %v says that there is no header", r.line, value.Header.Is("no")))
		case last && width > l.width && !r.isProse():
			return fmt.Errorf("line %d names %d columns, and the rows below it have %d", r.line, width, l.width)
		case last && header == value.Detect && l.mayBeData(r):
			return ambiguousHeader(r, "it may be part of the heading, or a row without its numbers")
		case header == value.No || l.hasFullHeader() && l.width > 1 && len(l.header.cell(0).text) == 0:
		case width == l.width, width == l.width-1 && !l.hasFullHeader():
			l.header = r
		}
	}
	return nil
}

// mayBeData holds for a row of text that has the shape of a row of data.
func (l layout) mayBeData(r row) bool {
	n := r.count(l.firstValue())
	if l.labelled && n[word]+n[number] == 0 {
		return n[empty] > 0 || l.hasFullHeader()
	}
	// With one column of numbers, a word right below a name is as likely a typo as a second name.
	return l.width-l.firstValue() == 1 && r.width() == l.width && l.hasFullHeader() &&
		r.line == l.header.line+1 && (l.labelled || !bytes.Contains(l.header.text, []byte(" ")))
}

func (l layout) hasFullHeader() bool { return l.header.text != nil && l.header.width() == l.width }

// hasShortHeader holds for a header without a cell above the index, as R's write.table has it.
func (l layout) hasShortHeader() bool {
	return l.header.text != nil && !l.hasFullHeader() && (l.header.cell(0).quoted || l.width > 2 && !l.header.isProse())
}

func ambiguousHeader(r row, cause string) error {
	return value.Errorf("%w: line %d is %s: %s; pass %v to skip it, or %v if it is data",
		value.ErrAmbiguous, r.line, quote(r.text), cause, value.Header.Is("yes"), value.Header.Is("no"))
}

func (r row) startsWithNumber() bool { return r.cell(0).kind() == number }
