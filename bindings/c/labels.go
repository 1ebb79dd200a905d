package main

// #include "boundary.h"
import "C"

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// copyAxes copies an axis for each mode.
func copyAxes(first *C.sbtd_axis, dims []int) ([]tensorio.Axis, error) {
	given, err := list("axes", first, int64(len(dims)))
	if err != nil {
		return nil, err
	}
	axes := make([]tensorio.Axis, len(dims))
	for d, a := range given {
		axes[d].Name = C.GoString(a.name)
		if a.values != nil {
			values, err := tensor("the values of an axis", a.values, dims[d])
			if err != nil {
				return nil, err
			}
			axes[d].Values = slices.Clone(values.Data)
		}
		if a.labels != nil {
			if axes[d].Labels, err = texts(fmt.Sprintf("axes[%d].labels", d), a.labels, int64(dims[d])); err != nil {
				return nil, err
			}
		}
	}
	return axes, nil
}

//export terraciniLabelModel
func terraciniLabelModel(h C.uintptr_t, given *C.sbtd_axis, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) {
		m, err := models.get(h)
		if err != nil {
			return nil, err
		}
		axes, err := copyAxes(given, m.Model.Dims())
		return modelOf(tensorio.ModelFile{Model: m.Model, Reading: "one with labels"}.WithAxes(axes), err)
	})
}

func (d *dataCall) byLabel(f tensorio.ModelFile) (tensorio.ModelFile, error) {
	return f.Match(tensorio.Data{Stored: sbtd.Array{Dims: d.x.Shape()}, Axes: d.axes})
}

// matched returns a model with its rows in the order of the data's slices.
func (d *dataCall) matched(h handle, match func(tensorio.ModelFile) (tensorio.ModelFile, error)) (*sbtd.Model, error) {
	m, err := models.get(h)
	if err != nil {
		return nil, err
	}
	if d.model, err = match(m.ModelFile); err != nil {
		return nil, err
	}
	for mode, a := range m.Axes()[:min(len(m.Axes()), len(d.axes))] {
		named := func(b tensorio.Axis) bool { return b.Name == a.Name }
		if other := slices.IndexFunc(d.axes, named); a.Name != "" && other >= 0 && !named(d.axes[mode]) {
			return nil, fmt.Errorf("%w: the modes are in another order: %q is mode %d of the model, and mode %d of the data", sbtd.ErrShape, a.Name, mode, other)
		}
	}
	if d.model.Reading == m.Reading {
		d.model.Reading = ""
	}
	return d.model.Model, nil
}

// annotate adds to a result how the data and the model were taken.
func (d *dataCall) annotate(r *result) {
	r.axes, r.warning = d.axes, wording(cmp.Or(d.model.Warning, d.warning))
	for _, note := range [][2]string{{"Warning:", r.warning}, {"Read the model as", d.model.Reading}, {"Read", C.GoString(d.given.reading)}} {
		if note[1] != "" {
			r.Findings = append(r.Findings, report.Finding{Kind: report.Record, Text: note[0] + " " + note[1] + "."})
		}
	}
	for _, fit := range r.fits {
		fit.axes = d.axes
	}
}
