package delimited

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// rowsBetweenChecks is how often the size of the tensor so far is held against the limits, which
// bounds the memory that the levels take.
const rowsBetweenChecks = 1 << 14

// levels is the distinct cells in the column of one mode. Their codes count them as they appear.
type levels struct {
	name  string
	code  map[string]int
	texts []string
	// rows counts for each code the rows that have it.
	rows []int
	// firstRow has for each code the codes of the row where it appeared, and firstLine its line.
	firstRow  [][]int
	firstLine []int
	// varies has a bit for each mode that differs between two rows with one level of this mode.
	varies uint64
	// slice has for each code its index in the tensor, once sorted.
	slice []int
}

// survey checks the shape of every row, and collects the levels of each mode. It counts the rows, and cuts off a footer.
func (t *longTable) survey(footer *int, how value.Listing, b *value.Budget) ([]levels, int, error) {
	modes, cells := make([]levels, len(t.keys)), make([]cell, t.width)
	for d, j := range t.keys {
		modes[d] = levels{name: t.names[j], code: map[string]int{}}
	}
	codes, sizes, rows, line := make([]int, len(modes)), make([]int, len(modes)), 0, 0
	for r := range t.rows() {
		if t.isHeader(r) {
			continue
		}
		if err := t.splitEntry(r, cells); err != nil {
			_, known := modes[0].code[string(r.cell(t.keys[0]).text)]
			if *footer = t.footer(r, r.line > line+1); *footer == 0 || known || *footer > rows {
				return nil, 0, err
			}
			t.lines.Rest = t.lines.Rest[:len(t.lines.Rest)-len(r.from.Rest)]
			break
		}
		var kept []int
		for d, j := range t.keys {
			m := &modes[d]
			code, known := m.code[string(cells[j].text)]
			if !known {
				label := cells[j].label()
				if code, known = m.code[label]; !known {
					if kept == nil {
						kept = make([]int, len(modes))
					}
					code = len(m.texts)
					m.texts, m.rows, m.firstRow, m.firstLine = append(m.texts, label), append(m.rows, 0), append(m.firstRow, kept), append(m.firstLine, r.line)
				}
				m.code[label], m.code[string(cells[j].text)] = code, code
			}
			codes[d], sizes[d] = code, len(m.texts)
			m.rows[code]++
		}
		copy(kept, codes)
		for d := range modes {
			modes[d].compare(codes[d], codes)
		}
		if rows, line = rows+1, r.line; rows%rowsBetweenChecks == 0 {
			trial, taken := *b, sizes
			if how.Keep {
				taken = []int{rows, len(modes) + 1}
			}
			if _, err := trial.Array(taken...); err != nil {
				return nil, 0, cmp.Or(t.checkRepeats(modes, rows, rows, how), err)
			}
		}
	}
	if rows == 0 {
		return nil, 0, ErrNotLong
	}
	return modes, rows, cmp.Or(t.checkRepeats(modes, rows, rows*9/10, how), checkCrossed(modes, rows, how))
}

// splitEntry is split for a row that must have a level of each mode.
func (t longTable) splitEntry(r row, cells []cell) error {
	if err := t.split(r, cells); err != nil {
		return err
	}
	for _, j := range t.keys {
		if len(cells[j].text) == 0 {
			return fmt.Errorf("%s: the cell is empty, so the value has no place", r.place(j))
		}
	}
	return nil
}

// footer counts the rows from r on, if r is a remark or a total and none of them is an entry. apart says that an empty row precedes r.
func (t longTable) footer(r row, apart bool) (n int) {
	if r.cell(0).kind() != word || !apart && r.count(0)[number] > 0 && !namesTotals(r.cell(0)) {
		return 0
	}
	t.lines = r.from
	cells := make([]cell, t.width)
	for r := range t.rows() {
		n++
		if t.splitEntry(r, cells) == nil && cells[t.values[0]].isNumber() {
			return 0
		}
	}
	return n
}

func (m *levels) compare(code int, row []int) {
	for d, first := range m.firstRow[code] {
		if first != row[d] {
			m.varies |= 1 << d
		}
	}
}

