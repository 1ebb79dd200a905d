package discover

import (
	"errors"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// Factors that pass for a CPD may be part of another model: of a Tucker model whose core
// is unfolded, or of PARAFAC2. The rest of that model then stands beside them.

var errPartial = errors.New("the factors are only a part of their model")

// remainders holds the variables of a record that could be such a rest, by what they ask of the factors.
type remainders struct {
	// cores are matrices and vectors, by their number of entries.
	cores map[float64][]value.Field
	// projections names each set of matrices, by their number and their columns.
	projections map[[2]int]string
	// named is a variable that is called projections, whatever it holds.
	named string
}

func remaindersOf(loose []value.Field, sets []factorSet) remainders {
	r := remainders{cores: map[float64][]value.Field{}, projections: map[[2]int]string{}}
	for _, f := range loose {
		n, _ := value.Length(f.Dims)
		switch {
		case projectionNames.has(f):
			r.named = describe(f)
		case !f.Filled(), isWeights(f), isCore(f), dataNames.has(f), maskNames.has(f):
		case f.Order() <= 2 && len(r.cores[n]) <= value.MaxOrder:
			r.cores[n] = append(r.cores[n], f)
		case f.Order() == 3: // NumPy stacks along the first axis, and MATLAB along the last
			if f.Dims[1] > f.Dims[2] {
				r.projections[[2]int{f.Dims[0], f.Dims[2]}] = describe(f)
			}
			if f.Dims[0] > f.Dims[1] && base(f) == "P" {
				r.projections[[2]int{f.Dims[2], f.Dims[1]}] = describe(f)
			}
		}
	}
	for _, set := range sets {
		if matrices := split(set.fields).arrays; len(matrices) > 0 && !slices.ContainsFunc(matrices, isNoTallMatrix) {
			r.projections[[2]int{len(matrices), matrices[0].Dims[1]}] = describeAll(set.fields)
		}
	}
	return r
}

func isNoTallMatrix(f value.Field) bool { return !isMatrix(f) || f.Dims[0] <= f.Dims[1] }

// check refuses a set whose model has such a rest.
func (r remainders) check(set factorSet, o Options) error {
	factors := split(set.fields).arrays
	if len(factors) < fewestModes || len(o.LL1) > 0 || slices.ContainsFunc(factors, func(f value.Field) bool { return !f.Filled() || f.Order() > 2 }) {
		return nil
	}
	if o.Transpose == value.Yes {
		factors = transposed(factors)
	}
	refuse := func(rest, what string) error {
		return value.WithCause(value.Errorf("%w: %s may be %s; if %s are a CPD on their own, add %v",
			value.ErrAmbiguous, rest, what, describeAll(factors), value.Var.Is(paths(set.fields...))), errPartial)
	}
	if rest := r.projectionsOf(factors); rest != "" {
		return refuse(rest, "the projections of a PARAFAC2 model, which is no CPD of its data and is not read")
	}
	entries, _ := value.Length(sizes(factors, 1))
	for _, f := range r.cores[entries] {
		if !contains(factors, f) && isUnfoldedCore(f, factors) {
			return refuse(describe(f), "the unfolded core of a Tucker model; toolboxes unfold in different orders, so save it as an array of "+
				value.Shape(sizes(factors, 1))+" named core")
		}
	}
	return nil
}

// projectionsOf names the projections that suit three factors: one of those is square, and
// another has a row for each projection. They may also follow the factors in one series.
func (r remainders) projectionsOf(factors []value.Field) string {
	own, more := factors[:fewestModes], factors[fewestModes:]
	square := slices.IndexFunc(own, isSquare)
	if square < 0 {
		return ""
	}
	for d, count := range sizes(own, 0) {
		switch found := r.projections[[2]int{count, own[square].Dims[0]}]; {
		case d == square:
		case len(more) == count && count > 1 && !slices.ContainsFunc(more, isNoTallMatrix):
			return describeAll(more)
		case len(more) == 0 && found != "":
			return found
		}
	}
	return r.named
}

// isUnfoldedCore reports whether f has the entries of a core for the factors, and a side for one of their modes.
func isUnfoldedCore(f value.Field, factors []value.Field) bool {
	ranks := sizes(factors, 1)
	entries, _ := value.Length(ranks)
	if n, _ := value.Length(f.Dims); n != entries || n == 1 {
		return false
	}
	return coreNames.has(f) || isMatrix(f) && (slices.Contains(ranks, f.Dims[0]) || slices.Contains(ranks, f.Dims[1]) && !slices.Contains(sizes(factors, 0), f.Dims[0]))
}
