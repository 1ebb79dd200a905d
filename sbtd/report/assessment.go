package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/sbtd"
)

// assessed writes the report on an assessment.
type assessed struct {
	*writer
	*sbtd.Assessment
	model   *sbtd.Model
	options *sbtd.AssessOptions
}

// ForAssessment reports the assessment of a model, which was made with those options.
func ForAssessment(m *sbtd.Model, a sbtd.Assessment, opts *sbtd.AssessOptions, from *Source) *Report {
	w := assessed{newWriter(from), &a, m, cmp.Or(opts, &sbtd.AssessOptions{})}
	w.Report.Verdict, w.Fields = a.Verdict, append(assessmentFields(&a, w.options), sizeFields(m.Dims(), backendOf(&w.options.Options))...)
	w.Fields = append(w.Fields, w.labelFields(m.Dims())...)
	samples := w.options.Samples
	w.Tables = func() []Table { return w.assessmentTables(m, &a, samples) }
	w.illustrateAssessment(m, &a, w.options.Jackknife, samples)
	w.headline("relative error "+prose.Percent(a.RelError), w.Model, w.Data)
	w.verdict()
	w.terms()
	w.assumptions()
	w.samples()
	w.halves()
	w.noteExcluded()
	if dropped := w.namedSlices(a.Dropped); dropped != "" {
		w.say(Remark, "Dropped for want of any entry: "+dropped+".")
	}
	w.say(Remark, prose.If(a.Withheld != "", "Withheld: "+strings.TrimSuffix(a.Withheld, ".")+"."))
	w.say(Remark, fmt.Sprintf("κ is %s for the fit, %s on the %sentries present, and %s for the complete tensor.",
		prose.Short(a.KappaFit), prose.Short(a.KappaObserved), prose.If(a.Weighted, "weighted "), prose.Short(a.Kappa)))
	w.say(Record, fmt.Sprintf("%s; %s, %s%s;", sizeOf(m), prose.Count(a.Entries, "entry"), prose.Count(m.Dimension()-a.Held, "unknown"),
		prose.If(a.Held > 0, fmt.Sprintf(", %d held at 0", a.Held))), w.ran(backendOf(&w.options.Options)))
	return w.Report
}

func assessmentFields(a *sbtd.Assessment, o *sbtd.AssessOptions) []Field {
	samples, doubts := Index(-1), Texts{}
	if o.Jackknife {
		samples = Index(o.Samples)
	}
	for _, d := range a.Doubts {
		doubts = append(doubts, string(d))
	}
	return []Field{
		field("verdict", Text(a.Verdict), "undetermined, saddle_point, not_converged, not_supported, unconfirmed, uncertain, sensitive or well_determined."),
		field("doubts", doubts, "Why the errors cannot be vouched for: any of no_errors, curvature, dependence, leverage and unfitted."),
		field("status", Text(a.Status), "minimum, saddle, stationary if the curvature could not be resolved, unconverged or undetermined."),
		field("rel_error", Number(a.RelError), "The norm of the residual over that of the data, both weighted."),
		field("term_size", Numbers(a.TermSize), "Each term's norm over the data's."),
		field("term_robust_se", Numbers(a.TermRobustSE), "Each term's relative standard error, for noise that may be uneven, and correlated within a sample."),
		field("spikes", Counts(a.Spikes), "The terms that rest on fewer than three entries."),
		field("level", Number(a.Level), "The probability that an interval holds the truth."),
		field("loadings", Matrices(a.Loadings), "A CPD's factors. Columns have norm 1, but for the samples' mode, or else mode 0, which has the scores."),
		field("lower", Matrices(a.Lower), "The lower end of each loading's interval."),
		field("upper", Matrices(a.Upper), "The upper end of each loading's interval."),
		field("dependent", Flag(a.Dependent), "Whether the residuals are visibly correlated."),
		field("se_accuracy", Number(a.SEAccuracy), "The relative error of the standard errors if they are estimated, and otherwise 0."),
		field("samples", samples, "The mode of the samples."),
		field("leverage", Numbers(a.Leverage), "With samples, the diagonal of the hat matrix of the scores."),
		field("influence", Numbers(a.Influence), "With samples, each one's share of the jackknife's squared changes."),
		field("halves", Count(o.Halves), "The number of splits into halves."),
		field("half_congruence", Numbers(a.HalfCongruence), "For each term, the least over the splits of the product of Tucker's congruences in the other modes."),
		field("half_coverage", Number(a.HalfCoverage), "The share of loadings on which two halves agree within their intervals."),
		field("halves_unconverged", Count(a.HalvesUnconverged), "How many fits of a half did not converge."),
		field("kappa", Number(a.Kappa), "The condition number for the complete tensor."),
		field("kappa_observed", Number(a.KappaObserved), "That on the entries present, with their weights and the entries held at 0."),
		field("kappa_fit", Number(a.KappaFit), "That of the least-squares fit, which adds the curvature along the residual."),
		field("newton_step", Number(a.NewtonStep), "The step that remains to a stationary point, in standard errors."),
		field("entries", Count(a.Entries), "The entries that count."),
		field("dof", Count(a.DOF), "Those less the unknowns."),
		field("held", Count(a.Held), "The entries of non-negative factors that are held at 0."),
		field("noise_sd", Number(a.NoiseSD), "The norm of the weighted residual over the root of dof."),
		field("term_se", Numbers(a.TermSE), "Each term's relative standard error if the noise is independent and even: the Cramér–Rao bound."),
		field("factor_se", Matrices(a.FactorSE), "The same for each entry of a CPD's columns, all scaled to norm 1."),
		field("jackknife_se", Matrices(a.JackknifeSE), "As factor_se, by the uncorrected jackknife, and none for the samples' mode."),
		field("dropped", Slices(a.Dropped), "For each mode, the slices with no entry."),
		field("starved", Slices(a.Starved), "For each mode, the slices with fewer entries than unknowns."),
		field("withheld", Text(a.Withheld), "Why results are missing although the terms are determined."),
	}
}