// checkRepeats refuses a column with at least so many levels: a counter, or a second column of values.
// Saying what the absent entries are admits the other such columns, which a very sparse table has.
func (t longTable) checkRepeats(modes []levels, rows, most int, how value.Listing) error {
	const fewRows = 8 // 2×2×2
	for d, m := range modes {
		if rows < fewRows || len(m.texts) < most {
			continue
		}
		var s series
		for _, text := range m.texts {
			s.addCell(cell{text: []byte(text)})
		}
		name := quote([]byte(m.name))
		switch {
		case s.fractions > 0 && d == 0:
			return fmt.Errorf("the column %s hardly repeats, so it is no mode; if this is the table of one sample, name the files of all; %s", name, unfolded)
		case s.fractions > 0:
			return fmt.Errorf("the column %s hardly repeats, so it is no mode; a long table has one column of values, "+
				"and a wide one has them after two or more columns that tell its rows apart", name)
		case how.Absent != "" && (t.keys[d] > 0 || s.n < rows || !s.counts() || t.opts.Index == value.No):
		case t.keys[d] == 0:
			return value.Errorf("%w: the column %s hardly repeats; pass %v if it numbers the rows, or %v and %v if it is a mode of a sparse table; "+
				"if this is the table of one sample, name the files of all; %s",
				value.ErrAmbiguous, name, value.Index.Is("yes"), value.Index.Is("no"), value.Absent, unfolded)
		default:
			return value.Errorf("%w: the column %s hardly repeats; pass %v if it is a mode of a sparse table, and no second column of values; %s",
				value.ErrAmbiguous, name, value.Absent, unfolded)
		}
	}
	return nil
}

// checkCrossed refuses a column that only describes another, as a group does a subject.
func checkCrossed(modes []levels, rows int, how value.Listing) error {
	for a, m := range modes {
		if how.Absent != "" && len(m.texts) >= rows*9/10 {
			continue // too few rows share a level to tell
		}
		for b, other := range modes {
			if a != b && len(other.texts) > 1 && m.varies != 0 && m.varies&(1<<b) == 0 {
				return fmt.Errorf("the column %s follows from %s, so it is no mode of its own; delete it", quote([]byte(other.name)), quote([]byte(m.name)))
			}
		}
	}
	return nil
}

// sort gives each level its slice, in rising order if all are numbers. room is how many entries a slice has. Two spellings
// of one number, such as 1.1 and 1.10, may be two labels. They share a slice only if their rows fit in one, and the
// table is more than half full.
func (m *levels) sort(e entries, rows int, room float64) (value.Axis, error) {
	values, axis := e.numbers(m.texts), value.Axis{Name: m.name}
	pairs := clashes(m.texts, values)
	if slices.ContainsFunc(pairs, func(p [2]int) bool {
		return float64(m.rows[p[0]]+m.rows[p[1]]) > room || 2*float64(rows) <= room*float64(len(m.texts)-len(pairs))
	}) {
		values = nil
	}
	m.slice = make([]int, len(m.texts))
	if values != nil {
		axis.Values = slices.Compact(slices.Sorted(slices.Values(values)))
		for code, x := range values {
			m.slice[code], _ = slices.BinarySearch(axis.Values, x)
		}
		return axis, nil
	}
	isText := func(text string) bool { return !cell{text: []byte(text)}.isNumber() }
	if code := slices.IndexFunc(m.texts, isText); code >= 0 && len(m.texts) > 1 &&
		(cell{text: []byte(m.texts[code])}).isAbsent() && !slices.ContainsFunc(m.texts[code+1:], isText) {
		return axis, fmt.Errorf("line %d: %s is missing, so the value has no place", m.firstLine[code], quote([]byte(m.name)))
	}
	keys := make(map[string]string, len(m.texts))
	for _, text := range m.texts {
		keys[text] = naturalKey(text)
	}
	axis.Labels = slices.SortedFunc(slices.Values(m.texts), func(a, b string) int {
		return cmp.Or(strings.Compare(keys[a], keys[b]), strings.Compare(a, b))
	})
	for i, text := range axis.Labels {
		m.slice[m.code[text]] = i
	}
	return axis, nil
}

// checkTotals refuses a level that is named as totals, if it has a single row or its slice, of mode d, is the sum of the others.
func (m *levels) checkTotals(c value.Cells, d int) error {
	code := slices.IndexFunc(m.texts, func(text string) bool { return namesTotals(cell{text: []byte(text)}) })
	if code < 0 {
		return nil
	}
	var total sums
	n, stride := c.Dims[d], 1
	for _, size := range c.Dims[:d] {
		stride *= size
	}
	line := make([]float64, n)
	for at := 0; c.Indices == nil && at < len(c.Values)/n; at++ {
		for i := range line { // the level goes first
			line[i] = c.Values[at%stride+(at/stride*n+(i+m.slice[code])%n)*stride]
		}
		total.add(line)
	}
	if end, _ := total.end(); end == "first" || m.rows[code] == 1 && c.Listed > 2*n {
		return fmt.Errorf("line %d holds totals, which are no part of the data; delete the rows of %s", m.firstLine[code], quote([]byte(m.texts[code])))
	}
	return nil
}

var digitRun = lazy.MustCompile(`\d+`)

// naturalKey sorts s2 before s10: it puts its length before each run of digits.
func naturalKey(text string) string {
	return digitRun().ReplaceAllStringFunc(text, func(run string) string {
		run = strings.TrimLeft(run, "0")
		return fmt.Sprintf("%04d%s", len(run), run)
	})
}
