package delimited

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// rowsBetweenChecks is how often the size of the tensor so far is held against the limits, which
// bounds the memory that the levels take.
const rowsBetweenChecks = 1 << 14

// levels is the distinct cells in the column of one mode. Their codes count them as they appear.
type levels struct {
	name  string
	code  map[string]int
	texts []string
	// firstRow has for each code the codes of the row where it appeared, and firstLine its line.
	firstRow  [][]int
	firstLine []int
	// varies has a bit for each mode that differs between two rows with one level of this mode.
	varies uint64
	// slice has for each code its index in the tensor, once sorted.
	slice []int
}

// survey checks the shape of every row, and collects the levels of each mode. It also counts the rows.
func (t longTable) survey(asList bool, b *value.Budget) ([]levels, int, error) {
	modes, cells := make([]levels, t.width-1-t.first), make([]cell, t.width)
	for d := range modes {
		modes[d] = levels{name: t.names[t.first+d], code: map[string]int{}}
	}
	codes, sizes, rows := make([]int, len(modes)), make([]int, len(modes)), 0
	for r := range t.rows() {
		if err := t.split(r, cells); err != nil {
			return nil, 0, err
		}
		var kept []int
		for d := range modes {
			m, text := &modes[d], cells[t.first+d].text
			code, known := m.code[string(text)]
			if !known {
				if len(text) == 0 {
					return nil, 0, fmt.Errorf("%s: the cell is empty, so the value has no place", r.place(t.first+d))
				}
				if kept == nil {
					kept = make([]int, len(modes))
				}
				code = len(m.texts)
				m.texts, m.firstRow, m.firstLine = append(m.texts, string(text)), append(m.firstRow, kept), append(m.firstLine, r.line)
				m.code[m.texts[code]] = code
			}
			codes[d], sizes[d] = code, len(m.texts)
		}
		copy(kept, codes)
		for d := range modes {
			modes[d].compare(codes[d], codes)
		}
		if rows++; rows%rowsBetweenChecks == 0 {
			trial, taken := *b, sizes
			if asList {
				taken = []int{rows, len(modes) + 1}
			}
			if _, err := trial.Array(taken...); err != nil {
				return nil, 0, cmp.Or(t.checkRepeats(modes, rows, rows), err)
			}
		}
	}
	return modes, rows, cmp.Or(t.checkRepeats(modes, rows, rows*9/10), checkCrossed(modes))
}

func (m *levels) compare(code int, row []int) {
	for d, first := range m.firstRow[code] {
		if first != row[d] {
			m.varies |= 1 << d
		}
	}
}

// checkRepeats refuses a column with at least so many levels: a counter, or a second column of values.
func (t longTable) checkRepeats(modes []levels, rows, most int) error {
	const fewRows = 8 // 2×2×2
	for d, m := range modes {
		switch {
		case rows < fewRows || len(m.texts) < most:
		case t.first+d == 0:
			return value.Errorf("%w: the column %s hardly repeats, so it is no mode; pass %v if it numbers the rows, "+
				"or if this is the table of one sample, name the files of all", value.ErrAmbiguous, quote([]byte(m.name)), value.Index.Is("yes"))
		default:
			return fmt.Errorf("the column %s hardly repeats, so it is no mode; a long table has one column of values, the last", quote([]byte(m.name)))
		}
	}
	return nil
}

// checkCrossed refuses a column that only describes another, as a group does a subject.
func checkCrossed(modes []levels) error {
	for a, m := range modes {
		for b, other := range modes {
			if a != b && len(other.texts) > 1 && m.varies != 0 && m.varies&(1<<b) == 0 {
				return fmt.Errorf("the column %s follows from %s, so it is no mode of its own; delete it", quote([]byte(other.name)), quote([]byte(m.name)))
			}
		}
	}
	return nil
}

// sort gives each level its slice. Numbers rise, and two spellings of one share a slice.
func (m *levels) sort(e entries) (value.Axis, error) {
	found, axis := e.axis(m.texts), value.Axis{Name: m.name}
	m.slice = make([]int, len(m.texts))
	if found.Values != nil {
		axis.Values = slices.Compact(slices.Sorted(slices.Values(found.Values)))
		for code, x := range found.Values {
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

var digitRun = regexp.MustCompile(`\d+`)

// naturalKey sorts s2 before s10: it puts its length before each run of digits.
func naturalKey(text string) string {
	return digitRun.ReplaceAllStringFunc(text, func(run string) string {
		run = strings.TrimLeft(run, "0")
		return fmt.Sprintf("%04d%s", len(run), run)
	})
}
