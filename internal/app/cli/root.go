// Package cli is the sbtd command line. Each command has a file of its own and
// a line in newRoot.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/version"
)

const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// errReported is the failure of a command that has already said what went wrong.
var errReported = errors.New("failure already reported")

// failure is an error met while a command did its work. Every other error comes
// from reading the command line.
type failure struct{ error }

// work adapts the body of a command, which runs once its usage is known to be good.
func work(body func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		defer limitCollector(cmd)()
		err := body(cmd, args)
		if err == nil || errors.As(err, new(badUsage)) {
			return err
		}
		return failure{err}
	}
}

// badUsage is a mistake in the command line that shows only once a file has been read.
type badUsage struct{ error }

// Run executes the command line args and returns the exit status. An empty
// version means the one that the Go toolchain recorded.
func Run(ctx context.Context, linkedVersion string, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRoot(version.Resolve(linkedVersion), args)
	if asksForCompletions(args) {
		prepareCompletions(root)
	}
	root.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(context.WithValue(ctx, argumentsKey{}, args))
	var failed failure
	switch {
	case err == nil:
		return exitOK
	case !errors.As(err, &failed):
		reportUsage(cmd, err)
		return exitUsage
	case ctx.Err() != nil:
		complain(stderr, errors.New("interrupted"))
	case !errors.Is(failed.error, errReported):
		complain(stderr, failed.error)
	}
	return exitFailure
}

// complain writes an error as one printable line, in one write.
func complain(stderr io.Writer, err error) {
	_, _ = fmt.Fprintln(stderr, "sbtd:", value.Printable(message(err))) // there is nowhere else to say it
}

func reportUsage(cmd *cobra.Command, err error) {
	// Cobra puts its suggestions on lines of their own.
	text, suggestions, found := strings.Cut(err.Error(), "\n\nDid you mean this?\n")
	if found {
		text += "; did you mean " + strings.Join(strings.Fields(suggestions), " or ") + "?"
	}
	complain(cmd.ErrOrStderr(), errors.New(text))
	cmd.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
}

// newRoot builds only the command that args start with, if they do: building all takes longer than a small κ.
func newRoot(version string, args []string) *cobra.Command {
	root := &cobra.Command{
		Use:   "sbtd",
		Short: "How far can a tensor decomposition be trusted?",
		Long: `sbtd says how far a tensor decomposition can be trusted. For a tensor written as
a sum of rank-1, Tucker, tensor train or hierarchical Tucker terms, it computes
the condition number κ: to first order, an error δ in the tensor moves the terms
by at most κ·δ. From measured data it also chooses the number of terms, fits
them, and gives their error bars.

Exit status: 0 on success, 1 for bad input or a failed computation, 2 for bad usage.`,
		Example: `  sbtd cond model.json
  sbtd rank data.npy --ranks 1-7
  sbtd fit data.npy --model cp:3 --starts 10 -o model.json
  sbtd assess data.npy model.json --plot factors.pdf`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cmd.PrintErrln(cmd.UsageString())
			return errors.New("no command given")
		},
	}
	commands := map[string]func() *cobra.Command{
		"compress":   newCompress,
		"cond":       newCond,
		"fit":        newFit,
		"assess":     newAssess,
		"project":    newProject,
		"rank":       newRank,
		"compare":    newCompare,
		"experiment": func() *cobra.Command { return newExperiment(version) },
		"info":       func() *cobra.Command { return newInfo(version) },
		"completion": newCompletion,
	}
	for _, name := range slices.Sorted(maps.Keys(commands)) {
		if len(args) == 0 || commands[args[0]] == nil || args[0] == name {
			root.AddCommand(commands[name]())
		}
	}
	root.SetGlobalNormalizationFunc(withAliases)
	return root
}
