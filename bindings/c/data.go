package main

// #include "boundary.h"
import "C"

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// dataCall is a call on data.
type dataCall struct {
	*call
	x       sbtd.Data
	options sbtd.RankOptions
	axes    []tensorio.Axis
	// model is the given one, once it is matched to the data.
	model   tensorio.ModelFile
	warning error
	// begun says that the library has the data, and tells the other processes of any error.
	begun bool
}

// data is what a function of the library is called with.
func (d *dataCall) data() sbtd.Data {
	d.begun = true
	return d.x
}

// onData is compute for a function of data.
func onData(order C.int, dims *C.int64_t, data *C.double, options *C.sbtd_options, out *handle, body func(d *dataCall) (*result, error)) C.int {
	var d dataCall
	code := compute(options, out, func(c *call) (*result, error) {
		shape, err := modeSizes(order, dims)
		d.call = c
		if err == nil {
			d.x, err = c.view(shape, data)
		}
		if err == nil {
			d.options, err = c.dataOptions()
		}
		if err == nil && c.given.axes != nil {
			d.axes, err = copyAxes(c.given.axes, shape)
			c.source.Axes = d.axes
		}
		if err != nil {
			return nil, err
		}
		if c.given.allreduce != nil {
			d.x = distributed(&c.given, d.x)
		}
		r, err := body(&d)
		if r != nil {
			d.annotate(r)
		}
		return r, err
	})
	if !d.begun && code != C.SBTD_OK {
		if given, _ := sized(options, firstOptionsSize); given.allreduce != nil {
			terraciniAbort(&given, C.sbtd_last_error())
		}
	}
	return code
}

// keepResiduals gives the page those of a model, if they are asked for and this process has all the data.
// Their failure does not cost the result.
func (d *dataCall) keepResiduals(m *sbtd.Model) {
	if d.given.report == 0 || d.given.allreduce != nil {
		return
	}
	residuals, err := sbtd.Residuals(d.ctx, d.x, m, &d.options.Options)
	if err != nil {
		d.warning = fmt.Errorf("the page shows no residuals: %w", err)
		return
	}
	d.source.Residuals = detached(residuals)
}

//export terraciniAssess
func terraciniAssess(order C.int, dims *C.int64_t, data *C.double, h C.uintptr_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		m, err := d.matched(h, d.byLabel)
		if err != nil {
			return nil, err
		}
		o := &sbtd.AssessOptions{
			Options: d.options.Options, Nonnegative: d.options.Nonnegative, Jackknife: d.options.Jackknife, Samples: d.options.Samples,
			Level: float64(d.given.level), Halves: narrow(d.given.halves), Seed: d.options.Seed,
		}
		a, err := sbtd.AssessData(d.ctx, d.data(), m, o)
		if err != nil {
			return nil, err
		}
		d.keepResiduals(m)
		return &result{Report: report.ForAssessment(m, a, o, d.source)}, nil
	})
}

//export terraciniProject
func terraciniProject(order C.int, dims *C.int64_t, data *C.double, h C.uintptr_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		o := &sbtd.ProjectOptions{Options: d.options.Options, Samples: d.options.Samples, Nonnegative: d.options.Nonnegative, Level: float64(d.given.level)}
		m, err := d.matched(h, func(f tensorio.ModelFile) (tensorio.ModelFile, error) {
			dims := d.x.Shape()
			if d.axes != nil && len(dims) == len(f.Model.Dims())-1 && o.Samples >= 0 && o.Samples <= len(dims) { // one sample
				dims, d.axes = slices.Insert(slices.Clone(dims), o.Samples, 1), slices.Insert(d.axes, o.Samples, tensorio.Axis{})
				d.source.Axes = d.axes
			}
			return f.MatchSamples(tensorio.Data{Stored: sbtd.Array{Dims: dims}, Axes: d.axes}, o.Samples)
		})
		if err != nil {
			return nil, err
		}
		p, err := sbtd.Project(d.ctx, d.data(), m, o)
		if err != nil {
			return nil, err
		}
		return &result{Report: report.ForProjection(m, p, o, d.source)}, nil
	})
}

//export terraciniFit
func terraciniFit(order C.int, dims *C.int64_t, data *C.double, spec *C.char, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		terms, err := text("spec", spec)
		if err != nil {
			return nil, err
		}
		return d.withKappa(sbtd.FitData(d.ctx, d.data(), sbtd.Spec(terms), &d.options.FitOptions))
	})
}

//export terraciniFitFrom
func terraciniFitFrom(order C.int, dims *C.int64_t, data *C.double, h C.uintptr_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		start, err := d.matched(h, d.byLabel)
		if err != nil {
			return nil, err
		}
		return d.withKappa(sbtd.FitDataFrom(d.ctx, d.data(), start, &d.options.FitOptions))
	})
}

// withKappa adds the condition numbers to a fit. Their failure does not cost the model.
func (d *dataCall) withKappa(res sbtd.FitResult, ended error) (*result, error) {
	if res.Model == nil {
		return nil, ended
	}
	if d.given.allreduce != nil { // the processes have agreed on the result
		d.ctx = context.WithoutCancel(d.ctx)
	}
	complete, err := sbtd.Result{Kappa: res.Kappa}, d.ctx.Err()
	if err == nil && math.IsNaN(res.Kappa) {
		complete, err = sbtd.Condition(d.ctx, res.Model, &d.common)
	}
	if err != nil {
		complete.Kappa, res.Withheld, ended = math.NaN(), "κ failed: "+err.Error(), cmp.Or(ended, d.ctx.Err())
	}
	if d.ctx.Err() != nil && err != nil {
		res.Withheld = "the call was interrupted"
	}
	return &result{Report: report.ForFit(res, complete, &d.options.FitOptions, d.source), model: res.Model}, ended
}

//export terraciniRank
func terraciniRank(order C.int, dims *C.int64_t, data *C.double, count C.int64_t, ranks *C.int64_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		wanted, err := integers("ranks", ranks, int64(count))
		if err != nil {
			return nil, err
		}
		res, err := sbtd.RankData(d.ctx, d.data(), wanted, &d.options)
		if len(res.Fits) == 0 {
			return nil, err
		}
		if at := slices.IndexFunc(res.Fits, func(f sbtd.RankFit) bool { return f.Rank == res.SuggestedRank }); at >= 0 && err == nil {
			d.keepResiduals(res.Fits[at].Model)
		}
		all := &result{Report: report.ForRanks(res, wanted, &d.options, d.source), fits: map[int]*result{}}
		for i, fit := range res.Fits {
			all.fits[fit.Rank] = &result{Report: all.Parts[i], model: fit.Model}
		}
		return all, err
	})
}
