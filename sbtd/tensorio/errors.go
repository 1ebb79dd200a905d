package tensorio

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/go-sbtd/terracini/internal/layout"
	"github.com/go-sbtd/terracini/internal/schema"
	"github.com/go-sbtd/terracini/internal/stored"
)

// The causes of errors, for [errors.Is]. Errors also wrap those of the file system and
// of [sbtd.NewModel].
var (
	// ErrAmbiguous means that the file can be read in more than one way, and that an
	// option must say which.
	ErrAmbiguous = stored.ErrAmbiguous
	// ErrLimit means that the file is too large or too deeply nested.
	ErrLimit = stored.ErrLimit
	// ErrVersion means that a later release wrote the model file.
	ErrVersion = schema.ErrVersion
	// ErrDense means that the file holds a tensor where a model was asked for.
	ErrDense = layout.ErrDense
)

// inFile starts err with the path.
func inFile(path string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		err = pathErr.Err // or the path would stand twice
	}
	return fmt.Errorf("%s: %w", stored.Printable(path), err)
}
