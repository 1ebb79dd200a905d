package tensorio

import (
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// Pair is two models whose rows stand for the same slices, in every mode but that of the Samples.
type Pair struct {
	Reference, Other ModelFile
	// Samples is the mode in which the models have no slice in common, or −1.
	Samples int
	// Shared lists the modes in which a model lost rows that the other lacks.
	Shared []int
}

// NewPair keeps in each mode the rows whose labels both models have, in the reference's order. It leaves the mode
// samples as it is. If that is negative, it leaves the only mode, if there is one, in which the models differ in size
// and share no label.
//
// Time and memory are nearly linear in the size of the models. It is safe for concurrent use.
func NewPair(reference, other ModelFile, samples int) (p Pair, err error) {
	p = Pair{Reference: reference, Other: other, Samples: max(samples, -1)}
	if reference.Model == nil || other.Model == nil {
		return p, fmt.Errorf("%w: a model is nil", sbtd.ErrShape)
	}
	dims, otherDims := reference.Model.Dims(), other.Model.Dims()
	if len(dims) != len(otherDims) {
		return p, nil
	}
	if samples >= len(dims) {
		return p, fmt.Errorf("%w: the models have no mode %d", sbtd.ErrOption, samples)
	}
	for _, f := range []*ModelFile{&p.Reference, &p.Other} {
		if err := checkAxes(f.Axes(), f.Model.Dims()); err != nil {
			return p, err
		}
		*f = f.WithAxes(padded(f.Axes(), len(dims))) // a copy, which share may change
	}
	var apart []int
	for d := range dims {
		if d == samples {
			continue
		}
		common, err := p.share(d, dims[d], otherDims[d])
		if err != nil {
			return p, err
		}
		if !common && dims[d] != otherDims[d] {
			apart = append(apart, d)
		}
	}
	wanted := slices.Clone(p.Reference.Axes())
	if samples < 0 && len(apart) == 1 {
		p.Samples = apart[0]
	}
	if p.Samples >= 0 {
		wanted[p.Samples] = Axis{}
	}
	p.Other, err = p.Other.reorder(wanted)
	return p, err
}

// share keeps the slices of mode d that both models have, and reports whether they may have any. n and m are their sizes.
func (p *Pair) share(d, n, m int) (common bool, err error) {
	a, b := p.Reference.Axes()[d], p.Other.Axes()[d]
	if a.isPartOf(b, m) {
		b = b.orIndices(m)
	} else if b.isPartOf(a, n) {
		a = a.orIndices(n)
	}
	// Row numbers from 0 or from 1 are no labels, unless the other model has them too, with gaps.
	if a.size() == 0 || b.size() == 0 || n == m && (a.counts() && b.counts() || a.Name != b.Name && (a.counts() || b.counts())) {
		return n == m, nil
	}
	rows, lacking := b.find(a)
	if lacking == n {
		return slices.ContainsFunc(p.Reference.Axes(), b.same), nil // the modes are in another order
	}
	if lacking == 0 && n == m {
		return true, nil
	}
	p.Reference.Axes()[d], p.Other.Axes()[d], p.Shared = a, b, append(p.Shared, d)
	if p.Reference, err = p.Reference.pick(d, value.Where(n, func(i int) bool { return rows[i] >= 0 })); err == nil {
		p.Other, err = p.Other.pick(d, slices.DeleteFunc(rows, func(i int) bool { return i < 0 }))
	}
	if err != nil {
		err = fmt.Errorf("on the %d slices of mode %d that both models have: %w", n-lacking, d, err)
	}
	return true, err
}
