package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// dataAndModel holds the flags of a command whose arguments are data and then a fitted model.
type dataAndModel struct {
	data        dataFile
	model       modelFiles
	nonnegative nonnegativeModes
	samples     samplesMode
	export      export
	json        bool
}

func (a *dataAndModel) addFlags(cmd *cobra.Command, options *sbtd.Options, level *float64, samples, exported string) {
	a.data.addFlags(cmd)
	a.data.addWeightFlags(cmd, &options.Storage)
	a.model.addFlagsBesideData(cmd, "the model")
	addVarFlag(cmd, &a.model.options.Var, "model-var", "the variable that holds the model, such as fit.U, or its factor matrices or sheets, such as A,B,C")
	a.nonnegative.addFlag(cmd, "the modes that the fit kept from being negative")
	a.samples.addFlag(cmd, samples)
	cmd.Flags().Var(parsedFlag{"P", func(text string) (err error) {
		if *level, err = strconv.ParseFloat(text, 64); err != nil || !(*level > 0 && *level < 1) {
			return errors.New("want a probability between 0 and 1, such as 0.95")
		}
		return nil
	}}, "level", "the probability that an interval holds the truth (default 0.95)")
	addExportFlag(cmd, &a.export, exported)
	addBackendFlag(cmd, &options.Backend)
	addMaxMemoryFlag(cmd, &options.MaxMemory)
	addJSONFlag(cmd, &a.json)
}

// split divides two or more arguments into the files of the data and those of the model.
func (a *dataAndModel) split(paths []string) (data, model source) {
	if a.model.factors {
		return a.model.splitFactors(paths)
	}
	return paths[:len(paths)-1], paths[len(paths)-1:]
}

func (a *dataAndModel) check(cmd *cobra.Command, paths []string) error {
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

// read reads both, once it is sure that the tables can be exported.
func (a *dataAndModel) read(cmd *cobra.Command, data, model source, maxMemory int64) (d tensorio.Data, m tensorio.ModelFile, err error) {
	if err := a.export.prepare(cmd.InOrStdin(), slices.Concat(a.data.files(data), model)...); err != nil {
		return d, m, err
	}
	a.data.shareFlags(&a.model)
	if m, err = a.model.read(cmd.Context(), model, cmd.InOrStdin()); errors.Is(err, tensorio.ErrDense) {
		return d, m, model.blame(errors.New("holds a dense tensor, not a model: name the data first, and then the model"))
	} else if err != nil {
		return d, m, withVarFlag(err, "--model-var")
	}
	d, err = a.data.read(cmd, data, memoryLimit(maxMemory), dataCopies)
	if len(data) > 1 && !a.model.factors && errors.Is(err, tensorio.ErrFormat) {
		err = fmt.Errorf("%w; all files but the last were read as samples, since there is no --factors", err)
	}
	return d, m, err
}
