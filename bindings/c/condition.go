package main

// #include "boundary.h"
import "C"

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// compute sets *out to the result of body, if it gives one.
func compute(options *C.sbtd_options, out *handle, body func(c *call) (*result, error)) C.int {
	return results.produce(out, func() (*openResult, error) {
		var f *result
		err := withOptions(options, func(c *call) (err error) {
			f, err = body(c)
			return err
		})
		return open(f, err)
	})
}

// onModel is compute for a function of a model.
func onModel(h handle, options *C.sbtd_options, out *handle, body func(c *call, m *model) (*result, error)) C.int {
	return compute(options, out, func(c *call) (*result, error) {
		m, err := models.get(h)
		if err != nil {
			return nil, err
		}
		return body(c, m)
	})
}

//export terraciniInfo
func terraciniInfo(options *C.sbtd_options, out *C.uintptr_t) C.int {
	return compute(options, out, func(c *call) (*result, error) {
		info := c.common.Backend.Info()
		return fields(map[string]report.Value{
			"threads": report.Count(info.Threads), "max_memory": report.Number(cmp.Or(c.common.MaxMemory, sbtd.DefaultMaxMemory())),
			"version": report.Text(linkedVersion()), "backend": report.Text(info.Name), "kernel": report.Text(info.Kernel),
		}), nil
	})
}

//export terraciniDescribeModel
func terraciniDescribeModel(h C.uintptr_t, out *C.uintptr_t) C.int {
	return onModel(h, nil, out, func(_ *call, m *model) (*result, error) { return modelResult(m.Model), nil })
}

//export terraciniDescribeTerm
func terraciniDescribeTerm(h C.uintptr_t, term C.int64_t, out *C.uintptr_t) C.int {
	return onModel(h, nil, out, func(_ *call, m *model) (*result, error) {
		if term < 0 || narrow(term) >= m.Model.Len() {
			return nil, fmt.Errorf("%w: no term %d in a model of %d", sbtd.ErrOption, term, m.Model.Len())
		}
		return termResult(m.Model.Dims(), m.terms()[term]), nil
	})
}

//export terraciniCPDKappa
func terraciniCPDKappa(order C.int, dims *C.int64_t, rank C.int64_t, factors **C.double, ld *C.int64_t, kappa *C.double) C.int {
	return guard(func() error {
		if kappa == nil {
			return isNull("the pointer to kappa")
		}
		m, err := newCPD(order, dims, rank, nil, factors, ld)
		if err != nil {
			return err
		}
		res, err := sbtd.Condition(context.Background(), m, nil)
		if err == nil {
			*kappa = C.double(res.Kappa)
		}
		return err
	})
}

//export terraciniCondition
func terraciniCondition(h C.uintptr_t, options *C.sbtd_options, out *C.uintptr_t) C.int {
	return onModel(h, options, out, func(c *call, m *model) (*result, error) {
		c.common.Terms = c.given.terms != 0
		res, err := sbtd.Condition(c.ctx, m.Model, &c.common)
		if err != nil {
			return nil, err
		}
		return &result{Report: report.ForCondition(m.Model, res, math.NaN(), c.source)}, nil
	})
}

//export terraciniMatrix
func terraciniMatrix(h C.uintptr_t, options *C.sbtd_options, rows, cols C.int64_t, t *C.double, ld C.int64_t) C.int {
	return guard(func() error {
		m, err := models.get(h)
		if err != nil {
			return err
		}
		dst, err := matrix(t, narrow(rows), narrow(cols), narrow(ld))
		if err != nil {
			return err
		}
		return withOptions(options, func(c *call) error { return sbtd.TerraciniTo(c.ctx, dst, m.Model, &c.common) })
	})
}
