package xlsx

import (
	"bytes"
	"cmp"
	"slices"
)

var tab = []byte("\t")

// A merge is cells that show the value of the first. It is repeated down its column, as a label is, but not across.
type merge struct {
	column, top, bottom int
	across              bool
}

func (r *reader) addMerge(span []byte) {
	first, last, _ := bytes.Cut(span, []byte(":"))
	column, top := place(first)
	if right, bottom := place(last); column > 0 && column <= r.width {
		r.merges = append(r.merges, merge{column - 1, top, bottom, right > column})
	}
}

// endLine notes the empty rows above the last line, if they interrupt a table.
func (r *reader) endLine() error {
	a, b := r.above, r.line
	if err := r.book.spend(b.number - a.number); err != nil {
		return err
	}
	if r.firstEntries == 0 && b.entries > 0 {
		r.firstEntries = b.number
	}
	if a.entries > 0 && b.entries > 0 && a.words == b.words && (a.words == 0 || a.width == b.width) {
		for row := a.number + 1; row < b.number; row++ {
			r.Gaps = append(r.Gaps, row)
		}
		return r.book.spend(8 * (b.number - a.number - 1))
	}
	return nil
}

// layOut fills in merged cells, and gives the rows that hold something the empty cells at
// their ends, which a workbook leaves out. A gap becomes a row of empty cells, as in a text file.
func (r *reader) layOut() (err error) {
	slices.SortFunc(r.merges, func(a, b merge) int { return cmp.Compare(a.top, b.top) })
	r.shown, r.until = make([][]byte, r.width), make([]int, r.width)
	out, row := make([]byte, 0, len(r.Text)+r.line.number), 0
	for line := range bytes.Lines(r.Text) {
		line, row = bytes.TrimSuffix(line, []byte("\n")), row+1
		_, isGap := slices.BinarySearch(r.Gaps, row)
		if len(line) > 0 || isGap {
			if err := r.book.spend(r.width - bytes.Count(line, tab)); err != nil {
				return err
			}
		}
		if len(line) > 0 {
			if line, err = r.unmerge(line, row); err != nil {
				return err
			}
		}
		if len(line) > 0 || isGap {
			out = repeat(append(out, line...), '\t', r.width-1-bytes.Count(line, tab))
		}
		out = append(out, '\n')
	}
	r.Text = out
	return nil
}

// unmerge returns a line with the values that are merged into it from above. It drops captions, which would pass for axes:
// a text merged across the top of the table, and one merged down a first column that holds nothing else.
func (r *reader) unmerge(line []byte, row int) ([]byte, error) {
	if len(r.merges) == 0 || r.merges[0].top > row {
		if slices.Max(r.until) < row {
			return line, nil
		}
	}
	cells, across := make([][]byte, r.width), 0
	copy(cells, bytes.Split(line, tab))
	for ; len(r.merges) > 0 && r.merges[0].top <= row; r.merges = r.merges[1:] {
		switch m := r.merges[0]; {
		case m.top < row || len(cells[m.column]) == 0:
		case m.across && row < r.firstEntries && (m.bottom == row || m.column >= r.Left):
			across++
		case m.column == r.Left-1 && r.leftCells == 1 && m.bottom > row && !isNumeral(cells[m.column]):
			cells[m.column], r.leftCells = nil, 0
			r.Left = min(r.Left+1, r.width)
		default:
			r.shown[m.column], r.until[m.column] = cells[m.column], m.bottom
		}
	}
	added, loose := 0, 0
	for column, c := range cells {
		if row <= r.until[column] {
			cells[column], added = r.shown[column], added+len(r.shown[column])
		} else if len(c) > 0 {
			loose++
		}
	}
	if err := r.book.spend(added); err != nil || across == 1 && loose == 1 {
		return nil, err
	}
	return bytes.Join(cells, tab), nil
}

func repeat(text []byte, c byte, n int) []byte {
	for range n {
		text = append(text, c)
	}
	return text
}
