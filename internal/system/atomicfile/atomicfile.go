// Package atomicfile replaces a file in one step, so that no reader sees half of it
// and a failure leaves the old one.
package atomicfile

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write replaces the file at path by what write produces. It follows a symbolic link,
// even a dangling one, and keeps the permissions of the old file. An open descriptor such
// as /dev/stdout, a FIFO or a character device is written into, once write has succeeded.
// Errors start with the path.
func Write(path string, write func(io.Writer) error) error {
	t, err := find(path)
	if err != nil {
		return named(path, err)
	}
	if t.stream == nil {
		return named(path, t.replace(write))
	}
	var content bytes.Buffer
	if err = write(&content); err == nil {
		err = t.stream.send(content.Bytes())
	}
	return named(path, err)
}

// Check reports why Write would fail to start, for callers with long work to do first.
func Check(path string) error {
	t, err := find(path)
	if err != nil {
		return named(path, err)
	}
	if t.stream != nil {
		return named(path, t.stream.check())
	}
	temp, err := t.createBeside()
	if err == nil {
		err = errors.Join(temp.Close(), removeTemporary(temp.Name()))
	}
	return named(path, err)
}

func (t target) replace(write func(io.Writer) error) error {
	temp, err := t.createBeside()
	if err != nil {
		return err
	}
	defer removeTemporary(temp.Name()) //nolint:errcheck // it is gone if the rename worked
	out := bufio.NewWriter(temp)
	if err = write(out); err == nil {
		err = out.Flush()
	}
	if err == nil {
		err = temp.Sync()
	}
	if closing := temp.Close(); err == nil {
		err = closing
	}
	if err == nil {
		err = os.Rename(temp.Name(), t.path)
	}
	return err
}

// createBeside opens a new file in the target's directory.
func (t target) createBeside() (*os.File, error) {
	name := filepath.Join(filepath.Dir(t.path), "."+rand.Text()+".tmp")
	temp, err := createTemporary(name)
	if err == nil && t.old != nil {
		_ = temp.Chmod(t.old.Mode().Perm()) // some file systems have no permissions
	}
	return temp, err
}

// writeError is a failure to write the file at path.
type writeError struct {
	path string
	err  error
}

func (e *writeError) Unwrap() error { return e.err }

// Error puts the path in place of the temporary file's.
func (e *writeError) Error() string {
	cause := e.err
	if pathErr := (*fs.PathError)(nil); errors.As(cause, &pathErr) {
		cause = pathErr.Err
	}
	return e.path + ": cannot write: " + cause.Error()
}

func named(path string, err error) error {
	if err == nil {
		return nil
	}
	return &writeError{path, err}
}
