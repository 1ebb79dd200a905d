package cli

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// tensorOutput is the file of --residuals or --filled. Its methods do nothing without the flag.
type tensorOutput struct {
	flag, path string
	data       tensorio.Data
}

const residualsFlag, filledFlag = "residuals", "filled"

func (o *tensorOutput) addFlag(cmd *cobra.Command, name, what string) {
	o.flag = name
	cmd.Flags().Var(parsedFlag{"FILE", func(path string) error {
		o.path = path
		_, err := tensorio.Data{}.For(path, 0)
		return err
	}}, name, "write "+what+": .npy, .npz, .mat, .tns or a long .csv")
}

// accept takes the data, or reports before the work that the file cannot hold its result within the memory limit.
func (o *tensorOutput) accept(d tensorio.Data, limit int64) (err error) {
	if o.path == "" {
		return nil
	}
	const copies = 4 // data and result, for each of two files
	if o.data, err = d.For(o.path, limit/copies); err != nil {
		return err
	}
	if list, isList := o.data.Stored.(sbtd.Entries); isList && o.flag == filledFlag && list.Absent == sbtd.AbsentMissing &&
		!slices.ContainsFunc(list.Values, math.IsNaN) && !slices.Contains(list.Weights, 0) {
		return source{o.path}.blame(errors.New("a list stays a list, and this one has no NaN to fill: list the wanted entries as NaN, or write the dense tensor as .npy"))
	}
	return nil
}

// write stores the file, and says so in the report.
func (o *tensorOutput) write(ctx context.Context, r *report.Report, m *sbtd.Model, opts *sbtd.Options) (err error) {
	if o.path == "" {
		return nil
	}
	d, compute, what := o.data, sbtd.Residuals, "the residuals"
	if o.flag == filledFlag {
		compute, what = sbtd.Filled, "the filled data"
	}
	if d.Stored, err = compute(ctx, d.Stored, m, opts); err != nil {
		return source{o.path}.blame(withLimitFlag(err))
	}
	if err := tensorio.WriteData(o.path, d); err != nil {
		return err
	}
	_, isList := d.Stored.(sbtd.Entries)
	note(r, "Wrote "+what+prose.If(isList, ", for the listed entries alone,")+" to", o.path)
	r.Fields = append(r.Fields, argument(o.flag, o.path))
	return nil
}
