package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"regexp"
	"slices"
)

var (
	valueName = regexp.MustCompile(`^(?i:v|val|values?)$`)
	// amountName may as well name one variable of many, and errorName says how well a value is known.
	amountName = regexp.MustCompile(`^(?i:n|counts?|freq|intensity|signal|rating|score|amount|abundance|response)$`)
	remarkName = regexp.MustCompile(`^(?i:(remark|comment|note|flag)s?)$`)
	errorName  = regexp.MustCompile(`(?i)(^|[ ._])(sd|se|sem|std|stdev|stderr|sigma|err|error|uncertainty|weights?|w)$`)
)

// findRoles tells the columns of the modes from those of the values. The modes are a key: no two rows agree in all of them.
// The value is last, unless names or a key that fills its grid say otherwise.
func (t *longTable) findRoles(listed bool) error {
	var all, numeric []int
	words, numbers, fractions := make([]int, t.width), make([]int, t.width), make([]bool, t.width)
	for _, r := range t.sample() {
		for j, c := range r.cells() {
			if j >= t.width || r.length() < t.width && j == 0 {
				break
			}
			if _, s, ok := anyNumber(c.text); ok {
				numbers[j], fractions[j] = numbers[j]+1, fractions[j] || s != whole
			} else if !c.isAbsent() && (j < t.width-1 || !missing.Match(c.text)) {
				words[j]++
			}
		}
	}
	last, text := t.width-1, 0
	for j := t.first; j <= last; j++ {
		if all = append(all, j); words[j] <= numbers[j] {
			numeric = append(numeric, j)
		} else {
			text = len(all)
		}
	}
	named := func(among []int, name *regexp.Regexp) []int {
		return slices.DeleteFunc(slices.Clone(among), func(j int) bool { return !name.MatchString(t.names[j]) })
	}
	without := func(j int) []int { return slices.Delete(slices.Clone(all), j-t.first, j-t.first+1) }
	take := func(j int) error {
		t.keys, t.values = without(j), []int{j}
		if before := all[:j-t.first]; j < last && (len(named(all[len(before)+1:], errorName)) > 0 || len(before) > 1 && t.isKey(before, false, true)) {
			return fmt.Errorf("the columns after %s describe the values, and are no modes; a long table has one column of values, so delete them", quote([]byte(t.names[j])))
		}
		return nil
	}
	const mostKeys = 6
	end := len(all)
	for end > 0 && numbers[all[end-1]] == 0 && !valueName.MatchString(t.names[all[end-1]]) && (words[all[end-1]] > 0 || remarkName.MatchString(t.names[all[end-1]])) {
		end--
	}
	if end < len(all) && end > 0 {
		// Text after the values is remarks if the rows differ without it, or the key of a wide table if they differ by it.
		for k := 2; k < min(end, mostKeys+1); k++ {
			rest := all[k:end]
			alike := len(rest) == 1 || len(named(rest, valueName))+len(named(rest, errorName)) == 0
			if alike && !slices.ContainsFunc(rest, func(j int) bool { return words[j] > numbers[j] }) && t.isKey(all[:k], false, fractions[rest[0]]) {
				t.keys, t.values = all[:k], rest
				return nil
			}
		}
		if len(all)-end > 1 && len(numeric) == end && t.isKey(all[end:], false, false) {
			t.keys, t.values = all[end:], all[:end]
			return nil
		}
	}
	if found := named(numeric, valueName); len(found) > 0 && !t.numericNames {
		return take(found[len(found)-1])
	}
	for k := max(2, text); k <= min(len(all)-2, mostKeys); k++ {
		rest := all[k:]
		if len(rest) == 2 && (len(named(rest, errorName)) > 0 || !fractions[rest[0]] && amountName.MatchString(t.names[last])) {
			break
		}
		// A variable shows in its fractions, or by standing among several after a key of words.
		sure := !listed && len(rest) > 2 && len(numeric) == len(rest)
		if t.isKey(all[:k], sure, fractions[rest[0]]) {
			t.keys, t.values = all[:k], rest
			return nil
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
	if found := named(numeric, amountName); lastIsText && len(found) == 1 {
		return take(found[0])
	}
	for _, j := range numeric[:min(len(numeric), mostKeys+1)] {
		if j != last && len(all) <= mostKeys+1 && t.isKey(without(j), false, false) && (lastIsText || !t.isKey(without(last), false, true)) {
			return take(j)
		}
	}
	if lastIsText && len(numeric) > 1 {
		return errors.New(`the last column holds text, and no other is plainly that of the values; name it "value"`)
	}
	return take(last)
}

// isKey holds if the columns all repeat, tell the rows apart, and fill so much of their grid that this is no chance.
// sparse waives the last, and small lets a full grid of any size do.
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
	return sparse || size == rows && (small || rows >= 6) || size <= emptiest*rows && rows*rows >= 2*collisions*size
}
