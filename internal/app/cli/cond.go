package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/go-sbtd/terracini/internal/app/shard"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/workers"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// cond holds the flags of "sbtd cond".
type cond struct {
	options sbtd.Options
	files   modelFiles
	shard   shard.Shard
	jobs    int
	noise   float64 // NaN without --noise
	json    bool

	jsonErrors bool
}

func newCond() *cobra.Command {
	c := cond{noise: math.NaN()}
	cmd := &cobra.Command{
		Use:   "cond FILE...",
		Short: "Compute the condition number of each model",
		Long: `Compute the condition number κ of the decomposition in each model file. To first
order, an error δ in the tensor moves the terms by at most κ·δ. κ = 1 is the best
possible, and κ = inf means that the terms can move while the tensor stays put.

A model file is NumPy's .npz or .npy, MATLAB's .mat, Excel's .xlsx, Tensor Toolbox
text, a table with the factors side by side, or sbtd's JSON. With --factors, the
files are the factor matrices of one model, such as one CSV file for each mode.
The file - is standard input. A file that could be read in two ways is refused,
and the message names the flag that settles it.

Several files give one line each. A bad file is reported, the others are still
done, and the exit status is 1. With --shard, processes that are given the same
list of files each do their share of it.

Methods:
  auto        the cheapest method that is accurate enough
  direct      singular values of the Terracini matrix at full size
  compressed  the same after Tucker compression, which leaves κ unchanged
  gram        Cholesky factor of that matrix's Gram matrix, formed in closed form
  iterative   Lanczos on the Gram matrix, never formed; for many terms
A forced method that cannot keep the accuracy fails; auto moves on to another.

--terms shows each term's own κ and its share of the worst direction, and names
the terms that trade off against each other. Terms count from 0. --noise adds the
worst case for each term; 'sbtd assess' gives standard errors from the data.`,
		Example: `  sbtd cond model.json
  sbtd cond model.json --noise 0.01
  sbtd cond results.mat --var fit.U
  sbtd cond --factors A.csv B.csv C.csv
  sbtd cond --factors A.csv B.csv C.csv --ll1 2,3,1 --header=no
  sbtd cond --json --jobs 4 fits/*.npz
  srun sbtd cond --json --shard auto fits/*.npz
  sbtd cond model.json --method direct --max-memory 2GiB`,
		Args: c.files.check,
		RunE: work(c.run),
	}
	c.files.addFlags(cmd)
	addShardFlag(cmd, &c.shard, "files")
	addMethodFlag(cmd, &c.options.Method)
	addBackendFlag(cmd, &c.options.Backend)
	addMaxMemoryFlag(cmd, &c.options.MaxMemory)
	addJobsFlag(cmd, &c.jobs, "models")
	cmd.Flags().BoolVar(&c.options.Terms, "terms", false, "give κ of each term, and name the terms at fault")
	addNoiseFlag(cmd, &c.noise)
	addJSONFlag(cmd, &c.json)
	cmd.Flags().BoolVar(&c.jsonErrors, "json-errors", false, "also print a JSON line for each file that fails; implies --json")
	return cmd
}

// condOutcome is what there is to print for one file. It holds no model, so files
// that wait for their turn take little memory.
type condOutcome struct {
	output string
	err    error
}

func (c *cond) run(cmd *cobra.Command, paths []string) error {
	c.options.Terms = c.options.Terms || !math.IsNaN(c.noise)
	c.json = c.json || c.jsonErrors
	sources := c.files.sources(paths)
	many := len(sources) > 1 || c.shard != shard.Shard{}
	if sources = shard.Take(c.shard, sources); len(sources) == 0 {
		return nil
	}
	failed, err := c.answerAll(cmd, sources, many)
	switch {
	case err != nil || failed == 0:
		return err
	case !many:
		return errReported
	}
	count := fmt.Sprintf("%d of %s failed", failed, prose.Count(len(sources), "file"))
	if c.shard.Count > 0 {
		count += fmt.Sprintf(" in shard %d/%d", c.shard.Index, c.shard.Count)
	}
	return errors.New(count)
}

// answerAll prints a result or an error for each source, in order.
func (c *cond) answerAll(cmd *cobra.Command, sources []source, many bool) (failed int, err error) {
	count := workers.Workers(c.jobs, len(sources))
	budget := workers.NewBudget(c.options.Backend, memoryLimit(c.options.MaxMemory), count)
	defer budget.Close()

	status := newStatusLine(cmd.ErrOrStderr())
	defer status.close()
	stdout, stderr := status.above(cmd.OutOrStdout()), status.above(cmd.ErrOrStderr())
	finish := showProgress(status, sources)

	err = workers.Ordered(cmd.Context(), len(sources), count, func(ctx context.Context, _, i int) condOutcome {
		defer finish()
		var output strings.Builder
		r, err := c.compute(ctx, budget, sources[i], cmd.InOrStdin(), many)
		if err == nil {
			err = write(&output, r, c.json)
		}
		return condOutcome{output.String(), err}
	}, func(i int, o condOutcome) error {
		if o.err != nil {
			complain(stderr, o.err)
			failed++
			if c.jsonErrors {
				return condFailure(sources[i], o.err).WriteJSON(stdout)
			}
			return nil
		}
		_, err := io.WriteString(stdout, o.output)
		return err
	})
	return failed, err
}

// showProgress returns what to call as each source is done.
func showProgress(status *statusLine, sources []source) (finish func()) {
	switch {
	case len(sources) > 1:
		return newProgress(status, len(sources), "files").advance
	case sources[0][0] == stdinPath && term.IsTerminal(int(os.Stdin.Fd())):
		return func() {} // a spinner would write over what is being typed
	}
	return status.spin("computing κ of "+displayName(sources[0].String()), spinAfter)
}

func (c *cond) compute(ctx context.Context, budget *workers.Budget, from source, stdin io.Reader, brief bool) (*report.Report, error) {
	file, err := c.files.readOnBudget(ctx, budget, memoryLimit(c.options.MaxMemory), from, stdin)
	if err != nil {
		return nil, err
	}
	var (
		m        = file.Model
		res      sbtd.Result
		origin   = &report.Source{Model: displayName(from.String()), Language: report.Command}
		tooLarge *sbtd.MemoryError
	)
	budget.Run(func(memory int64) (tooLittle bool) {
		share := c.options
		share.MaxMemory = memory
		start := time.Now()
		res, err = sbtd.Condition(ctx, m, &share)
		origin.Seconds = since(start)
		return errors.As(err, &tooLarge)
	})
	if err != nil {
		return nil, from.blame(withLimitFlag(err))
	}
	r := report.ForCondition(m, res, c.noise, origin)
	stamp(r, origin, argument("file", from.String()))
	if !brief {
		note(r, "Read the model as", file.Reading)
		return r, nil
	}
	conditioning, _, _ := strings.Cut(strings.ToLower(r.Findings[0].Text), ":")
	r.Headline += fmt.Sprintf("; %s; %s in %s; method %s; read as %s", conditioning, prose.Count(m.Len(), "term"), value.Shape(m.Dims()), res.Method, file.Reading)
	if table := slices.IndexFunc(r.Findings, func(f report.Finding) bool { return f.Kind == report.Tabular }); table >= 0 {
		r.Findings = r.Findings[table : table+2] // with the terms at fault
	} else {
		r.Findings = nil
	}
	return r, nil
}