// mostRows of terms leave room on a screen of 24 lines for the rest.
const mostRows = 8

// terms has a row for each term or, of many, for the least certain.
func (w assessed) terms() {
	terms, errors := where(w.TermSize, known), w.TermRobustSE
	slices.SortStableFunc(terms, func(i, j int) int {
		if errors != nil {
			return cmp.Compare(errors[j], errors[i])
		}
		return cmp.Compare(w.TermSize[i], w.TermSize[j])
	})
	shown, rest := terms[:min(len(terms), mostRows)], terms[min(len(terms), mostRows):]
	slices.Sort(shown)
	rows := [][]string{{"term", "size", prose.If(errors != nil, "standard error"), prose.If(w.HalfCongruence != nil, "halves' congruence")}}
	for _, r := range shown {
		row := []string{strconv.Itoa(r), prose.Percent(w.TermSize[r]), "", ""}
		if errors != nil {
			row[2] = prose.Percent(errors[r])
		}
		if w.HalfCongruence != nil {
			row[3] = fmt.Sprintf("%.4f", w.HalfCongruence[r])
		}
		rows = append(rows, row)
	}
	if len(shown) > 0 {
		w.table(rows)
	}
	if len(rest) > 0 && errors != nil {
		w.say(Remark, "Not shown:", prose.Count(len(rest), "more term"), "with at most", prose.Percent(errors[rest[0]])+".")
	} else if len(rest) > 0 {
		w.say(Remark, "Not shown:", prose.Count(len(rest), "larger term")+".")
	}
}

// clustered reports whether the errors rest on the jackknife.
func (w assessed) clustered() bool { return w.Influence != nil || w.JackknifeSE != nil }

func (w assessed) assumptions() {
	if w.TermRobustSE == nil {
		return
	}
	noise := "independent noise, whose level may differ from entry to entry."
	if w.clustered() {
		noise = "independent samples in " + w.modeName(w.options.Samples) + ". Within a sample the noise may be uneven and correlated" +
			prose.If(w.Dependent, ", as it is here") + "."
	}
	w.say(Remark, "Each error is relative to its term. It assumes the right model and", noise,
		prose.If(w.options.Jackknife && !w.clustered(), "There is no jackknife: it needs a strict minimum."),
		prose.If(w.SEAccuracy > 0, fmt.Sprintf("The errors of so large a model are estimates, good to about %.0f%%.", math.Ceil(100*w.SEAccuracy))))
}

// falling is where, with the largest numbers first.
func falling(numbers []float64, test func(float64) bool) []int {
	places := where(numbers, test)
	slices.SortStableFunc(places, func(i, j int) int { return cmp.Compare(numbers[j], numbers[i]) })
	return places
}

// namedSamples names them, each with its number in brackets.
func (w *writer) namedSamples(mode int, list []int, numbers []float64, format func(float64) string) string {
	words := w.sliceNames(mode, list)
	for k, i := range list {
		words[k] = "sample " + words[k] + " (" + format(numbers[i]) + ")"
	}
	return prose.List(words)
}

// notableLeverage is the leverage from which a sample is named, unless all have about as much.
const notableLeverage = 0.5

func (w assessed) samples() {
	count := len(where(w.Leverage, known))
	least := max(notableLeverage, 3*float64(w.model.Len())/float64(count))
	if high := falling(w.Leverage, func(h float64) bool { return h > least || h > sbtd.HighLeverage }); high != nil && !w.namesLeverage() {
		w.say(Remark, "High leverage:", w.namedSamples(w.options.Samples, high, w.Leverage, prose.Short)+". Such a sample carries much of a term alone.")
	}
	if worst := chart.Outsized(w.Influence); worst != nil {
		w.say(Remark, fmt.Sprintf("Outsized share of the variance, among %d samples: %s. Look for a fault in %s.",
			count, w.namedSamples(w.options.Samples, worst, w.Influence, prose.Percent), prose.Pick(len(worst), "it", "them")), w.leaveOut(w.options.Samples, worst))
	} else if w.Influence != nil {
		w.say(Remark, fmt.Sprintf("No sample among %d has outsized influence.", count))
	}
}

// Halves count as alike from the congruence similar (Lorenzo-Seva and ten Berge, "Tucker's congruence coefficient as a
// meaningful index of factor similarity", 2006). Their coverage falls short if it is that much below the level.
const similar, shortfall = 0.95, 0.1

func (w assessed) halves() {
	if w.options.Halves == 0 {
		return
	}
	unlike := where(w.HalfCongruence, func(c float64) bool { return !(c >= similar) })
	w.say(Remark, "In", prose.Count(w.options.Halves, "split"), "of the samples,",
		cmp.Or(prose.If(w.HalvesUnconverged > 0, fmt.Sprintf("%d of the %d fits did not converge.", w.HalvesUnconverged, 2*w.options.Halves)), "all fits converged."),
		prose.If(known(w.HalfCoverage), fmt.Sprintf("The halves agree within their %s intervals on %s of the loadings.", prose.Percent(w.Level), prose.Percent(w.HalfCoverage))),
		prose.If(w.HalfCoverage < w.Level-shortfall, "That is too few: take the intervals as too narrow."),
		prose.If(unlike != nil, fmt.Sprintf("The halves differ on %s, with a congruence below %g.", prose.Numbered("term", unlike), similar)))
}
