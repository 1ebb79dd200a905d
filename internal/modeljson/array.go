package modeljson

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/kernels"
)

// maxAxes bounds the recursion into nested lists. It is NumPy's own limit.
const maxAxes = 64

type tensor = kernels.Tensor

// nestedLists gathers an array in the order of the file, last index fastest.
// The first number fixes how many axes there are, and the first list to close
// at each depth fixes the length of that axis.
type nestedLists struct {
	*decoder
	dims []int // 0 until known
	data []float64
}

func (a *nestedLists) value(depth int) error {
	token, err := a.next()
	if err != nil {
		return err
	}
	if len(a.data) == 0 && (depth == 0 || token == json.Delim('[')) {
		if depth == maxAxes {
			return a.at(fmt.Errorf("lists are nested more than %d deep", maxAxes))
		}
		a.dims = append(a.dims, 0)
	}
	if depth == len(a.dims) {
		v, err := a.float(token)
		a.data = append(a.data, v)
		return err
	}
	if token != json.Delim('[') {
		return a.unexpected(token, "a list")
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
	a := nestedLists{decoder: d}
	if err := a.value(0); err != nil {
		return tensor{}, err
	}
	// Data with its last index fastest is the tensor with its modes reversed.
	slices.Reverse(a.dims)
	order := make([]int, len(a.dims))
	for i := range order {
		order[i] = len(order) - 1 - i
	}
	return tensor{Dims: a.dims, Data: a.data}.Permute(order...), nil
}

// arrayOf returns a reader of arrays with the given number of axes.
func (d *decoder) arrayOf(axes int, want string) func() (tensor, error) {
	return func() (tensor, error) {
		t, err := d.array()
		if err == nil && len(t.Dims) != axes {
			return tensor{}, d.at(fmt.Errorf("found an array of shape %v, want %s", t.Dims, want))
		}
		return t, err
	}
}

func (d *decoder) matrix() (tensor, error) {
	return d.arrayOf(2, "a matrix, written as a list of rows")()
}
