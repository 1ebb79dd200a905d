package delimited

import (
	"bytes"
	"errors"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

const (
	// sampleRows is how many rows tell the layout. The numbers must start within them.
	sampleRows = 200
	// sampleBytes is how much of a row tells the separator.
	sampleBytes = 4096
)

// separators are in the order that breaks ties: commas and blanks also stand in cells.
var separators = []byte{'\t', ';', '|', ',', blanks}

var (
	declaration = lazy.MustCompile(`^"?(?i:sep)=([\t ,;|:])"?[,;\s]*$`)
	// A splitNumber is cut in two if commas separate cells. It may follow a label and blanks.
	splitNumber = lazy.MustCompile(`^(\S.*\s)?[+−-]?\d+(,\d+([eEdD][+-]?\d+)?)?$`)
	// numberThenLabel is a fraction, a separator, and text with a blank in it.
	numberThenLabel = lazy.MustCompile(`\d[.,]\d+([eE][+-]?\d+)?[,;|\t] ?"?\pL[^\t ]* `)
	// No program writes the whole numbers -0 and 05.
	surelySplit = lazy.MustCompile(`(^|\s)[−-]0,\d|,0\d`)
)

// newTable finds the separator and the margin of text.
func newTable(text []byte, decimal rune) (table, error) {
	t := table{lines: plaintext.Lines{Rest: text}}
	if err := checkFormat(t.lines); err != nil {
		return t, err
	}
	after := t.lines
	first, _ := after.Next()
	if m := declaration().FindSubmatch(first[:min(len(first), sampleBytes)]); m != nil {
		t.lines, t.separator = after, m[1][0]
	} else if t.separator = t.bestSeparator(); t.separator == ',' {
		split, err := t.splitsNumbers(decimal)
		if err != nil {
			return t, err
		}
		if split {
			t.separator = blanks
		}
	}
	t.margin = t.emptyColumns()
	return t, nil
}

// checkFormat refuses the texts that would pass for a table, and mean another matrix.
func checkFormat(lines plaintext.Lines) error {
	if bytes.HasPrefix(lines.Rest, []byte("%%MatrixMarket")) {
		return errors.New("it is in Matrix Market format; save the matrix as a plain table")
	}
	if bytes.Count(lines.Rest, []byte("\n# type: ")) > 1 ||
		bytes.Contains(lines.Rest, []byte("\n# nnz: ")) || bytes.Contains(lines.Rest, []byte("\n# type: diagonal")) {
		return errors.New("it is Octave's own text, and not of one full matrix; save it with -v7, or each factor with writematrix or csvwrite")
	}
	return nil
}

func (t table) sample() []row {
	var rows []row
	for r := range t.rows() {
		rows = append(rows, r)
		if len(rows) == sampleRows {
			break
		}
	}
	return rows
}

// bestSeparator is the one that makes the most rows numbers, and then the most cells.
func (t table) bestSeparator() byte {
	best, top := byte(blanks), []int{0, 0, 0}
	for _, t.separator = range separators {
		clean, numbers, broken := 0, 0, 0
		for _, r := range t.sample() {
			if len(r.text) > sampleBytes {
				r.text = r.text[:max(0, bytes.LastIndexByte(r.text[:sampleBytes], t.separator))]
			}
			if n := r.count(1); n != [kinds]int{} && !cutsLabel(r, n) {
				numbers, broken = numbers+n[number], broken+n[damaged]
				if n[word]+n[damaged] == 0 && !startsWithNumbers(r) {
					clean++
				}
			}
		}
		if clean > 0 {
			numbers, broken = 0, 0
		}
		if score := []int{clean, numbers, broken}; slices.Compare(score, top) > 0 {
			best, top = t.separator, score
		}
	}
	return best
}

// cutsLabel holds if blanks would cut a row in a label that follows its numbers, as in
// "0.5,0.2,Sample 1". n counts the cells after the first.
func cutsLabel(r row, n [kinds]int) bool {
	return r.separator == blanks && numberThenLabel.Match(r.text) && (n[word] > 0 || r.cell(0).kind() != number)
}

// startsWithNumbers holds if the first cell is several numbers with blanks between them.
func startsWithNumbers(r row) bool {
	first := r.cell(0)
	n := row{text: first.text, separator: blanks}.count(0)
	return n[number] > 1 && n[word]+n[damaged] == 0 && first.kind() != number
}

// splitsNumbers tells one column of numbers such as 0,5 from two columns of whole numbers.
func (t table) splitsNumbers(decimal rune) (bool, error) {
	var first row
	sure := decimal == ','
	for r := range t.rows() {
		text := bytes.TrimSpace(r.text)
		if len(text) > sampleBytes || !splitNumber.Match(text) || numberThenLabel.Match(text) {
			if n := r.count(1); n[number] > 0 || first.text == nil && r.width() == 2 && !r.isProse() {
				return false, nil
			}
			continue
		}
		if first.text == nil && bytes.Contains(text, []byte(",")) {
			first = r
		}
		sure = sure || surelySplit.Match(text)
	}
	if first.text == nil || decimal == '.' {
		return false, nil
	}
	if sure {
		return true, nil
	}
	return false, value.Errorf("%w: line %d: %s may hold one number with a decimal comma or two cells; "+
		"pass %v for one, %v for two",
		value.ErrAmbiguous, first.line, quote(first.text), value.Decimal.Is("comma"), value.Decimal.Is("point"))
}

// isProse holds if the separators of r may be the spaces or the commas of a sentence.
func (r row) isProse() bool {
	return r.separator == blanks || bytes.Contains(r.text, []byte{r.separator, ' '})
}

func (t table) emptyColumns() int {
	margin := len(t.lines.Rest)
	for r := range t.rows() {
		for column, c := range r.cells() {
			if len(c.text) > 0 || column >= margin {
				margin = column
				break
			}
		}
		if margin == 0 {
			break
		}
	}
	return margin
}
