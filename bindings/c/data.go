package main

// #include "boundary.h"
import "C"

import (
	"cmp"
	"math"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// dataCall is a call on the data tensor x.
type dataCall struct {
	*call
	x       kernels.Tensor
	options sbtd.RankOptions
}

// onData is compute for a function of data.
func onData(order C.int, dims *C.int64_t, data *C.double, options *C.sbtd_options, out *handle, body func(d *dataCall) (*result, error)) C.int {
	return compute(options, out, func(c *call) (*result, error) {
		shape, err := modeSizes(order, dims)
		if err != nil {
			return nil, err
		}
		d := dataCall{call: c}
		if d.x, err = tensor("data", data, shape...); err != nil {
			return nil, err
		}
		if d.options, err = c.dataOptions(d.x); err != nil {
			return nil, err
		}
		return body(&d)
	})
}

// fitted says how the data is fitted.
func (d *dataCall) fitted() *sbtd.AssessOptions {
	return &sbtd.AssessOptions{Options: d.options.Options, Weights: d.options.Weights, Nonnegative: d.options.Nonnegative}
}

//export terraciniAssess
func terraciniAssess(order C.int, dims *C.int64_t, data *C.double, h C.uintptr_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		m, err := models.get(h)
		if err != nil {
			return nil, err
		}
		o := d.fitted()
		o.Jackknife, o.Samples = d.options.Jackknife, d.options.Samples
		o.Level, o.Halves, o.Seed = float64(d.given.level), narrow(d.given.halves), d.options.Seed
		a, err := sbtd.Assess(d.ctx, d.x, m.Model, o)
		if err != nil {
			return nil, err
		}
		return &result{Report: report.ForAssessment(m.Model, a, o, d.source)}, nil
	})
}

//export terraciniFit
func terraciniFit(order C.int, dims *C.int64_t, data *C.double, spec *C.char, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		terms, err := text("spec", spec)
		if err != nil {
			return nil, err
		}
		return d.withKappa(sbtd.Fit(d.ctx, d.x, sbtd.Spec(terms), &d.options.FitOptions))
	})
}

//export terraciniFitFrom
func terraciniFitFrom(order C.int, dims *C.int64_t, data *C.double, h C.uintptr_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onData(order, dims, data, options, out, func(d *dataCall) (*result, error) {
		start, err := models.get(h)
		if err != nil {
			return nil, err
		}
		return d.withKappa(sbtd.FitFrom(d.ctx, d.x, start.Model, &d.options.FitOptions))
	})
}

// withKappa adds the condition numbers to a fit. Their failure does not cost the model.
func (d *dataCall) withKappa(res sbtd.FitResult, ended error) (*result, error) {
	if res.Model == nil {
		return nil, ended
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
		res, err := sbtd.Rank(d.ctx, d.x, wanted, &d.options)
		if len(res.Fits) == 0 {
			return nil, err
		}
		all := &result{Report: report.ForRanks(res, wanted, &d.options, d.source), fits: map[int]*result{}}
		for i, fit := range res.Fits {
			all.fits[fit.Rank] = &result{Report: all.Parts[i], model: fit.Model}
		}
		return all, err
	})
}
