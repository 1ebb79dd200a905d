package manifold

import (
	"errors"
	"fmt"
)

// The reasons why parameters describe no point of their manifold.
var (
	ErrNotFinite = errors.New("value is not finite")
	ErrZero      = errors.New("norm is zero")
	ErrRank      = errors.New("rank is deficient")
	ErrStructure = errors.New("not a Tucker core structure")
)

// The reasons why other arguments are refused.
var (
	ErrShape  = errors.New("bad shape")
	ErrOption = errors.New("bad option")
)

// NoMode is the Mode of a Fault that belongs to no single mode.
const NoMode = -1

// Fault is an error in one mode of a term.
type Fault struct {
	Mode int
	Err  error
}

func (f *Fault) Error() string { return f.Err.Error() }
func (f *Fault) Unwrap() error { return f.Err }

// NewFault returns a Fault that wraps kind and says why.
func NewFault(mode int, kind error, why string) error {
	return &Fault{Mode: mode, Err: fmt.Errorf("%w: %s", kind, why)}
}
