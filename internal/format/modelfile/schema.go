// Package modelfile is the content of a model file, whatever its format.
package modelfile

import (
	"errors"
	"fmt"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// Format is a model file's "format", and Version the latest "version". Version 2 adds "axes", and a file
	// without them is written as version 1.
	Format  = "sbtd"
	Version = 2

	// MaxTreeDepth bounds the levels of a tree, so that every format can nest it. In an
	// .npz file each level adds 11 bytes to a name, which may have 65,535.
	MaxTreeDepth = 1000
)

// ErrVersion means that a file is of a later version than this release reads.
var ErrVersion = errors.New("the model file is too new")

// CheckVersion reports a version that cannot be read.
func CheckVersion(v int) error {
	switch {
	case v > Version:
		return fmt.Errorf("%w: version %d is later than version %d, which this release reads; upgrade to read it", ErrVersion, v, Version)
	case v < 1:
		return fmt.Errorf("there is no version %d; the first is 1", v)
	}
	return nil
}

// Kind is the "kind" of an entry.
type Kind string

// The kinds of entry.
const (
	CP     Kind = "cp"
	Tucker Kind = "tucker"
	Train  Kind = "tt"
	Tree   Kind = "tree"
)

// ParseKind returns the Kind of that name.
func ParseKind(name string) (Kind, error) {
	if kind := Kind(name); kind == CP || kind == Tucker || kind == Train || kind == Tree {
		return kind, nil
	}
	return "", fmt.Errorf("unknown kind %.40q; the kinds are %s, %s, %s and %s", name, CP, Tucker, Train, Tree)
}

// Entry is an element of the file's "terms". Only the fields of its kind are set.
type Entry struct {
	Kind Kind
	// Factors have two axes.
	Factors []kernels.Tensor
	// Weights may be empty.
	Weights kernels.Tensor
	Core    kernels.Tensor
	// Cores have three axes.
	Cores []kernels.Tensor
	Root  Node

	// Axes is nil, or names the slices of each mode. Only that of the first entry counts.
	Axes []value.Axis

	// Origin says which parts of a foreign file were read as what, such as "factors A, B, C".
	// It is printable, may be empty, and is never stored.
	Origin string
}

// Node is a leaf of a tree, with a Mode and a Factor of two axes, or an inner
// node, with Children and a Transfer.
type Node struct {
	Mode     int
	Factor   kernels.Tensor
	Children []Node
	Transfer kernels.Tensor
}

// CheckColumns reports a CP entry without one column and one weight for each term.
func (e Entry) CheckColumns() error {
	rank := e.Factors[0].Dims[1]
	for mode, f := range e.Factors {
		if f.Dims[1] != rank {
			return fmt.Errorf("factors[%d] is %d×%d but factors[0] is %d×%d; each needs one column per rank-1 term",
				mode, f.Dims[0], f.Dims[1], e.Factors[0].Dims[0], rank)
		}
	}
	if n := len(e.Weights.Data); n != 0 && n != rank {
		return fmt.Errorf("weights has length %d, want %d: one for each column of the factors", n, rank)
	}
	return nil
}
