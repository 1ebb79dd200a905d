package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/go-sbtd/terracini/internal/app/experiment"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// measured is a number that may be missing, which is NaN here and null in JSON.
type measured float64

func (x measured) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(x)) {
		return json.Marshal(nil)
	}
	if math.IsInf(float64(x), 1) {
		return json.Marshal("inf")
	}
	return json.Marshal(float64(x))
}

func (x measured) String() string { return x.format(3) }

func (x measured) format(digits int) string {
	if math.IsNaN(float64(x)) {
		return "none"
	}
	return strings.ToLower(strings.TrimPrefix(fmt.Sprintf("%.*g", digits, float64(x)), "+"))
}

// jsonText is escaped as the texts of a report are.
type jsonText string

func (s jsonText) MarshalJSON() ([]byte, error) { return value.AppendJSON(nil, string(s)), nil }

// experimentRecord is what "sbtd experiment" prints. Its JSON is nested, which that of a report cannot be.
type experimentRecord struct {
	Output   jsonText  `json:"output"`
	Seed     uint64    `json:"seed"`
	Backend  string    `json:"backend"`
	Ran      int       `json:"ran"`
	Done     int       `json:"done"`
	Total    int       `json:"total"`
	Complete bool      `json:"complete"`
	Findings *findings `json:"summary,omitempty"`
}

type findings struct {
	Deviation       measured      `json:"ratio_deviation"`
	DeviationKappa  measured      `json:"ratio_deviation_kappa"`
	BoundCases      int           `json:"bound_cases"`
	BoundHolds      int           `json:"bound_holds"`
	BoundHoldsTwice int           `json:"bound_holds_within_2"`
	LeastBoundRatio measured      `json:"least_bound_ratio"`
	SpeedUp         measured      `json:"speedup"`
	Levels          []levelRecord `json:"by_n"`

	firstError string
}

type levelRecord struct {
	N        int         `json:"n"`
	Core     tallyRecord `json:"core"`
	Inflated tallyRecord `json:"inflated"`
}

type tallyRecord struct {
	MedianKappa      measured `json:"median_kappa"`
	InfiniteKappa    int      `json:"infinite_kappa"`
	MedianIterations measured `json:"median_iterations"`
	Reached          int      `json:"reached"`
	Stalled          int      `json:"stalled"`
	Diverging        int      `json:"diverging"`
	Limit            int      `json:"iteration_limit"`
	Errors           int      `json:"errors"`
}

func newFindings(s *experiment.Summary) *findings {
	f := &findings{
		Deviation: measured(s.Deviation), DeviationKappa: measured(s.DeviationKappa),
		BoundCases: s.BoundCases, BoundHolds: s.BoundHolds, BoundHoldsTwice: s.BoundHoldsTwice, LeastBoundRatio: measured(s.LeastBoundRatio),
		SpeedUp: measured(s.SpeedUp), firstError: s.FirstError,
	}
	for _, l := range s.Levels {
		f.Levels = append(f.Levels, levelRecord{l.N, newTallyRecord(l.Core), newTallyRecord(l.Inflated)})
	}
	return f
}

func newTallyRecord(t experiment.Tally) tallyRecord {
	return tallyRecord{
		MedianKappa: measured(t.MedianKappa), InfiniteKappa: t.InfiniteKappa, MedianIterations: measured(t.MedianIterations),
		Reached: t.Reached, Stalled: t.Stalled, Diverging: t.Diverging, Limit: t.Limit, Errors: t.Errors,
	}
}

func (r experimentRecord) String() string {
	dir := value.Printable(string(r.Output))
	if !r.Complete {
		return fmt.Sprintf("%s: this shard is done, and %d of %d trials in all. The last shard writes the results.\n", dir, r.Done, r.Total)
	}
	text := fmt.Sprintf("%s: %s (%d run now), seed %d, backend %s\n\n%s\n%s\n",
		dir, prose.Count(r.Total, "trial"), r.Ran, r.Seed, r.Backend, r.Findings.besidePaper(), r.Findings.byN())
	if r.Findings.firstError != "" {
		text += "The first error: " + value.Printable(r.Findings.firstError) + "\n"
	}
	return text + "Wrote trials.csv, and the plots kappa, bound and iterations as PNG and SVG.\n"
}

func (f *findings) besidePaper() string {
	share := func(count int) string {
		if f.BoundCases == 0 {
			return "no such fit"
		}
		return fmt.Sprintf("%d of %d (%.1f%%)", count, f.BoundCases, 100*float64(count)/float64(f.BoundCases))
	}
	return aligned(
		"\tours\tthe paper",
		fmt.Sprintf("worst |κ(A)/κ(G) − 1|\t%s at κ = %s\t%g at κ > 1e12", f.Deviation, f.DeviationKappa, paperDeviation),
		fmt.Sprintf("speed-up per iteration\t%s\t%g", f.SpeedUp, paperSpeedUp),
		fmt.Sprintf("bound holds, residual ≤ %g\t%s\ttends to hold", experiment.SmallResidual, share(f.BoundHolds)),
		"  within a factor of 2\t"+share(f.BoundHoldsTwice),
		"  least bound / error\t"+f.LeastBoundRatio.format(6),
	)
}

func (f *findings) byN() string {
	rows := []string{"N\t\tκ\titerations\tκ=inf\treached\tstalled\tdiverging\tlimit\terrors"}
	for _, l := range f.Levels {
		rows = append(rows, strconv.Itoa(l.N)+"\tG\t"+l.Core.cells(), "\tA\t"+l.Inflated.cells())
	}
	return aligned(rows...) + "  G is 4×4×2 and A is 60×40×40. κ and iterations are medians; the rest count trials.\n"
}

func (t tallyRecord) cells() string {
	return fmt.Sprintf("%s\t%s\t%d\t%d\t%d\t%d\t%d\t%d",
		t.MedianKappa, t.MedianIterations, t.InfiniteKappa, t.Reached, t.Stalled, t.Diverging, t.Limit, t.Errors)
}

// aligned indents rows, and lines up their cells, which tabs separate.
func aligned(rows ...string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(table, "  "+row) // a Builder cannot fail
	}
	_ = table.Flush()
	return text.String()
}
