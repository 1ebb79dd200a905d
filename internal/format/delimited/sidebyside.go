package delimited

import (
	"bytes"
	"fmt"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// widestSideBySide bounds the columns that are searched for factors.
const widestSideBySide = 1 << 14

// unnamed heads an empty column, also after pandas or R has read and written the table.
var unnamed = lazy.MustCompile(`^(|Unnamed: \d+|X\.*\d*|\.+\d+)$`)

// A block is the columns [from, to) of one factor, with its labels.
type block struct{ from, to int }

// sideBySide reads the factors that stand side by side under one header, as staRdom's
// eempf_export writes them. It returns nil for any other table.
func (t table) sideBySide(opts Options, b *value.Budget) ([]Factor, error) {
	if t.separator == blanks && bytes.Contains(t.lines.Rest[:min(len(t.lines.Rest), sampleBytes)], []byte(` " " `)) {
		t.lines.Rest, t.separator = spacesAsTabs(t.lines.Rest), '\t'
	}
	header, rows := row{}, t.sample()
	for len(rows) > 0 && !hasFraction(rows[0]) && (rows[0].count(0)[number] < 2 || rows[0].count(0)[word] > 2) {
		header, rows = rows[0], rows[1:]
	}
	if header.text == nil || len(rows) == 0 || t.separator == blanks || opts.Header == value.No {
		return nil, nil
	}
	blocks := findBlocks(header, rows)
	if len(blocks) < 2 || len(blocks) > value.MaxOrder {
		return nil, nil
	}
	t.lines = header.from
	if err := t.checkGaps(blocks, header.line); err != nil {
		return nil, err
	}
	factors := make([]Factor, len(blocks))
	for d, k := range blocks {
		name := fmt.Sprintf("columns %d to %d", t.margin+k.from+1, t.margin+k.to)
		part, err := t.block(k)
		if err == nil {
			factors[d], err = part.factor(opts, b)
		}
		if err != nil {
			return nil, value.WithCause(fmt.Errorf("within %s: %w", name, err), ErrPart)
		}
		factors[d].Name = name
	}
	return factors, nil
}

// spacesAsTabs keeps the empty cells of R's write.table, which puts one space between cells.
func spacesAsTabs(text []byte) []byte {
	text, quoted := bytes.Clone(text), false
	for at, c := range text {
		if c == '"' {
			quoted = !quoted
		} else if c == ' ' && !quoted {
			text[at] = '\t'
		}
	}
	return text
}

// findBlocks cuts the table at its empty columns, and before a column of labels that
// stands between two terms.
func findBlocks(header row, rows []row) (blocks []block) {
	var names [][]byte
	for column, c := range header.cells() {
		if column == widestSideBySide {
			return nil
		}
		names = append(names, c.text)
	}
	filled := make([]bool, len(names))
	for _, r := range rows {
		for column, c := range r.cells() {
			if column < len(filled) && !filled[column] {
				filled[column] = !c.isPadding()
			}
		}
	}
	for at, name := range names {
		last := len(blocks) - 1
		switch {
		case !filled[at] && unnamed.Match(name):
		case last < 0 || blocks[last].to < at,
			at+1 < len(names) && numbered.Match(names[at-1]) && numbered.Match(names[at+1]) && (axisTitle.Match(name) || indexName.Match(name)):
			blocks = append(blocks, block{at, at + 1})
		default:
			blocks[last].to++
		}
	}
	return blocks
}

// isPadding holds for what fills the columns of a short factor.
func (c cell) isPadding() bool {
	return len(c.text) == 0 || bytes.EqualFold(c.text, []byte("NA")) || bytes.EqualFold(c.text, []byte("NaN"))
}

// checkGaps refuses a cell that belongs to no block.
func (t table) checkGaps(blocks []block, headerLine int) error {
	for r := range t.rows() {
		rest := blocks
		for column, c := range r.cells() {
			if len(rest) > 0 && column == rest[0].to {
				rest = rest[1:]
			}
			if (len(rest) == 0 || column < rest[0].from) && r.line > headerLine && !c.isPadding() {
				return fmt.Errorf("%s: %s stands outside the factors", r.place(column), quote(c.text))
			}
		}
	}
	return nil
}

// block copies the columns of one factor, without the padding below them.
func (t table) block(k block) (table, error) {
	var part excerpt
	gap := 0
	for r := range t.rows() {
		padding := true
		for column, c := range r.cells() {
			padding = padding && (column < k.from || column >= k.to || c.isPadding())
		}
		switch {
		case padding:
			gap = r.line
		case gap > 0:
			return table{}, fmt.Errorf("line %d has no numbers, and the factor goes on below it", gap)
		default:
			part.add(r, k.from, k.to)
		}
	}
	return part.table(), nil
}
