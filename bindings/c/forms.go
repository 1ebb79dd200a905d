package main

// #include "boundary.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// distributed returns the part of this process with the caller's all-reduce.
func distributed(options *C.sbtd_options, part sbtd.Data) sbtd.Distributed {
	own := C.sbtd_options{allreduce: options.allreduce, context: options.context}
	return sbtd.Distributed{Part: part, AllReduce: func(x []float64) error {
		if code := C.terracini_allreduce(&own, (*C.double)(&x[0]), C.int64_t(len(x))); code != 0 {
			return fmt.Errorf("%w: options.allreduce returned %d", sbtd.ErrOption, code)
		}
		return nil
	}}
}

//export terraciniAbort
func terraciniAbort(options *C.sbtd_options, message *C.char) C.int {
	return guard(func() error {
		given, err := sized(options, firstOptionsSize)
		if err == nil && given.allreduce != nil {
			distributed(&given, nil).Abort(fmt.Errorf("%w: %w", sbtd.ErrOption, errors.New(C.GoString(message))))
		}
		return err
	})
}

// view returns this process's data in the form that the options say, where it lies.
func (c *call) view(dims []int, data *C.double) (sbtd.Data, error) {
	g := &c.given
	switch {
	case g.absent != nil && g.extent != nil:
		return nil, fmt.Errorf("%w: options.absent is for a list, and options.extent for a block", sbtd.ErrOption)
	case g.absent != nil:
		return c.entries(dims, data)
	case g.indices != nil:
		return nil, fmt.Errorf("%w: a list of entries needs options.absent", sbtd.ErrOption)
	case g.extent == nil && g.allreduce != nil:
		return nil, fmt.Errorf("%w: with options.allreduce, the data must be a block or a list", sbtd.ErrOption)
	case g.extent == nil:
		return c.array(dims, data)
	}
	extent, err := integers("options.extent", g.extent, int64(len(dims)))
	if err != nil || slices.Min(extent) == 0 {
		return sbtd.Block{Dims: dims}, err
	}
	b := sbtd.Block{Dims: dims}
	if _, err = sizes("options.extent", g.extent, int64(len(dims))); err == nil {
		b.Offset, err = integers("options.offset", g.offset, int64(len(dims)))
	}
	if err == nil {
		b.Local, err = c.array(extent, data)
	}
	return b, err
}

func (c *call) array(dims []int, data *C.double) (sbtd.Array, error) {
	var weights kernels.Tensor
	values, err := tensor("data", data, dims...)
	if err == nil && c.given.weights != nil {
		weights, err = tensor("options.weights", c.given.weights, dims...)
	}
	return sbtd.Array{Dims: dims, Values: values.Data, Weights: weights.Data, RowMajor: c.given.row_major != 0}, err
}

func (c *call) entries(dims []int, data *C.double) (sbtd.Data, error) {
	e, count := sbtd.Entries{Dims: dims, Absent: sbtd.Absent(C.GoString(c.given.absent)), SumRepeats: c.given.sum_repeats != 0}, narrow(c.given.count)
	if count == 0 {
		return e, nil
	}
	if _, err := list("the list", data, int64(count)); err != nil {
		return nil, err
	}
	all, err := list("options.indices", c.given.indices, int64(count)*int64(len(dims)))
	if err != nil {
		return nil, err
	}
	for own := range slices.Chunk(all, count) {
		if unsafe.Sizeof(count) == unsafe.Sizeof(own[0]) {
			e.Indices = append(e.Indices, unsafe.Slice((*int)(unsafe.Pointer(&own[0])), count))
			continue
		}
		copied, failure := integers("options.indices", &own[0], int64(count))
		e.Indices, err = append(e.Indices, copied), cmp.Or(err, failure)
	}
	a, failure := c.array([]int{count}, data)
	e.Values, e.Weights = a.Values, a.Weights
	return e, errors.Join(err, failure)
}

// detached copies what residuals share with the caller's data.
func detached(residuals sbtd.Data) sbtd.Data {
	switch r := residuals.(type) {
	case sbtd.Array:
		r.Weights = slices.Clone(r.Weights)
		return r
	case sbtd.Block:
		r.Local.Weights = slices.Clone(r.Local.Weights)
		return r
	case sbtd.Entries:
		r.Weights, r.Indices = slices.Clone(r.Weights), slices.Clone(r.Indices)
		for d, own := range r.Indices {
			r.Indices[d] = slices.Clone(own)
		}
		return r
	}
	return nil
}
