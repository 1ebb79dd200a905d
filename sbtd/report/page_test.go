package report_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func pageOf(t *testing.T, r *report.Report) string {
	var page strings.Builder
	require.NoError(t, r.WriteHTML(&page))
	return page.String()
}

func TestThePageOfAnyReportIsText(t *testing.T) {
	r := &report.Report{Headline: "<x>\x1b", Verdict: `"><x>`}
	for kind := range report.Record + 2 {
		r.Findings = append(r.Findings, report.Finding{Kind: kind, Text: "<x>&"})
	}
	r.Findings[report.Tabular].Table = [][]string{{`"><x>`, "", "b"}, {"<x>"}}
	page := pageOf(t, r)
	assert.NotRegexp(t, "<x>|\x1b", page)
	assert.Equal(t, 5, strings.Count(page, "&lt;x&gt;&amp;"))
	assert.Equal(t, 2, strings.Count(page, "<td"), "the empty column is left out")
	assert.Contains(t, pageOf(t, report.ForRanks(sbtd.RankResult{}, nil, nil, nil)), "no rank is suggested")
	assert.Regexp(t, `(?s)Verdict: well determined</h2><p>No term.*First look at samples 30 and 7.*data-tip="sample 30\n50% of the variance"`,
		pageOf(t, invented(t, 2, report.Go, addSamples)))
}

func TestThePageStaysBelow5MB(t *testing.T) {
	const rank = 9
	random, dear := rand.New(rand.NewPCG(1, 2)), strings.Repeat(`"`, 100) // which takes the most bytes
	numbers := func(n int, size float64) (list []float64) {
		for range n {
			list = append(list, size*random.Float64())
		}
		return list
	}
	for _, dims := range [][]int{{100_000, 500, 500, 500}, {300, 300, 300}, {1200, 5000}, slices.Repeat([]int{74}, 40)} {
		m, err := sbtd.NewModel(sbtdtest.NewSource(1).CPD(dims, rank)...)
		require.NoError(t, err)
		a := found{
			Verdict: sbtd.VerdictUncertain, TermSize: numbers(rank, 1), TermRobustSE: numbers(rank, 0.2), Leverage: numbers(dims[0], 1), Influence: numbers(dims[0], 1e-5),
		}
		residuals := sbtd.Entries{Dims: dims, Values: numbers(50_000, 1e-100)}
		from := report.Source{Data: strings.Repeat(dear, 10), Command: strings.Repeat(dear+"\n", 10_000)}
		for _, n := range dims {
			matrix := func(size float64) kernels.Matrix {
				return kernels.Matrix{Rows: n, Cols: rank, Stride: n, Data: numbers(n*rank, size)}
			}
			a.Loadings, a.Lower, a.Upper = append(a.Loadings, matrix(-1e-100)), append(a.Lower, matrix(-1e-99)), append(a.Upper, matrix(1e-99))
			from.Axes = append(from.Axes, tensorio.Axis{Name: dear, Labels: slices.Repeat([]string{dear}, n)})
			var indices []int
			for range residuals.Values {
				indices = append(indices, random.IntN(n))
			}
			residuals.Indices = append(residuals.Indices, indices)
		}
		from.Residuals = residuals
		var res sbtd.RankResult
		for res.SuggestedRank < 400 {
			res.SuggestedRank++
			res.Fits = append(res.Fits, sbtd.RankFit{Rank: res.SuggestedRank, Starts: 1, FitResult: sbtd.FitResult{Model: m, RelError: 0.1}})
		}
		res.Fits[len(res.Fits)-1].Assessment = a
		r := report.ForRanks(res, nil, &sbtd.RankOptions{Jackknife: true}, &from)
		r.Findings = append(r.Findings, slices.Repeat([]report.Finding{{Kind: report.Remark, Text: from.Command}}, 100)...)
		page := pageOf(t, r)
		t.Log(len(page), "bytes")
		assert.Less(t, len(page), 5_000_000, "%v", dims)
		for _, part := range []string{"Scores at rank 400", "Residual against leverage", "Modes 0 and 1", "more rows", "more findings", "Terracini "} {
			assert.True(t, strings.Contains(page, part), part)
		}
	}
}
