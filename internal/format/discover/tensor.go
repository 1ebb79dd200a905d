package discover

import (
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

func loadTensor(f value.Field, b *value.Budget) (kernels.Tensor, error) {
	f, err := asList(f, b)
	if err != nil {
		return kernels.Tensor{}, err
	}
	return load(f, max(len(f.Dims), 1))
}

// Matrix returns the one matrix in file, or under the path, with its two axes. A vector is a column.
func Matrix(file value.Value, path string) (kernels.Tensor, []value.Axis, error) {
	const what = "factor matrix"
	f, err := pickOne(file, path, what)
	if err == nil {
		f, err = only(f, tensors(f, 2), what)
	}
	if err != nil {
		return kernels.Tensor{}, nil, err
	}
	if f.Kind != value.Numeric {
		return kernels.Tensor{}, nil, refusal(f)
	}
	m, err := load(f, 2)
	return m, append(scalesOf(f), value.Axis{}, value.Axis{})[:2], err
}

// pickOne returns the value that the path names.
func pickOne(file value.Value, path, what string) (value.Field, error) {
	picked, err := pick(file, path)
	if err != nil {
		return value.Field{}, err
	}
	if len(picked) > 1 {
		return value.Field{}, value.Unfit(value.Errorf("%v takes one name for a %s, not %d", value.Var, what, len(picked)))
	}
	return unwrapped(picked[0]), nil
}

// only returns f if it is an array, or else the one that was found within it.
func only(f value.Field, found []value.Field, what string) (value.Field, error) {
	switch {
	case f.Kind == value.Numeric:
		return f, nil
	case f.Kind == value.Other:
		return f, refusal(f)
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return f, errSeveral(found, what)
	case holdsModel(f):
		return f, fmt.Errorf("it holds a model, not a %s", what)
	}
	return f, fmt.Errorf("found no %s among %s", what, contents(f))
}

func errSeveral(found []value.Field, what string) error {
	return fmt.Errorf("%w: each of %s could be the %s; choose with %w", value.ErrAmbiguous, describeAll(found), what,
		choices(len(found), func(i int) string { return found[i].Name }))
}

func holdsModel(f value.Field) bool {
	return slices.ContainsFunc(Options{}.find(f), func(c candidate) bool { return c.err == nil && !c.doubtful })
}

// tensors returns the arrays of at least that order in f that are not part of a model.
func tensors(f value.Field, order int) (found []value.Field) {
	walk(f, func(inner value.Field) bool {
		inner = unwrapped(inner)
		switch {
		case modelfile.Is(inner.Value), inner.Class == "ktensor", isCore(inner), isStack(inner):
			return false
		case isFactorList(inner):
			c := Options{}.assemble(split([]value.Field{inner}), true)
			return c.err != nil
		case inner.Class == "sptensor", inner.Filled() && inner.Order() >= order && (order > 2 || isMatrix(inner)):
			found = append(found, inner)
			return false
		}
		return inner.Kind != value.Numeric
	})
	return found
}

// unwrapped returns the array in a tensor or dataset object, under the object's name.
func unwrapped(f value.Field) value.Field {
	if data, ok := f.Field("data"); ok && (f.Class == "tensor" || f.Class == "dataset") {
		f.Value = data.Value
	}
	return f
}
