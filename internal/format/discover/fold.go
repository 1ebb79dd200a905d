package discover

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// The classes of Numeric values that the file does not hold as one array of that shape.
const (
	refolded = "refolded"
	stacked  = "stacked"
)

// refold gives each matrix X the shape that a vector DimX beside it states, at every depth.
// That is how the N-way Toolbox keeps a tensor.
func refold(v value.Value) value.Value {
	v.Items, v.Fields = slices.Clone(v.Items), slices.Clone(v.Fields)
	for i, item := range v.Items {
		v.Items[i] = refold(item)
	}
	shapes := map[string]value.Field{}
	for _, f := range v.Fields {
		if n, ok := f.Vector(); ok && n > 2 && n <= value.MaxOrder && len(f.Name) > 3 && (f.Name[:3] == "Dim" || f.Name[:3] == "dim") {
			shapes[f.Name[3:]] = f
		}
	}
	for i, f := range v.Fields {
		if shape, ok := shapes[f.Name]; ok && f.Filled() && f.Order() <= 2 {
			v.Fields[i].Value = folded(f.Value, shape)
		} else {
			v.Fields[i].Value = refold(f.Value)
		}
	}
	return v
}

// folded returns x in that shape, or a refusal if its rows are not the leading modes.
func folded(x value.Value, shape value.Field) value.Value {
	lengths, err := shape.Load()
	if err != nil {
		return value.Value{Refusal: err}
	}
	matrix, _ := x.Axes(2)
	dims, product, leading := make([]int, len(lengths)), 1.0, matrix[0] == 1
	for d, n := range lengths {
		if n < 1 || n > math.MaxInt32 || n != math.Trunc(n) {
			return x // it is no shape
		}
		dims[d], product = int(n), product*n
		leading = leading || product == float64(matrix[0])
	}
	if !leading || product != float64(matrix[0])*float64(matrix[1]) {
		return value.Value{Refusal: fmt.Errorf("it is %s, which is not the tensor of %s that %s states, unfolded with a row for each slice of the first mode; "+
			"save it as a tensor, or without %[3]s", value.Shape(matrix), value.Shape(dims), value.Name(shape.Name))}
	}
	if x.LoadRows != nil || len(shape.Dims) == 1 { // MATLAB has neither
		return value.Value{Refusal: fmt.Errorf("it is unfolded, and the file does not say whether in NumPy's order or in MATLAB's; "+
			`save the tensor itself: X.reshape(%s), with order="F" if MATLAB unfolded it`, value.Name(shape.Name))}
	}
	x.Dims, x.Class = dims, refolded
	return x
}

// oneSize reports whether the fields are matrices of one size.
func oneSize(fields []value.Field) bool {
	return !slices.ContainsFunc(fields, func(f value.Field) bool { return !isMatrix(f) || !slices.Equal(f.Dims, fields[0].Dims) })
}

// isSampleList reports whether f is a row or column of matrices of one size.
func isSampleList(f value.Field) bool {
	return f.Kind == value.List && isFactorList(f) && oneSize(children(f))
}

// stack returns a list of samples as a tensor, in which they are mode 0.
func stack(f value.Field, b *value.Budget) value.Field {
	samples := children(f)
	dims := []int{len(samples), samples[0].Dims[0], samples[0].Dims[1]}
	return value.Field{Name: f.Name, Value: value.Value{Kind: value.Numeric, Class: stacked, Dims: dims, Load: func() ([]float64, error) {
		trial := *b // each sample counts as it is loaded
		n, err := trial.Array(dims...)
		if err != nil {
			return nil, err
		}
		data := make([]float64, n)
		for i, sample := range samples {
			entries, err := sample.Load()
			if err != nil {
				return nil, err
			}
			for j, x := range entries {
				data[i+j*len(samples)] = x
			}
		}
		return data, nil
	}}}
}

// sampleLists returns the lists in f that hold matrices of one size, and are not named as factors.
func sampleLists(f value.Field) (found []value.Field) {
	walk(f, func(inner value.Field) bool {
		if isSampleList(inner) && !factorNames.has(inner) {
			found = append(found, inner)
		}
		return inner.Class == "" && !isFactorList(inner)
	})
	return found
}

// errUnequal names the first sample of a list in f that differs in size, if there is one.
func errUnequal(f value.Field) (err error) {
	walk(f, func(inner value.Field) bool {
		if err == nil && inner.Kind == value.List && isFactorList(inner) && (dataNames.has(inner) || inner.Name == f.Name) {
			samples := children(inner)
			if i := slices.IndexFunc(samples, func(s value.Field) bool { return !slices.Equal(s.Dims, samples[0].Dims) }); i > 0 {
				err = fmt.Errorf("samples need one size, and %s differs from %s", describe(samples[i]), describe(samples[0]))
			}
		}
		return err == nil
	})
	return err
}
