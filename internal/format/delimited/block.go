package delimited

import (
	"bytes"
	"errors"
	"iter"
	"math"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// unitsName is what stands before a row of units.
var unitsName = lazy.MustCompile(`^(?i:|units?:?|[(\[].*[)\]])$`)

// sampleTable is the block of numbers in the text of a sample, without the titles, settings and footer around it.
type sampleTable struct {
	// table starts at top, the header or else the first row.
	table
	top   row
	width int
	// short says that top has no cell above the first column.
	short bool
	// numbered says that the rows start with numbers.
	numbered bool
	// The rows below top are those in the lines [from, to).
	from, to int
	// skipped counts the rows of settings below top, and those of the footer.
	skipped int
}

func newSampleTable(text []byte, opts Options) (t sampleTable, err error) {
	if t.table, err = newTable(text, opts.Decimal); err != nil {
		return t, err
	}
	rows := t.sample()
	t.measure(rows)
	for at, r := range rows {
		width, length := r.width(), r.length()
		sentence := r.isProse() && r.count(1)[word] > 0 && at+1 < len(rows) && (rows[at+1].count(1)[word] > 0 || width > t.width)
		if t.width > 1 && !sentence && (width >= t.width || t.isShort(r) || length >= t.width && r.cell(0).kind() != word) {
			t.skipSettings(rows[at:], opts)
			t.short, t.lines, t.width = t.isShort(t.top), t.top.from, max(t.width, t.top.width())
			return t, t.skipFooter()
		}
	}
	return t, errors.New("it holds no table of numbers")
}

// measure sets the width to that of the rows of numbers. If most numbers are in rows without a label, it ignores rows
// that start with a word, which are then settings.
func (t *sampleTable) measure(rows []row) {
	var labelled, plain, widest int
	for _, r := range rows {
		n := r.count(1)
		switch {
		case n[number] == 0 || n[word] > 0:
		case r.cell(0).kind() == word:
			labelled, widest = labelled+n[number], max(widest, r.width())
		default:
			plain, t.width = plain+n[number], max(t.width, r.width())
		}
	}
	if t.numbered = plain > labelled; !t.numbered {
		t.width = max(t.width, widest)
	}
}

func (t sampleTable) isShort(r row) bool {
	return t.width > 2 && r.length() == t.width-1 && r.width() == t.width-1
}

// across sums up a row without its first cell.
func (t sampleTable) across(r row) (m margin) {
	for column, c := range r.cells() {
		if column > 0 && column < t.width {
			m.add(c)
		}
	}
	return m
}

// isSetting holds for a row that cannot be data: a remark, units, or one number for all columns.
func (t sampleTable) isSetting(r row) bool {
	first := r.cell(0)
	if first.isNumber() {
		return false
	}
	m := t.across(r)
	if first.isAbsent() || !t.numbered {
		return m.words > 0 && m.words+m.gaps == m.n && (t.numbered || unitsName.Match(first.text)) ||
			!first.isAbsent() && r.length() < t.width && m.words+m.gaps == m.n
	}
	return r.length() < t.width || m.words > 0 || m.gaps == m.n || m.isConstant() && m.last != 0
}

// isBlock reports whether rows start with a block of settings that an empty row ends. A row with one number for all
// columns could be data, so the block needs a row of words too, unless it is known that settings came before.
func (t sampleTable) isBlock(rows []row, known bool) bool {
	for at, r := range rows[:len(rows)-1] {
		m := t.across(r)
		words := m.words > 0 && m.words+m.gaps == m.n
		known = known || words
		if !words && !m.isConstant() {
			break
		}
		if rows[at+1].line > r.line+1 {
			return known
		}
	}
	return false
}

// isHeading holds for a row that gives each column a name of its own, or a place on a scale.
func (t sampleTable) isHeading(r row) (names, scale bool) {
	m, seen := t.across(r), map[string]bool{}
	if r.cell(0).isNumber() || r.width() != t.width || m.gaps > 0 {
		return false, false
	}
	for column, c := range r.cells() {
		if column > 0 && column < min(t.width, sampleCells) {
			seen[string(c.text)] = true
		}
	}
	return m.words == m.n && len(seen) == min(t.width, sampleCells)-1, m.isScale()
}

// skipSettings finds the header among the first rows, and the first row of data below it.
func (t *sampleTable) skipSettings(rows []row, opts Options) {
	t.top, t.from, t.to = rows[0], rows[0].line+1, math.MaxInt
	if opts.Header == value.No && !t.isSetting(t.top) {
		return
	}
	named, scaled := t.isHeading(t.top)
	for at := 1; at < len(rows) && !t.top.cell(0).isNumber(); at++ {
		r := rows[at]
		names, scale := t.isHeading(r)
		apart := r.line > rows[at-1].line+1
		axis := scale && !scaled && (t.numbered || len(r.cell(0).text) == 0) && (!named || apart || len(r.cell(0).text) == 0)
		switch {
		case opts.Header != value.No && (axis && t.isAbove(rows[at+1:]) || names && !scaled && (!named || apart)):
			t.top, t.skipped, named, scaled = r, 0, names, scale
		case t.isSetting(r), !t.numbered && t.isBlock(rows[at:], t.skipped > 0), t.numbered && !r.cell(0).isAbsent() && !r.cell(0).isNumber() && at+1 < len(rows) &&
			(t.isSetting(rows[at+1]) || t.skipped > 0 && rows[at+1].line > r.line+1):
			t.skipped++
		case !named && !scaled && t.isSetting(t.top) && (opts.Header == value.No || t.isShort(t.top) && (t.skipped > 0 || t.top.count(0)[number] > 0)):
			t.top, t.from, t.skipped = r, r.line+1, 0 // there is no header
			return
		default:
			return
		}
		t.from = r.line + 1
	}
}

// isAbove reports whether top is only a title above the true header: it cannot be data, and the rows start with an axis
// or with labels.
func (t sampleTable) isAbove(rows []row) bool {
	var down margin
	for _, r := range rows {
		if !t.isSetting(r) && r.length() >= t.width {
			down.add(r.cell(0))
		}
	}
	return t.isSetting(t.top) && (down.isScale() || down.isText())
}

// skipFooter ends the table at the first row that is no data, if no row of data follows.
func (t *sampleTable) skipFooter() error {
	last, footer, numbers := t.top.line, 0, true
	for r := range t.body() {
		switch {
		case footer > 0 && r.length() >= t.width && r.count(1)[number] > 0 && r.count(1)[word] == 0 && (!t.numbered || r.startsWithNumber()):
			if footer == 1 && r.line == last+1 && t.to > t.from && !t.numbered {
				t.to = math.MaxInt
				return nil // reading names the bad cell
			}
			return value.Errorf("line %d interrupts the table, which goes on in line %d; a sample is one table, with a column for each scan", t.to, r.line)
		case footer > 0:
			footer++
		case last > t.top.line && (t.isSetting(r) || r.line > last+1 && r.cell(0).kind() == word && (t.numbered && last > t.from && numbers || r.length() < t.width)):
			t.to, footer = r.line, 1
		}
		last, numbers = r.line, numbers && r.startsWithNumber()
	}
	t.skipped += footer
	return nil
}

// body yields the rows of the block below top.
func (t sampleTable) body() iter.Seq[row] {
	return func(yield func(row) bool) {
		for r := range t.rows() {
			if r.line >= t.to || r.line >= t.from && !yield(r) {
				return
			}
		}
	}
}

// emptyRows counts the rows of empty cells that end the text before r.
func (t sampleTable) emptyRows(text []byte, r row) (n int) {
	for before := text[:cap(text)-cap(r.text)]; len(before) > 0 && t.separator != blanks; {
		before = bytes.TrimRight(before, "\r\n")
		start := bytes.LastIndexAny(before, "\r\n") + 1
		line := before[start:]
		before = before[:start]
		if !t.isBlank(line) {
			break
		}
		if bytes.Count(line, []byte{t.separator}) >= t.width-1 {
			n++
		}
	}
	return n
}
