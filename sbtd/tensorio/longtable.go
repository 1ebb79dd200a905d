package tensorio

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
)

var errTableWeights = value.Unfit(errors.New("a table has no variables; give the weights a file of their own"))

func (s *source) longTable(text []byte) (Data, error) {
	l, err := delimited.ReadLong(text, s.opts.delimited(), s.opts.listing(), s.budget)
	if err != nil {
		return Data{}, err
	}
	if s.opts.WeightsVar != "" {
		return Data{}, errTableWeights
	}
	var modes []string
	for d, a := range l.Axes {
		modes = append(modes, strings.TrimSpace(fmt.Sprintf("%s (%d)", value.Name(a.Name), l.Dims[d])))
	}
	reading := fmt.Sprintf("a long table of %s by %s, each sorted", value.Name(l.Value), strings.Join(modes, " × "))
	if n := len(modes) - 1; l.Wide {
		reading = fmt.Sprintf("a wide table of %s, each sorted, × %d columns from %s on", strings.Join(modes[:n], " × "), l.Dims[n], value.Name(l.Value))
	}
	if l.Remarks > 0 {
		reading += "; " + prose.Count(l.Remarks, "last column") + " of remarks skipped"
	}
	reading += skippedText(l.Asides)
	if l.Skipped > 0 {
		reading += "; row names skipped"
	}
	d := Data{Axes: axesOf(l.Axes), Reading: reading}.withCells(l.Cells, s.opts)
	if s.opts.Absent == "" {
		d.Warning = doubtCounts(l.Cells)
	}
	return d, nil
}

func skippedText(rows int) string {
	if rows == 0 {
		return ""
	}
	return "; " + prose.Count(rows, "row") + " of settings, comments or footer skipped"
}
