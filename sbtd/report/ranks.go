package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
)

// ForRank reports the fit of one rank among several.
func ForRank(f sbtd.RankFit, opts *sbtd.RankOptions, from *Source) *Report {
	o := *cmp.Or(opts, &sbtd.RankOptions{})
	how := &sbtd.AssessOptions{Options: o.Options, Nonnegative: o.Nonnegative, Jackknife: o.Jackknife, Samples: o.Samples}
	r := ForAssessment(f.Model, f.Assessment, how, from)
	f.Withheld = f.Assessment.Withheld
	own := fitFields(&f.FitResult, sbtd.Result{Kappa: f.Assessment.Kappa}, f.Starts, o.Nonnegative)
	for i := range own { // a rank has null where a fit leaves this key out
		own[i].Optional = own[i].Optional && own[i].Key != "kappa_observed"
	}
	r.Fields = slices.Concat([]Field{field("rank", Count(f.Rank), "The number of terms.")}, own,
		pick(r.Fields, "verdict", "doubts", "status", "kappa_fit", "term_size", "term_robust_se", "term_se", "dependent", "dims", "backend", "mode_names", "labels", "excluded"), []Field{
			field("term_jackknife", Numbers(f.TermJackknife), "With samples, the largest norm of each term's columns of jackknife_se."),
			field("core_consistency", Number(f.CoreConsistency), "In percent, at most 100."),
			field("supported", Flag(f.Supported), "Whether the fit came to rest with no negligible term and every term_se below a third."),
		})
	return r
}

// ForRanks reports the fits of those ranks, or of the first of them if the work ended early.
func ForRanks(res sbtd.RankResult, ranks []int, opts *sbtd.RankOptions, from *Source) *Report {
	w, o := newWriter(from), cmp.Or(opts, &sbtd.RankOptions{})
	rows := [][]string{{"rank", "relative\nerror", "κ of\nthe fit", "smallest\nterm", "largest\nstd. error", "core\nconsist.", "starts\nat best", "verdict"}}
	var done, dims []int
	part := w.Source
	part.Residuals = nil // which are those of one rank
	w.illustrateRanks(res, o.Jackknife, o.Samples)
	for _, f := range res.Fits {
		a := &f.Assessment
		cell := func(x float64, text string) string { return cmp.Or(prose.If(known(x), text), "-") }
		size, se := chart.Extreme(slices.Min, a.TermSize), chart.Extreme(slices.Max, a.TermRobustSE)
		rows = append(rows, []string{
			strconv.Itoa(f.Rank), prose.Percent(f.RelError), cell(a.KappaFit, prose.Short(a.KappaFit)), cell(size, prose.Percent(size)), cell(se, prose.Percent(se)),
			cell(f.CoreConsistency, fmt.Sprintf("%.2f", f.CoreConsistency)), fmt.Sprintf("%d of %d", f.Reached, f.Starts), rankVerdict(&f),
		})
		w.Parts, done, dims = append(w.Parts, ForRank(f, o, &part)), append(done, f.Rank), f.Model.Dims()
	}
	unfinished := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(ranks))), func(rank int) bool { return slices.Contains(done, rank) })
	w.Fields = append([]Field{
		field("suggested_rank", Count(res.SuggestedRank), "The largest rank that converged and is not not_supported, or 0 if there is none."),
		field("supported_rank", Count(res.SupportedRank), "The largest rank that is supported under independent and even noise, or 0."),
		field("ranks", Counts(done), "The ranks that are done."),
		optional("unfinished", Counts(unfinished), "If the work ended early, those that are not."),
	}, sizeFields(dims, backendOf(&o.Options))...)
	w.Fields = append(w.Fields, w.labelFields(dims)...)

	w.headline(cmp.Or(prose.If(res.SuggestedRank > 0, fmt.Sprint("the suggested rank is ", res.SuggestedRank)), "no rank is suggested"), w.Data)
	w.table(rows)
	w.Tables = func() []Table { return []Table{rankTable(w.Parts)} }
	w.suggestion(res, o)
	list := func(format string, test func(f sbtd.RankFit) bool) {
		var ranks []int
		for _, f := range res.Fits {
			if test(f) {
				ranks = append(ranks, f.Rank)
			}
		}
		w.say(Remark, prose.If(ranks != nil, fmt.Sprintf(format, prose.Numbered("rank", ranks))))
	}
	list("One start alone reached the best fit of %s. More starts may find a better one.", func(f sbtd.RankFit) bool {
		return f.Rank <= res.SuggestedRank && f.Starts > 1 && f.Reached == 1
	})
	list("The error of %s was still falling. Raise "+w.option("max-iterations")+".", func(f sbtd.RankFit) bool {
		return f.Rank > res.SuggestedRank && f.Stop == sbtd.IterationLimit
	})
	for _, f := range res.Fits {
		w.say(Remark, prose.If(f.Assessment.Withheld != "", fmt.Sprintf("Withheld at rank %d: %s.", f.Rank, f.Assessment.Withheld)))
	}
	w.say(Remark, prose.If(len(unfinished) > 0, "The work ended before "+prose.Numbered("rank", unfinished)+"."))
	w.noteExcluded()
	w.say(Record, prose.Capital(w.ran(backendOf(&o.Options))))
	return w.Report
}

