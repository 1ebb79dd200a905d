package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
)

// fitFlags holds the flags of every command that fits a data tensor.
type fitFlags struct {
	options     sbtd.FitOptions
	data        dataFile
	nonnegative nonnegativeModes
	json        bool
}

func (f *fitFlags) addFlags(cmd *cobra.Command, startsUsage string) {
	flags := cmd.Flags()
	f.nonnegative.addFlag(cmd, "the modes of a CPD whose factors may not be negative")
	addCountFlag(cmd, &f.options.Starts, "starts", startsUsage)
	flags.Uint64Var(&f.options.Seed, "seed", 0, "the seed `N` of the random starts")
	addCountFlag(cmd, &f.options.MaxIterations, "max-iterations", "the most steps that a start takes (default 1000)")
	addFractionFlag(cmd, &f.options.Tolerance, "tol", "stop when no step lowers the error by this fraction (default 1e-10); also --tolerance")
	addFractionFlag(cmd, &f.options.Target, "target", "stop at this relative error (default: go on while it falls)")
	flags.BoolVar(&f.options.NoCompression, "no-compress", false, "take every step on the full tensor; also --no-compression")
	f.data.addFlags(cmd)
	f.data.addWeightFlags(cmd, &f.options.Storage)
	addMethodFlag(cmd, &f.options.Method)
	addBackendFlag(cmd, &f.options.Backend)
	addMaxMemoryFlag(cmd, &f.options.MaxMemory)
	addJobsFlag(cmd, &f.options.Workers, "starts")
	addJSONFlag(cmd, &f.json)
}

// read returns the data, and completes the options with its bounds.
func (f *fitFlags) read(cmd *cobra.Command, from source) (sbtd.Data, error) {
	d, err := f.data.read(cmd, from, memoryLimit(f.options.MaxMemory), dataCopies)
	if err == nil {
		f.options.Nonnegative = f.nonnegative.modes(len(d.Stored.Shape()))
	}
	return d.Stored, err
}

func stepText(p sbtd.FitProgress) string {
	return fmt.Sprintf("step %d: relative error %.7g", p.Iteration, p.RelError) + prose.If(p.Compressed, " on the core")
}
