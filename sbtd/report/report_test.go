package report_test

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
)

func someModel(t *testing.T, rank int) *sbtd.Model {
	m, err := sbtd.NewModel(sbtdtest.NewSource(1).CPD([]int{40, 4, 3}, rank)...)
	require.NoError(t, err)
	return m
}

type (
	found   = sbtd.Assessment
	options = sbtd.AssessOptions
)

// invented is the report on a well determined CPD of 40×4×3, after change has had its way.
func invented(t *testing.T, rank int, language report.Language, change func(*found, *options)) *report.Report {
	a := found{
		Verdict: sbtd.VerdictWellDetermined, RelError: 0.0123456, Entries: 480, DOF: 390, Kappa: 2, KappaObserved: 3, KappaFit: 3.14159, TypicalWeight: 1,
		TermSize: slices.Repeat([]float64{0.7}, rank), TermRobustSE: slices.Repeat([]float64{0.0212345}, rank), Level: 0.95,
	}
	var o options
	change(&a, &o)
	return report.ForAssessment(someModel(t, rank), a, &o, &report.Source{Language: language})
}

func addSamples(a *found, o *options) {
	o.Jackknife, a.Influence, a.Leverage = true, slices.Repeat([]float64{0.01}, 40), slices.Repeat([]float64{0.05}, 40)
	a.Influence[7], a.Influence[30] = 0.12, 0.5
}

func oneLine(r *report.Report) string { return strings.Join(strings.Fields(r.String()), " ") }

func TestTheTextOfEachVerdict(t *testing.T) {
	inf := math.Inf(1)
	doubting := func(a *found, d sbtd.Doubt) { a.Verdict, a.Doubts = sbtd.VerdictUnconfirmed, []sbtd.Doubt{d} }
	undetermined := func(a *found) {
		a.Verdict, a.KappaObserved, a.KappaFit, a.TermRobustSE = sbtd.VerdictUndetermined, inf, inf, nil
	}
	for want, change := range map[string]func(*found, *options){
		`1\.23% Well determined.* 1 70% 2\.12% .*independent noise.*3\.14 for the fit`: func(*found, *options) {},
		`independent samples in mode 0.*sample 30 \(50%\) and sample 7 \(12%\)`:        addSamples,

		"Uncertain: .* term 1 is":          func(a *found, _ *options) { a.Verdict, a.TermRobustSE[1] = sbtd.VerdictUncertain, 0.1 },
		"Not supported: term 0 cannot":     func(a *found, _ *options) { a.Verdict, a.TermRobustSE[0] = sbtd.VerdictNotSupported, 0.4 },
		"Not supported: term 1 is a spike": func(a *found, _ *options) { a.Verdict, a.Spikes = sbtd.VerdictNotSupported, []int{1} },
		"Sensitive: .* 314 times":          func(a *found, _ *options) { a.Verdict, a.TypicalWeight = sbtd.VerdictSensitive, 100 },
		"residual .* up to 2 times":        func(a *found, _ *options) { a.KappaFit = 6 },
		"slices 1 and 3 of mode 1":         func(a *found, _ *options) { a.Dropped = [][]int{nil, {1, 3}, nil} },
		"There is no jackknife":            func(_ *found, o *options) { o.Jackknife = true },

		"Unconfirmed: .*correlated.* --samples":   func(a *found, _ *options) { doubting(a, sbtd.DoubtDependence) },
		"Unconfirmed: .*further term.* rank":      func(a *found, _ *options) { doubting(a, sbtd.DoubtUnfitted) },
		"Unconfirmed: .*could not be resolved":    func(a *found, _ *options) { doubting(a, sbtd.DoubtCurvature) },
		"Unconfirmed: .*no error bars.* as many":  func(a *found, _ *options) { doubting(a, sbtd.DoubtNoErrors); a.DOF, a.TermRobustSE = 0, nil },
		"Unconfirmed: the leverage of sample 17 ": func(a *found, o *options) { addSamples(a, o); doubting(a, sbtd.DoubtLeverage); a.Leverage[17] = 0.99 },
		"High leverage: sample 3 ":                func(a *found, o *options) { addSamples(a, o); a.Leverage[3] = 0.8 },
		"3 of the 8 fits did not.* 60%.* too few.* differ on term 1": func(a *found, o *options) {
			o.Halves, a.HalvesUnconverged, a.HalfCoverage, a.HalfCongruence = 4, 3, 0.6, []float64{0.99, 0.5}
		},
		"Not converged: .* 2.5 standard.* --init MODEL":  func(a *found, _ *options) { a.Verdict, a.NewtonStep = sbtd.VerdictNotConverged, 2.5 },
		"Saddle point.* --init MODEL .* --starts 10":     func(a *found, _ *options) { a.Verdict, a.KappaFit = sbtd.VerdictSaddlePoint, inf },
		"Undetermined.* 70 entries for 87 unknowns":      func(a *found, _ *options) { undetermined(a); a.Entries, a.DOF = 70, -17 },
		"Undetermined.* unknowns in slice 2 of mode 0":   func(a *found, _ *options) { undetermined(a); a.Starved = [][]int{{2}, nil, nil} },
		"Undetermined.* the model itself":                func(a *found, _ *options) { undetermined(a); a.Kappa = inf },
		"Undetermined.* complete tensor would determine": func(a *found, _ *options) { undetermined(a) },
	} {
		text := oneLine(invented(t, 2, report.Command, change))
		assert.Regexp(t, want, text)
		assert.NotRegexp(t, `NaN|\+Inf|%!`, text)
	}
}