// rankVerdict is the assessment's, unless the fit has more to say.
func rankVerdict(f *sbtd.RankFit) string {
	switch {
	case f.Stop == sbtd.Diverging:
		return "diverging " + prose.Numbered("term", f.Diverging)
	case f.Negligible != nil:
		return "negligible " + prose.Numbered("term", f.Negligible)
	}
	return words(f.Assessment.Verdict)
}

func (w *writer) suggestion(res sbtd.RankResult, o *sbtd.RankOptions) {
	at := slices.IndexFunc(res.Fits, func(f sbtd.RankFit) bool { return f.Rank == res.SuggestedRank })
	if at < 0 {
		w.say(Judgement, "No fit converged with the standard error of every term below a third of that term.")
		return
	}
	a := &res.Fits[at].Assessment
	w.Verdict = a.Verdict
	w.say(Judgement, "It is the largest rank whose fit converged with no spike, and with the standard error of every term below a third of that term.",
		"The errors assume independent", cmp.Or(prose.If(o.Jackknife, "samples."), "noise."),
		"A term can pass and yet be scatter or drift: look at its loadings.")
	if slices.Contains(a.Doubts, sbtd.DoubtDependence) {
		w.say(Judgement, "The residuals are correlated, so this rank is only an upper bound.",
			prose.If(!o.Jackknife, "Run "+w.call("rank")+" with "+w.option("samples")+" and the mode of the independent samples."))
	}
	if slices.Contains(a.Doubts, sbtd.DoubtLeverage) {
		w.say(Judgement, "A sample of leverage near 1 carries a term alone, so the errors of this rank are unconfirmed.", w.call("assess"), "names it.")
	}
	w.say(Judgement, jump(res.Fits[:at+1]), prose.If(at == len(res.Fits)-1, "No higher rank was fitted, and the data may support more."))
}

// jump names the step between ranks at which the terms lose most of their certainty, if any does.
func jump(fits []sbtd.RankFit) (text string) {
	steepest := 5.0 // terms of like size raise the largest error by far less
	for i := 1; i < len(fits); i++ {
		below, above := &fits[i-1].Assessment, &fits[i].Assessment
		if from, to := chart.Extreme(slices.Max, below.TermRobustSE), chart.Extreme(slices.Max, above.TermRobustSE); to > steepest*from && to < sbtd.SupportedTermSE {
			steepest = to / from
			text = fmt.Sprintf("Rank %d stands out: at rank %d the largest standard error jumps from %s to %s, and the smallest term goes from %s to %s of the data.",
				fits[i-1].Rank, fits[i].Rank, prose.Percent(from), prose.Percent(to), prose.Percent(slices.Min(below.TermSize)), prose.Percent(slices.Min(above.TermSize)))
		}
	}
	return text
}
