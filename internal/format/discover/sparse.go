package discover

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// coo is the class of a file that save_npz of pydata/sparse has written.
const coo = "coo"

// asList returns a sparse tensor of the Tensor Toolbox or of pydata/sparse as a Numeric value, and anything else as it is.
func asList(f value.Field, b *value.Budget) (value.Field, error) {
	var (
		list value.Cells
		err  error
	)
	load := func(name string) (numbers []float64) {
		if field, _ := f.Field(name); field.Kind != value.Numeric {
			err = cmp.Or(err, field.Refusal, fmt.Errorf("a sparse tensor needs numbers in %s", name))
		} else if err == nil && field.LoadRows != nil && f.Class == coo {
			numbers, err = field.LoadRows()
		} else if err == nil {
			numbers, err = field.Load()
		}
		return numbers
	}
	names, origin := [3]string{"size", "subs", "vals"}, 1.0
	switch f.Class {
	case "sptensor":
	case coo:
		names, origin = [3]string{"shape", "coords", "data"}, 0
	default:
		return f, nil
	}
	for _, n := range load(names[0]) {
		list.Dims = append(list.Dims, int(n))
		if n < 1 || n >= math.MaxInt32 || n != math.Trunc(n) {
			return f, within(f.Name, fmt.Errorf("the sparse tensor has the size %v", n))
		}
	}
	if _, tooMany := value.Length(list.Dims); err != nil || tooMany != nil {
		return f, within(f.Name, cmp.Or(err, tooMany))
	}
	return value.Field{Name: f.Name, Value: value.Listed(list.Dims, func(how value.Listing) (value.Cells, error) {
		indices, order := load(names[1]), len(list.Dims)
		if list.Values = load(names[2]); err == nil && (order == 0 || len(indices) != order*len(list.Values)) {
			err = fmt.Errorf("the sparse tensor's %s, %s and %s do not match", names[0], names[1], names[2])
		}
		// Each mode's indices lie together, unless NumPy has stored coords by columns.
		between, along := len(list.Values), 1
		if coords, _ := f.Field(names[1]); f.Class == coo && coords.LoadRows == nil {
			between, along = 1, order
		}
		if _, stated := f.Field("fill_value"); stated && err == nil && how.Absent == "" {
			fill := load("fill_value")
			if list.Missing = len(fill) == 1 && math.IsNaN(fill[0]); err == nil && !list.Missing && !slices.Equal(fill, []float64{0}) {
				err = value.Errorf("its fill_value is %v, and an absent entry can only be zero or missing; pass %v, or save the dense array", fill, value.Absent)
			}
		}
		list.Indices = make([][]int, order)
		for d := 0; d < order && err == nil; d++ {
			list.Indices[d] = make([]int, len(list.Values))
			for k := range list.Values {
				i := indices[d*between+k*along] - origin
				list.Indices[d][k] = int(i)
				if !(i >= 0 && i < float64(list.Dims[d]) && i == math.Trunc(i)) {
					return list, fmt.Errorf("the sparse tensor has the index %v in a mode of size %d", i+origin, list.Dims[d])
				}
			}
		}
		list.Listed = len(list.Values)
		if err != nil {
			return list, err
		}
		if f.Class == coo { // findCOO gathers it, or else its repeats are found as it is sorted
			list.Missing = list.Missing || how.Absent == "missing"
			return list, nil
		}
		return how.Gather(list, b)
	})}, nil
}

// markCOO gives a file of pydata/sparse its class.
func markCOO(file value.Value) (value.Value, error) {
	has := func(names ...string) bool {
		return hasVariables(file) && !slices.ContainsFunc(names, func(name string) bool { _, found := file.Field(name); return !found })
	}
	if has("coords", "data", "shape") {
		file.Class = coo
	} else if has("indptr", "indices", "data", "shape") {
		return file, errors.New(`it is a compressed sparse array; save it with sparse.save_npz("x.npz", sparse.COO(x))`)
	}
	return file, nil
}

// cooWeights reads the weight of each entry of such a file.
func cooWeights(file value.Value, name string, count int) ([]float64, error) {
	f, _ := file.Field(name)
	if n, isVector := f.Vector(); !isVector || n != count {
		return nil, value.Unfit(value.Errorf("%v must name a vector with a weight for each of the %d entries", value.WeightsVar, count))
	}
	return f.Load()
}

func findCOO(file value.Value, weights string, how value.Listing, b *value.Budget) (Data, error) {
	x, err := asList(value.Field{Value: file}, b)
	if err != nil {
		return Data{}, err
	}
	cells, err := x.LoadCells(value.Listing{Absent: how.Absent, Keep: true})
	if err == nil && weights != "" {
		cells.Weights, err = cooWeights(file, weights, len(cells.Values))
	}
	if err == nil && !how.Keep {
		cells, err = how.Gather(cells, b)
	}
	return Data{Cells: &cells, Tensor: kernels.Tensor{Dims: cells.Dims, Data: cells.Values}}, err
}
