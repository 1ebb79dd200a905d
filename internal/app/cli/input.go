package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/relay"
	"github.com/go-sbtd/terracini/internal/system/workers"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

const stdinPath = "-"

// displayName is what text calls the file at path.
func displayName(path string) string {
	if path == stdinPath {
		return "standard input"
	}
	return value.Printable(path)
}

// source is the paths that hold one model: a model file, or its factors' files.
type source []string

func (s source) String() string { return strings.Join(s, ",") }

// blame names the source in an error.
func (s source) blame(err error) error { return fmt.Errorf("%s: %w", displayName(s.String()), err) }

// modelFiles reads the models that a command's arguments name, as its flags say.
type modelFiles struct {
	options tensorio.Options
	factors bool
	// before counts the arguments that stand before --factors.
	before int
}

// check accepts the arguments of a command that reads one or more models.
func (f *modelFiles) check(cmd *cobra.Command, paths []string) error {
	stdin := slices.Index(paths, stdinPath)
	switch {
	case len(paths) == 0:
		return errors.New("name at least one model file, or - for standard input")
	case stdin >= 0 && slices.Contains(paths[stdin+1:], stdinPath):
		return errStdinTwice
	case f.factors && stdin >= 0:
		return errors.New("--factors takes a file for each factor, and cannot read standard input (-)")
	case f.factors && cmd.Flags().Changed("shard"):
		return errors.New("--factors makes one model of all the files, which --shard cannot divide")
	}
	return checkChoices(cmd, paths)
}

// sources returns a source for each model in the arguments.
func (f *modelFiles) sources(paths []string) []source {
	if f.factors {
		return []source{paths}
	}
	return slices.Collect(slices.Chunk(source(paths), 1))
}

// read reads a model, and names its source in errors.
func (f *modelFiles) read(ctx context.Context, from source, stdin io.Reader) (tensorio.ModelFile, error) {
	return readAside(ctx, func() (tensorio.ModelFile, error) {
		switch {
		case f.factors:
			return tensorio.ReadFactorFiles(from, &f.options)
		case from[0] != stdinPath:
			return tensorio.ReadModelFile(from[0], &f.options)
		}
		m, err := tensorio.DecodeModelFile(stdin, &f.options)
		if err != nil {
			err = from.blame(err)
		}
		return m, err
	})
}

// readOnBudget is read for one of the workers that share limit bytes. A file too large for
// a share is read when the others are idle.
func (f *modelFiles) readOnBudget(ctx context.Context, budget *workers.Budget, limit int64, from source, stdin io.Reader) (m tensorio.ModelFile, err error) {
	if info, err := os.Stat(from[0]); err != nil || from[0] == stdinPath || !info.Mode().IsRegular() {
		return f.read(ctx, from, stdin) // a stream cannot be read twice
	}
	budget.Run(func(memory int64) (tooLittle bool) {
		share := *f
		if memory < limit {
			share.options.MaxFileSize = min(cmp.Or(f.options.MaxFileSize, value.DefaultMaxBytes), value.BytesWithin(memory))
		}
		m, err = share.read(ctx, from, stdin)
		return errors.As(err, new(*value.SizeError))
	})
	return m, err
}

// readAside returns what read does. A read from a terminal or pipe cannot be
// interrupted, so on cancellation it is left behind.
func readAside[T tensorio.ModelFile | tensorio.Data](ctx context.Context, read func() (T, error)) (T, error) {
	var (
		content, nothing T
		err              error
	)
	if !relay.Await(ctx, func() { content, err = read() }) {
		return nothing, ctx.Err()
	}
	return content, err
}

var errStdinTwice = errors.New("standard input (-) can be read only once")

// brief stands for the tables of many samples in text.
func (s source) brief() source {
	if len(s) <= prose.MostNamed {
		return s
	}
	return source{s[0] + " … " + s[len(s)-1]}
}
