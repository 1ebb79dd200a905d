package delimited

import (
	"bytes"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// The header of a long table may stand below titles and settings and above a row of units, and its separator is not known.

// findLongHeader looks for the separator under which a row of names stands above a row that ends in a value.
func findLongHeader(text []byte, choice value.Choice) (header row, body table, found bool) {
	lines, candidates := plaintext.Lines{Rest: text}, separators
	after := lines
	first, _ := after.Next()
	if m := declaration().FindSubmatch(first[:min(len(first), sampleBytes)]); m != nil {
		lines, candidates = after, m[1]
	}
	for _, separator := range candidates {
		t := table{lines: lines, separator: separator}
		t.margin = t.emptyColumns()
		rows := t.sample()
		length := usualLength(rows)
		for at := 0; at+1 < len(rows) && choice != value.No; at++ {
			h, next := rows[at], rows[at+1]
			if max(h.length(), next.length()) < length && length > 2 {
				continue // a setting
			}
			recurs := func(r row) bool { return bytes.Equal(r.cell(1).text, h.cell(1).text) }
			if !h.namesColumns(next, choice) && (at > 0 && rows[at-1].width() == h.width() || !h.endsInScale() || slices.ContainsFunc(rows[at+1:], recurs)) {
				continue
			}
			if at+2 < len(rows) && next.holdsUnits(rows[at+2]) && h.width() == rows[at+2].width() && !h.isProse() && next.count(0)[empty] > 0 {
				next = rows[at+2]
			}
			like := at+2 < len(rows) && next.count(0)[number] > 0 && rows[at+2].width() == h.width()
			last := max(h.width(), min(next.width(), h.width()+1)) - 1
			c := next.cell(last)
			// A word below a header that is plainly one is a bad value, and not the header.
			if last < next.length() && (c.isAbsent() || c.kind() != word || (like || !h.isProse()) && last == h.width()-1 && last == next.width()-1) {
				t.lines, t.above = rows[at+1].from, next.text
				return h, t, true
			}
		}
	}
	return header, body, false
}

// usualLength is that of the rows which hold the most numbers.
func usualLength(rows []row) (length int) {
	numbers := map[int]int{}
	for _, r := range rows {
		n := r.length()
		numbers[n] += r.count(0)[number]
		if numbers[n] > numbers[length] {
			length = n
		}
	}
	return length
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

// holdsUnits holds for a row without numbers that is unlike the next in two cells or more.
func (r row) holdsUnits(next row) bool {
	unlike := 0
	for column, c := range r.cells() {
		if column < sampleCells && (next.cell(column).isNumber() || len(c.text) == 0 && len(next.cell(column).text) > 0) {
			unlike++
		}
	}
	return r.count(0)[number] == 0 && unlike > 1 && !r.cell(r.width()-1).isAbsent()
}

// endsInScale holds for two names or more, and then three or more numbers that rise or fall.
func (r row) endsInScale() bool {
	var scale margin
	width := r.width()
	for column, c := range r.cells() {
		if column < width && (scale.n > 0 || c.isNumber()) {
			scale.add(c)
		}
	}
	return scale.n > 2 && scale.n <= width-2 && scale.isScale() && r.cell(1).kind() == word
}
