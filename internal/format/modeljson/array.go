package modeljson

import (
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

type tensor = kernels.Tensor

// nestedLists gathers an array in the order of the file, last index fastest.
// The first number fixes how many axes there are, and the first list to close
// at each depth fixes the length of that axis.
type nestedLists struct {
	*decoder
	dims []int // 0 until known
}

func (a *nestedLists) value(depth int) error {
	t, err := a.next()
	if err != nil {
		return err
	}
	if len(a.numbers) == 0 && (t.kind == list || depth == 0 && t.kind != number) {
		if depth == value.MaxOrder {
			return a.at(value.WithCause(fmt.Errorf("lists are nested more than %d deep", value.MaxOrder), value.ErrLimit))
		}
		a.dims = append(a.dims, 0)
	}
	if depth == len(a.dims) {
		v, err := a.float(t)
		if len(a.numbers) == cap(a.numbers) {
			a.numbers = slices.Grow(a.numbers, len(a.numbers)) // append alone grows by a quarter
		}
		a.numbers = append(a.numbers, v)
		return err
	}
	if t.kind != list {
		return a.unexpected(t, "a list")
	}
	n, err := a.elements(func() error { return a.value(depth + 1) })
	if err != nil {
		return err
	}
	if a.dims[depth] != 0 && a.dims[depth] != n {
		return a.at(fmt.Errorf("ragged array: this list has length %d, those before it %d", n, a.dims[depth]))
	}
	a.dims[depth] = n
	return nil
}

// array reads nested lists of numbers, first index outermost.
func (d *decoder) array() (tensor, error) {
	d.numbers = d.numbers[:0]
	a := nestedLists{decoder: d}
	if err := a.value(0); err != nil {
		return tensor{}, err
	}
	data := value.FirstIndexFastest(d.numbers, a.dims)
	if &data[0] == &d.numbers[0] {
		data = slices.Clone(data)
	}
	return tensor{Dims: a.dims, Data: data}, nil
}

// arrayOf returns a reader of arrays with at most the given number of axes.
func (d *decoder) arrayOf(axes int, want string) func() (tensor, error) {
	return func() (tensor, error) {
		t, err := d.array()
		if err == nil && len(t.Dims) > axes {
			return tensor{}, d.at(fmt.Errorf("found an array of shape %v, want %s", t.Dims, want))
		}
		return t, err
	}
}

func (d *decoder) matrix() (tensor, error) {
	return d.arrayOf(2, "a matrix, written as a list of rows")()
}
