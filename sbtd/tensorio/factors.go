package tensorio

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/discover"
	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/kernels"
)

// weightsFile matches the name of a file of weights, such as SPLATT's lambda.mat and stem.lambda.mat.
var weightsFile = lazy.MustCompile(`(?i)(^|[._ -])(lambdas?|weights)(\.\w+)?$`)

var errNoScores = value.Errorf("it is an OpenFluor export, which has the spectra but not the scores of the samples; "+
	"give a table of the scores and then this file, with %v", value.Factors)

// A factor is a matrix from one of the files of a model.
type factor struct {
	delimited.Factor
	// path is empty if the model has only one file.
	path string
}

func (f factor) name() string {
	return strings.TrimSpace(value.Printable(f.path) + " " + f.Name)
}

// factors returns the matrices in a file that holds part of a model.
func (s *source) factors() ([]delimited.Factor, error) {
	v, text, err := s.parse()
	switch {
	case err != nil:
		return nil, err
	case s.book != nil:
		return s.factorsIn(s.book.tables[0])
	case text == nil:
		a, axes, err := discover.Matrix(v, s.opts.Var)
		if err != nil {
			return nil, err
		}
		return []delimited.Factor{{Matrix: kernels.Matrix{Rows: a.Dims[0], Cols: a.Dims[1], Stride: a.Dims[0], Data: a.Data}, Axis: axes[0]}}, nil
	case bytes.TrimSpace(text)[0] == '{':
		return nil, value.Errorf("a JSON file is a whole model, not a factor; leave out %v", value.Factors)
	}
	return s.opts.tableFactors(text, s.budget)
}

// tableModel returns the model whose factors are all in one table.
func (o Options) tableModel(tables []delimited.Factor) ([]modelfile.Entry, error) {
	switch {
	case len(tables) == 1:
		return nil, discover.ErrOneMatrix
	case len(tables) == 2 && !tables[0].Spectrum:
		return nil, value.Errorf("%w: it holds only two factors; give it with %v, beside a file for any other mode",
			value.ErrAmbiguous, value.Factors)
	}
	entries, _, err := o.assemble(inPath("", tables))
	return entries, err
}

func inPath(path string, tables []delimited.Factor) (factors []factor) {
	for _, t := range tables {
		factors = append(factors, factor{t, path})
	}
	return factors
}

// assemble returns the model that the matrices make up, and those of them that are its factors.
func (o Options) assemble(all []factor) ([]modelfile.Entry, []factor, error) {
	factors, weights, err := o.splitWeights(all)
	if err != nil {
		return nil, nil, err
	}
	if !slices.ContainsFunc(factors, func(f factor) bool { return !f.Spectrum }) {
		return nil, nil, errNoScores
	}
	if err := o.checkDoubts(factors); err != nil {
		return nil, nil, err
	}
	o.undoFmax(factors)
	var fields []value.Field
	for _, f := range factors {
		fields = append(fields, value.Field{Name: f.name(), Value: value.Array(tensorOf(f.Matrix))})
	}
	if weights != nil {
		fields = append(fields, *weights)
	}
	entries, err := discover.Factors(fields, o.layout())
	for i := range entries {
		entries[i].Origin = entries[i].Origin + notes(factors)
	}
	if err == nil && o.Transpose != Yes && len(entries[0].Factors) == len(factors) && slices.ContainsFunc(factors, func(f factor) bool { return Axis(f.Axis).size() > 0 }) {
		for _, f := range factors {
			entries[0].Axes = append(entries[0].Axes, f.Axis)
		}
	}
	return entries, factors, err
}

// notes gives each note on the tables once, with the factors that it is about.
func notes(factors []factor) (text string) {
	var order []string
	about := map[string][]string{}
	for _, f := range factors {
		for _, note := range f.Notes {
			if about[note] == nil {
				order = append(order, note)
			}
			about[note] = append(about[note], f.name())
		}
	}
	for _, note := range order {
		if len(about[note]) == len(factors) {
			about[note] = []string{"each"}
		}
		text += "; " + note + " in " + strings.Join(about[note], ", ")
	}
	return text
}

// splitWeights finds the weights: in a vector whose file is named for them, or in rows of
// the tables. Where they stand more than once they must agree, and count once.
func (o Options) splitWeights(all []factor) (factors []factor, weights *value.Field, err error) {
	var found []float64
	for _, f := range all {
		w, name := f.Weights, "in a row of "+f.name()
		if w != nil && o.Transpose == Yes {
			return nil, nil, value.Unfit(value.Errorf("%s has a row of weights, so its terms are columns, against %v",
				f.name(), value.Transpose.Is("yes")))
		}
		if w == nil && f.isWeights(all) {
			w, name = f.Data, f.name()
		} else {
			factors = append(factors, f)
		}
		switch {
		case w == nil:
		case weights == nil:
			found, weights = w, &value.Field{Name: name, Value: value.Array(kernels.Tensor{Dims: []int{len(w)}, Data: w})}
		case !slices.Equal(w, found):
			return nil, nil, fmt.Errorf("the weights %s and %s differ; keep one set, or their product", weights.Name, name)
		}
	}
	if weights != nil && len(factors) < 2 {
		return nil, nil, errors.New("a model needs at least two factors beside its weights; give a file for each mode")
	}
	return factors, weights, nil
}

// isWeights holds for a vector in a file or sheet named for the weights. Beside other vectors,
// a longer one is a factor of a model of one term: lambda also stands for wavelength.
func (f factor) isWeights(all []factor) bool {
	return min(f.Rows, f.Cols) == 1 && f.Doubt == nil && (weightsFile.MatchString(filepath.Base(f.path)) || weightsFile.MatchString(f.Name)) &&
		(len(f.Data) == 1 || slices.ContainsFunc(all, func(g factor) bool { return min(g.Rows, g.Cols) > 1 }))
}

// checkDoubts accepts an unmarked axis as an index only if a factor with none in doubt
// has as many columns as it leaves.
func (o Options) checkDoubts(factors []factor) error {
	sure := slices.IndexFunc(factors, func(f factor) bool { return f.Doubt == nil })
	for _, f := range factors {
		if f.Doubt != nil && (sure < 0 || factors[sure].Cols != f.Cols || len(o.LL1) > 0 || o.Transpose == Yes) {
			return &factorError{f, f.Doubt}
		}
	}
	return nil
}

// A factorError lies in one factor.
type factorError struct {
	factor factor
	err    error
}

func (e *factorError) Unwrap() error { return e.err }

func (e *factorError) Error() string {
	if e.factor.Name == "" {
		return e.err.Error()
	}
	return "within " + e.factor.Name + ": " + e.err.Error()
}
