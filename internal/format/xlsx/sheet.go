package xlsx

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// A Sheet is a table of a workbook. Load sets the fields from Text on.
type Sheet struct {
	Name   string
	Hidden bool
	// Text has a line for each row and a cell for each column, from A1 on. Numbers have
	// every digit that is stored, whatever the cell's format shows.
	Text []byte
	// Decimal is the mark of the numbers in Text, or 0 if they were all typed as text and leave it in doubt.
	Decimal rune
	// Numbers counts the cells that hold a number or a formula, and Words those with other text than marks of a missing entry.
	Numbers, Words int
	// Top and Left are the first row and column, from 1, that hold something.
	Top, Left int
	// Gaps are the empty rows, from 1, that stand between two like rows of entries.
	Gaps []int

	book  *book
	part  string
	width int
}

// Blame starts err with the name of the sheet.
func (s Sheet) Blame(err error) error { return fmt.Errorf(`sheet "%s": %w`, value.Name(s.Name), err) }

// Load reads the cells. The decimal mark is that of numbers typed as text, or 0 to detect it;
// a stored number needs none. If only a formula or the mark is at fault, Text still has the sheet's shape.
func (s *Sheet) Load(decimal rune) error {
	r, err := s.read('.')
	if err != nil {
		return err
	}
	point, comma := r.typed[0], r.typed[1]
	switch {
	case !point.seen && !comma.seen:
		decimal = '.'
	case decimal != 0:
	case point.sure && !comma.seen:
		decimal = '.'
	case comma.sure && !point.seen:
		decimal = ','
	case r.fractions:
		r.fault = cmp.Or(r.fault, value.Errorf("%w: the marks in its numbers that are typed as text may set off decimals or thousands; pass %v or %v",
			value.ErrAmbiguous, value.Decimal.Is("point"), value.Decimal.Is("comma")))
	}
	if decimal == ',' && r.fractions {
		if r, err = s.read(','); err != nil {
			return err
		}
	}
	*s, s.Decimal = r.Sheet, decimal
	return r.fault
}

// A reader turns the XML of a sheet into its text.
type reader struct {
	Sheet
	// mark is written in stored numbers, and fractions says that one had it.
	mark      byte
	fractions bool
	// typed says how the point and the comma stand in numbers that were typed as text.
	typed [2]struct{ seen, sure bool }
	// row and column are those of the last cell in the XML.
	row, column int
	// line is the last row in Text, and above the one with something before it.
	line, above rowShape
	// firstEntries is the first row with more than words, and leftCells counts what column Left holds.
	firstEntries, leftCells int
	// merges are still to come. Each column shows a merged value until a row.
	merges []merge
	shown  [][]byte
	until  []int
	// fault is the first that does not end the reading.
	fault error
}

// rowShape sums up the cells of a row that hold something.
type rowShape struct{ number, width, entries, words int }

