package discover

import (
	"slices"
	"strings"
	"sync"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// candidate is a set of values that may be a model.
type candidate struct {
	path string // the Var that picks it
	kind modelfile.Kind
	// Either load reads it, or err says why it cannot be read.
	load func() ([]modelfile.Entry, error)
	err  error
	// doubtful marks values that more likely are no model at all, such as a cell of
	// axis labels. They count only in a file with nothing better.
	doubtful bool
	// unmarked is set for vectors that nothing marks as the factors of one term. Beside data or
	// another model, they are more likely axes.
	unmarked bool
}

func (c candidate) entries() ([]modelfile.Entry, error) {
	if c.err != nil {
		return nil, c.err
	}
	return c.load()
}

// from has c note in its entries what they were read from.
func (c candidate) from(origin string) candidate {
	load := c.load
	c.load = func() ([]modelfile.Entry, error) {
		entries, err := load()
		for i := range entries {
			entries[i].Origin = origin
		}
		return entries, err
	}
	return c
}

// sum returns the model whose terms are those of all the candidates.
func sum(path string, terms []candidate) candidate {
	c := candidate{path: path, load: func() (all []modelfile.Entry, err error) {
		for _, term := range terms {
			entries, err := term.load()
			if err != nil {
				return nil, err
			}
			all = append(all, entries...)
		}
		return all, nil
	}}
	if i := slices.IndexFunc(terms, func(term candidate) bool { return term.err != nil }); i >= 0 {
		c.err = terms[i].err
	}
	return c
}

// parts are the arrays of one model. Weights and core are set where a name or a class
// tells them apart; else they may be among the arrays.
type parts struct {
	arrays        []value.Field
	weights, core *value.Field
}

// origin says which array is what.
func (p parts) origin() string {
	text := "factors " + describeAll(p.arrays)
	if p.weights != nil {
		text += ", weights " + describe(*p.weights)
	}
	if p.core != nil {
		text += ", core " + describe(*p.core)
	}
	return text
}

// split sorts fields by their names, and opens lists.
func split(fields []value.Field) (p parts) {
	for _, f := range fields {
		f = unwrapped(f)
		switch {
		case f.Kind == value.List:
			p.arrays = append(p.arrays, children(f)...)
		case isStack(f):
			p.arrays = append(p.arrays, unstack(f)...)
		case isWeights(f) && p.weights == nil:
			p.weights = &f
		case isCore(f) && p.core == nil:
			p.core = &f
		default:
			p.arrays = append(p.arrays, f)
		}
	}
	return p
}

func isCore(f value.Field) bool { return strings.EqualFold(base(f), "core") }

func isWeights(f value.Field) bool {
	_, vector := f.Vector()
	if base(f) == "w" { // W is often a factor, or the ranks
		return vector || f.Kind == value.Other
	}
	names := []string{"weights", "weight", "lambda", "lambda_", "lambdas", "lmbda", "lam"}
	return slices.Contains(names, strings.ToLower(base(f))) && (vector || f.Kind == value.Other || isDiagonal(f))
}

// isStack reports whether f is what NumPy makes of a list of factors of one shape.
func isStack(f value.Field) bool {
	return stackNames.has(f) && f.Filled() && len(f.Dims) == 3 && f.Dims[0] <= value.MaxOrder
}

func unstack(f value.Field) []value.Field {
	count, load := f.Dims[0], sync.OnceValues(f.Load)
	list := value.Field{Name: f.Name, Value: value.Value{Kind: value.List}}
	for d := range count {
		list.Items = append(list.Items, value.Value{Kind: value.Numeric, Dims: f.Dims[1:], Load: func() ([]float64, error) {
			all, err := load()
			slice := make([]float64, len(all)/count)
			for i := range slice {
				slice[i] = all[d+i*count]
			}
			return slice, err
		}})
	}
	return children(list)
}

// load reads f as an array with the given number of axes.
func load(f value.Field, axes int) (kernels.Tensor, error) {
	t, err := f.Tensor(axes)
	return t, within(f.Name, err)
}

func loadAll(fields []value.Field, axes int) ([]kernels.Tensor, error) {
	all := make([]kernels.Tensor, len(fields))
	for i, f := range fields {
		var err error
		if all[i], err = load(f, axes); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// sizes returns the length of each matrix along one axis.
func sizes(matrices []value.Field, axis int) []int {
	n := make([]int, len(matrices))
	for d, f := range matrices {
		dims, _ := f.Axes(2)
		n[d] = dims[axis]
	}
	return n
}

func allEqual(n []int) bool { return slices.Min(n) == slices.Max(n) }

func paths(fields ...value.Field) string {
	return enumerate(len(fields), ",", func(i int) string { return fields[i].Name })
}
