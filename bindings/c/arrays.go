package main

// #include "boundary.h"
import "C"

import (
	"fmt"
	"math"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// The functions here view C's arrays in place, once their pointers and sizes are known to be possible.

// maxSpan is more numbers than an address space holds.
const maxSpan = min(1<<44, math.MaxInt/8)

func isNull(name string) error { return fmt.Errorf("%w: %s is null", sbtd.ErrShape, name) }

func text(name string, s *C.char) (string, error) {
	if s == nil {
		return "", isNull(name)
	}
	return C.GoString(s), nil
}

// withinMemory refuses so many numbers that no caller can have them, before they are read or copied.
func withinMemory(name string, numbers float64) error {
	if limit := memory.Available(); 8*numbers > float64(limit) {
		return fmt.Errorf("%w: by its sizes %s takes %s, and the machine has %s",
			sbtd.ErrShape, name, memory.Format(8*numbers), memory.Format(float64(limit)))
	}
	return nil
}

// list views count elements, of which there must be at least one.
func list[T C.int64_t | C.double | *C.double | *C.char | C.sbtd_axis | handle](name string, first *T, count int64) ([]T, error) {
	switch {
	case count < 1:
		return nil, fmt.Errorf("%w: %s has %d entries, and needs at least 1", sbtd.ErrShape, name, count)
	case first == nil:
		return nil, isNull(name)
	}
	if err := withinMemory(name, float64(count)); err != nil {
		return nil, err
	}
	return unsafe.Slice(first, count), nil
}

// integers copies a list.
func integers(name string, first *C.int64_t, count int64) ([]int, error) {
	given, err := list(name, first, count)
	copied := make([]int, len(given))
	for i, n := range given {
		copied[i] = narrow(n)
	}
	return copied, err
}

// texts copies a list of strings.
func texts(name string, first **C.char, count int64) ([]string, error) {
	given, err := list(name, first, count)
	copied := make([]string, len(given))
	for i, s := range given {
		if s == nil {
			return nil, isNull(fmt.Sprintf("%s[%d]", name, i))
		}
		copied[i] = C.GoString(s)
	}
	return copied, err
}

// narrow keeps an integer that is out of range so, where an int has 32 bits.
func narrow(n C.int64_t) int { return int(max(math.MinInt, min(n, math.MaxInt))) }

// sizes copies a list of positive integers.
func sizes(name string, first *C.int64_t, count int64) ([]int, error) {
	copied, err := integers(name, first, count)
	for i, n := range copied {
		if n < 1 {
			return nil, fmt.Errorf("%w: %s[%d] is %d, and must be at least 1", sbtd.ErrShape, name, i, n)
		}
	}
	return copied, err
}

func tensor(name string, data *C.double, dims ...int) (kernels.Tensor, error) {
	size := 1.0
	for _, n := range dims {
		size *= float64(n)
	}
	if data == nil {
		return kernels.Tensor{}, isNull(name)
	}
	if err := withinMemory(name, size); err != nil {
		return kernels.Tensor{}, err
	}
	return kernels.Tensor{Dims: dims, Data: unsafe.Slice((*float64)(data), int(size))}, nil
}

func matrix(a *C.double, rows, cols, ld int) (kernels.Matrix, error) {
	switch {
	case a == nil:
		return kernels.Matrix{}, isNull("the matrix")
	case rows < 1 || cols < 1:
		return kernels.Matrix{}, fmt.Errorf("%w: the matrix is %d×%d", sbtd.ErrShape, rows, cols)
	case ld < rows:
		return kernels.Matrix{}, fmt.Errorf("%w: the leading dimension %d is less than the %d rows", sbtd.ErrShape, ld, rows)
	case float64(ld)*float64(cols) > maxSpan:
		return kernels.Matrix{}, fmt.Errorf("%w: %d columns with leading dimension %d fit in no memory", sbtd.ErrShape, cols, ld)
	}
	return kernels.Matrix{Rows: rows, Cols: cols, Stride: ld, Data: unsafe.Slice((*float64)(a), ld*(cols-1)+rows)},
		withinMemory("the matrix", float64(rows)*float64(cols))
}

// factorMatrices views a matrix of dims[d] rows and cols(d) columns for each mode.
func factorMatrices(dims []int, cols func(d int) int, factors **C.double, ld *C.int64_t) ([]mat.Matrix, error) {
	pointers, err := list("factors", factors, int64(len(dims)))
	if err != nil {
		return nil, err
	}
	strides, err := list("ld", ld, int64(len(dims)))
	if err != nil {
		return nil, err
	}
	views := make([]mat.Matrix, len(dims))
	for d, n := range dims {
		if views[d], err = matrix(pointers[d], n, cols(d), narrow(strides[d])); err != nil {
			return nil, fmt.Errorf("factor %d: %w", d, err)
		}
	}
	return views, nil
}
