package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// fit holds the flags of "sbtd fit".
type fit struct {
	fitFlags
	output modelOutput
	spec   sbtd.Spec
	start  startingModel
}

func newFit() *cobra.Command {
	f := fit{fitFlags: fitFlags{options: sbtd.FitOptions{Starts: 1}}}
	cmd := &cobra.Command{
		Use:   "fit DATA... -o MODEL",
		Short: "Decompose a data tensor, and give the condition number",
		Long: `Fit a decomposition to a data tensor by least squares, write it, and give its
condition number κ. NaN entries are missing values. --weights gives each entry a
weight, 1/σ for noise σ. κ is then given on the entries that count too.

--model says which terms to fit. Commas separate terms, and + joins kinds:
  cp:3               three rank-1 terms; 3 alone means the same
  ll1:2,3            (L,L,1) terms with L = 2 and 3
  btd:2x2x2,3x2x2    Tucker terms of these multilinear ranks
  tt:2x2x2,2x2x1     tensor trains with these bond ranks, here of order 4
--init starts from a model file instead, of any terms, and leaves it unchanged.
With --factors, the files after DATA are the factor matrices to start from.
--nonnegative keeps the factors of a CPD from being negative, in all modes or some.

The fit compresses the tensor, runs a damped Gauss-Newton method on the core,
expands, and polishes on the full data. The first start is algebraic where the
ranks allow that, and the others are random. A fit can end in a local minimum,
so try several --starts. Ctrl-C writes the best model so far.

κ does not show whether a term stands above the noise: 'sbtd assess' does, and
'sbtd rank' says how many terms to fit.

` + dataHelp,
		Example: `  sbtd fit data.npy --model cp:3 --starts 10 -o model.json
  sbtd fit samples/*.csv --model cp:3 -o model.json
  sbtd fit workspace.mat --var X --model ll1:2,2 -o model.mat
  sbtd fit workspace.mat --weights-var W --model cp:3 -o model.mat
  sbtd fit spectra.npy --model cp:4 --nonnegative all -o model.json
  sbtd fit data.npy --init model.json -o refined.json
  sbtd fit data.npy --factors A.csv B.csv C.csv -o refined.json`,
		Args: f.check,
		RunE: work(f.run),
	}
	flags := cmd.Flags()
	f.output.addFlag(cmd)
	flags.Var(parsedFlag{"TERMS", func(text string) error {
		f.spec = sbtd.Spec(text)
		return f.spec.Validate()
	}}, "model", "the terms to fit, such as 3 or cp:3")
	f.addFlags(cmd, "how many starts to try (default 1)")
	f.start.addFlags(cmd)
	return cmd
}

func (f *fit) check(cmd *cobra.Command, paths []string) error {
	data, start := f.start.split(paths)
	switch err := cmp.Or(f.start.check(cmd, paths), f.data.check(data), f.output.check()); {
	case err != nil:
		return err
	case f.spec == "" && start == nil:
		return errors.New("say which terms to fit, as in --model cp:3, or give a model to start from with --init")
	case f.spec != "" && start != nil:
		return fmt.Errorf("give --model or %s, not both: the model of %[1]s says which terms to fit", f.start.flag())
	case slices.Contains(start, stdinPath) && slices.Contains(f.data.files(data), stdinPath):
		return errStdinTwice
	}
	return f.nonnegative.checkSpec(f.spec)
}

func (f *fit) run(cmd *cobra.Command, paths []string) error {
	data, given := f.start.split(paths)
	ctx, from := cmd.Context(), slices.Concat(f.data.files(data), given)
	if err := checkOutput(f.output.path, "-o", cmd.InOrStdin(), from...); err != nil {
		return err
	}
	f.data.shareFlags(&f.start.modelFiles)
	x, err := f.read(cmd, data)
	if err != nil {
		return err
	}
	var initial tensorio.ModelFile
	if given != nil {
		if initial, err = f.start.read(ctx, given, cmd.InOrStdin()); err != nil {
			return withVarFlag(err, "--init-var")
		}
		if initial, err = f.data.match(cmd, initial, given); err != nil {
			return slices.Concat(data.brief(), given).blame(err)
		}
		if err := f.nonnegative.checkModel(initial.Model, given); err != nil {
			return err
		}
	}
	start := time.Now()
	res, ended := f.decompose(cmd, x, initial.Model)
	if res.Model == nil {
		return slices.Concat(f.data.files(data.brief()), given).blame(withLimitFlag(f.data.inFileTerms(ended)))
	}
	origin := f.data.source(data)
	origin.Model, origin.Seconds = f.output.path, since(start)
	if err := f.data.writeModel(f.output.path, res.Model); err != nil {
		return err
	}
	// The model is safe, and a second interrupt ends the process.
	ctx = context.WithoutCancel(ctx)
	condition, err := f.condition(ctx, res)
	if err != nil {
		return source{f.output.path}.blame(fmt.Errorf("written, with relative error %.7g, but κ failed: %w", res.RelError, withLimitFlag(err)))
	}
	r := report.ForFit(res, condition, &f.options, origin)
	stamp(r, origin, argument("file", data.String()), argument("output", f.output.path))
	describeModel(r, "the start", initial)
	f.data.describe(r)
	return cmp.Or(write(cmd.OutOrStdout(), r, f.json), ended)
}

func (f *fit) decompose(cmd *cobra.Command, x sbtd.Data, initial *sbtd.Model) (res sbtd.FitResult, err error) {
	restore := besideData(&f.options.MaxMemory, x)
	defer func() { err = restore(err) }()
	if status := newStatusLine(cmd.ErrOrStderr()); status != nil {
		defer status.close()
		status.set("finding a start")
		f.options.Progress = func(p sbtd.FitProgress) {
			status.set(fmt.Sprintf("start %d of %d, %s", p.Start+1, f.options.Starts, stepText(p)))
		}
	}
	if initial != nil {
		return sbtd.FitDataFrom(cmd.Context(), x, initial, &f.options)
	}
	return sbtd.FitData(cmd.Context(), x, f.spec, &f.options)
}

// condition adds the κ of each term if some diverge, unless that fails.
func (f *fit) condition(ctx context.Context, res sbtd.FitResult) (sbtd.Result, error) {
	opts := f.options.Options
	if !math.IsNaN(res.Kappa) && res.Stop != sbtd.Diverging {
		return sbtd.Result{Kappa: res.Kappa}, nil
	}
	if opts.Terms = res.Stop == sbtd.Diverging; opts.Terms {
		if byTerm, err := sbtd.Condition(ctx, res.Model, &opts); err == nil {
			return byTerm, nil
		}
	}
	return sbtd.Condition(ctx, res.Model, &f.options.Options)
}
