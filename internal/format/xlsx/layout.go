package xlsx

import (
	"bytes"
	"cmp"
	"slices"
)

// A merge is cells of one column that show the value of the first.
type merge struct{ column, top, bottom int }

// addMerge notes cells that are merged down. Across, only the first has the value, so that a title stays one.
func (r *reader) addMerge(span []byte) {
	first, last, _ := bytes.Cut(span, []byte(":"))
	column, top := place(first)
	if _, bottom := place(last); column > 0 && column <= r.width && bottom > top {
		r.merges = append(r.merges, merge{column - 1, top, bottom})
	}
}

// endLine notes the empty rows above the last line, if they interrupt a table.
func (r *reader) endLine() error {
	a, b := r.above, r.line
	if err := r.book.spend(b.number - a.number); err != nil {
		return err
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
// their ends, which a workbook leaves out.
func (r *reader) layOut() error {
	slices.SortFunc(r.merges, func(a, b merge) int { return cmp.Compare(a.top, b.top) })
	shown, until := make([][]byte, r.width), make([]int, r.width)
	out, row, lowest := make([]byte, 0, len(r.Text)+r.line.number), 0, 0
	for line := range bytes.Lines(r.Text) {
		line, row = bytes.TrimSuffix(line, []byte("\n")), row+1
		if len(line) == 0 {
			out = append(out, '\n')
			continue
		}
		if err := r.book.spend(r.width - bytes.Count(line, []byte("\t"))); err != nil {
			return err
		}
		if row <= lowest || len(r.merges) > 0 && r.merges[0].top <= row {
			cells := make([][]byte, r.width)
			copy(cells, bytes.Split(line, []byte("\t")))
			for ; len(r.merges) > 0 && r.merges[0].top <= row; r.merges = r.merges[1:] {
				if m := r.merges[0]; m.top == row {
					shown[m.column], until[m.column], lowest = cells[m.column], m.bottom, max(lowest, m.bottom)
				}
			}
			added := 0
			for column := range cells {
				if row <= until[column] {
					cells[column], added = shown[column], added+len(shown[column])
				}
			}
			if err := r.book.spend(added); err != nil {
				return err
			}
			line = bytes.Join(cells, []byte("\t"))
		}
		out = append(repeat(append(out, line...), '\t', r.width-1-bytes.Count(line, []byte("\t"))), '\n')
	}
	r.Text = out
	return nil
}

// Filled returns Text with missing entries in its Gaps.
func (s Sheet) Filled() ([]byte, error) {
	missing := append(repeat(nil, '\t', s.Left-1), "NA"...)
	missing = repeat(missing, '\t', s.width-s.Left)
	if err := s.book.spend(len(s.Gaps) * len(missing)); err != nil {
		return nil, err
	}
	var text []byte
	gaps, row := s.Gaps, 0
	for line := range bytes.Lines(s.Text) {
		if row++; len(gaps) > 0 && gaps[0] == row {
			text, gaps = append(text, missing...), gaps[1:]
		}
		text = append(text, line...)
	}
	return text, nil
}

func repeat(text []byte, c byte, n int) []byte {
	for range n {
		text = append(text, c)
	}
	return text
}
