package modelfile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// Is reports whether v says that it is a model file.
func Is(v value.Value) bool {
	f, ok := v.Field("format")
	return ok && f.Kind == value.Text && f.Text == Format
}

// CheckHeader reports a model file of a version that cannot be read.
func CheckHeader(file value.Value) error {
	var r reader
	version := r.natural(r.field(value.Field{Value: file}, "version"))
	if r.err != nil {
		return r.err
	}
	return CheckVersion(version)
}

// Entries is the inverse of Value. It puts back the trailing axes of length 1 that
// MATLAB drops.
func Entries(file value.Value) ([]Entry, error) {
	r, top := reader{CheckHeader(file)}, value.Field{Value: file}
	var entries []Entry
	for _, term := range r.items(r.field(top, "terms")) {
		entries = append(entries, r.entry(term))
	}
	if _, has := file.Field("axes"); has && r.err == nil && r.natural(r.field(top, "version")) > 1 {
		for _, axis := range r.items(r.field(top, "axes")) {
			entries[0].Axes = append(entries[0].Axes, r.axis(axis))
		}
	}
	return entries, r.err
}

// reader keeps the first error, and from then on returns zero values. The name of a
// field that it hands out is its path.
type reader struct{ err error }

// pathEnd is how much is kept of each end of a long path, as in a deep tree.
const pathEnd = 80

// joinPath returns the path of the field name in parent.
func joinPath(parent, name string) string {
	if parent == "" {
		return name
	}
	path := parent + "." + name
	if len(path) > 2*pathEnd+len("…") {
		return path[:pathEnd] + "…" + path[len(path)-pathEnd:]
	}
	return path
}

func (r *reader) fail(at value.Field, err error) {
	if r.err == nil && err != nil {
		r.err = fmt.Errorf("in %s: %w", at.Name, err)
	}
}

func (r *reader) expect(f value.Field, kind value.Kind, what string) bool {
	if f.Kind != kind {
		r.fail(f, f.Refusal)
		r.fail(f, fmt.Errorf("want %s", what))
	}
	return r.err == nil
}

func (r *reader) field(parent value.Field, name string) value.Field {
	f, ok := parent.Field(name)
	f.Name = joinPath(parent.Name, name)
	if !ok && r.err == nil {
		r.err = fmt.Errorf("%s is missing", f.Name)
	}
	return f
}

// only refuses other fields, which a misspelling would otherwise drop in silence.
func (r *reader) only(f value.Field, names ...string) {
	for _, own := range f.Fields {
		if !slices.Contains(names, own.Name) {
			r.fail(f, fmt.Errorf("unknown field %q; the fields are %v", value.Name(own.Name), names))
		}
	}
}

func (r *reader) items(f value.Field) (items []value.Field) {
	if r.expect(f, value.List, "a list") && len(f.Items) == 0 {
		r.fail(f, errors.New("the list is empty"))
	}
	for i, item := range f.Items {
		items = append(items, value.Field{Name: fmt.Sprintf("%s[%d]", f.Name, i), Value: item})
	}
	return items
}

func (r *reader) array(f value.Field, axes int) kernels.Tensor {
	if !r.expect(f, value.Numeric, "an array of numbers") {
		return kernels.Tensor{}
	}
	t, err := f.Tensor(axes)
	r.fail(f, err)
	return t
}

func (r *reader) vector(f value.Field) kernels.Tensor {
	if n, ok := f.Vector(); ok {
		f.Dims = []int{n}
	}
	return r.array(f, 1)
}

func (r *reader) arrays(f value.Field, axes int) (arrays []kernels.Tensor) {
	for _, item := range r.items(f) {
		arrays = append(arrays, r.array(item, axes))
	}
	return arrays
}

func (r *reader) natural(f value.Field) int {
	t := r.array(f, 0)
	if r.err != nil {
		return 0
	}
	if n := t.Data[0]; n < 0 || n > math.MaxInt32 || n != math.Trunc(n) {
		r.fail(f, fmt.Errorf("want a whole number from 0, not %v", n))
	}
	return int(t.Data[0])
}

func (r *reader) entry(f value.Field) (e Entry) {
	kind := r.field(f, "kind")
	if !r.expect(kind, value.Text, "text") {
		return e
	}
	var err error
	e.Kind, err = ParseKind(kind.Text)
	r.fail(kind, err)
	switch e.Kind {
	case CP:
		r.only(f, "kind", "factors", "weights")
		e.Factors = r.arrays(r.field(f, "factors"), 2)
		if _, ok := f.Field("weights"); ok {
			e.Weights = r.vector(r.field(f, "weights"))
		}
		if r.err == nil {
			r.fail(f, e.CheckColumns())
		}
	case Tucker:
		r.only(f, "kind", "factors", "core")
		e.Factors = r.arrays(r.field(f, "factors"), 2)
		e.Core = r.array(r.field(f, "core"), len(e.Factors))
	case Train:
		r.only(f, "kind", "cores")
		e.Cores = r.arrays(r.field(f, "cores"), 3)
	case Tree:
		r.only(f, "kind", "root")
		e.Root = r.node(r.field(f, "root"), 0)
	}
	return e
}

func (r *reader) node(f value.Field, depth int) (n Node) {
	if _, inner := f.Field("children"); !inner {
		r.only(f, "mode", "factor")
		return Node{Mode: r.natural(r.field(f, "mode")), Factor: r.array(r.field(f, "factor"), 2)}
	}
	r.only(f, "children", "transfer")
	for _, child := range r.items(r.field(f, "children")) {
		if r.err == nil {
			n.Children = append(n.Children, r.node(child, depth+1))
		}
	}
	n.Transfer = r.array(r.field(f, "transfer"), len(n.Children)+min(depth, 1))
	return n
}
