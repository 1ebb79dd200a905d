package chart

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/sbtd"
)

// Ranks has a panel for each quantity of the fits, of which there is at least one.
func Ranks(res sbtd.RankResult) Figure {
	r := ranked(res.Fits)
	f := Figure{Title: "Over the ranks", Caption: "No rank is suggested.", Panels: []Panel{
		r.logarithmic("Relative error", "% of the data", func(f *sbtd.RankFit) float64 { return 100 * f.RelError }),
		r.linear("Core consistency", "%, or 0 if negative", 100, func(f *sbtd.RankFit) float64 { return f.CoreConsistency }),
		r.logarithmic("Largest standard error of a term", "% of the term", func(f *sbtd.RankFit) float64 {
			return 100 * Extreme(slices.Max, f.Assessment.TermRobustSE)
		}, 100*sbtd.SupportedTermSE),
		r.logarithmic("Condition number of the fit", "κ", func(f *sbtd.RankFit) float64 { return f.Assessment.KappaFit }),
		r.logarithmic("Smallest term", "% of the data", func(f *sbtd.RankFit) float64 { return 100 * Extreme(slices.Min, f.Assessment.TermSize) }),
		r.linear("Starts that reached the best fit", "starts", float64(r[0].Starts), func(f *sbtd.RankFit) float64 { return float64(f.Reached) }),
	}}
	if res.SuggestedRank > 0 {
		f.Caption = fmt.Sprintf("The suggested rank is %d.", res.SuggestedRank)
	}
	f.Caption += " Dots: converged with no spike, and every standard error below a third (dashed). Rings: not supported." +
		" Crosses: terms diverge. Values beyond an axis are drawn at its edge, and unknown ones left out."
	return f
}

// Extreme is NaN for no values.
func Extreme(pick func([]float64) float64, values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return pick(values)
}

type ranked []sbtd.RankFit

// curve draws each fit's quantity at its height, with the mark of that fit.
func (r ranked) curve(title string, y Scale, quantity func(*sbtd.RankFit) float64, height func(float64) float64) Panel {
	const mostStretches = 70
	var points []Point
	for i := range r {
		p := exact(float64(r[i].Rank), height(quantity(&r[i])))
		p.index, p.tip = i, fmt.Sprintf("rank %d: %s", r[i].Rank, rounded(quantity(&r[i]), 3))
		points = append(points, p)
	}
	points = thinned(points, mostStretches)
	series := []Series{Curve: thread(points, black), Dots: {Style: Dots, Ink: Blue}, Rings: {Style: Rings, Ink: black}, Crosses: {Style: Crosses, Ink: Red}}
	for _, p := range points {
		s := &series[Rings]
		if f := &r[p.index]; f.Stop == sbtd.Diverging {
			s = &series[Crosses]
		} else if f.Stop == sbtd.Converged && f.Assessment.Verdict != sbtd.VerdictNotSupported {
			s = &series[Dots]
		}
		s.Points = append(s.Points, p)
	}
	x := Scale{Name: "rank", Min: float64(r[0].Rank) - 0.4, Max: float64(r[len(r)-1].Rank) + 0.4}
	x.Ticks = roundTicks(x.Min, x.Max, 1)
	return Panel{Title: title, X: x, Y: y, Series: series}
}

func (r ranked) linear(title, unit string, top float64, quantity func(*sbtd.RankFit) float64) Panel {
	return r.curve(title, linear(unit, 0, top, 1), quantity, func(y float64) float64 { return max(y, 0) })
}

// logarithmic spans whole decades. Terms that diverge do not widen it, since their values have no bound.
func (r ranked) logarithmic(title, unit string, quantity func(*sbtd.RankFit) float64, dashed ...float64) Panel {
	for i := range dashed {
		dashed[i] = math.Log10(dashed[i])
	}
	shown := slices.Clone(dashed)
	for i := range r {
		if y := math.Log10(quantity(&r[i])); finite(y) && (r[i].Stop != sbtd.Diverging || i == 0) {
			shown = append(shown, y)
		}
	}
	low, high := 0.0, 1.0
	if len(shown) > 0 {
		low, high = math.Floor(slices.Min(shown)), math.Floor(slices.Max(shown))+1
	}
	y := linear(unit, low, high, 1)
	for i, tick := range y.Ticks {
		y.Ticks[i].Label = numeral(math.Pow(10, tick.At))
	}
	for power := low; power < high && high-low <= 2; power++ {
		for _, times := range []float64{2, 5} {
			y.Ticks = append(y.Ticks, Tick{power + math.Log10(times), numeral(times * math.Pow(10, power))})
		}
	}
	p := r.curve(title, y, quantity, math.Log10)
	p.Dashed = dashed
	return p
}