func (s Sheet) read(mark byte) (*reader, error) {
	r := &reader{Sheet: Sheet{Name: s.Name, Hidden: s.Hidden, book: s.book, part: s.part, Left: maxColumns}, mark: mark}
	r.width = 2 // even a single column gets a tab, which marks the separator
	err := s.book.scan(s.part, func(x *scanner) (err error) {
		switch {
		case x.is("sheetData"):
			for depth := x.depth; err == nil && x.within(depth); {
				if x.is("c") {
					err = r.cell(x)
				} else if x.is("row") {
					err = r.nextRow(x.attribute("r"))
				}
			}
		case x.is("mergeCell"):
			r.addMerge(x.attribute("ref"))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := r.endLine(); err != nil {
		return nil, err
	}
	return r, r.layOut()
}

// nextRow moves to the row with the given number, or without one to the next.
func (r *reader) nextRow(number []byte) error {
	row := r.row + 1
	if len(number) > 0 {
		_, row = place(number)
	}
	if row <= r.row || row > maxRows {
		return damaged(fmt.Errorf("the row after row %d is out of order or out of range", r.row))
	}
	r.row, r.column = row, 0
	return nil
}

// place returns the column and the row of a name such as B7, or zeros for what is none.
func place(name []byte) (column, row int) {
	for _, c := range name {
		switch {
		case column > maxColumns || row > maxRows:
			return 0, 0
		case '0' <= c && c <= '9':
			row = 10*row + int(c-'0')
		case 'a' <= c|' ' && c|' ' <= 'z' && row == 0:
			column = 26*column + int(c|' '-'a') + 1
		default:
			return 0, 0
		}
	}
	return column, row
}

func (r *reader) cell(x *scanner) error {
	column, row := r.column+1, r.row
	if name := x.attribute("r"); len(name) > 0 {
		column, row = place(name)
	}
	if column <= r.column || column > maxColumns || row != r.row || row == 0 {
		return damaged(fmt.Errorf("a cell in row %d is out of order or out of range", r.row))
	}
	r.column = column
	kind := x.attribute("t")
	shared, stored := string(kind) == "s", len(kind) == 0 || string(kind) == "n" || string(kind) == "b"
	formula, valued := false, false
	x.text = x.text[:0]
	for depth := x.depth; x.within(depth); {
		switch {
		case x.is("v"):
			valued = true
			x.collect()
		case x.is("is"):
			valued, stored, x.text = true, false, x.text[:0]
			x.richText()
		case x.is("f"):
			formula = true
		}
	}
	text := bytes.TrimSpace(x.text)
	// A program that cannot calculate stores nothing, or stores 0 and asks for a calculation.
	if formula && (!valued || len(text) == 0 && stored || r.book.uncalculated && len(bytes.Trim(text, "0.")) == 0) {
		if r.fault == nil {
			r.fault = fmt.Errorf("row %d, column %d: the formula has never been calculated; recalculate the workbook in a spreadsheet and save it", row, column)
		}
		text, stored, shared = []byte("0"), true, false
	}
	if shared && len(text) > 0 {
		i, err := strconv.Atoi(string(text))
		if err != nil || i < 0 || i >= len(r.book.ends) {
			return damaged(errors.New("a cell refers to a text that is not there"))
		}
		from := 0
		if i > 0 {
			from = r.book.ends[i-1]
		}
		text = bytes.TrimSpace(r.book.shared[from:r.book.ends[i]])
	}
	if len(text) == 0 {
		return nil
	}
	return r.add(text, stored)
}

// add writes the cell at hand, which holds something.
func (r *reader) add(text []byte, stored bool) error {
	if r.row > r.line.number {
		if err := r.endLine(); err != nil {
			return err
		}
		r.Text = repeat(r.Text, '\n', r.row-max(r.line.number, 1))
		r.above, r.line = r.line, rowShape{number: r.row}
		r.Top = cmp.Or(r.Top, r.row)
		if r.column < r.Left {
			r.Left, r.leftCells = r.column, 0
		}
		if r.column == r.Left {
			r.leftCells++
		}
	}
	tabs := r.column - max(r.line.width, 1)
	if err := r.book.spend(tabs + len(text)); err != nil {
		return err
	}
	r.Text, r.line.width, r.width = repeat(r.Text, '\t', tabs), r.column, max(r.width, r.column)
	if !stored || !isNumeral(text) {
		r.addText(text)
		return nil
	}
	if at := bytes.IndexByte(text, '.'); at >= 0 {
		text[at], r.fractions = r.mark, true
	}
	r.Text = append(r.Text, text...)
	r.Numbers++
	r.line.entries++
	return nil
}

func isNumeral(text []byte) bool {
	for _, c := range text {
		if (c < '+' || c > '9') && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}

var (
	typedNumber = lazy.MustCompile(`^[-+−]?(\d[\d.,'’ \x{a0}\x{202f}]*|[.,]\d+)([eE][-+]?\d+)?$`)
	// loneGroup is 1,234 or 1.234: a fraction, or a thousand and more.
	loneGroup = lazy.MustCompile(`^[-+−]?[1-9]\d{0,2}[.,]\d{3}$`)
	absent    = lazy.MustCompile(`^(?i:nan?|#?n/a|<na>|null|none|missing|\.)$`)
	// escaped is how a workbook spells a character that XML does not allow.
	escaped = lazy.MustCompile(`_x[[:xdigit:]]{4}_`)
)

func (r *reader) addText(text []byte) {
	const longest = 64 // bytes of a number
	switch {
	case len(text) <= longest && typedNumber.Match(text) && r.noteMark(text):
		r.Numbers++
		r.line.entries++
	case len(text) <= len("missing") && absent.Match(text):
		r.line.entries++
	default:
		r.Words++
		r.line.words++
	}
	text = bytes.Map(func(c rune) rune { return max(c, ' ') }, decode(text))
	if bytes.IndexByte(text, '"') >= 0 || bytes.HasPrefix(text, []byte("#")) { // a row that starts with # would be a comment
		text = fmt.Appendf(nil, `"%s"`, bytes.ReplaceAll(text, []byte(`"`), []byte(`""`)))
	}
	r.Text = append(r.Text, text...)
}

// noteMark notes the last mark in a number that was typed as text. It is false for one that
// repeats, as in the date 1.2.2020.
func (r *reader) noteMark(text []byte) bool {
	at := bytes.LastIndexAny(text, ".,")
	if at < 0 {
		return true
	}
	if bytes.IndexByte(text, text[at]) < at {
		return false
	}
	use := &r.typed[bytes.IndexByte([]byte(".,"), text[at])]
	use.seen, use.sure = true, use.sure || !loneGroup.Match(text)
	return true
}

func decode(text []byte) []byte {
	if !bytes.Contains(text, []byte("_x")) {
		return text
	}
	return escaped().ReplaceAllFunc(text, func(code []byte) []byte {
		c, _ := strconv.ParseUint(string(code[2:6]), 16, 16) // four digits always fit
		return []byte(string(rune(c)))
	})
}
