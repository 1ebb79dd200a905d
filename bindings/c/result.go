//go:build cgo

package main

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// result is what a sbtd_result holds. It never changes once C has it.
type result struct {
	*report.Report
	model *sbtd.Model
	fits  map[int]*result
	// axes are those of the data, and so of the model.
	axes    []tensorio.Axis
	warning string
}

// fields is a result that has nothing but keys.
func fields(values map[string]report.Value) *result {
	r := &result{Report: new(report.Report)}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		r.Fields = append(r.Fields, report.Field{Key: key, Value: values[key]})
	}
	return r
}

func modelResult(m *sbtd.Model) *result {
	weights, factors := m.CPD()
	return fields(map[string]report.Value{
		"terms": report.Count(m.Len()), "dimension": report.Count(m.Dimension()), "dims": report.Counts(m.Dims()),
		"weights": report.Numbers(weights), "factors": report.Matrices(factors),
	})
}

func termResult(dims []int, term sbtd.Term) *result {
	var (
		kind           = report.Text("tree")
		weights, core  report.Numbers
		ranks          report.Counts
		factors, cores report.Matrices
	)
	switch t := term.(type) {
	case sbtd.Rank1:
		kind, weights, ranks = "cp", []float64{t.Weight}, slices.Repeat([]int{1}, len(dims))
		for _, v := range t.Vectors {
			factors = append(factors, column(v))
		}
	case sbtd.Tucker:
		kind, ranks, core = "tucker", t.Core.Dims, t.Core.Data
		for _, a := range t.Factors {
			factors = append(factors, kernels.MatrixOf(a))
		}
	case sbtd.Train:
		kind, ranks = "tt", []int{1}
		for _, c := range t.Cores {
			ranks, cores = append(ranks, c.Dims[2]), append(cores, column(c.Data))
		}
	}
	return fields(map[string]report.Value{
		"kind": kind, "dims": report.Counts(dims), "weights": weights, "ranks": ranks, "core": core, "factors": factors, "cores": cores,
	})
}

func column(values []float64) kernels.Matrix {
	return kernels.Matrix{Rows: len(values), Cols: 1, Stride: len(values), Data: values}
}

func wholeColumn(integers []int) kernels.Matrix {
	values := make([]float64, len(integers))
	for i, n := range integers {
		values[i] = float64(n)
	}
	return column(values)
}

// C has three kinds of value. Each function converts those of its kind.

func asNumber(v report.Value) (x float64, ok bool) {
	switch v := v.(type) {
	case report.Number:
		return float64(v), true
	case report.Count:
		return float64(v), true
	case report.Index:
		x = float64(v)
		if v < 0 {
			x = math.NaN()
		}
		return x, true
	case report.Flag:
		if v {
			x = 1
		}
		return x, true
	}
	return 0, false
}

func asText(v report.Value) (string, bool) {
	if list, isList := v.(report.Texts); isList {
		return strings.Join(list, "\n"), true
	}
	if labels, isLabels := v.(report.Labels); isLabels {
		return labels.String(), true
	}
	text, ok := v.(report.Text)
	return string(text), ok
}

// arrays is a list, or has an array for each mode or none at all.
type arrays struct {
	byMode []kernels.Matrix
	isList bool
}

func asArrays(v report.Value) (a arrays, ok bool) {
	switch v := v.(type) {
	case report.Numbers:
		return arrays{[]kernels.Matrix{column(v)}, true}, true
	case report.Rows:
		return arrays{[]kernels.Matrix{kernels.Matrix(v)}, true}, true
	case report.Counts:
		return arrays{[]kernels.Matrix{wholeColumn(v)}, true}, true
	case report.Slices:
		for _, list := range v {
			a.byMode = append(a.byMode, wholeColumn(list))
		}
		return a, true
	}
	a.byMode, ok = v.(report.Matrices)
	return a, ok
}

// lookUp returns the value under a key, or an error that lists the keys of its kind.
func lookUp[T float64 | string | arrays](r *result, kind, key string, convert func(report.Value) (T, bool)) (T, error) {
	value, ok := convert(r.Get(key))
	if ok {
		return value, nil
	}
	var known []string
	for _, f := range r.Fields {
		if _, ok := convert(f.Value); ok {
			known = append(known, f.Key)
		}
	}
	slices.Sort(known)
	if known == nil {
		return value, fmt.Errorf("%w: the result has no %s", sbtd.ErrOption, kind)
	}
	return value, fmt.Errorf("%w: the result has no %s %q, only %s", sbtd.ErrOption, kind, key, strings.Join(known, ", "))
}

// text also has the renderings of the whole result.
func (r *result) text(key string) (string, error) {
	var b strings.Builder
	switch key {
	case "text":
		return r.String(), nil
	case "warning":
		return r.warning, nil
	case "tables":
		err := r.writeTables(&b)
		return b.String(), err
	case "html":
		err := r.WriteHTML(&b)
		return b.String(), err
	case "json":
		err := r.WriteJSON(&b)
		return b.String(), err
	}
	return lookUp(r, "text", key, asText)
}

// writeTables writes a line of JSON for each.
func (r *result) writeTables(w io.Writer) error {
	if r.Tables == nil {
		return nil
	}
	for _, t := range r.Tables() {
		var values report.Numbers
		for j := range t.Values.Cols {
			values = append(values, t.Values.Col(j)...)
		}
		line := fields(map[string]report.Value{
			"name": report.Text(t.Name), "heading": report.Texts(t.Heading), "labels": report.Texts(t.Labels), "numeric": report.Flag(t.Numeric), "values": values,
		})
		if err := line.WriteJSON(w); err != nil {
			return err
		}
	}
	return nil
}

func (r *result) array(key string, mode int) (kernels.Matrix, error) {
	a, err := lookUp(r, "array", key, asArrays)
	dims, _ := r.Get("dims").(report.Counts)
	switch {
	case err != nil:
		return kernels.Matrix{}, err
	case a.isList && mode != 0:
		return kernels.Matrix{}, fmt.Errorf("%w: %q is one list, so the mode must be 0, not %d", sbtd.ErrOption, key, mode)
	case !a.isList && (mode < 0 || mode >= len(dims)):
		return kernels.Matrix{}, fmt.Errorf("%w: mode %d, but the modes are 0 to %d", sbtd.ErrOption, mode, len(dims)-1)
	case mode >= len(a.byMode):
		return kernels.Matrix{}, nil
	}
	return a.byMode[mode], nil
}
