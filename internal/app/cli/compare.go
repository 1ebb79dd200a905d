package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// compare holds the flags of "sbtd compare".
type compare struct {
	options sbtd.Options
	files   modelFiles
	samples samplesMode
	json    bool
}

func newCompare() *cobra.Command {
	var c compare
	cmd := &cobra.Command{
		Use:   "compare MODEL MODEL",
		Short: "Measure how far apart two models are",
		Long: `Measure the second model against the first, which is the reference. They need the
same number of terms; the terms may differ in order, kind and rank.

  forward error  the distance between the terms, matched so that it is least
  residual       the distance between the tensors that the terms sum to
  κ              the condition number of the first model
  bound          κ·residual

The bound on the forward error is of first order. It holds if the second model's
terms are near the first's, and of the same kinds and ranks. Distances are
absolute, in the Frobenius norm, and right to about 1e-15 of the terms' norms.

Models of different samples are compared on the labels that they share. If there
are none and their numbers differ, or with --samples, each term gets Tucker's
congruence in the other modes.

The files are read as by 'sbtd cond', and the file flags apply to both. One of
them may be -, for standard input. Terms count from 0.`,
		Example: `  sbtd compare truth.json fitted.json
  sbtd compare first.mat second.mat --var fit.U --json`,
		Args: func(cmd *cobra.Command, paths []string) error {
			if len(paths) != 2 {
				return errors.New("name two model files: the reference, then the other")
			}
			return c.files.check(cmd, paths)
		},
		RunE: work(c.run),
	}
	// Two paths cannot hold the factors of two models, so --factors stays out.
	var all cobra.Command
	c.files.addFlags(&all)
	for _, name := range []string{"var", "max-file-size", "ll1", "transpose", "header", "index", "decimal"} {
		cmd.Flags().AddFlag(all.Flags().Lookup(name))
	}
	c.samples.addFlag(cmd, "the mode in which the models have different samples")
	addBackendFlag(cmd, &c.options.Backend)
	addMaxMemoryFlag(cmd, &c.options.MaxMemory)
	addJSONFlag(cmd, &c.json)
	return cmd
}

func (c *compare) run(cmd *cobra.Command, paths []string) (err error) {
	var models [2]tensorio.ModelFile
	for i, from := range c.files.sources(paths) {
		if models[i], err = c.files.read(cmd.Context(), from, cmd.InOrStdin()); err != nil {
			return err
		}
	}
	samples := -1
	if c.samples != "" {
		if samples, err = c.samples.resolve(models[0].Mode); err != nil {
			return err
		}
	}
	p, res, err := c.compute(cmd.Context(), models, samples)
	if err != nil {
		return fmt.Errorf("%s and %s: %w", displayName(paths[0]), displayName(paths[1]), withLimitFlag(err))
	}
	if p.Other.Warning != nil {
		p.Other.Warning = fmt.Errorf("%w; if those are other samples, name their mode with --samples", p.Other.Warning)
		complain(cmd.ErrOrStderr(), source(paths[1:]).blame(p.Other.Warning))
	}
	from := &report.Source{Data: displayName(paths[0]), Model: displayName(paths[1]), Language: report.Command, Axes: p.Reference.Axes()}
	r := report.ForComparison(res, from)
	stamp(r, from, argument("reference", paths[0]), argument("other", paths[1]))
	r.Fields = append(r.Fields, report.Field{Key: "shared", Value: report.Counts(p.Shared), Optional: true})
	for _, d := range p.Shared {
		note(r, "Compared on", fmt.Sprintf("the %s of mode %d that both models have, of %d and %d",
			prose.Count(p.Other.Model.Dims()[d], "slice"), d, models[0].Model.Dims()[d], models[1].Model.Dims()[d]))
	}
	describeModel(r, "the reference", p.Reference)
	describeModel(r, "the other", p.Other)
	return write(cmd.OutOrStdout(), r, c.json)
}

func (c *compare) compute(ctx context.Context, models [2]tensorio.ModelFile, samples int) (p tensorio.Pair, res sbtd.CompareResult, err error) {
	p, err = tensorio.NewPair(models[0], models[1], samples)
	switch {
	case err != nil:
	case p.Samples >= 0:
		res, err = sbtd.CompareLoadings(ctx, p.Reference.Model, p.Other.Model, p.Samples, &c.options)
	default:
		res, err = sbtd.Compare(ctx, p.Reference.Model, p.Other.Model, &c.options)
	}
	return p, res, err
}
