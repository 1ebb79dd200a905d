package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// boundSlack is how far the forward error may pass the bound and still be said to meet it. In the worst direction
// they are equal but for terms of second order.
const boundSlack = 1.01

// ForComparison reports the distance between two models. The Model of the source names the other one, and its Data
// the reference.
func ForComparison(res sbtd.CompareResult, from *Source) *Report {
	w, samples := newWriter(from), Index(-1)
	if res.Congruence != nil {
		samples = Index(res.Samples)
	}
	w.Fields = []Field{
		field("forward_error", Number(res.ForwardError), "The distance between the terms, matched so that it is least."),
		field("residual", Number(res.Residual), "The distance between the tensors, but no less than its rounding error."),
		field("kappa", Number(res.Kappa), "The condition number of the reference."),
		field("bound", Number(res.Bound), "κ·residual, which is infinite whenever κ is."),
		field("permutation", Counts(res.Permutation), "For each term of the reference, the other's that it is matched to."),
		optional("congruence", Numbers(res.Congruence), "If the samples differ, each term's product of Tucker's congruences in the other modes. The distances are then null."),
		optional("samples", samples, "The mode that is left out of that."),
	}
	w.Headline = value.Printable(strings.TrimSpace(cmp.Or(w.Model, "A model")+" against the reference "+w.Data)) + ":"
	if res.Congruence != nil {
		w.congruence(res)
		return w.Report
	}
	six := func(x float64) string { return strings.Replace(fmt.Sprintf("%.6g", x), "+Inf", "inf", 1) }
	w.table([][]string{
		{"forward error", "residual", "κ of the reference", "bound κ·residual"},
		{six(res.ForwardError), six(res.Residual), formatKappa(res.Kappa), six(res.Bound)},
	})
	w.say(Remark, "The forward error is the distance between the matched terms, and the residual that between the tensors. The reference is",
		strings.ToLower(conditioning(res.Kappa))+".")
	pairs := make([]string, len(res.Permutation))
	for i, j := range res.Permutation {
		pairs[i] = fmt.Sprintf("%d→%d", i, j)
	}
	if slices.IsSorted(res.Permutation) {
		w.say(Remark, "The terms match in the order given.")
	} else {
		w.say(Remark, "The reference's terms match the other's as "+strings.Join(pairs, ", ")+".")
	}
	switch {
	case math.IsInf(res.Kappa, 1):
		w.say(Judgement, "There is no bound: the reference's terms can move without changing its tensor, so a small residual does not imply close terms.")
	case res.ForwardError == 0:
		w.say(Judgement, "The models have the same terms, to working precision.")
	case res.ForwardError <= boundSlack*res.Bound:
		w.say(Judgement, "The first-order bound holds: the forward error is", prose.Percent(res.ForwardError/res.Bound), "of it.")
	default:
		w.say(Judgement, "The first-order bound does not hold. It needs terms that are near the reference's, and of the same kinds and ranks:",
			"the second model may be another decomposition altogether. Distances near 1e-15 of the terms' norms are rounding, and need not obey it either.")
	}
	return w.Report
}

func (w *writer) congruence(res sbtd.CompareResult) {
	rows := [][]string{{"term", "its match", "congruence"}}
	for r, c := range res.Congruence {
		rows = append(rows, []string{fmt.Sprint(r), fmt.Sprint(res.Permutation[r]), fmt.Sprintf("%.4f", c)})
	}
	w.table(rows)
	w.say(Remark, "The models are taken to have different samples in", w.modeName(res.Samples)+", so there is no distance between them.",
		"Each number is the product of Tucker's congruences in the other modes, which is 1 for equal loadings.")
	if unlike := where(res.Congruence, func(c float64) bool { return c < similar }); unlike != nil {
		w.say(Judgement, fmt.Sprintf("The models differ on %s, with a congruence below %g.", prose.Numbered("term", unlike), similar))
	} else {
		w.say(Judgement, fmt.Sprintf("The loadings are alike: no congruence is below %g.", similar))
	}
}
