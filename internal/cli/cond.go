package cli

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/sbtd"
)

// cond holds the flags of "sbtd cond".
type cond struct {
	options sbtd.Options
	json    bool
}

func newCond() *cobra.Command {
	var c cond
	cmd := &cobra.Command{
		Use:   "cond FILE...",
		Short: "Compute the condition number of each model",
		Long: `Compute the condition number κ of the decomposition in each model file. To first
order, an error δ in the tensor moves the terms by at most κ·δ. κ = 1 is the best
possible, and κ = inf means that the tensor does not pin the terms down.

A model file is JSON, with arrays as nested lists, first index outermost:

  {"format": "sbtd", "version": 1, "terms": [{"kind": "cp", "factors": [A, B, C]}]}

The other kinds of term are tucker, tt and tree. The file - is standard input.
A bad file is reported, the others are still done, and the exit status is 1.

Methods:
  auto        the cheapest method that is accurate enough
  direct      singular values of the Terracini matrix at full size
  compressed  the same after Tucker compression, which leaves κ unchanged`,
		Example: `  sbtd cond model.json
  sbtd cond --json fits/*.json
  sbtd cond model.json --method direct --max-memory 2GiB`,
		Args: modelFiles,
		RunE: work(c.run),
	}
	addMethodFlag(cmd, &c.options.Method)
	addBackendFlag(cmd, &c.options.Backend)
	addMaxMemoryFlag(cmd, &c.options.MaxMemory)
	addJSONFlag(cmd, &c.json)
	return cmd
}

func (c *cond) run(cmd *cobra.Command, paths []string) error {
	var outcome error
	for _, path := range paths {
		r, err := c.compute(cmd, path)
		if err := cmd.Context().Err(); err != nil {
			return err
		}
		if err != nil {
			report(cmd, err)
			outcome = errReported
		} else if err := write(cmd.OutOrStdout(), r, c.json); err != nil {
			return err
		}
	}
	return outcome
}

func (c *cond) compute(cmd *cobra.Command, path string) (condRecord, error) {
	m, err := readModel(cmd.Context(), path, cmd.InOrStdin())
	if err != nil {
		return condRecord{}, err
	}
	start := time.Now()
	res, err := sbtd.Condition(cmd.Context(), m, &c.options)
	if err != nil {
		var tooLarge *sbtd.MemoryError
		if errors.As(err, &tooLarge) {
			err = fmt.Errorf("%w (--max-memory sets the limit)", err)
		}
		return condRecord{}, fmt.Errorf("%s: %w", displayName(path), err)
	}
	return condRecord{
		File:           path,
		Kappa:          extended(res.Kappa),
		SigmaMin:       res.SigmaMin,
		Method:         res.Method,
		Backend:        res.Backend,
		Dims:           m.Dims(),
		CompressedDims: res.CompressedDims,
		Seconds:        time.Since(start).Seconds(),
		model:          m,
	}, nil
}

type condRecord struct {
	File           string      `json:"file"`
	Kappa          extended    `json:"kappa"`
	SigmaMin       float64     `json:"sigma_min"`
	Method         sbtd.Method `json:"method"`
	Backend        string      `json:"backend"`
	Dims           []int       `json:"dims"`
	CompressedDims []int       `json:"compressed_dims"`
	Seconds        float64     `json:"seconds"`

	model *sbtd.Model
}

func (r condRecord) text() string {
	size := shape(r.Dims)
	if !slices.Equal(r.CompressedDims, r.Dims) {
		size += ", compressed to " + shape(r.CompressedDims)
	}
	kappa := float64(r.Kappa)
	return fmt.Sprintf("%s: κ = %s\n%s  %s in %s; method %s, backend %s, %.3f s\n",
		displayName(r.File), formatKappa(kappa), meaning(kappa, r.model),
		english.Plural(r.model.Len(), "term", ""), size, r.Method, r.Backend, r.Seconds)
}
