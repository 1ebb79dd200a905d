// Package discover finds models and tensors among the values of a file, by the ways in
// which toolboxes and people lay them out. It decides on shapes and names alone, and
// loads only what it has chosen.
package discover

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// Options settles what a file leaves open. Package tensorio documents the fields.
type Options struct {
	Var       string
	LL1       []int
	Transpose value.Choice
}

// The errors for a file that holds less than a model.
var (
	ErrDense     = errors.New("a dense tensor needs a decomposition first")
	ErrOneMatrix = value.Errorf("it holds one matrix, not a model; fit a model if it is data, or give a file for each factor, with %v", value.Factors)
)

// Model returns the one model in file.
func Model(file value.Value, opts Options) ([]modelfile.Entry, error) {
	picked, err := pick(refold(file), opts.Var)
	if err != nil {
		return nil, err
	}
	if len(picked) > 1 {
		return opts.assemble(split(picked), false).entries()
	}
	var sure, doubtful []candidate
	found := opts.find(picked[0])
	vectorsAreAxes := slices.ContainsFunc(found, func(c candidate) bool { return c.unmarked }) &&
		(len(denseIn(picked[0])) > 0 || slices.ContainsFunc(found, func(c candidate) bool { return !c.doubtful && !c.unmarked }))
	for _, c := range found {
		if c.doubtful || c.unmarked && vectorsAreAxes {
			doubtful = append(doubtful, c)
		} else {
			sure = append(sure, c)
		}
	}
	if len(sure) == 0 {
		if err := obstacle(picked[0]); err != nil {
			return nil, orModel(err, doubtful)
		}
		if len(doubtful) != 1 {
			return nil, noModel(picked[0])
		}
		if c := doubtful[0]; c.err == nil && c.path != picked[0].Name {
			return nil, fmt.Errorf("%w: %s hardly looks like a model; if it is one, add %w", value.ErrAmbiguous, c.path,
				choices(1, func(int) string { return c.path }))
		}
		sure = doubtful
	}
	if i := slices.IndexFunc(sure, func(c candidate) bool { return errors.Is(c.err, errPartial) }); i >= 0 {
		return nil, sure[i].err
	}
	if len(sure) == 1 {
		return sure[0].entries()
	}
	return nil, fmt.Errorf("%w: it holds %d models; choose with %w", value.ErrAmbiguous, len(sure),
		choices(len(sure), func(i int) string { return sure[i].path }))
}

// Factors returns the model that has the given factors.
func Factors(factors []value.Field, opts Options) ([]modelfile.Entry, error) {
	if len(factors) == 1 {
		return nil, errors.New("one factor is no model; give a file for each mode")
	}
	return opts.assemble(parts{arrays: factors}, false).entries()
}

// CheckFixed reports options that contradict a model whose file says what it is.
func (o Options) CheckFixed(entries []modelfile.Entry) error {
	if o.Transpose == value.Yes {
		return value.Unfit(value.Errorf("%v does not apply: the format says how this model is laid out", value.Transpose.Is("yes")))
	}
	if len(o.LL1) > 0 && !slices.EqualFunc(entries, o.LL1, func(e modelfile.Entry, l int) bool {
		return slices.Equal(e.Core.Dims, []int{l, l, 1})
	}) {
		return value.Unfit(value.Errorf("%v does not apply: it groups the columns of three factors, and this file has terms of its own",
			value.LL1))
	}
	return nil
}

// obstacle explains a value with no model in sight by what it holds instead.
func obstacle(f value.Field) (err error) {
	walk(f, func(inner value.Field) bool {
		if err == nil && blocks(inner.Value) {
			err = refusal(inner)
		}
		return true
	})
	if found := denseIn(f); err == nil && len(found) > 0 {
		err = fmt.Errorf("it holds no model but %s, and %w", describe(found[0]), ErrDense)
	}
	return err
}

// denseIn returns the data tensors in f, and the lists of samples unless f is one.
func denseIn(f value.Field) []value.Field {
	return append(tensors(f, 3), filter(sampleLists(f), func(list value.Field) bool {
		_, likely := mayBeData(parts{arrays: children(list)})
		return likely && list.Name != f.Name
	})...)
}

// orModel adds to an error about dense data how to have a doubtful candidate read all the same.
func orModel(err error, doubtful []candidate) error {
	if len(doubtful) != 1 || doubtful[0].err != nil || !errors.Is(err, ErrDense) {
		return err
	}
	return value.Errorf("unless %v names its factors, %w", value.Var.Is(doubtful[0].path), err)
}

// blocks reports whether v may be part of a model that cannot be read.
func blocks(v value.Value) bool {
	return v.Kind == value.Other && v.Refusal != nil &&
		(errors.Is(v.Refusal, value.ErrComplex) || errors.Is(v.Refusal, value.ErrPickled))
}

func noModel(f value.Field) error {
	switch {
	case f.Kind == value.Other:
		return refusal(f)
	case f.Kind == value.Numeric && f.Name == "":
		return ErrOneMatrix
	case f.Kind == value.Record:
		return value.Errorf("found no model among %s; list the factors, as in %v", contents(f), value.Var.Is("A,B,C"))
	}
	return value.Errorf("%s is no model; list the factors, as in %v", describe(f), value.Var.Is("A,B,C"))
}

// choices lists values of Var, as the part of an error that names them.
func choices(n int, path func(int) string) error {
	var settings []any
	format := enumerate(n, " or ", func(i int) string {
		settings = append(settings, value.Var.Is(path(i)))
		return "%v"
	})
	return value.Errorf(format, settings...)
}
