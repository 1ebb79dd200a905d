package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/app/figure"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// assess holds the flags of "sbtd assess".
type assess struct {
	options     sbtd.AssessOptions
	data        dataFile
	model       modelFiles
	nonnegative nonnegativeModes
	plot        string
	json        bool
}

func newAssess() *cobra.Command {
	var a assess
	cmd := &cobra.Command{
		Use:   "assess DATA... MODEL",
		Short: "Say how well the data determines a fitted model, with error bars",
		Long: `Say how well the data determines a model that was fitted to it by least squares,
with any tool: the standard error of each term and of each entry of the factors,
the condition number of the fit, and whether the fit has reached a minimum.
Nothing is refitted. NaN entries are missing values.

Give the --weights and the --nonnegative modes that the fit had. The last file is
the model, or else the files after --factors are its factor matrices.

The standard errors assume independent noise, which real residuals seldom are.
--samples names the mode whose slices are independent samples, and adds the
jackknife's errors and the influence of each sample. Modes, terms and samples
count from 0.

` + dataHelp,
		Example: `  sbtd assess data.npy model.json
  sbtd assess sugar.mat model.json --samples 0 --plot factors.pdf
  sbtd assess work.mat work.mat --var X --model-var fit --weights-var W
  sbtd assess data.npy --factors A.csv B.csv C.csv --nonnegative all --json`,
		Args: a.check,
		RunE: work(a.run),
	}
	a.data.addFlags(cmd)
	a.data.addWeightFlags(cmd)
	a.model.addFlagsBesideData(cmd, "the model")
	addVarFlag(cmd, &a.model.options.Var, "model-var", "the variable that holds the model, such as fit.U, or its factor matrices or sheets, such as A,B,C")
	a.nonnegative.addFlag(cmd, "the modes that the fit kept from being negative")
	addSamplesFlag(cmd, &a.options)
	addPlotFlag(cmd, &a.plot, "the factors with their error bands, and each sample's influence")
	addMethodFlag(cmd, &a.options.Method)
	addBackendFlag(cmd, &a.options.Backend)
	addMaxMemoryFlag(cmd, &a.options.MaxMemory)
	addJSONFlag(cmd, &a.json)
	return cmd
}

// split divides two or more arguments into the files of the data and those of the model.
func (a *assess) split(paths []string) (data, model source) {
	if a.model.factors {
		return a.model.splitFactors(paths)
	}
	return paths[:len(paths)-1], paths[len(paths)-1:]
}

func (a *assess) check(cmd *cobra.Command, paths []string) error {
	if err := checkChoices(cmd, paths); err != nil {
		return err
	}
	if len(paths) < 2 {
		return fmt.Errorf("name a data file and then a model file; got %d", len(paths))
	}
	data, model := a.split(paths)
	if slices.Contains(model, stdinPath) && slices.Contains(a.data.files(data), stdinPath) {
		return errStdinTwice
	}
	return cmp.Or(a.data.check(data), a.model.check(cmd, model))
}

func (a *assess) run(cmd *cobra.Command, paths []string) error {
	data, model := a.split(paths)
	inputs := slices.Concat(a.data.files(data), model)
	if a.plot != "" {
		if err := prepareOutput(a.plot, "--plot", cmd.InOrStdin(), inputs...); err != nil {
			return err
		}
	}
	a.data.shareFlags(&a.model)
	m, err := a.readModel(cmd, model)
	if err != nil {
		return err
	}
	d, err := a.data.read(cmd, data, memoryLimit(a.options.MaxMemory), dataCopies)
	if len(data) > 1 && !a.model.factors && errors.Is(err, tensorio.ErrFormat) {
		return fmt.Errorf("%w; all files but the last were read as samples, since there is no --factors", err)
	}
	if err != nil {
		return err
	}
	a.options.Nonnegative = a.nonnegative.modes(len(d.Stored.Shape()))
	r, err := a.compute(cmd, d.Stored, m.Model, model)
	if err != nil {
		return slices.Concat(a.data.files(data.brief()), model).blame(withLimitFlag(err))
	}
	r.File, r.Model, r.refit, r.axes = data.name(a.json), model.String(), a.refit(data, model), d.Axes
	r.modelReading = m.Reading
	drawn := a.draw(&r) // a figure that fails does not cost the numbers
	return cmp.Or(a.data.report(cmd.OutOrStdout(), r, a.json), drawn)
}

func (a *assess) readModel(cmd *cobra.Command, from source) (tensorio.ModelFile, error) {
	m, err := a.model.read(cmd.Context(), from, cmd.InOrStdin())
	if errors.Is(err, tensorio.ErrDense) {
		return m, from.blame(errors.New("holds a dense tensor, not a model: name the data first, and then the model"))
	}
	return m, withVarFlag(err, "--model-var")
}

func (a *assess) compute(cmd *cobra.Command, x sbtd.Data, m *sbtd.Model, from source) (assessRecord, error) {
	status := newStatusLine(cmd.ErrOrStderr())
	defer status.close()
	defer status.spin("assessing "+displayName(from.String()), spinAfter)()
	start, restore := time.Now(), besideData(&a.options.MaxMemory, x)
	res, err := sbtd.AssessData(cmd.Context(), x, m, &a.options)
	elapsed := time.Since(start)
	if err = restore(err); err != nil {
		return assessRecord{}, err
	}
	r := newAssessRecord(res, m, &a.options)
	r.weighted = a.data.weighted()
	r.Backend, r.Seconds = a.options.Backend.Info().Name, elapsed.Seconds()
	return r, nil
}

// draw writes the figure of --plot, if any, and notes it in r.
func (a *assess) draw(r *assessRecord) error {
	if a.plot == "" {
		return nil
	}
	f := figure.Assessed{Model: r.model, Assessment: r.found, Samples: -1, Outsized: outsized(r.found.Influence)}
	for _, axis := range r.axes {
		f.Axes = append(f.Axes, figure.Axis(axis))
	}
	if r.Samples != nil {
		f.Samples, f.FewSamples = *r.Samples, len(present(r.found.Influence)) < fewSamples
	}
	err := f.Save(a.plot)
	if err == nil {
		r.Plot = a.plot
	}
	return err
}
