// Package tensorio reads models from files.
//
// A model file is JSON, in UTF-8 or, after a byte-order mark, UTF-16:
//
//	{"format": "sbtd", "version": 1, "terms": [...]}
//
// docs/command.md describes the terms. Reading is strict: whatever could be
// taken in two ways is an error that names its place in the file.
package tensorio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/go-sbtd/terracini/internal/modeljson"
	"github.com/go-sbtd/terracini/sbtd"
)

// Options says how to read a file. A nil *Options means the defaults. The JSON
// format leaves nothing to choose.
type Options struct{}

// ReadModel reads the model in the file at path. Errors start with the path,
// and wrap those of the file system and of [sbtd.NewModel].
func ReadModel(path string, opts *Options) (*sbtd.Model, error) {
	m, err := readModel(path, opts)
	if err == nil {
		return m, nil
	}
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err // or the path would stand twice
	}
	return nil, fmt.Errorf("%s: %w", path, err)
}

func readModel(path string, opts *Options) (*sbtd.Model, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	return DecodeModel(f, opts)
}

// DecodeModel reads r to its end and returns the model in it. Errors wrap those
// of r and of [sbtd.NewModel].
func DecodeModel(r io.Reader, _ *Options) (*sbtd.Model, error) {
	text, err := io.ReadAll(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	if err != nil {
		return nil, err
	}
	entries, err := modeljson.Parse(text)
	if err != nil {
		return nil, err
	}
	return modelOf(entries)
}
