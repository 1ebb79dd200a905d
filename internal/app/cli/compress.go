package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// compressCopies is how many arrays as large as the data any compression counts.
const compressCopies = 3

// modelCopies is how many arrays as large as a core it takes to check and write its term.
const modelCopies = 12

// compress holds the flags of "sbtd compress".
type compress struct {
	options    sbtd.Options
	truncation sbtd.Truncation
	data       dataFile
	output     modelOutput
	json       bool
}

func newCompress() *cobra.Command {
	var c compress
	cmd := &cobra.Command{
		Use:   "compress DATA... -o MODEL",
		Short: "Compress a data tensor to one Tucker term",
		Long: `Compress a data tensor by the sequentially truncated HOSVD, and write a model of
one Tucker term with orthonormal factors. Give either --tol or --ranks.

The relative error is at most --tol; a tolerance that rounding does not allow is
an error. Ranks come out lower than --ranks where the data, or the ranks of the
other modes, leave no more. Compression needs every entry: for data with missing
values (NaN), use 'sbtd fit'. The file - is standard input.

` + dataHelp,
		Example: `  sbtd compress data.npy --tol 0.01 -o tucker.npz
  sbtd compress results.mat --var X --ranks 3x4x2 -o tucker.json`,
		Args: c.check,
		RunE: work(c.run),
	}
	c.data.addFlags(cmd)
	addTableFlags(cmd, &c.data.options)
	c.output.addFlag(cmd)
	cmd.Flags().Var(parsedFlag{"ERROR", c.setTolerance}, "tol", "the largest error allowed, relative to the tensor's norm, such as 0.01")
	cmd.Flags().Var(parsedFlag{"RANKS", c.setRanks}, "ranks", "the most that each mode keeps, such as 3x4x2 or 3,4,2")
	addBackendFlag(cmd, &c.options.Backend)
	addMaxMemoryFlag(cmd, &c.options.MaxMemory)
	addJSONFlag(cmd, &c.json)
	return cmd
}

func (c *compress) setTolerance(text string) error {
	tolerance, err := strconv.ParseFloat(text, 64)
	if inRange := tolerance > 0 && tolerance < 1; err != nil || !inRange {
		return errors.New("want a relative error above 0 and below 1, such as 0.01 for 1%")
	}
	c.truncation.Tolerance = tolerance
	return nil
}

func (c *compress) setRanks(text string) (err error) {
	commas := strings.NewReplacer("x", ",", "X", ",", "×", ",").Replace(text)
	if c.truncation.Ranks, err = parseBlockRanks(commas); err != nil {
		return errors.New("want a positive rank for each mode, such as 3x4x2 or 3,4,2")
	}
	return nil
}

func (c *compress) check(cmd *cobra.Command, paths []string) error {
	if err := cmp.Or(checkChoices(cmd, paths), c.data.check(paths)); err != nil {
		return err
	}
	if cmd.Flags().Changed("tol") == cmd.Flags().Changed("ranks") {
		return errors.New("give either --tol or --ranks, as in --tol 0.01 or --ranks 3x4x2")
	}
	return c.output.check()
}

func (c *compress) run(cmd *cobra.Command, paths []string) error {
	from := source(paths)
	if err := checkOutput(c.output.path, "-o", cmd.InOrStdin(), from...); err != nil {
		return err
	}
	d, err := c.data.read(cmd, from, memoryLimit(c.options.MaxMemory), compressCopies)
	if err != nil {
		return err
	}
	start := time.Now()
	m, res, err := c.compute(cmd.Context(), d.Tensor)
	origin := c.data.source(from)
	origin.Model, origin.Seconds = c.output.path, since(start)
	if err != nil {
		return from.brief().blame(withLimitFlag(err))
	}
	if err := c.data.writeModel(c.output.path, m); err != nil {
		return err
	}
	r := report.ForCompression(res, c.truncation, &c.options, origin)
	stamp(r, origin, argument("file", from.String()), argument("output", c.output.path))
	c.data.describe(r)
	return write(cmd.OutOrStdout(), r, c.json)
}

func (c *compress) compute(ctx context.Context, x kernels.Tensor) (*sbtd.Model, sbtd.STHOSVDResult, error) {
	limit := memoryLimit(c.options.MaxMemory)
	res, err := sbtd.STHOSVD(ctx, x, c.truncation, &c.options)
	if err != nil {
		return nil, res, err
	}
	need := 8 * modelCopies * float64(len(res.Tucker.Core.Data))
	if need > float64(memory.Mappable()) {
		return nil, res, fmt.Errorf("a core of size %s needs about %s to be written, and ulimit -v or -d leaves %s; compress further",
			value.Shape(res.Tucker.Core.Dims), memory.Format(need), memory.Format(float64(memory.Mappable())))
	}
	need += 8 * float64(len(x.Data))
	if need > float64(max(limit, leastMemory)) {
		return nil, res, &sbtd.MemoryError{Need: need, Limit: limit, Advice: "a core of size " + value.Shape(res.Tucker.Core.Dims) + " takes that to be written; compress further"}
	}
	m, err := sbtd.NewModel(res.Tucker)
	if err != nil {
		return nil, res, err
	}
	return m, res, ctx.Err()
}
