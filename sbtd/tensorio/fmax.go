package tensorio

import (
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// The toolboxes drEEM and DOMFluor fit samples × emission × excitation. Their modelout exports the spectra as fitted,
// and in place of the scores Fmax, the height of each term's peak: the score times the largest loading of both spectra.
var (
	// firstTerm heads the first term of a factor in drEEM's sheet of loadings, and captures the factor's name.
	firstTerm = lazy.MustCompile(`(?i)\b(fmax|e[mx]) ?1\b`)
	fmaxName  = lazy.MustCompile(`(?i)(^|\PL)fmax(projected)?(\PL|$)`)
)

// tableFactors returns the factors in a table. Those of drEEM get their names, and the order of the modes that were fitted.
func (o Options) tableFactors(text []byte, b *value.Budget) ([]delimited.Factor, error) {
	factors, err := delimited.ReadFactors(text, o.delimited(), b)
	if err != nil {
		return nil, err
	}
	const headerBytes = 1 << 14
	names := firstTerm().FindAllSubmatch(text[:min(len(text), headerBytes)], len(factors))
	if len(names) != len(factors) || !fmaxName.Match(names[0][1]) {
		return factors, nil
	}
	for d := range factors {
		factors[d].Name = string(names[d][1])
	}
	if len(factors) == 3 && (factors[1].Name[1] == 'x' || factors[1].Name[1] == 'X') {
		factors[1], factors[2] = factors[2], factors[1]
		factors[2].Notes = append(factors[2].Notes, "excitation put after emission")
	}
	return factors, nil
}

// undoFmax turns the one factor of three that is named Fmax back into scores.
func (o Options) undoFmax(factors []factor) {
	isFmax := func(f factor) bool { return fmaxName.MatchString(filepath.Base(f.path) + " " + f.Name) }
	spectra := slices.DeleteFunc(slices.Clone(factors), isFmax)
	if len(factors) != 3 || len(spectra) != 2 || o.Transpose == Yes {
		return
	}
	f := &factors[slices.IndexFunc(factors, isFmax)]
	if spectra[0].Cols != f.Cols || spectra[1].Cols != f.Cols {
		return
	}
	for r := range f.Cols {
		if peak := floats.Max(spectra[0].Col(r)) * floats.Max(spectra[1].Col(r)); peak != 0 {
			floats.Scale(1/peak, f.Col(r))
		}
	}
	f.Notes = append(f.Notes, "scores as Fmax over the largest loadings of both spectra")
}
