package delimited

import (
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// A margin is what the first row or the first column holds, without the corner.
type margin struct {
	n, words, gaps int
	last           float64
	rises, falls   int
}

func (m *margin) add(c cell) {
	x, _, ok := anyNumber(c.text)
	switch {
	case !ok && c.isAbsent():
		m.gaps++
	case !ok:
		m.words++
	case m.n > 0 && x > m.last:
		m.rises++
	case m.n > 0 && x < m.last:
		m.falls++
	}
	m.n, m.last = m.n+1, x
}

func (m margin) isConstant() bool { return m.n > 1 && m.words+m.gaps+m.rises+m.falls == 0 }

func (m margin) isText() bool { return 2*m.words > m.n }

func (m margin) isScale() bool {
	return m.n > 1 && m.words+m.gaps == 0 && max(m.rises, m.falls) == m.n-1
}

// axes decides whether the first row and the first column are axes. Text or the corner cell must mark
// them; numbers that rise or fall throughout without such a mark need an option.
func (t sampleTable) axes(opts Options) (header, index bool, err error) {
	across, down, fractions := t.across(t.top), margin{}, false
	for r := range t.body() {
		down.add(r.cell(0))
		fractions = fractions || hasFraction(r)
	}
	corner := t.top.cell(0)
	x, _, numeric := anyNumber(corner.text)
	blank, named := len(corner.text) == 0, !numeric && !corner.isAbsent()
	filler := (corner.isAbsent() || numeric && x == 0) && across.isScale() && down.isScale()
	stem := func(c cell) string { return strings.TrimRight(string(c.text), "0123456789._ ") }

	header = t.short || filler || across.isText() || blank && (across.isScale() || down.isText()) ||
		named && (!down.isText() || across.isScale() && !hasFraction(t.top) && fractions)
	switch {
	case opts.Header != value.Detect:
		header = opts.Header == value.Yes
	case !header && (across.isScale() || blank && across.gaps == 0 && down.isScale()):
		return false, false, ambiguousHeader(t.top, "its numbers may be an axis or the first row")
	}
	index = t.short || down.isText() || header && (filler || blank || named && !across.isText() ||
		named && down.isScale() && (t.skipped > 0 || axisTitle.Match(corner.text) || t.top.cell(2).label() == corner.label()) ||
		named && down.isScale() && t.width > 2 && stem(corner) != stem(t.top.cell(1)) && stem(t.top.cell(1)) == stem(t.top.cell(2)))
	switch {
	case opts.Index != value.Detect:
		index = opts.Index == value.Yes
	case !index && down.isScale():
		return false, false, value.Errorf("%w: the first column may be an axis or data; pass %v if it is an axis, or %v",
			value.ErrAmbiguous, value.Index.Is("yes"), value.Index.Is("no"))
	}
	if t.short && (!header || !index) {
		return false, false, value.Errorf("line %d has %d cells, and other rows have %d", t.top.line, t.width-1, t.width)
	}
	return header, index, nil
}
