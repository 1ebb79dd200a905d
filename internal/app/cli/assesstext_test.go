package cli

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// invented is the record of a well determined CPD of 40×4×3, after change has had its way.
func invented(t *testing.T, rank int, change func(*sbtd.Assessment, *sbtd.AssessOptions)) assessRecord {
	m, err := sbtd.NewModel(sbtdtest.NewSource(1).CPD([]int{40, 4, 3}, rank)...)
	require.NoError(t, err)
	a := sbtd.Assessment{
		Status: sbtd.Minimum, RelError: 0.0123456, Entries: 480, DOF: 390, NoiseSD: 0.54321, Kappa: 2, KappaObserved: 3, KappaFit: 3.14159, TypicalWeight: 1,
		TermSize: slices.Repeat([]float64{0.7}, rank), TermSE: slices.Repeat([]float64{0.0212345}, rank), FactorSE: filled(m, 0.01),
	}
	var options sbtd.AssessOptions
	change(&a, &options)
	r := newAssessRecord(a, m, &options)
	r.refit.line = "sbtd fit x.npy --init m.json -o n.json"
	return r
}

func filled(m *sbtd.Model, x float64) (matrices []kernels.Matrix) {
	for _, n := range m.Dims() {
		matrices = append(matrices, kernels.Matrix{Rows: n, Cols: m.Len(), Stride: n, Data: slices.Repeat([]float64{x}, n*m.Len())})
	}
	return matrices
}

func addJackknife(a *sbtd.Assessment, o *sbtd.AssessOptions) {
	o.Jackknife, a.JackknifeSE = true, []kernels.Matrix{{}}
	for _, m := range a.FactorSE[1:] {
		m.Data = slices.Repeat([]float64{0.04}, len(m.Data))
		a.JackknifeSE = append(a.JackknifeSE, m)
	}
	a.Influence = slices.Repeat([]float64{0.01}, 40)
	a.Influence[7], a.Influence[30] = 0.12, 0.5
}

func TestAssessText(t *testing.T) {
	type (
		found   = sbtd.Assessment
		options = sbtd.AssessOptions
	)
	inf, nan := math.Inf(1), math.NaN()
	undetermined := func(a *found) {
		a.Status, a.KappaObserved, a.KappaFit, a.TermSE, a.FactorSE = sbtd.Undetermined, inf, inf, nil, nil
	}
	for want, change := range map[string]func(*found, *options){
		`1\.23% Well determined.* 1 70% 2\.12% .*independent noise.*0\.543.*--samples.*3\.14 for the fit`: func(*found, *options) {},
		`1 70% 2\.12% 4× .*samples 30 \(50%\) and 7 \(12%\).*4 times as large`:                            addJackknife,

		"Uncertain: .* term 1 is":         func(a *found, _ *options) { a.TermSE[1] = 0.1 },
		"Not supported: term 0 cannot":    func(a *found, _ *options) { a.TermSE = []float64{0.4, 0.2} },
		"Sensitive: .* 200 times":         func(a *found, _ *options) { a.KappaObserved, a.KappaFit = 200, 200 },
		"Sensitive: .* 314 times":         func(a *found, _ *options) { a.TypicalWeight = 100 },
		"residual .* up to 2 times":       func(a *found, _ *options) { a.KappaFit = 6 },
		"could not be resolved.* unknown": func(a *found, _ *options) { a.Status, a.KappaFit = sbtd.Stationary, nan },
		"No error bars: .* as many":       func(a *found, _ *options) { a.DOF, a.NoiseSD, a.TermSE = 0, nan, []float64{nan, nan} },
		"No error bars.*Withheld: why.":   func(a *found, _ *options) { a.TermSE, a.Withheld = nil, "why" },
		"slices 1 and 3 of mode 1":        func(a *found, _ *options) { a.Dropped = [][]int{nil, {1, 3}, nil} },
		"There is no jackknife":           func(_ *found, o *options) { o.Jackknife = true },

		"No sample among 3.* understates the errors":              func(a *found, o *options) { addJackknife(a, o); a.Influence = []float64{0.3, nan, 0.3, 0.4} },
		"Not converged: .* 2.5 standard.* -o n.json term":         func(a *found, _ *options) { a.Status, a.NewtonStep = sbtd.Unconverged, 2.5 },
		"Saddle point.* --init m.json -o n.json --starts 10":      func(a *found, _ *options) { a.Status, a.KappaFit = sbtd.Saddle, inf },
		"Undetermined.* 70 for 87 unknowns":                       func(a *found, _ *options) { undetermined(a); a.Entries, a.DOF = 70, -17 },
		"Undetermined.* unknowns in slice 2 of mode 0":            func(a *found, _ *options) { undetermined(a); a.Starved = [][]int{{2}, nil, nil} },
		"Undetermined.* the model itself":                         func(a *found, _ *options) { undetermined(a); a.Kappa = inf },
		"Undetermined.* the complete tensor would determine them": func(a *found, _ *options) { undetermined(a) },
	} {
		text := invented(t, 2, change).text()
		assert.Regexp(t, "(?i)"+want, strings.Join(strings.Fields(text), " "))
		assert.NotRegexp(t, `NaN|\+Inf|%!`, text)
	}
}

func TestManyTermsFitOnAScreen(t *testing.T) {
	text := invented(t, 50, func(a *sbtd.Assessment, o *sbtd.AssessOptions) {
		addJackknife(a, o)
		for r := 30; r < 50; r++ {
			a.TermSE[r] = float64(r) / 50
		}
	}).text()
	assert.LessOrEqual(t, strings.Count(text, "\n"), 24, text)
	assert.Regexp(t, `\n +49 +70% +98%`, text)
	assert.Contains(t, text, "42 more terms with at most 82%")
	for line := range strings.SplitSeq(text, "\n") {
		assert.LessOrEqual(t, len([]rune(line)), textColumns)
	}
}

func TestAssessJSONOfWhatIsUnknown(t *testing.T) {
	line, err := render(invented(t, 2, func(a *sbtd.Assessment, o *sbtd.AssessOptions) {
		addJackknife(a, o)
		a.KappaFit, a.NewtonStep, a.Dropped = math.Inf(1), math.NaN(), [][]int{nil, {3}, nil}
		a.JackknifeSE[1].Set(0, 1, math.NaN())
	}), true)
	require.NoError(t, err)
	for _, want := range []string{
		`"kappa_fit":"inf"`, `"newton_step":null`, `"jackknife_se":[null,[[0.04,null],[0.04,0.04],`, `"dropped":[[],[3],[]]`, `"starved":[[],[],[]]`,
	} {
		assert.Contains(t, line, want)
	}
}
