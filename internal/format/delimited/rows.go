package delimited

import (
	"bytes"
	"iter"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

const (
	// blanks as a separator stands for any run of spaces and tabs.
	blanks = ' '
	// maxCellLines bounds the line breaks in a quoted name. Past it the quote is a stray one.
	maxCellLines = 8
)

// notComment matches the cells that start with #: an error value, the label #1, the name #.
var notComment = lazy.MustCompile(`^(` + excelError + `|#[\d,;]|#+[,;\t]+[-\d])`)

// A table is a text with the rule that cuts it into cells. Rows and cells are parts of
// the text and are never collected, so that a huge line takes no memory; encoding/csv
// would copy them, and knows no runs of blanks.
type table struct {
	lines     plaintext.Lines
	separator byte
	// margin counts the empty columns to the left of the table.
	margin int
	// above is the row before lines, if it is known.
	above []byte
}

type row struct {
	text      []byte
	line      int
	separator byte
	margin    int
	// from is the table from this row on.
	from plaintext.Lines
}

// rows yields the rows that hold something and are no comments.
func (t table) rows() iter.Seq[row] {
	return func(yield func(row) bool) {
		for lines, above := t.lines, t.above; ; {
			from := lines
			text, ok := lines.Next()
			if !ok {
				return
			}
			if isComment(text) && !t.isLabelled(text, above, lines) || t.isBlank(text) {
				continue
			}
			r := row{text, lines.Number, t.separator, t.margin, from}
			r.text = joinQuoted(text, &lines)
			above = r.text
			if !yield(r) {
				return
			}
		}
	}
}

func isComment(line []byte) bool {
	line = bytes.TrimSpace(line)
	return line[0] == '#' && !notComment.Match(line[:min(len(line), plaintext.LongestNumber)])
}

// comments counts the lines that start with # and a blank, which may have been meant as rows.
func (t table) comments() int { return bytes.Count(t.lines.Rest, []byte("\n# ")) }

// isLabelled tells a row whose label starts with # from a comment: no blank follows the #, and it has
// numbers or missing entries in as many cells as the row above, or as a labelled row below.
func (t table) isLabelled(line, above []byte, below plaintext.Lines) bool {
	as := func(text []byte) row { return row{text: text, separator: t.separator} }
	r, entries := as(bytes.TrimLeft(line, " ")), false
	if rest := bytes.TrimLeft(r.text, "#"); len(rest) == 0 || rest[0] == ' ' {
		return false
	}
	length := 0
	for column, c := range r.cells() {
		length, entries = column+1, entries || column > 0 && (c.isNumber() || len(c.text) > 0 && c.isAbsent())
	}
	if !entries || above != nil && as(above).length() == length {
		return entries
	}
	next, ok := below.Next()
	return ok && length > 2 && as(next).length() == length && as(next).cell(0).kind() == word
}

// isBlank holds for an empty row of a spreadsheet. A lone "" is not one: pandas writes NaN so.
func (t table) isBlank(line []byte) bool {
	return len(bytes.Trim(line, " \t\u00a0\""+string(t.separator))) == 0 &&
		(!bytes.Contains(line, []byte(`"`)) || bytes.IndexByte(line, t.separator) >= 0)
}

// joinQuoted extends a line that ends inside quotes to the line that closes them.
func joinQuoted(line []byte, lines *plaintext.Lines) []byte {
	if bytes.Count(line, []byte(`"`))%2 == 0 {
		return line
	}
	// An opening quote starts a cell, which the one in the label 5" does not.
	if at := bytes.LastIndexByte(line, '"'); at > 0 && bytes.IndexByte([]byte(",;|\t"), line[at-1]) < 0 {
		return line
	}
	ahead := *lines
	for range maxCellLines {
		next, ok := ahead.Next()
		if !ok {
			break
		}
		if bytes.Count(next, []byte(`"`))%2 == 1 {
			*lines = ahead
			return line[:cap(line)-cap(next)+len(next)]
		}
	}
	return line
}

// cells yields the cells to the right of the margin, with their columns from 0.
func (r row) cells() iter.Seq2[int, cell] {
	return func(yield func(int, cell) bool) {
		rest := r.text
		if r.separator == blanks {
			rest = bytes.TrimSpace(rest)
		}
		for column, more := -r.margin, true; more; column++ {
			var c cell
			c, rest, more = cut(rest, r.separator)
			if column >= 0 && !yield(column, c) {
				return
			}
		}
	}
}

// cut takes the first cell off text. Quotes that do not enclose the whole cell stay in it.
func cut(text []byte, separator byte) (c cell, rest []byte, more bool) {
	for len(text) > 0 && (text[0] == ' ' || text[0] == '\t' && separator != '\t') {
		text = text[1:]
	}
	closed := quotedLength(text)
	end := closed + cellLength(text[closed:], separator)
	c.text = bytes.TrimSpace(text[:end])
	if closed > 0 && closed == len(c.text) {
		c = cell{bytes.TrimSpace(text[1 : closed-1]), true}
	}
	return c, text[min(end+1, len(text)):], end < len(text)
}

// cellLength is the length of text up to the first separator.
func cellLength(text []byte, separator byte) int {
	if separator == blanks {
		for at, c := range text {
			if c == ' ' || c == '\t' {
				return at
			}
		}
	} else if at := bytes.IndexByte(text, separator); at >= 0 {
		return at
	}
	return len(text)
}

// quotedLength is the length of the quoted string that starts text, or 0.
func quotedLength(text []byte) int {
	if len(text) == 0 || text[0] != '"' {
		return 0
	}
	for at := 1; at < len(text); at++ {
		if text[at] == '"' {
			at++
			if at == len(text) || text[at] != '"' {
				return at
			}
		}
	}
	return 0
}

// width counts the cells up to the last that holds something.
func (r row) width() int {
	width := 0
	for column, c := range r.cells() {
		if len(c.text) > 0 {
			width = column + 1
		}
	}
	return width
}

func (r row) cell(column int) cell {
	for at, c := range r.cells() {
		if at == column {
			return c
		}
	}
	return cell{}
}

// sampleCells is how many cells of a row tell what it is.
const sampleCells = 64

// count tallies the kinds of the first cells, from a column on.
func (r row) count(from int) (n [kinds]int) {
	for column, c := range r.cells() {
		if column >= sampleCells {
			break
		}
		if column >= from {
			n[c.kind()]++
		}
	}
	return n
}
