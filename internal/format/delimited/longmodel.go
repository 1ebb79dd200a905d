package delimited

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// widestLongModel bounds the columns of a long table of all factors, which may have several for the rows of each.
const widestLongModel = 32

// serial matches the names of modes that have an order of their own. Others come in that of the file.
var serial = lazy.MustCompile(`^(?i:[a-z]|(mode|dim|factor|[a-z])?[ ._]?\d+|weights?|lambdas?)$`)

// readLongModel reads a table with a line for each entry, whose header names the term, and the mode or the value.
// It returns nil for any other table. Most of its cells may be words, so its header tells the separator.
func readLongModel(text []byte, opts Options, b *value.Budget) ([]Factor, error) {
	if opts.Index == value.No || opts.Header == value.No {
		return nil, nil
	}
	for _, separator := range separators {
		t := table{lines: plaintext.Lines{Rest: text}, separator: separator}
		rows := t.sample()
		for at := 1; at < len(rows) && len(rows[at].text) < sampleBytes; at++ {
			l := layout{table: t, header: rows[at-1], width: rows[at-1].width()}
			l.lines = rows[at].from
			if l.width < 3 || l.width > widestLongModel || l.header.count(0)[number] > 0 {
				continue
			}
			if c, rest, ok := l.modelColumns(); ok {
				return l.longModel(c, rest, opts, b)
			}
		}
	}
	return nil, nil
}

// modelColumns also returns the columns that may name the rows.
func (l layout) modelColumns() (c longColumns, rest []int, ok bool) {
	free := l.freeColumns()
	var named bool
	c.value, named = free.take(loadingName)
	c.term, c.marked = free.take(termNames...)
	has := func(name lazy.Regexp) bool {
		return slices.ContainsFunc(free.columns, func(column int) bool { return name.Match(l.longName(column)) })
	}
	c.mode = -1
	if len(free.columns) > 1 && slices.ContainsFunc(modeNames, has) {
		c.mode, _ = free.take(modeNames...)
	}
	ok = (named || c.mode >= 0 && l.separator != blanks) && !has(loadingName) // neither a sentence, nor tables side by side
	rest = slices.DeleteFunc(free.columns, func(column int) bool { return len(l.longName(column)) == 0 })
	return c, rest, ok && c.marked && len(rest) > 0 && l.hasRepeatedKeys(c)
}

func (l layout) longModel(c longColumns, rowColumns []int, opts Options, b *value.Budget) (factors []Factor, err error) {
	terms := termsOf(l.rows(), c.term)
	read := func(lines iter.Seq[row]) (Factor, error) {
		n := countOf(lines)
		c.row = rowColumns[max(0, slices.IndexFunc(rowColumns, func(column int) bool { return len(keysOf(lines, column))*len(terms) == n }))]
		return l.pivot(c, terms, opts, b, lines)
	}
	if c.mode < 0 {
		f, err := read(l.rows())
		return []Factor{f}, err
	}
	modes := inOrder(keysOf(l.rows(), c.mode))
	if len(modes) > value.MaxOrder {
		return nil, fmt.Errorf("%w: the column %s names more than %d modes", value.ErrLimit, quote(l.longName(c.mode)), value.MaxOrder)
	}
	if !slices.ContainsFunc(modes, func(mode string) bool { return !serial.MatchString(mode) }) {
		slices.SortFunc(modes, byLength)
	}
	for _, mode := range modes {
		f, err := read(l.linesWith(c.mode, mode))
		f.Name = "mode " + cmp.Or(value.Name(mode), `""`)
		if err != nil {
			return nil, value.WithCause(fmt.Errorf("within %s: %w", f.Name, err), ErrPart)
		}
		if !serial.MatchString(mode) {
			f.Axis.Name = mode
		}
		factors = append(factors, f)
	}
	return factors, nil
}

// linesWith yields the rows that have that text in a column.
func (t table) linesWith(column int, text string) iter.Seq[row] {
	return func(yield func(row) bool) {
		for r := range t.rows() {
			if string(r.cell(column).text) == text && !yield(r) {
				return
			}
		}
	}
}
