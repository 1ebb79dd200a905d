//go:build hdf5

package hdf5

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// plainObject is the MATLAB_object_decode of an object that is stored as a struct, as those of
// the Tensor Toolbox are. Function handles and classdef objects have other numbers.
const plainObject = 2

// matlabDims returns the shape that MATLAB means: the file has it reversed, so that its order of entries is MATLAB's.
func matlabDims(o object) []int {
	dims := slices.Clone(o.Dims)
	slices.Reverse(dims)
	return append(dims, 1, 1)[:max(len(dims), 2)]
}

// matlab reads a variable of a MAT-file of version 7.3.
func (r *reader) matlab(o object, depth int) (value.Value, error) {
	class, dims := o.text("MATLAB_class"), matlabDims(o)
	switch empty := o.number("MATLAB_empty", 0) != 0; { // an empty array holds its size in place of entries
	case o.number("MATLAB_object_decode", plainObject) != plainObject:
		return other(fmt.Errorf("it is a MATLAB object of class %s, whose storage is not documented; "+
			"save struct(obj) or its numeric fields instead", value.Name(class))), nil
	case empty && class == "char":
		return value.Value{Kind: value.Text}, nil
	case empty && (class == "cell" || class == "struct"):
		return value.Value{Kind: value.List, Dims: []int{0, 0}}, nil
	case empty:
		return value.Value{Kind: value.Numeric, Dims: []int{0, 0}, Load: func() ([]float64, error) { return []float64{}, nil }}, nil
	case o.has("MATLAB_sparse"):
		return r.sparse(o)
	case o.Class == group:
		return r.structs(o, strings.TrimPrefix(class, "struct"), depth)
	case o.Class == reference:
		return r.cells(o, depth)
	case !o.numeric():
		return other(errType), nil
	case class == "char" && len(dims) == 2 && dims[0] == 1 && dims[1] <= longestText:
		return value.Value{Kind: value.Text, Text: strings.Join(r.characters(o), "")}, nil
	case class == "char":
		return value.Value{Refusal: errText, Lines: func() []string { return r.characters(o) }}, nil
	}
	return value.Value{Kind: value.Numeric, Dims: dims, Load: func() ([]float64, error) { return r.numbers(o, false) }}, nil
}

// characters returns the rows of a matrix of UTF-16 code units, or nil if they cannot be read.
func (r *reader) characters(o object) (lines []string) {
	if len(o.Dims) != 2 {
		return nil
	}
	codes, _ := r.numbers(o, true)
	for row := range slices.Chunk(codes, max(1, o.Dims[0])) {
		units := make([]uint16, len(row))
		for i, code := range row {
			units[i] = uint16(code)
		}
		lines = append(lines, string(utf16.Decode(units)))
	}
	return lines
}

func (r *reader) cells(o object, depth int) (v value.Value, err error) {
	if length, _ := value.Length(o.Dims); length > value.MaxValues {
		return v, r.budget.Values(value.MaxValues+1, depth)
	}
	content, err := r.content(o)
	v = value.Value{Kind: value.List, Dims: matlabDims(o), Items: make([]value.Value, len(content.Targets))}
	for i := 0; err == nil && i < len(v.Items); i++ {
		v.Items[i], err = r.value(content.Targets[i], depth+1)
	}
	return v, err
}

// structs reads a struct or an object. In an array of them each field is a dataset of references, without a class.
func (r *reader) structs(o object, class string, depth int) (v value.Value, err error) {
	place := map[string]int{}
	for i, name := range o.Attributes["MATLAB_fields"].Texts {
		place[name] = i
	}
	o.Links = slices.Clone(o.Links)
	slices.SortStableFunc(o.Links, func(a, b link) int { return cmp.Compare(place[a.Name], place[b.Name]) })
	fields, err := r.fields(o, depth)
	notColumn := func(l link) bool {
		return r.objects[l.Target].Class != reference || r.objects[l.Target].has("MATLAB_class")
	}
	if err != nil || len(fields) == 0 || slices.ContainsFunc(o.Links, notColumn) {
		return value.Value{Kind: value.Record, Class: class, Fields: fields}, err
	}
	for i, l := range o.Links {
		column, err := r.cells(r.objects[l.Target], depth+1)
		if err != nil {
			return v, err
		}
		if i == 0 {
			v = value.Value{Kind: value.List, Structs: true, Dims: column.Dims,
				Items: slices.Repeat([]value.Value{{Kind: value.Record, Class: class}}, len(column.Items))}
		}
		if len(column.Items) != len(v.Items) {
			return v, damaged("the fields of an array of structs differ in size")
		}
		for j, item := range column.Items {
			v.Items[j].Fields = append(v.Items[j].Fields, value.Field{Name: l.Name, Value: item})
		}
	}
	return v, nil
}

// sparse reads a matrix in compressed columns: column j has the entries from jc[j] up to jc[j+1] of ir and data.
func (r *reader) sparse(o object) (v value.Value, err error) {
	parts := map[string]object{}
	for _, l := range o.Links {
		if parts[l.Name], err = r.object(l.Target); err != nil {
			return v, err
		}
	}
	errSparse := damaged("the parts of a sparse matrix do not match")
	height, starts := o.number("MATLAB_sparse", -1), parts["jc"]
	if parts["data"].Class == complexPair {
		return other(value.ErrComplex), nil
	} else if !(height >= 0 && height <= math.MaxInt32) || !starts.numeric() || len(starts.Dims) != 1 || starts.Dims[0] == 0 {
		return v, errSparse
	}
	dims := []int{int(height), starts.Dims[0] - 1}
	return value.Value{Kind: value.Numeric, Dims: dims, Load: func() ([]float64, error) {
		length, err := r.budget.Array(dims...)
		load := func(name string) (numbers []float64) {
			if err == nil && parts[name].numeric() { // a matrix of zeros has jc alone
				numbers, err = r.numbers(parts[name], false)
			}
			return numbers
		}
		jc, ir, data := load("jc"), load("ir"), load("data")
		if err != nil {
			return nil, err
		}
		if !(jc[0] == 0 && slices.IsSorted(jc) && jc[dims[1]] <= float64(min(len(ir), len(data)))) {
			return nil, errSparse
		}
		dense := make([]float64, length)
		for j := range dims[1] {
			for k := int(jc[j]); k < int(jc[j+1]); k++ {
				if !(ir[k] >= 0 && ir[k] < float64(dims[0])) {
					return nil, errSparse
				}
				dense[int(ir[k])+j*dims[0]] += data[k]
			}
		}
		return dense, nil
	}}, nil
}
