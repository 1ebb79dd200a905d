package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/app/figure"
	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// rank holds the flags of "sbtd rank".
type rank struct {
	fitFlags
	ranks     []int // rising
	samples   samplesMode
	samplesAt int
	dir, plot string
	page      page
}

func newRank() *cobra.Command {
	var r rank
	cmd := &cobra.Command{
		Use:   "rank DATA... --ranks 1-7",
		Short: "Say how many terms the data supports",
		Long: `Fit a CPD of each rank, and show how well the data determines it. The suggested
rank is the largest whose fit converged with no spike, and with the standard error
of every term below a third of that term. Measured noise is often correlated, and
then passes for terms: name the mode of the independent samples with --samples.

Each rank has several starts, one of them grown from the rank before. NaN entries
are missing values. Ctrl-C keeps the ranks that are done.

` + dataHelp,
		Example: `  sbtd rank data.npy --ranks 1-7
  sbtd rank eem.mat --ranks 2-6 --nonnegative all --samples 0 -o models --plot rank.pdf`,
		Args: r.check,
		RunE: work(r.run),
	}
	flags := cmd.Flags()
	flags.Var(parsedFlag{"RANKS", func(text string) (err error) {
		r.ranks, err = parseRanks(text)
		return err
	}}, "ranks", "the ranks to fit, such as 1-7 or 2,4,8-10 (required)")
	flags.VarP(parsedFlag{"DIR", func(path string) error {
		r.dir = path
		if path == "" || path == stdinPath {
			return errors.New("want the name of a directory")
		}
		if _, err := tensorio.FormatOf(path); err == nil && filepath.Ext(path) != "" {
			return errors.New("want the name of a directory, not of a model file: each rank gets its own")
		}
		return nil
	}}, "output", "o", "keep the models in this directory, as rank-1.json and so on")
	addPlotFlag(cmd, &r.plot, "each column of the table against the rank")
	r.page.addFlag(cmd)
	r.samples.addFlag(cmd, independentSamples)
	r.addFlags(cmd, "how many starts to try for each rank (default 6)")
	addTableFlags(cmd, &r.data.options)
	return cmd
}

// parseRanks reads a list of ranks and ranges.
func parseRanks(text string) (ranks []int, err error) {
	const bits = 15 // the library's limit, which also keeps the list small
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.ParseUint(strings.TrimSpace(from), 10, bits)
		last, errLast := strconv.ParseUint(strings.TrimSpace(to), 10, bits)
		if errFirst != nil || errLast != nil || first < 1 || last < first {
			return nil, fmt.Errorf("want ranks from 1 to %d, or rising ranges of them, such as 1-7 or 2,4,8-10", 1<<bits-1)
		}
		ranks = append(ranks, value.Indices(int(last) + 1)[first:]...)
		slices.Sort(ranks)
		ranks = slices.Compact(ranks)
	}
	return ranks, nil
}

func (r *rank) check(cmd *cobra.Command, paths []string) error {
	err := cmp.Or(checkChoices(cmd, paths), r.data.check(paths))
	if err == nil && r.ranks == nil {
		return errors.New("say which ranks to fit, as in --ranks 1-7")
	}
	return err
}

func (r *rank) run(cmd *cobra.Command, paths []string) error {
	data := source(paths)
	defer removeEmpty(absentFolders(r.dir))
	if err := r.prepare(cmd.InOrStdin(), r.data.files(data)); err != nil {
		return err
	}
	x, err := r.read(cmd, data)
	if err != nil {
		return err
	}
	r.page.accept(x)
	if r.samplesAt, err = r.samples.resolve(r.data.found.Mode); err != nil {
		return err
	}
	start := time.Now()
	res, ended := r.scan(cmd, x, data)
	if ended != nil {
		ended = r.data.files(data.brief()).blame(withLimitFlag(r.data.inFileTerms(ended)))
	}
	if res.Fits == nil {
		return ended
	}
	from := r.data.source(data)
	from.Seconds = since(start)
	r.page.describe(cmd, from, suggested(res), r.options.Options)
	summary := report.ForRanks(res, r.ranks, r.rankOptions(), from)
	var drawn error
	if r.plot != "" {
		drawn = figure.Save(r.plot, chart.Ranks(res))
	}
	plot := prose.If(drawn == nil, r.plot)
	r.data.describe(summary)
	note(summary, "Wrote the models to", r.dir)
	note(summary, "Wrote", plot)
	drawn = cmp.Or(drawn, r.page.write(summary))
	stamp(summary, from, argument("file", data.String()), argument("output", r.dir), argument("plot", plot))
	return cmp.Or(write(cmd.OutOrStdout(), summary, r.json), ended, drawn)
}

func (r *rank) rankOptions() *sbtd.RankOptions {
	return &sbtd.RankOptions{FitOptions: r.options, Jackknife: r.samples != "", Samples: r.samplesAt}
}

// modelPath is empty without -o.
func (r *rank) modelPath(rank int) string {
	if r.dir == "" {
		return ""
	}
	return filepath.Join(r.dir, fmt.Sprintf("rank-%d.json", rank))
}

// prepare reports, before the work is done, why an output could not be written.
func (r *rank) prepare(stdin io.Reader, inputs source) error {
	if r.dir != "" {
		if err := os.MkdirAll(r.dir, 0o777); err != nil {
			return err
		}
		for _, rank := range r.ranks {
			if err := checkOutput(r.modelPath(rank), "-o", stdin, inputs...); err != nil {
				return err
			}
		}
	}
	return cmp.Or(checkOutput(r.page.path, "--report", stdin, inputs...), checkOutput(r.plot, "--plot", stdin, inputs...))
}

// scan writes the model of each rank, and its JSON, as soon as it is done.
func (r *rank) scan(cmd *cobra.Command, x sbtd.Data, data source) (sbtd.RankResult, error) {
	status := newStatusLine(cmd.ErrOrStderr())
	defer status.close()
	out, done := status.above(cmd.OutOrStdout()), 0
	show := func(text string) {
		if done < len(r.ranks) {
			status.set(fmt.Sprintf("rank %d (%d of %d), %s", r.ranks[done], done+1, len(r.ranks), text))
		}
	}
	opts := r.rankOptions()
	if status != nil {
		opts.Progress = func(p sbtd.FitProgress) { show(fmt.Sprintf("start %d, %s", p.Start+1, stepText(p))) }
	}
	opts.Done = func(f sbtd.RankFit) error {
		if r.dir != "" {
			if err := r.data.writeModel(r.modelPath(f.Rank), f.Model); err != nil {
				return err
			}
		}
		done++
		show("finding a start")
		if !r.json {
			return nil
		}
		from := r.data.source(data)
		row := report.ForRank(f, opts, from)
		stamp(row, from, argument("file", data.String()), argument("output", r.modelPath(f.Rank)))
		return row.WriteJSON(out)
	}
	show("finding a start")
	restore := besideData(&opts.MaxMemory, x)
	res, err := sbtd.RankData(cmd.Context(), x, r.ranks, opts)
	return res, restore(err)
}
