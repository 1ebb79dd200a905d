package cli

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/app/figure"
	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// assess holds the flags of "sbtd assess".
type assess struct {
	dataAndModel
	options           sbtd.AssessOptions
	residuals, filled tensorOutput
	plot              string
	page              page
}

func newAssess() *cobra.Command {
	var a assess
	cmd := &cobra.Command{
		Use:   "assess DATA... MODEL",
		Short: "Say how well the data determines a fitted model, with error bars",
		Long: `Say how well the data determines a model that was fitted to it by least squares,
with any tool: a verdict, the standard error of each term, an interval for each
loading of a CPD, and the condition number of the fit. NaN entries are missing.

Give the --weights and the --nonnegative modes that the fit had. The last file is
the model, or else the files after --factors are its factor matrices.

The noise may differ from entry to entry. If it is correlated too, as along a
spectrum, name the mode of the independent samples with --samples. --halves then
refits random halves of the samples, which tests the intervals on your data.
Modes, terms and samples count from 0.

` + dataHelp,
		Example: `  sbtd assess data.npy model.json
  sbtd assess sugar.mat model.json --samples 0 --report sugar.html
  sbtd assess sugar.mat model.json --exclude 0:70 --export tables.xlsx --residuals left.npy
  sbtd assess work.mat work.mat --var X --model-var fit --weights-var W
  sbtd assess data.npy --factors A.csv B.csv C.csv --nonnegative all --json`,
		Args: a.check,
		RunE: work(a.run),
	}
	a.addFlags(cmd, &a.options.Options, &a.options.Level, independentSamples, "the loadings with their intervals, and the terms' errors,")
	addCountFlag(cmd, &a.options.Halves, "halves", "refit and compare the halves of N random splits of the samples")
	cmd.Flags().Uint64Var(&a.options.Seed, "seed", 0, "the seed `N` of those splits")
	addJobsFlag(cmd, &a.options.Workers, "splits")
	addPlotFlag(cmd, &a.plot, "the factors with their intervals, and each sample's influence")
	a.page.addFlag(cmd)
	a.residuals.addFlag(cmd, residualsFlag, "the data less the model")
	a.filled.addFlag(cmd, filledFlag, "the data with the model in its holes")
	addMethodFlag(cmd, &a.options.Method)
	return cmd
}

func (a *assess) check(cmd *cobra.Command, paths []string) error {
	if a.options.Halves > 0 && a.samples == "" {
		return errors.New("--halves splits the samples: name their mode with --samples")
	}
	return cmp.Or(a.dataAndModel.check(cmd, paths), checkDistinct(&a.export, a.residuals.path, a.filled.path))
}

func (a *assess) run(cmd *cobra.Command, paths []string) error {
	data, model := a.split(paths)
	check := func(path, flag string) error {
		return checkOutput(path, flag, cmd.InOrStdin(), slices.Concat(a.data.files(data), model)...)
	}
	err := cmp.Or(check(a.plot, "--plot"), check(a.page.path, "--report"), check(a.residuals.path, "--residuals"), check(a.filled.path, "--filled"))
	if err != nil {
		return err
	}
	d, m, err := a.read(cmd, data, model, a.options.MaxMemory)
	if err != nil {
		return err
	}
	if m, err = a.data.match(cmd, m, model); err != nil {
		return slices.Concat(data.brief(), model).blame(err)
	}
	a.options.Jackknife = a.samples != ""
	if a.options.Samples, err = a.samples.resolve(d.Mode); err != nil {
		return err
	}
	limit := memoryLimit(a.options.MaxMemory)
	if err := cmp.Or(a.residuals.accept(d, limit), a.filled.accept(d, limit)); err != nil {
		return err
	}
	a.options.Nonnegative = a.nonnegative.modes(len(d.Stored.Shape()))
	from := a.data.source(data)
	from.Model, from.Refit = displayName(model.String()), a.refit(data, model)
	a.page.accept(d.Stored)
	res, err := a.compute(cmd, d.Stored, m.Model, from)
	if err != nil {
		return slices.Concat(a.data.files(data.brief()), model).blame(withLimitFlag(a.data.inFileTerms(err)))
	}
	a.page.describe(cmd, from, m.Model, a.options.Options)
	r := report.ForAssessment(m.Model, res, &a.options, from)
	describeModel(r, "the model", m)
	a.data.describe(r)
	ctx, opts := cmd.Context(), &a.options.Options
	stored := cmp.Or(a.export.write(r), a.residuals.write(ctx, r, m.Model, opts), a.filled.write(ctx, r, m.Model, opts))
	drawn := a.draw(m.Model, res, from) // a plot that fails does not cost the numbers
	plot := prose.If(drawn == nil, a.plot)
	note(r, "Wrote", plot)
	drawn = cmp.Or(drawn, a.page.write(r))
	stamp(r, from, argument("file", data.String()), argument("model", model.String()), argument("plot", plot))
	return cmp.Or(write(cmd.OutOrStdout(), r, a.json), stored, drawn)
}

func (a *assess) compute(cmd *cobra.Command, x sbtd.Data, m *sbtd.Model, from *report.Source) (sbtd.Assessment, error) {
	status := newStatusLine(cmd.ErrOrStderr())
	defer status.close()
	if a.options.Halves > 0 {
		splits := newProgress(status, a.options.Halves, "splits")
		a.options.Progress = func(int) { splits.advance() }
	} else {
		defer status.spin("assessing "+from.Model, spinAfter)()
	}
	start, restore := time.Now(), besideData(&a.options.MaxMemory, x)
	res, err := sbtd.AssessData(cmd.Context(), x, m, &a.options)
	from.Seconds = since(start)
	return res, restore(err)
}

// draw writes the file of --plot, if any.
func (a *assess) draw(m *sbtd.Model, res sbtd.Assessment, from *report.Source) error {
	if a.plot == "" {
		return nil
	}
	f := chart.Assessed{Model: m, Assessment: res, Samples: -1, Outsized: chart.Outsized(res.Influence), Axes: from.Axes, Excluded: from.Excluded}
	if a.options.Jackknife {
		f.Samples = a.options.Samples
	}
	return figure.Save(a.plot, f.Sheet())
}
