package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

const stdinPath = "-"

// displayName is what messages call the file at path.
func displayName(path string) string {
	if path == stdinPath {
		return "standard input"
	}
	return path
}

// modelFiles accepts the arguments of a command that reads one or more models.
func modelFiles(_ *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return errors.New("name at least one model file, or - for standard input")
	}
	if i := slices.Index(paths, stdinPath); i >= 0 && slices.Contains(paths[i+1:], stdinPath) {
		return errors.New("standard input (-) can be read only once")
	}
	return nil
}

// readModel reads a file or standard input, and names it in errors. A read from
// a terminal or pipe cannot be interrupted, so on cancellation it is left behind.
func readModel(ctx context.Context, path string, stdin io.Reader) (*sbtd.Model, error) {
	var m *sbtd.Model
	done := make(chan error, 1)
	go func() {
		var err error
		if path != stdinPath {
			m, err = tensorio.ReadModel(path, nil)
		} else if m, err = tensorio.DecodeModel(stdin, nil); err != nil {
			err = fmt.Errorf("%s: %w", displayName(path), err)
		}
		done <- err
	}()
	select {
	case err := <-done:
		return m, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
