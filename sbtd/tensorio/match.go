package tensorio

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// Match returns the model with the rows of its factors in the order of the data's slices, in each mode that both have
// labels or values for. Rows that the data lacks, or has lost to [Data.Exclude], are dropped, and Reading says what was
// done. A slice that the model lacks gives [sbtd.ErrShape]. Where no label is shared, the order stays, and Warning is set.
//
// Time and memory are nearly linear in the size of the model. It is safe for concurrent use.
func (f ModelFile) Match(d Data) (ModelFile, error) {
	dims := d.held().Shape()
	if f.Model == nil || len(f.Model.Dims()) != len(dims) {
		return f, nil
	}
	if err := checkAxes(f.Axes(), f.Model.Dims()); err != nil {
		return f, err
	}
	// A model that has rows for the excluded slices is matched to the whole axis, and loses those rows afterwards.
	whole, excluded, wanted := d.whole, d.Excluded, padded(d.Axes, len(dims))
	if whole == nil || len(excluded) != len(dims) {
		whole, excluded = padded(d.Axes, len(dims)), make([][]int, len(dims))
	}
	var lacks []string
	var settings []any
	var complete []int // the modes in which the model has rows for excluded slices
	for mode, own := range padded(f.Axes(), len(dims)) {
		all, n := whole[mode], dims[mode]+len(excluded[mode])
		switch {
		case f.Model.Dims()[mode] == n:
			wanted[mode] = all
			if len(excluded[mode]) > 0 {
				complete = append(complete, mode)
			}
			continue
		case own.isPartOf(all, n):
			all = all.orIndices(n)
		case all.size() == 0 || own.size() == 0:
			wanted[mode] = all
			continue
		}
		if rows, lacking := all.find(own); lacking == 0 {
			if unfitted := value.Indices(n, slices.Sorted(slices.Values(slices.Concat(rows, excluded[mode])))...); unfitted != nil {
				lacks = append(lacks, fmt.Sprintf("%s of mode %d", prose.Named("slice", whole[mode].names(unfitted)), mode))
				settings = append(settings, value.Exclude.Is(fmt.Sprintf("%d:%s%s", mode, prose.If(whole[mode].size() > 0, "index="), prose.Ranges(unfitted))))
			}
		}
	}
	if lacks != nil {
		advice := value.Errorf("if the fit left that out, pass"+strings.Repeat(" %v", len(settings))+" here too", settings...)
		return f, withSettings(value.Errorf("%w: the model has no row for %s; %w", sbtd.ErrShape, prose.List(lacks), advice))
	}
	f, err := f.reorder(wanted)
	for _, mode := range complete {
		if n := dims[mode] + len(excluded[mode]); err == nil {
			f, err = f.pick(mode, value.Indices(n, excluded[mode]...))
		}
	}
	return f, err
}

// MatchSamples is [ModelFile.Match] for new samples in one mode, as for [sbtd.Project]. In the other modes the
// sizes and the labels must be the model's, in any order, or it gives [sbtd.ErrShape].
func (f ModelFile) MatchSamples(d Data, mode int) (ModelFile, error) {
	dims := slices.Clone(d.held().Shape())
	if f.Model == nil || len(f.Model.Dims()) != len(dims) || mode < 0 || mode >= len(dims) {
		return f, nil
	}
	given := value.Shape(dims)
	dims[mode] = f.Model.Dims()[mode]
	d.Stored, d.Axes = sbtd.Array{Dims: dims}, padded(d.Axes, len(dims))
	d.Axes[mode] = Axis{}
	if len(d.Excluded) == len(dims) {
		d.whole, d.Excluded = padded(d.whole, len(dims)), slices.Clone(d.Excluded)
		d.whole[mode], d.Excluded[mode] = Axis{}, nil
	}
	matched, err := f.Match(d)
	if err != nil {
		return f, err
	}
	if !slices.Equal(dims, f.Model.Dims()) {
		return f, fmt.Errorf("%w: the model has size %s, but the new samples %s; they may differ only in mode %d", sbtd.ErrShape, value.Shape(f.Model.Dims()), given, mode)
	}
	for e, own := range f.Axes() {
		if other := d.Axes[e]; own.size() > 0 && other.size() > 0 && !own.same(other) && !own.counts() && !other.counts() {
			return f, fmt.Errorf("%w: the labels differ: mode %d has %s in the model, and %s in the new samples", sbtd.ErrShape, e, own.span(), other.span())
		}
	}
	return matched, nil
}

// reorder puts the rows of the factors in the order of axes, and drops those that axes lacks. The caller has checked
// the model's own axes.
func (f ModelFile) reorder(axes []Axis) (ModelFile, error) {
	if len(f.Axes()) != len(axes) {
		return f, nil
	}
	for d, want := range axes {
		own := f.Axes()[d]
		if own.size() == 0 || want.size() == 0 {
			continue
		}
		rows, lacking := own.find(want)
		both := fmt.Sprintf("mode %d has %s in the model, and %s in the other", d, own.span(), want.span())
		unmatched := errors.New("the labels do not match, so the rows were taken in order: " + both)
		switch {
		case lacking == 0 && len(rows) == own.size() && slices.IsSorted(rows): // already in order
		case lacking == 0:
			var err error
			if f, err = f.pick(d, rows); err != nil {
				return f, err
			}
			f.Reading += fmt.Sprintf("; %d of the %d rows of mode %d matched by label", len(rows), own.size(), d)
		case own.size() == want.size() && (own.counts() || want.counts()):
			f.Warning = cmp.Or(f.Warning, unmatched)
		case lacking < len(rows):
			return f, fmt.Errorf("%w: the model has no row for %s: %s", sbtd.ErrShape, value.Name(want.level(slices.Index(rows, -1))), both)
		case slices.ContainsFunc(axes, own.same):
			return f, fmt.Errorf("%w: the modes are in another order: mode %d of the model is mode %d of the other", sbtd.ErrShape, d, slices.IndexFunc(axes, own.same))
		case own.size() != want.size() || own.direction()*want.direction() < 0:
			return f, fmt.Errorf("%w: the labels differ: %s", sbtd.ErrShape, both)
		default:
			f.Warning = cmp.Or(f.Warning, unmatched)
		}
	}
	return f, nil
}

// pick returns the model with those rows of one mode.
func (f ModelFile) pick(mode int, rows []int) (ModelFile, error) {
	m, err := f.Model.Select(mode, rows)
	if err != nil {
		return f, err
	}
	f.Model = m
	axes := slices.Clone(f.Axes())
	if axes != nil {
		axes[mode] = axes[mode].pick(rows)
	}
	return f.WithAxes(axes), nil
}
