package delimited

import (
	"errors"
	"fmt"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/kernels"
)

// ErrPart is a cause of an error that lies in one of several factors in a table.
var ErrPart = errors.New("the table holds several factors")

// A Factor is a factor matrix, with what its table says about it.
type Factor struct {
	kernels.Matrix
	// Name tells the factors of one table apart. It is empty if the table has only one.
	Name string
	// Axis has the labels of the rows, if a column holds them.
	Axis value.Axis
	// Weights are those of the terms, if a row holds them.
	Weights []float64
	// Notes say what in the table was not read as entries of the matrix.
	Notes []string
	// Doubt is set if the first column was left out with nothing to mark it as an index.
	// It is the error to give unless the other factors have as many columns as are left.
	Doubt error
	// Spectrum marks a factor from an OpenFluor export, which has no scores.
	Spectrum bool
}

// ReadFactors returns the factors in text, which is UTF-8 from plaintext.Decode: that of a
// plain or a long table, those that stand side by side, or the spectra of an OpenFluor export.
func ReadFactors(text []byte, opts Options, b *value.Budget) ([]Factor, error) {
	if spectra, err := readOpenFluor(text, opts, b); spectra != nil || err != nil {
		return spectra, err
	}
	if factors, err := readLongModel(text, opts, b); factors != nil || err != nil {
		return factors, err
	}
	t, err := newTable(text, opts.Decimal)
	if err != nil {
		return nil, err
	}
	if factors, err := t.sideBySide(opts, b); factors != nil || err != nil {
		return factors, err
	}
	f, err := t.factor(opts, b)
	if err != nil {
		return nil, err
	}
	return []Factor{f}, nil
}

// factor reads a table that holds one factor.
func (t table) factor(opts Options, b *value.Budget) (Factor, error) {
	l, err := newLayout(t, opts.Header)
	if err != nil {
		return Factor{}, err
	}
	if f, err := l.longFactor(opts, b); f.Rows > 0 || err != nil {
		return f, err
	}
	index, doubt := l.hasIndex(opts.Index)
	if index && opts.Index == value.Detect {
		if err := l.checkSecondColumn(); err != nil {
			return Factor{}, err
		}
	}
	d := data{layout: l, opts: opts}
	if index || doubt != nil {
		d.from = 1
	}
	f, err := d.factor(b)
	if err != nil && doubt != nil {
		return f, doubt
	}
	f.Doubt = doubt
	return f, err
}

func (d data) factor(b *value.Budget) (f Factor, err error) {
	if d.from == d.width {
		return f, value.Unfit(value.Errorf("it has one column, and %v leaves none", value.Index.Is("yes")))
	}
	if d.labels, err = d.trailingLabels(); err != nil {
		return f, err
	}
	numbers := d.layout
	numbers.width -= d.labels
	if d.mark, err = numbers.decimalMark(d.from, d.opts.Decimal); err != nil {
		return f, err
	}
	if f.Matrix, err = d.matrix(b); err != nil {
		return f, err
	}
	if d.from > 0 {
		f.Notes = append(f.Notes, "first column as labels")
	}
	if d.labels == 1 {
		f.Notes = append(f.Notes, "last column as labels")
	} else if d.labels > 1 {
		f.Notes = append(f.Notes, fmt.Sprintf("last %d columns as labels", d.labels))
	}
	d.dropIntervals(&f)
	weights, err := d.takeWeights(&f)
	f.Axis = d.rowLabels(weights)
	return f, err
}

// notLoading matches the headings of an exported table that stand over no loadings.
var notLoading = lazy.MustCompile(`^(?:term\d+_(?:lower|upper)|leverage|influence)$`)

// isExported holds for a table of a report: labels, and then the first term with its interval.
func (l layout) isExported() bool {
	return l.width > 3 && l.hasFullHeader() && string(l.header.cell(1).text) == "term0" && string(l.header.cell(2).text) == "term0_lower"
}

func (d data) dropIntervals(f *Factor) {
	if !d.isExported() {
		return
	}
	kept := 0
	for j := range f.Cols {
		if !notLoading.Match(d.header.cell(d.from + j).text) {
			copy(f.Col(kept), f.Col(j))
			kept++
		}
	}
	if kept < f.Cols {
		f.Cols, f.Data, f.Notes = kept, f.Data[:kept*f.Stride], append(f.Notes, "the loadings alone")
	}
}

// rowLabels returns the index but for one row, or else the labels right of the matrix. A counter without a name
// labels nothing, since R and pandas write one by default.
func (d data) rowLabels(skip int) (axis value.Axis) {
	if d.from+d.labels == 0 {
		return axis
	}
	at, i := (1-d.from)*(d.width-d.labels), 0
	var names []string
	var numbers series
	for r := range d.rows() {
		if c := r.cell(at); i != skip {
			names = append(names, c.label())
			numbers.addCell(c)
		}
		i++
	}
	axis = entries{d}.axis(names)
	if d.hasFullHeader() && !d.header.isSentence() && !counterName.Match(d.header.cell(at).text) {
		axis.Name = string(d.header.cell(at).text)
	}
	if axis.Name == "" && numbers.n == len(names) && numbers.counts() || d.from == 0 && !indexName.MatchString(axis.Name) && !axisName.MatchString(axis.Name) {
		return value.Axis{}
	}
	return axis
}

var counterName = lazy.MustCompile(`^(?i:|index|idx|unnamed: 0|level_0|\.\.\.1|x|#|row|row[._ ]?(names?|id))$`)
