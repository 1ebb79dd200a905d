package delimited

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/kernels"
)

// The names of the columns of a long table of factors. Those for the term are in order of preference.
var (
	termNames   = []lazy.Regexp{keyName(`comp(onent)?|term|pc|lv`), keyName(`col(umn)?`), keyName(`factor`), lazy.MustCompile(`^(?i:variable)$`)}
	modeNames   = []lazy.Regexp{keyName(`mode|dim(ension)?|way|axis|matrix`), keyName(`factor`)}
	loadingName = lazy.MustCompile(`^(?i:(val(ue)?|loading|score)s?)$`)
)

func keyName(words string) lazy.Regexp {
	return lazy.MustCompile(`^(?i:(` + words + `)s?([ ._]?(id|index|no|number|name))?)$`)
}

// mostKeys is the most columns beside the value of a long table of one factor: a counter, the
// row's number, its label and the term.
const mostKeys = 4

// longColumns says which column of a long table is what. The mode is -1 if there is none.
type longColumns struct {
	mode, row, term, value int
	// marked says that the header names the term's column.
	marked bool
}

// freeColumns are those that have no part yet, from the right.
type freeColumns struct {
	layout
	columns []int
}

func (l layout) freeColumns() *freeColumns {
	free := &freeColumns{layout: l}
	for column := l.width - 1; column >= 0; column-- {
		free.columns = append(free.columns, column)
	}
	return free
}

// take returns the column with the best of the names, or else the last one.
func (f *freeColumns) take(names ...lazy.Regexp) (column int, named bool) {
	at := -1
	for i := 0; i < len(names) && at < 0; i++ {
		at = slices.IndexFunc(f.columns, func(column int) bool { return names[i].Match(f.longName(column)) })
	}
	named, at = at >= 0, max(at, 0)
	column = f.columns[at]
	f.columns = slices.Delete(f.columns, at, at+1)
	return column, named
}

// longFactor reads a factor that has a line for each entry: its row, term and value.
// It returns no rows for any other table.
func (l layout) longFactor(opts Options, b *value.Budget) (Factor, error) {
	if l.width < 3 || l.width > mostKeys+1 || opts.Index == value.No {
		return Factor{}, nil
	}
	c, free := longColumns{mode: -1}, l.freeColumns()
	c.value, _ = free.take()
	free.columns = free.columns[:2]
	c.term, c.marked = free.take(termNames...)
	c.row, _ = free.take()
	if !l.hasRepeatedKeys(c) {
		return Factor{}, nil
	}
	terms := termsOf(l.rows(), c.term)
	if c.marked {
		return l.pivot(c, terms, opts, b, l.rows())
	}
	if rows := keysOf(l.rows(), c.row); len(rows)*len(terms) == countOf(l.rows()) && min(len(rows), len(terms)) > 1 {
		return Factor{}, value.Errorf("%w: columns %d and %d look like the rows and components of a table in long form; "+
			`if so, give it a header with "component" above the components, or else pass %v`,
			value.ErrAmbiguous, l.margin+c.row+1, l.margin+c.term+1, value.Index.Is("no"))
	}
	return Factor{}, nil
}

// longName is like name, but also takes a header of words with blanks between them.
func (l layout) longName(column int) []byte {
	if l.hasFullHeader() {
		return l.header.cell(column).text
	}
	return l.name(column)
}

// hasRepeatedKeys spares most tables the search: the terms of a long one are not fractions,
// and its keys repeat.
func (l layout) hasRepeatedKeys(c longColumns) bool {
	var a, b, values series
	sample := l.sample()
	rows, terms := map[string]bool{}, map[string]bool{}
	for _, r := range sample {
		a.addCell(r.cell(c.row))
		b.addCell(r.cell(c.term))
		values.addCell(r.cell(c.value))
		rows[string(r.cell(c.row).text)], terms[string(r.cell(c.term).text)] = true, true
	}
	if c.marked {
		return len(terms) < len(sample) && b.fractions == 0
	}
	return min(len(rows), len(terms)) < len(sample) && min(a.fractions, b.fractions) == 0 && values.mostlyFractions()
}

