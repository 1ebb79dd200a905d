package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// ErrNotLong refuses a text that does not start as a long table does.
var ErrNotLong = errors.New("the text is neither a .tns file nor a long table, whose header names a column for each mode and then the value; " +
	"if it is the table of one sample, name the files of all samples")

// rowNames matches the names that pandas and R give to an index which they have read back.
var rowNames = regexp.MustCompile(`^(Unnamed: \d+|\.\.\.1|)$`)

// Long is the entries of a long table.
type Long struct {
	value.Cells
	Axes []value.Axis
	// Value is the name of the column of values.
	Value string
	// Skipped counts the columns that name the rows.
	Skipped int
}

// longTable is the rows below the header. The columns of the modes start at first.
type longTable struct {
	entries
	names []string
	first int
}

// ReadLong reads a table with a header, a column for each mode and the value last. The slices
// of a mode are sorted, so the order of the rows does not matter.
func ReadLong(text []byte, opts Options, how value.Listing, b *value.Budget) (Long, error) {
	t, err := newLongTable(text, opts)
	if err != nil {
		return Long{}, err
	}
	modes, rows, err := t.survey(how.Keep, b)
	if err != nil {
		return Long{}, err
	}
	l := Long{Value: t.names[t.width-1], Skipped: t.first}
	for d := range modes {
		axis, err := modes[d].sort(t.entries)
		if err != nil {
			return Long{}, err
		}
		l.Axes, l.Dims = append(l.Axes, axis), append(l.Dims, len(axis.Values)+len(axis.Labels))
	}
	c, err := how.Collect(l.Dims, rows, true, false, b)
	if err != nil {
		return Long{}, err
	}
	err = t.fill(c, modes)
	l.Cells = c.Cells
	return l, err
}

func newLongTable(text []byte, opts Options) (t longTable, err error) {
	header, body, found := findLongHeader(text, opts.Header)
	if rest, is := bytes.CutPrefix(text, []byte("#")); is && !found { // as np.savetxt writes a header
		header, body, found = findLongHeader(rest, opts.Header)
	}
	if !found {
		return t, ErrNotLong
	}
	width, sample := header.width(), body.sample()
	if width > value.MaxOrder+1 {
		return t, fmt.Errorf("%w: line %d names %d columns, and %d modes are allowed", value.ErrLimit, header.line, width, value.MaxOrder)
	}
	if sample[0].width() == width+1 && startDistinctly(sample) { // R's write.table
		t.names = []string{""}
	}
	for column, c := range header.cells() {
		if column < width {
			t.names = append(t.names, string(c.text))
		}
	}
	width = len(t.names)
	if opts.Index != value.No {
		// Where no column has a name, all are modes.
		t.first = slices.IndexFunc(t.names, func(name string) bool { return !rowNames.MatchString(name) })
		if t.first < 0 || t.first == width-1 {
			t.first = width - header.width()
		}
	}
	if opts.Index == value.Yes {
		t.first = max(t.first, 1)
	}
	if width-t.first < 3 {
		return t, ErrNotLong
	}
	t.entries, err = newEntries(body, width, width-1, opts)
	return t, err
}

// findLongHeader looks for the separator under which a row of names stands above a row that ends in a value.
func findLongHeader(text []byte, choice value.Choice) (header row, body table, found bool) {
	lines, candidates := plaintext.Lines{Rest: text}, separators
	after := lines
	first, _ := after.Next()
	if m := declaration.FindSubmatch(first[:min(len(first), sampleBytes)]); m != nil {
		lines, candidates = after, m[1]
	}
	for _, separator := range candidates {
		t := table{lines: lines, separator: separator}
		t.margin = t.emptyColumns()
		rows := t.sample()
		for at := 0; at+1 < len(rows) && choice != value.No; at++ {
			h, next := rows[at], rows[at+1]
			if !h.namesColumns(next, choice) {
				continue
			}
			last := max(h.width(), min(next.width(), h.width()+1)) - 1
			c := next.cell(last)
			// A word below a header that is plainly one is a bad value, and not the header.
			if last < next.length() && (c.isAbsent() || c.kind() != word || !h.isProse() && last == h.width()-1 && last == next.width()-1) {
				t.lines = next.from
				return h, t, true
			}
		}
	}
	return header, body, false
}

// namesColumns holds for three or more names. pandas calls a column of values without a name 0.
func (r row) namesColumns(next row, choice value.Choice) bool {
	width := r.width()
	if width < 3 {
		return false
	}
	last, numbers := r.cell(width-1), r.count(0)[number]
	if last.isNumber() || last.isAbsent() {
		unlike := next.count(0)[number] > 1 || len(r.cell(1).text) == 0
		return choice == value.Yes || string(last.text) == "0" && numbers == 1 && unlike
	}
	return numbers == 0 || numbers == width-1 && string(r.cell(0).text) == "0" && last.kind() == word
}

func startDistinctly(rows []row) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		seen[string(r.cell(0).text)] = true
	}
	return len(seen) == len(rows)
}

// fill puts each row's value in its place.
func (t longTable) fill(c *value.Collector, modes []levels) error {
	cells := make([]cell, t.width)
	place := func(r row, index []int) []int {
		_ = t.split(r, cells) // survey has checked the row
		for d := range modes {
			index = append(index, modes[d].slice[modes[d].code[string(cells[t.first+d].text)]])
		}
		return index
	}
	var index []int
	for r := range t.rows() {
		index = place(r, index[:0])
		v, err := t.entry(r, t.width-1, cells[t.width-1])
		if err != nil {
			return err
		}
		if c.Put(index, v, 1) == nil {
			continue
		}
		for earlier := range t.rows() {
			if slices.Equal(place(earlier, nil), index) {
				return value.Errorf("%w, or add a column that tells them apart", value.Repeated(fmt.Sprint("line ", earlier.line), fmt.Sprint("line ", r.line)))
			}
		}
	}
	return nil
}
