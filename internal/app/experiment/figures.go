package experiment

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/go-sbtd/terracini/internal/app/figure"
	"github.com/go-sbtd/terracini/internal/chart"
)

const (
	// binsPerDecade puts a bin edge at 1, so that no bar mixes bounds that hold and fail.
	binsPerDecade = 20
	// legendShare of the height holds three lines of a legend.
	legendShare = 0.18
	// mostTicks is how many labels fit on an axis.
	mostTicks = 10
)

var page = figure.Page{Width: 7 * vg.Inch, Height: 4.2 * vg.Inch, DPI: 130}

func writeFigures(dir string, trials []trial) error {
	levels := byLevel(trials)
	for name, p := range map[string]*plot.Plot{
		"kappa": kappaFigure(levels), "bound": boundFigure(boundRatios(trials)), "iterations": iterationsFigure(levels),
	} {
		for _, extension := range []string{".png", ".svg"} {
			if err := page.Save(filepath.Join(dir, name+extension), p.Draw); err != nil {
				return err
			}
		}
	}
	return nil
}

func kappaFigure(levels []level) *plot.Plot {
	p := figure.NewPlot("Condition number of the true decomposition", "N", "condition number κ")
	addViolins(p, levels, "infinite or failed", func(o outcome) float64 { return math.Log10(o.kappa) })
	setYAxis(p, decades)
	return p
}

func iterationsFigure(levels []level) *plot.Plot {
	p := figure.NewPlot(fmt.Sprintf("Gauss–Newton iterations from a random start (limit %d)", maxIterations), "N", "iterations")
	addViolins(p, levels, "failed", iterationsOf)
	setYAxis(p, counts)
	return p
}

func boundFigure(ratios []float64) *plot.Plot {
	title := fmt.Sprintf("First-order bound on the 4×4×2 tensors, for residuals up to 1e-8 (fits: %d)", len(ratios))
	p := figure.NewPlot(title, "κ · residual / forward error", "fits")
	bins := map[int]float64{}
	unplotted := 0
	for _, ratio := range ratios {
		if x := math.Log10(ratio); finite(x) {
			bins[int(math.Floor(x*binsPerDecade))]++
		} else {
			unplotted++
		}
	}
	// The outline keeps a bar of one fit visible beside one of thousands.
	fails := &plotter.Histogram{FillColor: figure.Red, LineStyle: draw.LineStyle{Color: figure.Red, Width: 0.75}}
	holds := &plotter.Histogram{FillColor: figure.Blue, LineStyle: draw.LineStyle{Color: figure.Blue, Width: 0.75}}
	for _, i := range slices.Sorted(maps.Keys(bins)) {
		side := holds
		if i < 0 {
			side = fails
		}
		side.Bins = append(side.Bins, plotter.HistogramBin{Min: float64(i) / binsPerDecade, Max: float64(i+1) / binsPerDecade, Weight: bins[i]})
	}
	p.Add(fails, holds)
	p.Legend.Add("bound holds (ratio ≥ 1)", figure.Swatch{Color: figure.Blue})
	p.Legend.Add("bound fails (ratio < 1)", figure.Swatch{Color: figure.Red})
	noteUnplotted(p, unplotted, "zero or infinite")
	p.X.Min, p.X.Max = math.Floor(min(p.X.Min, -1)), math.Ceil(max(p.X.Max, 1))
	p.X.Tick.Marker = plot.TickerFunc(decades)
	setYAxis(p, counts)
	return p
}

// setYAxis runs the axis from 0, and leaves room for the legend above the data and the grid.
func setYAxis(p *plot.Plot, ticks plot.TickerFunc) {
	top := max(1, math.Ceil(p.Y.Max))
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = 0, top/(1-legendShare), plot.ConstantTicks(ticks(0, top))
}

// addViolins draws a pair of violins for each N, and counts the values that have no
// place on the axis as unplottable.
func addViolins(p *plot.Plot, levels []level, unplottable string, value func(outcome) float64) {
	unplotted := 0
	add := func(v violin, outcomes []outcome) {
		for _, o := range outcomes {
			if y := value(o); finite(y) {
				v.sorted = append(v.sorted, y)
			}
		}
		unplotted += len(outcomes) - len(v.sorted)
		slices.Sort(v.sorted)
		if len(v.sorted) > 0 {
			p.Add(v)
		}
	}
	const offset = 1.1 * halfWidth
	var ticks plot.ConstantTicks
	for i, l := range levels {
		add(violin{x: float64(i) - offset, fill: figure.Blue}, l.core)
		add(violin{x: float64(i) + offset, fill: figure.Orange}, l.inflated)
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: strconv.Itoa(l.n)})
	}
	p.X.Min, p.X.Max, p.X.Tick.Marker = -0.5, float64(len(levels))-0.5, ticks
	p.Legend.Left, p.Legend.XOffs = true, 6
	p.Legend.Add("G, 4×4×2", figure.Swatch{Color: figure.Blue})
	p.Legend.Add("A, inflated to 60×40×40", figure.Swatch{Color: figure.Orange})
	noteUnplotted(p, unplotted, unplottable)
}

func noteUnplotted(p *plot.Plot, count int, why string) {
	if count > 0 {
		p.Legend.Add(fmt.Sprintf("not shown: %d %s", count, why))
	}
}

// decades labels an axis that holds logarithms.
func decades(low, high float64) (ticks []plot.Tick) {
	step := int(math.Ceil((high - low) / mostTicks))
	for e := int(math.Ceil(low)); float64(e) <= high; e++ {
		tick := plot.Tick{Value: float64(e)}
		switch {
		case e%step != 0:
		case e >= -2 && e <= 2:
			tick.Label = fmt.Sprint(math.Pow10(e))
		default:
			tick.Label = fmt.Sprintf("1e%d", e)
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

// counts labels an axis from 0 with round whole numbers.
func counts(_, high float64) (ticks []plot.Tick) {
	step := chart.RoundStep(high, 1, mostTicks)
	for y := 0.0; y <= high; y += step {
		ticks = append(ticks, plot.Tick{Value: y, Label: strconv.Itoa(int(y))})
	}
	return ticks
}
