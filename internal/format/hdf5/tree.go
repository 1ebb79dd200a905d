//go:build hdf5

package hdf5

import (
	"cmp"
	"errors"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

const notFollowed = ", which is not followed; read that file itself, or copy the array into this one"

var (
	errLink     = errors.New("it is a link to another file" + notFollowed)
	errVirtual  = errors.New("it is a virtual dataset, a link to arrays that may be in another file" + notFollowed)
	errExternal = errors.New("it has external storage in another file, which is not read; copy the array into this one")
	errDangling = errors.New("it is a link that leads nowhere")
	errCycle    = errors.New("it is a link to a group or cell that it lies in")
	errOctave   = errors.New("it is in Octave's own HDF5 format; save it again with save('file.mat', '-v7')")
	errText     = errors.New("it is text, not numbers")
	errType     = errors.New("its HDF5 type is not a plain number; save each field as an array of its own")
)

// reader turns the objects of one file into values.
type reader struct {
	library
	budget  *value.Budget
	objects map[address]object
	names   map[address]string
	within  map[address]bool // the groups and cells around the object that is being read
	netCDF  bool
}

// Open returns a Record of the root group of file, or of image if file is nil. The Load of
// a value draws on b, and works until the Closer is closed. That is nil after an error.
func Open(file *os.File, image []byte, b *value.Budget) (value.Value, io.Closer, error) {
	r := &reader{library: &local{}, budget: b, objects: map[address]object{}, names: map[address]string{}, within: map[address]bool{}}
	q := request{Action: openFile, Image: image}
	if file != nil {
		q.Path = file.Name()
	}
	if isolated {
		if c, err := startChild(file); err == nil { // else this process does the work
			r.library, q.Path = c, inheritedPath
		}
	}
	var v value.Value
	root, err := r.ask(q, nil)
	if err == nil {
		v, err = r.value(root.Address, 0)
	}
	if err == nil && v.Kind != value.Record {
		err = damaged("its root is no group")
	}
	if err != nil {
		_ = r.Close() // the first error says more
		return v, nil, err
	}
	return v, r, nil
}

func other(refusal error) value.Value { return value.Value{Kind: value.Other, Refusal: refusal} }

func (r *reader) object(at address) (o object, err error) {
	o, known := r.objects[at]
	if !known {
		if o, err = r.ask(request{Action: describe, Address: at}, nil); err == nil {
			o.Address = at
			r.objects[at] = o
			r.netCDF = r.netCDF || o.has("_NCProperties") || o.has("_Netcdf4Dimid")
		}
	}
	return o, err
}

// value reads the structure of an object. One that several links lead to counts each time.
func (r *reader) value(at address, depth int) (v value.Value, err error) {
	switch err := r.budget.Values(1, depth); {
	case err != nil:
		return v, err
	case at == 0:
		return other(errDangling), nil
	case r.within[at]:
		return other(errCycle), nil
	}
	r.within[at] = true
	defer delete(r.within, at)
	o, err := r.object(at)
	switch {
	case err != nil:
		return v, err
	case o.has("OCTAVE_NEW_FORMAT"):
		return v, errOctave
	case o.Class == virtual:
		return other(errVirtual), nil
	case o.Class == complexPair:
		return other(value.ErrComplex), nil
	case o.has("MATLAB_class") && depth > 0:
		return r.matlab(o, depth)
	case o.Class == group:
		return r.group(o, depth)
	case o.numeric():
		return r.array(o), nil
	case o.Class == text && len(o.Dims) == 0 && o.Size <= longestText && !o.External:
		return value.Value{Kind: value.Text, Text: strings.Join(r.lines(o), "")}, nil
	case o.Class == text:
		return value.Value{Refusal: errText, Lines: func() []string { return r.lines(o) }}, nil
	}
	return other(errType), nil
}

// fields reads the members of a group, but for those that MATLAB and NetCDF keep for themselves.
func (r *reader) fields(o object, depth int) (fields []value.Field, err error) {
	for _, l := range o.Links {
		if l.Name == "#refs#" || l.Name == "#subsystem#" {
			continue
		}
		f := value.Field{Name: strings.TrimPrefix(l.Name, "_nc4_non_coord_")}
		if f.Value, err = r.value(l.Target, depth+1); err != nil {
			return nil, err
		}
		f.Value, r.names[l.Target] = asList(f), f.Name
		if l.External {
			f.Refusal = errLink
		}
		if !r.objects[l.Target].bareDimension() {
			fields = append(fields, f)
		}
	}
	return fields, nil
}

// group returns a Record of the members, and of weights that are kept as an attribute.
func (r *reader) group(o object, depth int) (value.Value, error) {
	fields, err := r.fields(o, depth)
	v := value.Value{Kind: value.Record, Group: true, Fields: fields}
	for _, name := range []string{"weights", "lambda"} {
		if _, taken := v.Field(name); !taken && o.Attributes[name].Numbers != nil {
			weights := o.Attributes[name].Numbers
			v.Fields = append(v.Fields, value.Field{Name: name, Value: value.Array(kernels.Tensor{Dims: []int{len(weights)}, Data: weights})})
		}
	}
	return v, err
}

// asList makes a List of a group whose members form a series, such as 0, 1, 2 or U1, U2, U3, or of the matrices
// in a group named factors. Weights or a core beside the group then belong to it, as they do to a cell array.
func asList(f value.Field) value.Value {
	members := slices.SortedFunc(slices.Values(f.Fields), func(a, b value.Field) int {
		_, i := counted(a.Name)
		_, j := counted(b.Name)
		return cmp.Compare(i, j)
	})
	if !f.Group || len(members) < 2 {
		return f.Value
	}
	stem, first := counted(members[0].Name)
	series, factors := first == 0 || first == 1, strings.EqualFold(f.Name, "factors")
	for i, m := range members {
		s, n := counted(m.Name)
		series = series && s == stem && n == first+i && (m.Kind == value.Numeric || m.Kind == value.Other)
		factors = factors && len(m.Dims) == 2 && n < 0 && !slices.Contains([]string{"weights", "lambda", "core"}, strings.ToLower(m.Name))
	}
	if !series && !factors {
		return f.Value
	} else if !series {
		members = f.Fields
	}
	list := value.Value{Kind: value.List, Group: true}
	for _, m := range members {
		list.Items, list.Names = append(list.Items, m.Value), append(list.Names, m.Name)
	}
	return list
}

// counted splits a name into its stem and its final number, or -1. A single capital counts from A.
func counted(name string) (stem string, n int) {
	if len(name) == 1 && name[0] >= 'A' && name[0] <= 'Z' {
		return "/", int(name[0] - 'A')
	}
	stem = strings.TrimRight(name, "0123456789")
	n, err := strconv.Atoi(name[len(stem):])
	if err != nil {
		return name, -1
	}
	return stem, n
}
