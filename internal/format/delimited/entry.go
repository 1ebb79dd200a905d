package delimited

import (
	"math"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// absent matches what programs write for a missing entry. An infinity is none.
var absent = lazy.MustCompile(`^(?i:[+-]?nan|<?na>?|#?n/a|#nv|n\.a\.|null|none|missing|\.)$`)

func (c cell) isAbsent() bool {
	const longest = len("missing")
	return len(c.text) == 0 || len(c.text) <= longest && absent.Match(c.text)
}

func (c cell) isNumber() bool {
	_, _, ok := anyNumber(c.text)
	return ok
}

// length counts the cells of a row, empty ones included.
func (r row) length() (n int) {
	for range r.cells() {
		n++
	}
	return n
}

// entries reads the cells of a table of data, which unlike those of a factor may be missing.
type entries struct{ data }

// newEntries takes the decimal mark from the first number, from a column on, that allows only one.
func newEntries(t table, width, from int, opts Options) (entries, error) {
	e := entries{data{layout: layout{table: t, width: width}, opts: opts, from: from, mark: withPoint}}
	if opts.Decimal == ',' {
		e.mark = withComma
	}
	if opts.Decimal != 0 {
		return e, nil
	}
	var doubt error
	for r := range t.rows() {
		for column, c := range r.cells() {
			if column < from {
				continue
			}
			switch _, s, ok := anyNumber(c.text); {
			case !ok || s == whole:
			case !isLoneGroup(c.text), s == withPoint && e.neverGroups(c):
				e.mark = s
				return e, nil
			case doubt == nil:
				doubt = ambiguousMark(r, column, c)
			}
		}
	}
	return e, doubt
}

// entry is NaN for a missing entry.
func (e entries) entry(r row, column int, c cell) (float64, error) {
	switch {
	case isPlain(c.text, e.mark):
		return parsePlain(c.text, e.mark), nil
	case c.isAbsent():
		return math.NaN(), nil
	}
	return e.number(r, column, c)
}

// split puts the cells of a row of the table's width into cells.
func (e entries) split(r row, cells []cell) error {
	n := 0
	for column, c := range r.cells() {
		n++
		if column < len(cells) {
			cells[column] = c
		} else if len(c.text) > 0 {
			return e.widthError(r, column)
		}
	}
	if n < len(cells) {
		return e.widthError(r, n)
	}
	return nil
}

// axis has Values if the names are numbers and stay apart as such, and otherwise Labels.
func (e entries) axis(names []string) value.Axis {
	values := e.numbers(names)
	if values == nil || len(clashes(names, values)) > 0 {
		return value.Axis{Labels: names}
	}
	return value.Axis{Values: values}
}

// numbers is nil unless all names are numbers. An identifier with more digits than a float64 keeps is none.
func (e entries) numbers(names []string) []float64 {
	values := make([]float64, len(names))
	for i, name := range names {
		x, s, ok := parse([]byte(name))
		if !ok || s&e.mark == 0 {
			if grouped, is := parseGrouped([]byte(name), e.mark); is {
				x, ok = grouped, true
			}
		}
		if !ok || math.IsInf(x, 0) || math.Abs(x) >= 1<<53 && !strings.ContainsAny(name, "eEdD") {
			return nil
		}
		values[i] = x
	}
	return values
}

// clashes lists the pairs of names that are one number and may be two labels, as 1.1 and 1.10 may, but not 300 and 300.0.
func clashes(names []string, values []float64) (pairs [][2]int) {
	bare := func(name string) string {
		if cut := strings.TrimRight(name, "0"); strings.HasSuffix(cut, ".") || strings.HasSuffix(cut, ",") {
			return cut[:len(cut)-1]
		}
		return name
	}
	first := make(map[float64]int, len(values))
	for i, x := range values {
		if at, seen := first[x]; !seen {
			first[x] = i
		} else if bare(names[at]) != bare(names[i]) {
			pairs = append(pairs, [2]int{at, i})
		}
	}
	return pairs
}
