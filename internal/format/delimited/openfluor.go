package delimited

import (
	"bytes"
	"fmt"
	"math"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// spectrumRow starts a row of an OpenFluor export: the mode, a wavelength, the loadings.
// It captures the separator.
var spectrumRow = lazy.MustCompile(`^\s*"?(?i:e[mx])"? *?([\t,;| ])\s*"?\d{3}`)

// readOpenFluor returns the emission and then the excitation loadings, which is their order
// in drEEM and staRdom, or nil if text is no OpenFluor export. OpenFluor is a library of
// fluorescence spectra (doi:10.1039/C3AY41935E).
func readOpenFluor(text []byte, opts Options, b *value.Budget) ([]Factor, error) {
	t, ok := findSpectra(text)
	if !ok {
		return nil, nil
	}
	modes := [2]string{"Em", "Ex"}
	var parts [2]excerpt
	var rows [2]int
	var stray error
	for r := range t.rows() {
		switch mode := r.cell(0).text; {
		case bytes.EqualFold(mode, []byte(modes[0])):
			parts[0].add(r, 1, math.MaxInt)
			rows[0]++
		case bytes.EqualFold(mode, []byte(modes[1])):
			parts[1].add(r, 1, math.MaxInt)
			rows[1]++
		case stray == nil:
			stray = fmt.Errorf("line %d: a row of an OpenFluor export starts with Ex or Em, not %s", r.line, quote(mode))
		}
	}
	if min(rows[0], rows[1]) < 2 {
		return nil, nil
	}
	if stray != nil {
		return nil, stray
	}
	opts.Header, opts.Index = value.No, value.Yes
	factors := make([]Factor, len(parts))
	for d := range parts {
		f, err := parts[d].table().factor(opts, b)
		if err != nil {
			return nil, value.WithCause(fmt.Errorf("%s, counting columns from the wavelengths: %w", modes[d], err), ErrPart)
		}
		factors[d] = Factor{Matrix: f.Matrix, Axis: f.Axis, Name: modes[d], Spectrum: true}
	}
	return factors, nil
}

// findSpectra returns the table below the export's description of the model.
func findSpectra(text []byte) (table, bool) {
	lines := plaintext.Lines{Rest: text}
	for range sampleRows {
		from := lines
		line, _ := lines.Next()
		if m := spectrumRow().FindSubmatch(line[:min(len(line), sampleBytes)]); m != nil {
			return table{lines: from, separator: m[1][0]}, true
		}
	}
	return table{}, false
}
