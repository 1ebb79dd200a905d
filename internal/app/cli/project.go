package cli

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// project holds the flags of "sbtd project".
type project struct {
	dataAndModel
	options sbtd.ProjectOptions
}

func newProject() *cobra.Command {
	var p project
	cmd := &cobra.Command{
		Use:   "project DATA... MODEL --samples MODE",
		Short: "Score new samples on a fitted CPD",
		Long: `Find the scores of new samples by least squares, with the other modes of a CPD
fixed. They compare with the scores of 'sbtd assess --samples'. Each gets an
interval, which takes the model's loadings as exact. A sample that the model does
not describe gets a warning.

In the other modes, the data must have the model's sizes and labels. Give the
--nonnegative modes that the fit had. The last file is the model.

` + dataHelp,
		Example: `  sbtd project tomorrow/*.csv model.json --samples 0 --export scores.xlsx
  sbtd project new.npy model.json --samples 2 --nonnegative all --json`,
		Args: p.check,
		RunE: work(p.run),
	}
	p.addFlags(cmd, &p.options.Options, &p.options.Level, "the mode of the samples", "the scores with their intervals")
	p.data.options.OneSample = true
	return cmd
}

func (p *project) check(cmd *cobra.Command, paths []string) error {
	if err := p.dataAndModel.check(cmd, paths); err != nil || p.samples != "" {
		return err
	}
	return errors.New("name the mode of the samples, as in --samples 0")
}

func (p *project) run(cmd *cobra.Command, paths []string) error {
	data, model := p.split(paths)
	d, m, err := p.read(cmd, data, model, p.options.MaxMemory)
	if err != nil {
		return err
	}
	if p.options.Samples, err = p.samples.resolve(d.Mode); err != nil {
		if p.options.Samples, err = p.samples.resolve(m.Mode); err != nil {
			return err
		}
	}
	both := slices.Concat(p.data.files(data.brief()), model)
	if m, err = m.MatchSamples(d, p.options.Samples); err != nil {
		return both.blame(err)
	}
	p.options.Nonnegative = p.nonnegative.modes(len(m.Model.Dims()))
	start, restore := time.Now(), besideData(&p.options.MaxMemory, d.Stored)
	res, err := sbtd.Project(cmd.Context(), d.Stored, m.Model, &p.options)
	if err = restore(err); err != nil {
		return both.blame(withLimitFlag(p.data.inFileTerms(err)))
	}
	from := p.data.source(data)
	from.Model, from.Seconds = displayName(model.String()), since(start)
	r := report.ForProjection(m.Model, res, &p.options, from)
	describeModel(r, "the model", m)
	p.data.describe(r)
	stored := p.export.write(r)
	stamp(r, from, argument("file", data.String()), argument("model", model.String()))
	return cmp.Or(write(cmd.OutOrStdout(), r, p.json), stored)
}