// keysOf numbers the different cells of a column in the order in which they first come,
// or by value if all are numbers.
func keysOf(lines iter.Seq[row], column int) map[string]int {
	keys := map[string]int{}
	var values []float64
	for r := range lines {
		text := r.cell(column).text
		if _, seen := keys[string(text)]; !seen {
			keys[string(text)] = len(keys)
			if x, _, ok := parse(text); ok {
				values = append(values, x)
			}
		}
	}
	if len(values) == len(keys) {
		renumber(keys, func(a, b string) int { return cmp.Or(cmp.Compare(values[keys[a]], values[keys[b]]), cmp.Compare(a, b)) })
	}
	return keys
}

// termsOf gives the terms one order in every file, whatever that of its lines.
func termsOf(lines iter.Seq[row], column int) map[string]int {
	terms := keysOf(lines, column)
	renumber(terms, byLength)
	return terms
}

// byLength puts C2 before C10.
func byLength(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b)) }

func renumber(keys map[string]int, compare func(a, b string) int) {
	for at, key := range slices.SortedFunc(maps.Keys(keys), compare) {
		keys[key] = at
	}
}

func inOrder(keys map[string]int) []string {
	return slices.SortedFunc(maps.Keys(keys), func(a, b string) int { return cmp.Compare(keys[a], keys[b]) })
}

func countOf(lines iter.Seq[row]) (n int) {
	for range lines {
		n++
	}
	return n
}

// pivot makes a factor of some lines of the table.
func (l layout) pivot(c longColumns, terms map[string]int, opts Options, b *value.Budget, lines iter.Seq[row]) (Factor, error) {
	rows := keysOf(lines, c.row)
	if n := countOf(lines); len(rows)*len(terms) != n {
		return Factor{}, fmt.Errorf("it is in long form, with %d lines for %d rows and %d components; it needs one line for each row and component, "+
			`and a column named "mode" if it holds several factors`, n, len(rows), len(terms))
	}
	d, numbers := data{layout: l, opts: opts, from: c.value, labels: l.width - 1 - c.value}, l
	numbers.width -= d.labels
	var err error
	if d.mark, err = numbers.decimalMark(d.from, opts.Decimal); err != nil {
		return Factor{}, err
	}
	if _, err := b.Array(len(rows), len(terms)); err != nil {
		return Factor{}, err
	}
	m := kernels.NewMatrix(len(rows), len(terms))
	places := make([]int, len(m.Data))
	for r := range lines {
		label := r.cell(c.row).text
		at := rows[string(label)] + m.Stride*terms[string(r.cell(c.term).text)]
		if places[at] > 0 {
			return Factor{}, fmt.Errorf("lines %d and %d give the same row and component", places[at], r.line)
		}
		if weightsName.Match(label) && (c.mode < 0 || !weightsName.Match(r.cell(c.mode).text)) {
			return Factor{}, fmt.Errorf("line %d: a factor in long form cannot hold the weights; give them a mode named weights, or a file named weights.csv", r.line)
		}
		places[at] = r.line
		if err := d.read(r, m.Data[at:], m.Stride); err != nil {
			return Factor{}, err
		}
	}
	return Factor{Matrix: m, Axis: d.longAxis(c, inOrder(rows)), Notes: []string{"long form"}}, nil
}

// longAxis labels the rows, unless they are only counted: a long table must give them some key.
func (d data) longAxis(c longColumns, names []string) value.Axis {
	var numbers series
	for _, name := range names {
		numbers.addCell(cell{text: []byte(name)})
	}
	axis, title := entries{d}.axis(names), d.longName(c.row)
	if !counterName.Match(title) && c.mode < 0 {
		axis.Name = string(title)
	} else if numbers.n == len(names) && numbers.counts() {
		return value.Axis{}
	}
	return axis
}
