package report

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/kernels"
)

// Field is a value under its key.
type Field struct {
	Key   string
	Value Value
	// Meaning says in a sentence what the value is.
	Meaning string
	// Optional says that JSON leaves the key out if the value is unknown or empty.
	Optional bool
}

func field(key string, v Value, meaning string) Field {
	return Field{Key: key, Value: v, Meaning: meaning}
}

func optional(key string, v Value, meaning string) Field { return Field{key, v, meaning, true} }

// Value is one of the types below. Later releases can add more.
type Value interface {
	// absent reports whether the value is unknown or empty.
	absent() bool
	encode(e *encoder)
}

type (
	// Number is NaN if it is unknown. In JSON that is null, and an infinite one is "inf" or "-inf".
	Number float64
	// Count is a whole number.
	Count int
	// Index numbers something from 0, and is negative for none. In JSON that is null.
	Index int
	// Flag is a truth value.
	Flag bool
	// Text is in UTF-8.
	Text string
	// Numbers is nil if it is unknown.
	Numbers []float64
	// Counts is a list of whole numbers.
	Counts []int
	// Texts is a list of texts.
	Texts []string
	// Matrices has one for each mode. The list or a matrix is empty if it is unknown. In JSON a matrix is a list of rows.
	Matrices []kernels.Matrix
	// Rows is one matrix. In JSON it is a list of rows, with null for a row of which nothing is known.
	Rows kernels.Matrix
	// Slices lists some of each mode.
	Slices [][]int
)

func (x Number) absent() bool   { return math.IsNaN(float64(x)) }
func (Count) absent() bool      { return false }
func (i Index) absent() bool    { return i < 0 }
func (Flag) absent() bool       { return false }
func (s Text) absent() bool     { return s == "" }
func (l Numbers) absent() bool  { return len(l) == 0 }
func (l Counts) absent() bool   { return len(l) == 0 }
func (l Texts) absent() bool    { return len(l) == 0 }
func (l Matrices) absent() bool { return len(l) == 0 }
func (a Rows) absent() bool     { return a.Rows == 0 }
func (l Slices) absent() bool   { return len(l) == 0 }

// pick returns the fields with those keys.
func pick(fields []Field, keys ...string) []Field {
	return slices.DeleteFunc(fields, func(f Field) bool { return !slices.Contains(keys, f.Key) })
}

func sizeFields(dims []int, backend string) []Field {
	return []Field{field("backend", Text(backend), "The backend that gave the answer."), field("dims", Counts(dims), "The size of the tensor.")}
}
