package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// mostColumns bounds the memory that the header of a wide table takes.
const mostColumns = 1 << 20

// unfolded is the advice for a table with a row for each sample.
const unfolded = `if it is an unfolded tensor, with a row for each sample, fold it: ` +
	`np.save("x.npy", pd.read_csv("x.csv", index_col=0).to_numpy().reshape(-1, J, K)), where K runs fastest along a row`

// ErrNotLong refuses a text that does not start as a long table does.
var ErrNotLong = errors.New("the text is neither a .tns file nor a long or wide table, whose header names a column for each mode and for the values; " +
	"if it is the table of one sample, name the files of all samples; " + unfolded)

// rowNames matches the names that pandas and R give to an index which they have read back.
var rowNames = lazy.MustCompile(`^(Unnamed: \d+|\.\.\.1|)$`)

// Long is the entries of a long table.
type Long struct {
	value.Cells
	Axes []value.Axis
	// Value is the name of the column of values. Wide says that there are several, which are the last mode.
	Value string
	Wide  bool
	// Skipped counts the columns that name the rows, Remarks those of text after the values, and Asides the comments and the rows of text below the table.
	Skipped, Remarks, Asides int
}

// longTable is the rows below the header. The columns before first name the rows.
type longTable struct {
	entries
	names []string
	first int
	// keys are the columns of the modes, and values the others.
	keys, values []int
	// numericNames says that the header ends in a scale, which only that of a wide table may.
	numericNames bool
}

// ReadLong reads a table with a header, a column for each mode and one of values, or several for the slices of a
// last mode. The slices of the other modes are sorted, so the order of the rows does not matter.
func ReadLong(text []byte, opts Options, how value.Listing, b *value.Budget) (Long, error) {
	t, err := newLongTable(text, opts)
	if err == nil {
		err = t.findRoles(how.Absent != "")
	}
	if err != nil {
		return Long{}, err
	}
	return t.read(how, b)
}

func (t longTable) read(how value.Listing, b *value.Budget) (l Long, err error) {
	if len(t.keys) > value.MaxOrder {
		return l, fmt.Errorf("%w: the header names %d columns, and %d modes are allowed; %s", value.ErrLimit, t.width, value.MaxOrder, unfolded)
	}
	l = Long{Value: t.names[t.values[0]], Wide: len(t.values) > 1, Skipped: t.first, Remarks: t.width - t.first - len(t.keys) - len(t.values)}
	modes, rows, err := t.survey(&l.Asides, how, b)
	if err != nil {
		return l, err
	}
	header := t.header
	l.Asides += t.comments()
	if t.entries, err = newEntries(t.table, t.width, t.values[0], t.opts); err != nil {
		return l, err
	}
	t.header = header
	size := 1.0
	for _, m := range modes {
		size *= float64(len(m.texts))
	}
	for d := range modes {
		axis, err := modes[d].sort(t.entries, rows, size/float64(len(modes[d].texts)))
		if err != nil {
			return l, err
		}
		l.Axes = append(l.Axes, axis)
	}
	const manyModes, sparse = 5, 100
	if len(modes) >= manyModes && size > sparse*float64(rows) && how.Absent == "" && !l.Wide && !valueName.MatchString(l.Value) && !amountName.MatchString(l.Value) {
		return l, value.Errorf("%w: as a long table it has %d modes and is nearly empty; pass %v if it is one; "+
			"a wide table needs first columns that tell its rows apart; %s", value.ErrAmbiguous, len(modes), value.Absent.Is("missing"), unfolded)
	}
	if l.Wide {
		names := t.names[t.values[0]:][:len(t.values)]
		if at := slices.IndexFunc(names, func(name string) bool { return namesTotals(cell{text: []byte(name)}) }); at >= 0 {
			return l, fmt.Errorf("the column %s of the wide table holds totals, which are no part of the data; delete it", quote([]byte(names[at])))
		}
		axis := t.axis(names)
		axis.Name = "variable"
		l.Axes = append(l.Axes, axis)
	}
	for _, a := range l.Axes {
		l.Dims = append(l.Dims, len(a.Values)+len(a.Labels))
	}
	c, err := how.Collect(l.Dims, rows*len(t.values), true, false, b)
	if err != nil {
		return l, err
	}
	err = t.fill(c, modes)
	l.Cells = c.Cells
	for d := range modes {
		err = cmp.Or(err, modes[d].checkTotals(l.Cells, d))
	}
	return l, err
}

// isHeader holds for the header where it comes again, as in files that were joined.
func (t longTable) isHeader(r row) bool { return bytes.Equal(r.text, t.header.text) }

func newLongTable(text []byte, opts Options) (t longTable, err error) {
	header, body, found := findLongHeader(text, opts.Header)
	if rest, is := bytes.CutPrefix(text, []byte("#")); is && !found { // as np.savetxt writes a header
		header, body, found = findLongHeader(rest, opts.Header)
	}
	if !found {
		return t, ErrNotLong
	}
	width, sample := header.width(), body.sample()
	if width > mostColumns {
		return t, fmt.Errorf("%w: line %d names %d columns, and %d are allowed; %s", value.ErrLimit, header.line, width, mostColumns, unfolded)
	}
	if len(sample) > 1 && sample[0].holdsUnits(sample[1]) {
		body.lines, sample = sample[1].from, sample[1:]
	}
	if sample[0].width() == width+1 && startDistinctly(sample) { // R's write.table
		t.names = []string{""}
	}
	for column, c := range header.cells() {
		if column < width {
			t.names = append(t.names, c.label())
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
	t.entries = entries{data{layout: layout{table: body, width: width, header: header}, opts: opts}}
	t.numericNames = opts.Header != value.Yes && header.endsInScale()
	return t, nil
}

func startDistinctly(rows []row) bool {
	seen := map[string]bool{}
	for _, r := range rows {
		seen[string(r.cell(0).text)] = true
	}
	return len(seen) == len(rows)
}

// fill puts each row's values in their places.
func (t longTable) fill(c *value.Collector, modes []levels) (err error) {
	cells, line := make([]cell, t.width), make([]float64, len(t.values))
	place := func(r row, index []int) []int {
		_ = t.split(r, cells) // survey has checked the row
		for d, j := range t.keys {
			index = append(index, modes[d].slice[modes[d].code[string(cells[j].text)]])
		}
		return index
	}
	var total sums
	index := make([]int, len(c.Dims))
	for r := range t.rows() {
		if t.isHeader(r) {
			continue
		}
		key := place(r, index[:0])
		for k, j := range t.values {
			if line[k], err = t.entry(r, j, cells[j]); err != nil {
				return err
			}
			if len(index) > len(key) {
				index[len(key)] = k
			}
			if c.Put(index, line[k], 1) == nil {
				continue
			}
			for earlier := range t.rows() {
				if !t.isHeader(earlier) && slices.Equal(place(earlier, nil), key) {
					return value.Errorf("%w, or add a column that tells them apart", value.Repeated(fmt.Sprint("line ", earlier.line), fmt.Sprint("line ", r.line)))
				}
			}
		}
		total.add(line)
	}
	if end, _ := total.end(); end != "" {
		return fmt.Errorf("the %s column of values in the wide table holds the totals or means of the others; delete it", end)
	}
	return nil
}
