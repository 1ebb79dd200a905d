package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
)

// ForProjection reports the scores of new samples on a model, which were found with those options.
func ForProjection(m *sbtd.Model, p sbtd.Projection, opts *sbtd.ProjectOptions, from *Source) *Report {
	w, o, dims := newWriter(from), cmp.Or(opts, &sbtd.ProjectOptions{}), m.Dims()
	if o.Samples >= 0 && o.Samples < len(dims) {
		dims[o.Samples] = p.Scores.Rows
	}
	undetermined := where(p.SampleError, math.IsNaN)
	w.Fields = slices.Concat([]Field{
		field("scores", Rows(p.Scores), "A row for each sample, for columns of norm 1 in the other modes. It is unknown if the entries do not determine it."),
		field("lower", Rows(p.Lower), "The lower end of each score's interval, which takes the other modes as exact."),
		field("upper", Rows(p.Upper), "The upper end."),
		field("level", Number(p.Level), "As for assess."),
		field("sample_error", Numbers(p.SampleError), "The norm of each sample's residual over its own, both weighted."),
		field("undescribed", Counts(p.Undescribed), "The samples that the model does not describe."),
		field("dependent", Flag(p.Dependent), "As for assess."),
		field("samples", Index(o.Samples), "As for assess."),
	}, sizeFields(dims, backendOf(&o.Options)), w.labelFields(dims))
	w.Tables = func() []Table {
		t := w.modeTable(o.Samples, p.Scores, p.Lower, p.Upper)
		t.Name = "scores"
		t.add("sample_error", p.SampleError)
		return []Table{t}
	}
	errors := slices.Sorted(slices.Values(p.SampleError))[len(undetermined):]
	typical := ""
	if len(errors) > 0 {
		typical = ", " + prose.If(len(errors) > 1, "median ") + "relative error " + prose.Percent(errors[len(errors)/2])
	}
	w.headline("scores of "+prose.Count(p.Scores.Rows, "sample")+typical, w.Model, w.Data)
	if strange := slices.Clone(p.Undescribed); strange != nil {
		slices.SortStableFunc(strange, func(i, j int) int { return cmp.Compare(p.SampleError[j], p.SampleError[i]) })
		w.say(Judgement, "Warning: the model does not describe", w.namedSamples(o.Samples, strange, p.SampleError, prose.Percent)+".",
			"Such a sample has a fault, or a component that the model lacks, and its scores may be far outside their intervals.")
	}
	if undetermined != nil {
		w.say(Judgement, "The entries of", prose.Named("sample", w.sliceNames(o.Samples, undetermined)), "do not determine the scores.")
	}
	w.scores(&p, o.Samples)
	w.say(Remark, "The", prose.Percent(p.Level), "intervals take the model's loadings as exact, so add the errors that", w.call("assess"), "gave for its terms.",
		"Compare the relative errors with that of the fit.",
		prose.If(p.Dependent, "The residuals are correlated. The intervals allow for that if it is smooth noise, but not if the model lacks a component."))
	w.say(Record, sizeOf(m)+";", w.ran(backendOf(&o.Options)))
	return w.Report
}

// scores has a row for each of the first samples, and a column for each of the first terms.
func (w *writer) scores(p *sbtd.Projection, mode int) {
	const mostSamples, mostTerms = 12, 4
	shown, terms := make([]int, min(p.Scores.Rows, mostSamples)), min(p.Scores.Cols, mostTerms)
	rows := [][]string{{"sample", "error"}}
	for r := range terms {
		rows[0] = append(rows[0], fmt.Sprint("term ", r))
	}
	for i := range shown {
		row := w.sliceNames(mode, []int{i})
		for r := 0; r < terms && known(p.SampleError[i]); r++ {
			if r == 0 {
				row = append(row, prose.Percent(p.SampleError[i]))
			}
			score := p.Scores.At(i, r)
			margin := max(p.Upper.At(i, r)-score, score-p.Lower.At(i, r))
			row = append(row, fmt.Sprintf("%.4g", score)+prose.If(known(margin), " ± "+prose.Short(margin)))
		}
		rows = append(rows, row)
	}
	w.table(rows)
	if len(shown) < p.Scores.Rows || terms < p.Scores.Cols {
		w.say(Remark, "Those are the first of", prose.Count(p.Scores.Rows, "sample"), "and", prose.Count(p.Scores.Cols, "term")+".",
			prose.If(w.Language == Command, "--export or --json gives all."))
	}
}
