package delimited

import (
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/kernels"
)

var (
	weightsName = lazy.MustCompile(`^(?i:((component|term|cp)[ ._]?)?weights|(component|term|cp)[ ._]?weight|lambdas?|λ)[:_]?$`)
	// maybeWeights may as well name a variable that was measured.
	maybeWeights = lazy.MustCompile(`^(?i:weight|lam|norms?|scales?|scaling|sigma|(eigen|singular)[ ._]?values?|(explained[ ._])?variance([ ._]explained)?):?$|^w$`)
)

// takeWeights moves a first or last row that is named as the weights out of the matrix, and returns its place or −1.
func (d data) takeWeights(f *Factor) (int, error) {
	if d.from+d.labels == 0 || f.Rows < 2 {
		return -1, nil
	}
	at, i := -1, -1
	for r := range d.rows() {
		i++
		outer := i == 0 || i == f.Rows-1
		for column, c := range r.cells() {
			if column >= d.from && d.labels == 0 {
				break
			}
			if column >= d.from && column < d.width-d.labels {
				continue
			}
			switch named := weightsName.Match(c.text); {
			case named && outer && (at < 0 || at == i):
				at = i
			case d.opts.Index != value.Yes && (named || outer && maybeWeights.Match(c.text)):
				return -1, value.Errorf("%w: line %d: the row %s may hold the weights of the terms or be part of the factor; "+
					`if it holds them, make it the first row and name it "weights", or else pass %v`,
					value.ErrAmbiguous, r.line, quote(c.text), value.Index.Is("yes"))
			}
		}
	}
	if at >= 0 {
		f.Matrix, f.Weights = cutRow(f.Matrix, at)
	}
	return at, nil
}

// cutRow takes a row out of m, whose storage it reuses.
func cutRow(m kernels.Matrix, at int) (rest kernels.Matrix, cut []float64) {
	kept := m.Data[:0]
	for j := range m.Cols {
		column := m.Data[j*m.Stride:][:m.Rows]
		cut = append(cut, column[at])
		kept = append(append(kept, column[:at]...), column[at+1:]...)
	}
	m.Rows, m.Stride, m.Data = m.Rows-1, m.Rows-1, kept
	return m, cut
}
