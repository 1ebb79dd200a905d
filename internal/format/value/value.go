// Package value is what the parsers of array files hand over, and what their
// writers take: named values, with nothing said yet about what they mean.
package value

import (
	"strings"

	"github.com/go-sbtd/terracini/kernels"
)

// Kind tells the values of a file apart.
type Kind int

// The kinds of Value.
const (
	// Other is a value that holds no real numbers, or none that can be read: complex,
	// pickled, a function handle. It is an error only to ask for it.
	Other Kind = iota
	Numeric
	Text
	// List is a MATLAB cell array or an array of structs, in column-major order.
	List
	// Record is one struct or object, or a whole file.
	Record
)

// Value is a variable of a file, or a part of one. Only the fields of its Kind are set.
type Value struct {
	Kind Kind

	// Dims is the shape of a Numeric value or a MATLAB List as the file has it. It may
	// be empty, for a NumPy scalar, or hold zeros.
	Dims []int
	// Load returns the entries of a Numeric value, first index fastest. It may read
	// from the file, which must still be open, and counts against its Budget each time.
	Load func() ([]float64, error)
	// LoadRows is set if the file has the last index fastest. It is Load in that order, and makes no copy.
	LoadRows func() ([]float64, error)
	// LoadCells is set if the file lists the entries with their indices.
	LoadCells func(Listing) (Cells, error)
	// Scales is set if the file may attach axes to the array itself. It returns an Axis for each of Dims.
	Scales func() []Axis

	Text string

	Items []Value
	// Structs marks a List that MATLAB indexes with parentheses.
	Structs bool

	// Fields are in the order of the file, and their names are distinct.
	Fields []Field
	// Class is the class of a Record that is an object, such as "ktensor".
	Class string
	// Group marks a Record or a List of HDF5, whose members have paths such as run/field. Names has those of its Items.
	Group bool
	Names []string

	// Refusal says what an Other value is, and what to do instead.
	Refusal error
	// Lines may be set for an Other value that is a matrix of characters or a vector of strings.
	// It returns the rows, or nil if they cannot be read. The file must still be open.
	Lines func() []string
}

// Field is a named Value.
type Field struct {
	Name string
	Value
}

// Array returns t as a Numeric value.
func Array(t kernels.Tensor) Value {
	return Value{Kind: Numeric, Dims: t.Dims, Load: func() ([]float64, error) { return t.Data, nil }}
}

// Field returns the first of the named fields that a Record has, in any case of letters.
func (v Value) Field(names ...string) (Field, bool) {
	for _, name := range names {
		for _, f := range v.Fields {
			if strings.EqualFold(f.Name, name) {
				return f, true
			}
		}
	}
	return Field{}, false
}
