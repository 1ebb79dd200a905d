package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/parallel"
	"github.com/go-sbtd/terracini/sbtd"
)

// cond holds the flags of "sbtd cond".
type cond struct {
	options sbtd.Options
	jobs    int
	noise   *float64 // nil without --noise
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
  compressed  the same after Tucker compression, which leaves κ unchanged
  gram        Cholesky factor of that matrix's Gram matrix, formed in closed form
  iterative   Lanczos on the Gram matrix, never formed; for many terms
A forced method that cannot keep the accuracy fails; auto moves on to another.

--terms shows each term's own κ and its share of the worst direction, and names
the terms that trade off against each other. Terms count from 0.`,
		Example: `  sbtd cond model.json
  sbtd cond model.json --noise 0.01
  sbtd cond --json --jobs 4 fits/*.json
  sbtd cond model.json --method direct --max-memory 2GiB`,
		Args: modelFiles,
		RunE: work(c.run),
	}
	addMethodFlag(cmd, &c.options.Method)
	addBackendFlag(cmd, &c.options.Backend)
	addMaxMemoryFlag(cmd, &c.options.MaxMemory)
	addJobsFlag(cmd, &c.jobs)
	cmd.Flags().BoolVar(&c.options.Terms, "terms", false, "give κ of each term, and name the terms at fault")
	addNoiseFlag(cmd, &c.noise)
	addJSONFlag(cmd, &c.json)
	return cmd
}

// condOutcome is what there is to print for one file. It holds no model, so files
// that wait for their turn take little memory.
type condOutcome struct {
	output []byte
	err    error
}

func (c *cond) run(cmd *cobra.Command, paths []string) error {
	c.options.Terms = c.options.Terms || c.noise != nil
	workers := parallel.Workers(c.jobs, len(paths))
	budget := parallel.NewBudget(c.options.Backend, cmp.Or(c.options.MaxMemory, sbtd.DefaultMaxMemory()), workers)
	defer budget.Close()

	var status error
	err := parallel.Ordered(cmd.Context(), len(paths), workers, func(ctx context.Context, _, i int) condOutcome {
		var output bytes.Buffer
		r, err := c.compute(ctx, budget, paths[i], cmd.InOrStdin())
		if err == nil {
			err = write(&output, r, c.json)
		}
		return condOutcome{output.Bytes(), err}
	}, func(_ int, o condOutcome) error {
		if o.err != nil {
			report(cmd, o.err)
			status = errReported
			return nil
		}
		_, err := cmd.OutOrStdout().Write(o.output)
		return err
	})
	return cmp.Or(err, status)
}

func (c *cond) compute(ctx context.Context, budget *parallel.Budget, path string, stdin io.Reader) (condRecord, error) {
	m, err := readModel(ctx, path, stdin)
	if err != nil {
		return condRecord{}, err
	}
	var (
		res      sbtd.Result
		elapsed  time.Duration
		tooLarge *sbtd.MemoryError
	)
	budget.Run(func(memory int64) (tooLittle bool) {
		share := c.options
		share.MaxMemory = memory
		start := time.Now()
		res, err = sbtd.Condition(ctx, m, &share)
		elapsed = time.Since(start)
		return errors.As(err, &tooLarge)
	})
	if errors.As(err, &tooLarge) {
		err = fmt.Errorf("%w (--max-memory sets the limit)", err)
	}
	if err != nil {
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
		Seconds:        elapsed.Seconds(),
		termsRecord:    newTermsRecord(res.Terms, c.noise),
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
	termsRecord

	model *sbtd.Model
}

func (r condRecord) text() string {
	size := shape(r.Dims)
	if !slices.Equal(r.CompressedDims, r.Dims) {
		size += ", compressed to " + shape(r.CompressedDims)
	}
	kappa := float64(r.Kappa)
	explanation := meaning(kappa, r.model)
	if r.TermKappa != nil {
		explanation += r.table() + "  " + r.tradeOff(kappa) + "\n"
	}
	return fmt.Sprintf("%s: κ = %s\n%s  %s in %s; method %s, backend %s, %.3f s\n",
		displayName(r.File), formatKappa(kappa), explanation,
		english.Plural(r.model.Len(), "term", ""), size, r.Method, r.Backend, r.Seconds)
}
