package sbtd

import (
	"errors"
	"fmt"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/system/memory"
)

// The causes of errors, for [errors.Is].
var (
	// ErrShape means that an input is missing, or that sizes do not match.
	ErrShape = manifold.ErrShape
	// ErrNotFinite means a NaN or Inf, given or reached by overflow.
	ErrNotFinite = manifold.ErrNotFinite
	// ErrZero means that a term or tensor is zero.
	ErrZero = manifold.ErrZero
	// ErrRank means that a factor, core or bond has, to working precision, a lower
	// rank than its size.
	ErrRank = manifold.ErrRank
	// ErrStructure means that the Tangent of a [Structured] term is not that of a
	// Tucker core structure.
	ErrStructure = manifold.ErrStructure
	// ErrOption means that an option or argument is outside its range.
	ErrOption = manifold.ErrOption
	// ErrRepeated means that a list of [Entries] has an index twice. It is an ErrShape too.
	ErrRepeated = observed.ErrRepeated
	// ErrMemory is the cause of each [MemoryError], also of one on another process.
	ErrMemory = observed.ErrMemory
	// ErrAccuracy means that the method could not reach the promised accuracy.
	ErrAccuracy = errors.New("accuracy is out of reach")
)

// TermError says in which term and mode an error lies.
type TermError struct {
	Term int
	Mode int // -1 if the error belongs to no single mode
	Err  error
}

func (e *TermError) Error() string {
	if e.Mode < 0 {
		return fmt.Sprintf("term %d: %v", e.Term, e.Err)
	}
	return fmt.Sprintf("term %d, mode %d: %v", e.Term, e.Mode, e.Err)
}

// Unwrap returns the cause.
func (e *TermError) Unwrap() error { return e.Err }

// MemoryError refuses a job that needs more memory than its limit.
type MemoryError struct {
	Need   float64 // bytes, which can be past the range of an integer
	Limit  int64
	Advice string // what to try instead
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("needs about %s of memory, over the limit of %s: %s",
		memory.Format(e.Need), memory.Format(float64(e.Limit)), e.Advice)
}

// Unwrap returns [ErrMemory].
func (*MemoryError) Unwrap() error { return ErrMemory }

// inTerm places err in term r, and in the mode that it names.
func inTerm(r int, err error) error {
	if fault := (*manifold.Fault)(nil); errors.As(err, &fault) {
		return &TermError{Term: r, Mode: fault.Mode, Err: fault.Err}
	}
	return &TermError{Term: r, Mode: manifold.NoMode, Err: err}
}

func badShape(mode int, why string) error { return manifold.NewFault(mode, ErrShape, why) }
