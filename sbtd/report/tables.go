package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Table is numbers in full, for a spreadsheet or a data frame.
type Table struct {
	// Name is one of a kind within a report, and fit to name a file or a sheet.
	Name string
	// Heading names the column of the Labels, and then each of the Values.
	Heading []string
	// Labels has one for each row. Numeric says that they are numbers, such as wavelengths.
	Labels  []string
	Numeric bool
	// Values has NaN where one is unknown.
	Values kernels.Matrix
}

// add appends a column, unless it has no values.
func (t *Table) add(heading string, values []float64) {
	if len(values) > 0 {
		t.Heading = append(t.Heading, heading)
		t.Values = kernels.Matrix{Rows: len(values), Cols: t.Values.Cols + 1, Stride: len(values), Data: append(t.Values.Data, values...)}
	}
}

// modeTable has a row for each slice of mode d, and each term's loading. lower and upper may be empty.
func (w *writer) modeTable(d int, loadings, lower, upper kernels.Matrix) Table {
	axis := w.axis(d, loadings.Rows)
	t := Table{Name: fmt.Sprint("mode", d), Heading: []string{axis.Name}, Labels: axis.Labels, Numeric: axis.Labels == nil}
	if strings.TrimSpace(axis.Name) == "" {
		t.Heading[0] = cmp.Or(prose.If(axis.Labels == nil && axis.Values == nil, "index"), "label")
	}
	for i := 0; i < loadings.Rows && t.Numeric; i++ {
		x := float64(i)
		if axis.Values != nil {
			x = axis.Values[i]
		}
		t.Labels = append(t.Labels, Number(x).text())
	}
	for r := range loadings.Cols {
		t.add(fmt.Sprint("term", r), loadings.Col(r))
		if !lower.Empty() && !upper.Empty() {
			t.add(fmt.Sprintf("term%d_lower", r), lower.Col(r))
			t.add(fmt.Sprintf("term%d_upper", r), upper.Col(r))
		}
	}
	return t
}

// assessmentTables has one for each mode of a CPD, or else for the samples, and last that of the terms.
func (w *writer) assessmentTables(m *sbtd.Model, a *sbtd.Assessment, samples int) (tables []Table) {
	for d, n := range m.Dims() {
		of := func(byMode []kernels.Matrix) kernels.Matrix {
			if d < len(byMode) {
				return byMode[d]
			}
			return kernels.Matrix{Rows: n}
		}
		t := w.modeTable(d, of(a.Loadings), of(a.Lower), of(a.Upper))
		if d == samples {
			t.add("leverage", a.Leverage)
			t.add("influence", a.Influence)
		}
		if t.Values.Cols > 0 {
			tables = append(tables, t)
		}
	}
	terms := Table{Name: "terms", Heading: []string{"term"}, Numeric: true}
	for r := range m.Len() {
		terms.Labels = append(terms.Labels, strconv.Itoa(r))
	}
	always := func(heading string, values []float64) {
		if values == nil {
			values = slices.Repeat([]float64{math.NaN()}, m.Len())
		}
		terms.add(heading, values)
	}
	always("term_size", a.TermSize)
	always("term_robust_se", a.TermRobustSE)
	always("term_se", a.TermSE)
	terms.add("half_congruence", a.HalfCongruence)
	return append(tables, terms)
}

// fitTables has the factors and the weights of a CPD.
func (w *writer) fitTables(m *sbtd.Model) (tables []Table) {
	weights, factors := m.CPD()
	if len(factors) == 0 {
		return nil
	}
	for d, factor := range factors {
		tables = append(tables, w.modeTable(d, factor, kernels.Matrix{}, kernels.Matrix{}))
	}
	terms := Table{Name: "terms", Heading: []string{"term"}, Numeric: true}
	for r := range weights {
		terms.Labels = append(terms.Labels, strconv.Itoa(r))
	}
	terms.add("weight", weights)
	return append(tables, terms)
}

// rankTable has a row for the report on each rank.
func rankTable(fits []*Report) Table {
	t := Table{Name: "ranks", Heading: []string{"rank"}, Numeric: true}
	for _, f := range fits {
		t.Labels = append(t.Labels, fmt.Sprint(f.Get("rank")))
	}
	for _, key := range []string{"rel_error", "kappa_fit", "core_consistency"} {
		var column []float64
		for _, f := range fits {
			x, _ := f.Get(key).(Number)
			column = append(column, float64(x))
		}
		t.add(key, column)
	}
	return t
}
