package discover

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// assemble tells from the shapes what kind of model p is. In a toolbox's own container
// the factors are conventional: they have a column for each term.
func (o Options) assemble(p parts, conventional bool) candidate {
	all := slices.Clone(p.arrays)
	for _, f := range []*value.Field{p.weights, p.core} {
		if f != nil {
			all = append(all, *f)
		}
	}
	c := o.byShape(p, all, conventional)
	c.path = paths(all...)
	return c
}

func (o Options) byShape(p parts, all []value.Field, conventional bool) candidate {
	if i := slices.IndexFunc(all, func(f value.Field) bool { return !f.Filled() }); i >= 0 {
		if all[i].Kind == value.Numeric {
			return candidate{err: errors.New(describe(all[i]) + " is empty"), doubtful: true}
		}
		return candidate{err: refusal(all[i]), doubtful: !blocks(all[i].Value)}
	}
	if len(p.arrays) < 2 {
		return candidate{err: fmt.Errorf("%s: a model needs at least two factors", describeAll(all)), doubtful: true}
	}
	if !slices.ContainsFunc(p.arrays, func(f value.Field) bool { return f.Order() > 0 }) {
		return candidate{err: fmt.Errorf("%s are single numbers, not factors", describeAll(all)), doubtful: true}
	}
	if isTrain(p.arrays) && p.core == nil && p.weights == nil {
		return o.fixed(train(p.arrays)).from("cores " + describeAll(p.arrays))
	}
	if p = p.byPosition(); slices.ContainsFunc(p.arrays, func(f value.Field) bool { return f.Order() > 2 }) {
		return candidate{doubtful: true,
			err: fmt.Errorf("%s are neither factor matrices, nor factors and a core, nor the cores of a train", describeAll(all))}
	}
	origin, rows := p.origin(), 0
	if o.Transpose == value.Yes {
		origin, rows = "transposed "+origin, 1
		p.arrays = transposed(p.arrays)
	}
	switch {
	case p.core != nil:
		return Options{LL1: o.LL1}.fixed(tucker(p)).from(origin).labelled(p.arrays, rows)
	case len(o.LL1) > 0:
		return ll1(p, o.LL1).from(origin).labelled(p.arrays, rows)
	}
	return o.cpd(p, conventional).from(origin).labelled(p.arrays, rows)
}

// fixed has c refuse options that contradict it.
func (o Options) fixed(c candidate) candidate {
	load := c.load
	c.load = func() ([]modelfile.Entry, error) {
		entries, err := load()
		if err != nil {
			return nil, err
		}
		return entries, o.CheckFixed(entries)
	}
	return c
}

// byPosition takes the core or the weights from either end of the arrays, if a shape
// shows them there.
func (p parts) byPosition() parts {
	for _, end := range []int{len(p.arrays) - 1, 0} {
		f, rest := p.arrays[end], slices.Delete(slices.Clone(p.arrays), end, end+1)
		switch {
		case len(rest) < 2 || slices.ContainsFunc(rest, func(g value.Field) bool { return len(g.Dims) < 2 || g.Order() > 2 }):
		case p.core == nil && (f.Order() > 2 || len(rest) > 2 && len(f.Dims) > 1 && fitsCore(f, rest) && end > 0):
			return parts{arrays: rest, core: &f, weights: p.weights}
		case p.weights == nil && len(f.Dims) == 1:
			return parts{arrays: rest, core: p.core, weights: &f}
		}
	}
	return p
}

func fitsCore(core value.Field, factors []value.Field) bool {
	dims, ok := core.Axes(len(factors))
	return ok && slices.Equal(dims, sizes(factors, 1))
}

func tucker(p parts) candidate {
	c := candidate{kind: modelfile.Tucker, load: func() ([]modelfile.Entry, error) {
		factors, err := loadAll(p.arrays, 2)
		if err != nil {
			return nil, err
		}
		core, err := load(*p.core, len(factors))
		return []modelfile.Entry{{Kind: modelfile.Tucker, Factors: factors, Core: core}}, err
	}}
	switch {
	case p.weights != nil:
		c.err = fmt.Errorf("a model has weights or a core, not both %s and %s", describe(*p.weights), describe(*p.core))
	case fitsCore(*p.core, p.arrays):
	case fitsCore(*p.core, transposed(p.arrays)):
		c.err = errTransposed(p.arrays)
	default:
		c.doubtful = !isCore(*p.core)
		c.err = fmt.Errorf("the core %s needs one axis for each of the factors %s, as long as its columns",
			describe(*p.core), describeAll(p.arrays))
	}
	return c
}

// trainCores gives the cores at the ends the axis of length 1 that they may lack.
func trainCores(arrays []value.Field) []value.Field {
	cores := slices.Clone(arrays)
	if len(cores[0].Dims) == 2 && len(cores) > 2 && cores[0].Dims[0] > 1 {
		cores[0].Dims = append([]int{1}, cores[0].Dims...)
	}
	return cores
}

func isTrain(arrays []value.Field) bool {
	bond, threeWay := 1, false
	for i, core := range trainCores(arrays) {
		dims, ok := core.Axes(3)
		if !ok || dims[0] != bond {
			return false
		}
		bond, threeWay = dims[2], threeWay || len(arrays[i].Dims) == 3
	}
	return bond == 1 && threeWay
}

func train(arrays []value.Field) candidate {
	return candidate{kind: modelfile.Train, load: func() ([]modelfile.Entry, error) {
		cores, err := loadAll(trainCores(arrays), 3)
		return []modelfile.Entry{{Kind: modelfile.Train, Cores: cores}}, err
	}}
}