func TestAdviceIsInTheCallersLanguage(t *testing.T) {
	for language, want := range map[report.Language]string{
		report.Python: "terracini.fit(data, init=model, nonnegative=[0, 2])", report.C: "sbtd_fit_from", report.Go: "sbtd.FitFrom",
	} {
		text := oneLine(invented(t, 2, language, func(a *found, o *options) { a.Verdict, o.Nonnegative = sbtd.VerdictNotConverged, []int{0, 2} }))
		assert.Contains(t, text, want)
		assert.NotContains(t, text, "--")
	}
}

func TestManyTermsFitOnAScreen(t *testing.T) {
	text := invented(t, 50, report.Command, func(a *found, o *options) {
		addSamples(a, o)
		for r := 30; r < 50; r++ {
			a.TermRobustSE[r] = float64(r) / 50
		}
	}).String()
	assert.LessOrEqual(t, strings.Count(text, "\n"), 24, text)
	assert.Regexp(t, `\n +49 +70% +98%`, text)
	assert.Contains(t, text, "42 more terms with at most 82%")
	for line := range strings.SplitSeq(text, "\n") {
		assert.LessOrEqual(t, len([]rune(line)), 100)
	}
}

func TestAFitGivesNoVerdict(t *testing.T) {
	res := sbtd.FitResult{Model: someModel(t, 2), Entries: 480, KappaObserved: 2, TypicalWeight: 1, Stop: sbtd.Converged}
	r := report.ForFit(res, sbtd.Result{Kappa: 2}, nil, &report.Source{Language: report.Command})
	assert.Empty(t, r.Verdict)
	assert.NotContains(t, r.String(), "Well")
	assert.Contains(t, r.String(), "'sbtd assess' gives the verdict")

	res.Entries, res.Missing, res.KappaObserved, res.Withheld = 479, 1, math.NaN(), "too little memory"
	assert.Regexp(t, `κ = 2 κ .*not known: too little memory`, oneLine(report.ForFit(res, sbtd.Result{Kappa: 2}, nil, nil)))
}

type countingWriter struct {
	bytes.Buffer
	writes, longest int
}

func (w *countingWriter) Write(p []byte) (int, error) {
	w.writes, w.longest = w.writes+1, max(w.longest, len(p))
	return w.Buffer.Write(p)
}

func TestJSON(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	r := report.Report{Fields: []report.Field{
		{Key: "a", Value: report.Numbers{1.5, nan, inf, -inf, 1e-9, 1e30}}, {Key: "b", Value: report.Index(-1)}, {Key: "c", Value: report.Counts(nil)},
		{Key: "d", Value: report.Counts(nil), Optional: true}, {Key: "e", Value: report.Text("\"\\\x1b\u202e\xff<κ")},
		{Key: "f", Value: report.Matrices{{}, {Rows: 2, Cols: 2, Stride: 3, Data: []float64{1, 2, 0, 3, 4}}}}, {Key: "g", Value: report.Slices{nil, {7}}},
	}}
	var w countingWriter
	require.NoError(t, r.WriteJSON(&w))
	assert.JSONEq(t, `{"a":[1.5,null,"inf","-inf",1e-9,1e30],"b":null,"c":[],"e":"\"\\\u001b\u202e\ufffd<κ","f":[null,[[1,3],[2,4]]],"g":[[],[7]]}`, w.String())
	assert.NotContains(t, w.String(), "\u202e")
	assert.Equal(t, 1, w.writes)

	long := sbtdtest.NewSource(1).Vector(100000)
	w = countingWriter{}
	require.NoError(t, (&report.Report{Fields: []report.Field{{Key: "x", Value: report.Numbers(long)}}}).WriteJSON(&w))
	var back struct{ X []float64 }
	require.NoError(t, json.Unmarshal(w.Bytes(), &back))
	assert.Equal(t, long, back.X)
	assert.Less(t, w.longest, 1<<17, "it is streamed")
}

func TestTheTermsAtFault(t *testing.T) {
	for want, shares := range map[string][]float64{"Terms 1 and 2 trade": {0.02, 0.03, 0.95}, "6, 7 and 2 others trade": slices.Repeat([]float64{0.1}, 10)} {
		res := sbtd.Result{Kappa: 2}
		for _, share := range shares {
			res.Terms = append(res.Terms, sbtd.TermResult{Kappa: 2, Share: share})
		}
		assert.Contains(t, report.ForCondition(someModel(t, len(shares)), res, math.NaN(), nil).String(), want)
	}
}
