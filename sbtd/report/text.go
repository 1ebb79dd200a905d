package report

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// textColumns is the width to which paragraphs are filled, indent included.
const textColumns = 100

// String is the report as the command prints it, in whole lines.
func (r *Report) String() string {
	var b strings.Builder
	b.WriteString(r.Headline + "\n")
	for _, f := range r.Findings {
		switch f.Kind {
		case Code:
			b.WriteString("    " + f.Text + "\n")
		case Tabular:
			writeTable(&b, f.Table)
		case Record: // which may hold a path
			b.WriteString("  " + f.Text + "\n")
		default:
			fill(&b, f.Text)
		}
	}
	return b.String()
}

// fill breaks a paragraph into indented lines. A number stays with the word before it, as in "sample 17".
func fill(b *strings.Builder, paragraph string) {
	line, words := " ", strings.Fields(paragraph)
	for len(words) > 0 {
		word, taken := words[0], 1
		if len(words) > 1 && unicode.IsDigit(rune(words[1][0])) {
			word, taken = word+" "+words[1], 2
		}
		if line != " " && utf8.RuneCountInString(line+" "+word) > textColumns {
			b.WriteString(line + "\n")
			line = " "
		}
		line, words = line+" "+word, words[taken:]
	}
	b.WriteString(line + "\n")
}

// writeTable aligns the columns to the right, but for the last if its heading is "verdict". A heading may have two lines.
func writeTable(b *strings.Builder, table [][]string) {
	upper, lower := slices.Clone(table[0]), slices.Clone(table[0])
	for j, heading := range table[0] {
		var found bool
		if upper[j], lower[j], found = strings.Cut(heading, "\n"); !found {
			upper[j], lower[j] = "", heading
		}
	}
	rows, widths := slices.Concat([][]string{upper, lower}, table[1:]), make([]int, len(upper))
	for _, row := range rows {
		for j, cell := range row[:min(len(row), len(widths))] {
			if lower[j] != "verdict" {
				widths[j] = max(widths[j], utf8.RuneCountInString(cell))
			}
		}
	}
	for _, row := range rows {
		line := "  "
		for j, cell := range row[:min(len(row), len(widths))] {
			line += fmt.Sprintf("  %*s", widths[j], cell)
		}
		if line = strings.TrimRight(line, " "); line != "" {
			b.WriteString(line + "\n")
		}
	}
}
