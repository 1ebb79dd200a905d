package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

var (
	valueName = lazy.MustCompile(`^(?i:v|val|values?)$`)
	// amountName may as well name one variable of many, and errorName says how well a value is known.
	amountName = lazy.MustCompile(`^(?i:n|counts?|freq|intensity|signal|rating|score|amount|abundance|response)$`)
	remarkName = lazy.MustCompile(`^(?i:(remark|comment|note|flag)s?)$`)
	errorName  = lazy.MustCompile(`(?i)(^|[ ._])(sd|se|sem|std|stdev|stderr|sigma|err|error|uncertainty|weights?|w)$`)
)

// longestKey bounds the columns that are tried as a key.
const longestKey = 6

// A tally is what the first rows hold in a column.
type tally struct {
	words, numbers int
	fractions      bool
}

func (c tally) isText() bool { return c.words > c.numbers }

func (t longTable) tally() []tally {
	columns := make([]tally, t.width)
	for _, r := range t.sample() {
		for j, c := range r.cells() {
			if j >= t.width || j == 0 && r.length() < t.width {
				break
			}
			if _, s, ok := anyNumber(c.text); ok {
				columns[j].numbers++
				columns[j].fractions = columns[j].fractions || s != whole
			} else if !c.isAbsent() && (j < t.width-1 || !missing.Match(c.text)) {
				columns[j].words++
			}
		}
	}
	return columns
}

func (t longTable) named(among []int, name lazy.Regexp) []int {
	return slices.DeleteFunc(slices.Clone(among), func(j int) bool { return !name.MatchString(t.names[j]) })
}

// findRoles tells the columns of the modes from those of the values. The modes are a key: no two rows agree in all of them.
// The value is last, unless names or a key that fills its grid say otherwise.
func (t *longTable) findRoles(listed bool) error {
	var all, numeric []int
	columns, last, text := t.tally(), t.width-1, 0
	for j := t.first; j <= last; j++ {
		all = append(all, j)
		if columns[j].isText() {
			text = len(all)
		} else {
			numeric = append(numeric, j)
		}
	}
	without := func(j int) []int { return slices.Delete(slices.Clone(all), j-t.first, j-t.first+1) }
	take := func(j int) error {
		t.keys, t.values = without(j), []int{j}
		if before := all[:j-t.first]; j < last && (len(t.named(all[len(before)+1:], errorName)) > 0 || len(before) > 1 && t.isKey(before, false, true)) {
			return fmt.Errorf("the columns after %s describe the values, and are no modes; a long table has one column of values, so delete them", quote([]byte(t.names[j])))
		}
		return nil
	}
	if t.findBeforeText(all, columns) {
		return nil
	}
	if found := t.named(numeric, valueName); len(found) > 0 && !t.numericNames {
		return take(found[len(found)-1])
	}
	for k := max(2, text); k <= min(len(all)-2, longestKey); k++ {
		rest := all[k:]
		amount, integer := amountName.MatchString(t.names[last]), !columns[rest[0]].fractions
		if len(rest) == 2 && (len(t.named(rest, errorName)) > 0 || integer && (amount || columns[last].fractions)) || integer && amount && listed {
			break
		}
		// After a key of words, several columns of fractions are variables however sparse the key is. Whole numbers may be modes.
		sparse := !listed && len(rest) > 2 && len(numeric) == len(rest) && t.isKey(all[:k], true, true)
		if sparse && !integer || t.isKey(all[:k], false, !integer) {
			t.keys, t.values = all[:k], rest
			return nil
		}
		if sparse && !amount && !columns[last].fractions {
			return value.Errorf("%w: it may be a wide table whose variables start at %s, or a sparse long one; melt a wide one into a long one, or pass %v",
				value.ErrAmbiguous, quote([]byte(t.names[rest[0]])), value.Absent)
		}
	}
	lastIsText := text == len(all)
	switch {
	case t.numericNames:
		return ErrNotLong
	case !lastIsText && amountName.MatchString(t.names[last]):
		return take(last)
	case lastIsText && len(numeric) == 1:
		return take(numeric[0])
	}
	if found := t.named(numeric, amountName); lastIsText && len(found) == 1 {
		return take(found[0])
	}
	for _, j := range numeric[:min(len(numeric), longestKey+1)] {
		if j != last && len(all) <= longestKey+1 && t.isKey(without(j), false, false) && (lastIsText || !t.isKey(without(last), false, true)) {
			return take(j)
		}
	}
	if lastIsText && len(numeric) > 1 {
		return errors.New(`the last column holds text, and no other is plainly that of the values; name it "value"`)
	}
	return take(last)
}

// findBeforeText finds the roles in a table that ends in columns of text. Those are remarks if earlier columns tell the
// rows apart, and otherwise they may be the modes themselves.
func (t *longTable) findBeforeText(all []int, columns []tally) bool {
	end := len(all)
	for ; end > 0; end-- {
		c, name := columns[all[end-1]], t.names[all[end-1]]
		if c.numbers > 0 || valueName.MatchString(name) || c.words == 0 && !remarkName.MatchString(name) {
			break
		}
	}
	isText := func(j int) bool { return columns[j].isText() }
	for k := 2; k < min(end, longestKey+1) && end < len(all); k++ {
		rest := all[k:end]
		alike := len(rest) == 1 || len(t.named(rest, valueName))+len(t.named(rest, errorName)) == 0
		if alike && !slices.ContainsFunc(rest, isText) && t.isKey(all[:k], false, columns[rest[0]].fractions) {
			t.keys, t.values = all[:k], rest
			return true
		}
	}
	t.keys, t.values = all[end:], all[:end]
	return end > 0 && len(t.keys) > 1 && !slices.ContainsFunc(t.values, isText) && t.isKey(t.keys, false, false)
}

// isKey reports whether the columns can be the modes. Each must repeat its levels, no two rows may agree in all of them,
// and the rows must fill so much of the grid of all levels that random rows would have collided. With sparse, the grid
// may be nearly empty. With small, a full grid counts however few rows it has.
func (t longTable) isKey(columns []int, sparse, small bool) bool {
	const (
		emptiest = 4 // cells of the grid for each row
		// collisions is how many pairs of rows would agree if they were drawn at random.
		collisions = 8
	)
	lines := max(bytes.Count(t.lines.Rest, []byte("\n")), bytes.Count(t.lines.Rest, []byte("\r"))) + 1
	levels, seen, cells := make([]map[uint64]bool, len(columns)), map[uint64]bool{}, make([]cell, t.width)
	for d := range levels {
		levels[d] = map[uint64]bool{}
	}
	seed, size := maphash.MakeSeed(), 1.0
	for r := range t.rows() {
		if t.split(r, cells) != nil || t.isHeader(r) || slices.ContainsFunc(columns, func(j int) bool { return len(cells[j].text) == 0 }) {
			continue
		}
		var key uint64
		size = 1
		for d, j := range columns {
			h := maphash.Bytes(seed, cells[j].text)
			levels[d][h], key = true, maphash.Comparable(seed, [2]uint64{key, h})
			size *= float64(len(levels[d]))
		}
		if seen[key] || !sparse && size > emptiest*float64(lines) {
			return false
		}
		seen[key] = true
	}
	rows := float64(len(seen))
	if slices.ContainsFunc(levels, func(l map[uint64]bool) bool { return 3*len(l) > 2*len(seen) }) {
		return false
	}
	return sparse && rows > collisions || size == rows && (small || rows >= 6) || size <= emptiest*rows && rows*rows >= 2*collisions*size
}
