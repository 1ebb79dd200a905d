// Package matfile reads and writes MATLAB's MAT-files.
package matfile

import (
	"errors"
	"io"

	"github.com/go-sbtd/terracini/internal/stored"
)

// Is reports whether head starts a MAT-file.
func Is(head []byte, size int64) bool { return false }

// Read returns a Record of the variables.
func Read(r io.ReaderAt, size int64, b *stored.Budget) (stored.Value, error) {
	return stored.Value{}, errors.ErrUnsupported
}

// Write writes the variables.
func Write(w io.Writer, variables []stored.Field) error { return errors.ErrUnsupported }
