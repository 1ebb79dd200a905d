package discover

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// find returns what may be models in f.
func (o Options) find(f value.Field) []candidate {
	switch {
	case modelfile.Is(f.Value):
		return []candidate{o.fixed(candidate{path: f.Name, load: func() ([]modelfile.Entry, error) { return modelfile.Entries(f.Value) }})}
	case f.Class == "dataset", f.Class == "tensor", f.Class == "sptensor":
		return nil
	case f.Class == "sumtensor":
		return []candidate{o.sumtensor(f)}
	case isFactorList(f):
		c := o.assemble(split([]value.Field{f}), f.Kind == value.List && !f.Group)
		c.path = f.Name
		return []candidate{c}
	case f.Kind == value.Record:
		return o.inRecord(f)
	}
	if c, ok := o.blockTerms(f); ok {
		return []candidate{c}
	}
	var found []candidate
	for _, item := range children(f) {
		found = append(found, o.find(item)...)
	}
	return found
}

// isFactorList reports whether f is a row or column of arrays.
func isFactorList(f value.Field) bool {
	oneWay := len(f.Dims) == 0 || slices.Max(f.Dims) == len(f.Items)
	return isStack(f) || len(f.Items) > 1 && oneWay && !slices.ContainsFunc(f.Items, func(v value.Value) bool {
		return v.Kind != value.Numeric && v.Kind != value.Other
	})
}

// blockTerms reads Tensorlab's cell of terms, each a cell of factors and a core. If no
// cell looks like that, they are separate models.
func (o Options) blockTerms(f value.Field) (candidate, bool) {
	cells, terms, blockTerm := children(f), []candidate(nil), false
	for _, cell := range cells {
		p, inner := split([]value.Field{cell}), Options{Transpose: o.Transpose}
		cols := sizes(p.arrays, 1)
		if len(cols) == 3 && cols[0] == cols[1] && cols[2] == 1 {
			inner.LL1 = cols[:1]
		}
		term := inner.assemble(p, true)
		blockTerm = blockTerm || isFactorList(cell) &&
			(term.kind == modelfile.Tucker && (inner.LL1 == nil || cols[0] > 1) || slices.ContainsFunc(cell.Items, blocks))
		if term.err == nil && term.kind != modelfile.Tucker {
			term.err = fmt.Errorf("%s has no core that fits its factors, as the other terms do: it holds %s", cell.Name, describeAll(p.arrays))
		}
		terms = append(terms, term)
	}
	return Options{LL1: o.LL1}.fixed(sum(f.Name, terms)), blockTerm
}

// sumtensor reads the Tensor Toolbox's sum of tensors.
func (o Options) sumtensor(f value.Field) candidate {
	var terms []candidate
	for _, list := range children(f) {
		for _, part := range children(list) {
			found := o.find(part)
			if len(found) != 1 {
				found = []candidate{{err: fmt.Errorf("%s is no ktensor or ttensor", describe(part))}}
			}
			terms = append(terms, found...)
		}
	}
	if terms == nil {
		return candidate{err: errors.New(describe(f) + " has no parts")}
	}
	return sum(f.Name, terms)
}

// inRecord looks at a file, struct or object, where weights or a core may stand beside
// the factors.
func (o Options) inRecord(record value.Field) (found []candidate) {
	var sets []factorSet
	var loose []value.Field
	for _, f := range children(record) {
		f = unwrapped(f)
		switch {
		case isFactorList(f):
			sets = append(sets, factorSet{fields: []value.Field{f}, conventional: f.Kind == value.List && !f.Group})
		case f.Kind == value.List, f.Kind == value.Record:
			found = append(found, o.find(f)...)
		default:
			loose = append(loose, f)
		}
	}
	sets = append(sets, o.looseSets(loose)...)
	beside := companions(loose, record.Class != "")
	rest := remaindersOf(loose, sets)
	var own []candidate
	for _, set := range sets {
		readings := o.complete(set, beside)
		if err := rest.check(set, o); err != nil && readings[0].kind == modelfile.CP {
			readings[0].err = err
		}
		own = append(own, readings...)
	}
	if len(own) == 1 && !own[0].unmarked && len(found) == 0 && record.Name != "" {
		own[0].path = record.Name
	}
	return append(own, found...)
}

// factorSet is a list of factors, or several variables that belong together.
type factorSet struct {
	fields       []value.Field
	conventional bool
	// open, unless nil, says why the user has to confirm the set.
	open error
}

// beside holds the variables of a record that may complete a set of factors.
type beside struct {
	weights, core *value.Field
	binding       bool                   // the record is an object, so they do belong to the factors
	unnamedCores  map[string]value.Field // by shape
}

func companions(loose []value.Field, binding bool) beside {
	b := beside{binding: binding, unnamedCores: map[string]value.Field{}}
	for _, f := range slices.Backward(loose) {
		switch {
		case isWeights(f):
			b.weights = &f
		case isCore(f):
			b.core = &f
		case f.Filled() && f.Order() > 2:
			b.unnamedCores[value.Shape(f.Dims)] = f
		}
	}
	return b
}

// complete returns the readings of a set with its companions. There are two where an
// array of any name could be the core of what could also be a CPD.
func (o Options) complete(set factorSet, b beside) []candidate {
	reading := func(companion ...value.Field) candidate {
		fields := append(slices.Clone(set.fields), companion...)
		c := o.assemble(split(fields), set.conventional)
		c.path = paths(fields...)
		if set.open != nil {
			c.err = set.open
		}
		return c
	}
	alone := reading()
	if alone.kind == modelfile.Train || alone.kind == modelfile.Tucker && len(o.LL1) == 0 {
		return []candidate{alone}
	}
	if b.core != nil {
		return []candidate{reading(*b.core)}
	}
	if b.weights != nil {
		// In a workspace, a scalar lambda is more likely a penalty, and a pickled weights None.
		if n, _ := b.weights.Vector(); b.binding || n > 1 || errors.Is(b.weights.Refusal, value.ErrComplex) || reading(*b.weights).err == nil {
			return []candidate{reading(*b.weights)}
		}
	}
	core, ok := b.unnamedCores[value.Shape(sizes(split(set.fields).arrays, 1))]
	switch {
	case !ok:
		return []candidate{alone}
	case alone.err != nil:
		return []candidate{reading(core)}
	}
	return []candidate{alone, reading(core)}
}
