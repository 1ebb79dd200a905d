package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

const (
	// illConditioned is the κ at which noise of 0.01% can move terms by their own size.
	illConditioned = 1e4
	// involved is the part of the largest share from which a term is named as trading off. Such a term moves about a
	// third as far as the one that moves most.
	involved = 0.1
	// Below the κ independent, all directions are so nearly alike that the worst says nothing about the model.
	independent = 1.001
)

// ForCondition reports the condition number of a model. Unless noise is NaN, it adds each term's worst relative error
// at that relative noise, for which the result must have its Terms.
func ForCondition(m *sbtd.Model, res sbtd.Result, noise float64, from *Source) *Report {
	w := newWriter(from)
	var kappas, shares, worst []float64
	for _, term := range res.Terms {
		kappas, shares = append(kappas, term.Kappa), append(shares, term.Share)
		if math.IsInf(term.RelativeKappa, 1) && known(noise) { // an undetermined term stays so without noise
			worst = append(worst, math.Inf(1))
		} else if known(noise) {
			worst = append(worst, noise*term.RelativeKappa)
		}
	}
	w.Fields = slices.Concat([]Field{
		field("kappa", Number(res.Kappa), "To first order, an error δ in the tensor moves the terms by at most κ·δ. It is infinite if the tensor does not determine them."),
		field("sigma_min", Number(res.SigmaMin), "The smallest singular value of the Terracini matrix, 1/κ."),
		optional("term_kappa", Numbers(kappas), "If asked for, the condition number of each term."),
		optional("term_share", Numbers(shares), "If asked for, each term's share of the worst direction, or of the null space."),
		optional("noise", Number(noise), "The relative noise that term_error is for."),
		optional("term_error", Numbers(worst), "Each term's worst relative error at that noise, to first order."),
		field("method", Text(res.Method.String()), "The method that gave the answer."),
	}, sizeFields(m.Dims(), res.Backend), []Field{
		field("compressed_dims", Counts(res.CompressedDims), "The size at which κ was computed."),
	})

	w.headline("κ = "+formatKappa(res.Kappa), w.Model)
	w.meaning(res.Kappa, m)
	if kappas != nil {
		rows := [][]string{{"term", "κ", "share", prose.If(worst != nil, "worst error at "+prose.Percent(noise)+" noise")}}
		for r, kappa := range kappas {
			rows = append(rows, []string{strconv.Itoa(r), formatKappa(kappa), fmt.Sprintf("%.1f%%", 100*shares[r])})
			if worst != nil {
				rows[r+1] = append(rows[r+1], prose.Percent(worst[r]))
			}
		}
		w.table(rows)
		w.say(Remark, tradeOff(res.Kappa, kappas, shares))
	}
	if worst != nil {
		w.say(Remark, "These errors are the worst case, with all the noise in one direction. Random noise does far less:", w.call("assess"), "gives the standard errors.")
	}
	w.say(Record, sizeOf(m)+prose.If(!slices.Equal(res.CompressedDims, m.Dims()), ", compressed to "+value.Shape(res.CompressedDims))+
		"; method "+res.Method.String()+",", w.ran(res.Backend))
	return w.Report
}

// formatKappa prints at most ten digits, and fewer where a rounding error of ε·κ would reach them.
func formatKappa(kappa float64) string {
	if math.IsInf(kappa, 1) || math.IsNaN(kappa) {
		return prose.Short(kappa)
	}
	const epsilon = 0x1p-52
	return fmt.Sprintf("%.*g", min(10, max(2, int(-math.Log10(epsilon*kappa)))), kappa)
}

// conditioning words the size of a κ. It knows nothing of the data, and is no [sbtd.Verdict].
func conditioning(kappa float64) string {
	switch {
	case math.IsInf(kappa, 1):
		return "Ill-posed"
	case kappa >= illConditioned:
		return "Ill-conditioned"
	case kappa >= sbtd.SensitiveKappa:
		return "Sensitive"
	}
	return "Well conditioned"
}

// meaning says what κ implies for the model.
func (w *writer) meaning(kappa float64, m *sbtd.Model) {
	if math.IsInf(kappa, 1) {
		w.say(Judgement, "Ill-posed: the terms can move without changing the tensor, to first order and to working precision. Do not interpret them one by one.")
		w.say(Judgement, whyIllPosed(m))
		return
	}
	w.say(Judgement, fmt.Sprintf("%s: to first order, an error δ in the tensor moves the terms by at most %.3g·δ.", conditioning(kappa), kappa))
	w.say(Judgement, fmt.Sprintf("To know a term to 10%%, it is enough that δ is below %.2g%% of that term's norm.", 10/kappa))
	w.say(Judgement, prose.If(kappa >= illConditioned, "Look for terms that nearly coincide or cancel; a model with fewer terms may be stable."))
}

func whyIllPosed(m *sbtd.Model) string {
	entries, modes := 1.0, 0
	for _, n := range m.Dims() {
		entries *= float64(n)
		if n > 1 {
			modes++
		}
	}
	switch {
	case modes <= 2:
		return "This tensor is in effect a matrix, and a matrix splits into terms in many ways."
	case float64(m.Dimension()) > entries:
		return fmt.Sprintf("The model has %d free parameters for %.0f entries: use fewer or smaller terms.", m.Dimension(), entries)
	}
	return "Look for terms that share vectors or subspaces, or try fewer or smaller terms."
}

// tradeOff names the terms at fault. Of many it names those with the largest shares.
func tradeOff(kappa float64, kappas, shares []float64) string {
	if kappa < independent || len(shares) < 2 {
		return "No terms trade off against each other."
	}
	terms, how := where(kappas, func(k float64) bool { return math.IsInf(k, 1) }), "without changing the tensor"
	if len(terms) < 2 { // a term cannot trade off alone, so the second largest share always counts
		rising := slices.Sorted(slices.Values(shares))
		least := min(involved*rising[len(rising)-1], rising[len(rising)-2])
		terms, how = where(shares, func(s float64) bool { return s >= least }), "in the worst direction"
	}
	slices.SortStableFunc(terms, func(i, j int) int { return cmp.Compare(shares[j], shares[i]) })
	slices.Sort(terms[:min(len(terms), prose.MostNamed)])
	return fmt.Sprintf("Terms %s trade off against each other %s.", prose.List(prose.Numerals(terms)), how)
}
