package chart

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// A page has at most mostMaps maps, each of at most mostColumns × mostRows cells.
const mostMaps, mostColumns, mostRows = 6, 300, 64

// squares sums those of some residuals.
type squares struct{ sum, count float64 }

// grid has the squares over all modes but x and y, row by row.
type grid struct {
	x, y, columns, rows int
	cells               []squares
}

// summary is all that a page needs of the residuals.
type summary struct {
	// unit keeps the squares from overflowing.
	unit    float64
	samples []squares
	grids   []grid
	// name is that of a root mean square, and caveat ends a caption.
	name, caveat string
}

// rms is NaN if there is no residual.
func (s summary) rms(of squares) float64 { return s.unit * math.Sqrt(of.sum/of.count) }

// weighted yields the index and the weighted value of each entry that counts. locate moves the index to the next entry.
func weighted(values, weights []float64, order int, locate func(k int, index []int)) iter.Seq2[[]int, float64] {
	return func(yield func([]int, float64) bool) {
		index := make([]int, order)
		for k, e := range values {
			w := 1.0
			locate(k, index)
			if len(weights) > 0 {
				w = weights[k]
			}
			if w > 0 && finite(w*e) && !yield(index, w*e) {
				return
			}
		}
	}
}

// entries is nil unless the data is a sound Array or list of that size.
func (s *summary) entries(data sbtd.Data, dims []int) iter.Seq2[[]int, float64] {
	var values, weights []float64
	var locate func(k int, index []int)
	sound := slices.Equal(data.Shape(), dims)
	switch x := data.(type) {
	case sbtd.Array:
		size, fastest := 1.0, make([]int, len(dims))
		for d, n := range dims {
			size, fastest[d] = size*float64(n), d
		}
		if x.RowMajor {
			slices.Reverse(fastest)
		}
		values, weights, sound = x.Values, x.Weights, sound && size == float64(len(x.Values))
		locate = func(k int, index []int) {
			for _, d := range fastest[:min(k, 1)*len(dims)] {
				index[d]++
				if index[d] < dims[d] {
					return
				}
				index[d] = 0
			}
		}
	case sbtd.Entries:
		values, weights, s.caveat = x.Values, x.Weights, " Only the listed entries are counted."
		sound = sound && slices.EqualFunc(x.Indices, dims, func(list []int, n int) bool {
			return len(list) == len(values) && !slices.ContainsFunc(list, func(i int) bool { return i < 0 || i >= n })
		})
		locate = func(k int, index []int) {
			for d := range index {
				index[d] = x.Indices[d][k]
			}
		}
	}
	if !sound || locate == nil || len(weights) > 0 && len(weights) != len(values) {
		return nil
	}
	s.name = "RMS " + prose.If(len(weights) > 0, "weighted ") + "residual"
	return weighted(values, weights, len(dims), locate)
}

func (a Assessed) summarise(residuals sbtd.Data) (summary, error) {
	dims, at := a.Model.Dims(), a.scoreMode()
	s := summary{unit: math.SmallestNonzeroFloat64, samples: make([]squares, dims[at])}
	entries := s.entries(residuals, dims)
	if entries == nil {
		return s, fmt.Errorf("the residuals are no Array or Entries of the model's size, %s", value.Shape(dims))
	}
	for second := range dims {
		for first := 0; first < second && len(s.grids) < mostMaps; first++ {
			g := grid{x: first, y: second}
			if g.x != at && (g.y == at || dims[g.y] > dims[g.x]) {
				g.x, g.y = g.y, g.x
			}
			g.columns, g.rows = min(dims[g.x], mostColumns), min(dims[g.y], mostRows)
			g.cells = make([]squares, g.columns*g.rows)
			s.grids = append(s.grids, g)
		}
	}
	for _, e := range entries {
		s.unit = max(s.unit, math.Abs(e))
	}
	for index, e := range entries {
		add := func(to *squares) { to.sum, to.count = to.sum+(e/s.unit)*(e/s.unit), to.count+1 }
		add(&s.samples[index[at]])
		for _, g := range s.grids {
			add(&g.cells[index[g.y]*g.rows/dims[g.y]*g.columns+index[g.x]*g.columns/dims[g.x]])
		}
	}
	return s, nil
}

// outliers draws each sample's residual against its leverage or, if that is unknown, along its mode.
func (a Assessed) outliers(s summary) Figure {
	at := a.scoreMode()
	m, hasLeverage := a.mode(at), slices.ContainsFunc(a.Leverage, finite)
	var points []Point
	for i, of := range s.samples {
		p := exact(m.x(i), s.rms(of))
		p.index = i
		if hasLeverage {
			p.X = a.Leverage[i]
		}
		if finite(p.X) && finite(p.Y) {
			points = append(points, p)
		}
	}
	_, high := span([]Series{{Points: points}})
	p := Panel{Title: "Residual of each " + a.noun(at), X: m.scale(mostLabels), Y: linear(s.name, 0, 1.08*high, 0)}
	f := Figure{Title: "Samples", Caption: "The higher the root mean square (RMS) of a " + a.noun(at) + "'s residuals, the worse the model describes it."}
	if hasLeverage {
		most := slices.MaxFunc(a.Leverage, cmp.Compare) // which passes over NaN
		p.Title, p.X = "Residual against leverage", linear("leverage", 0, 1.04*most, 0)
		f.Caption += " The higher its leverage, the more it weighs on the loadings. A sample that is high in both may bend the model."
	} else if a.Samples < 0 {
		f.Caption += " Leverage is given only if the mode of the samples is named."
	}
	p.Series = a.pointOut(points, func(rest []Point) []Point {
		const across, up = 48, 25
		if len(rest) <= across*up {
			return rest
		}
		f.Caption += " Of those that overlap, one is drawn."
		taken := map[[2]int]bool{}
		return slices.DeleteFunc(rest, func(point Point) (hidden bool) {
			cell := [2]int{int(across * p.X.Place(point.X)), int(up * p.Y.Place(point.Y))}
			hidden, taken[cell] = taken[cell], true
			return hidden
		})
	}, func(point Point) string {
		return "residual " + rounded(point.Y, 3) + prose.If(hasLeverage, ", leverage "+rounded(point.X, 3))
	})
	f.Panels, f.Caption = []Panel{p}, f.Caption+s.caveat
	return f
}

// heatMap has a value or NaN for each cell, row by row from below. Its colours reach from 0 to top.
type heatMap struct {
	name    string
	columns int
	values  []float64
	top     float64
	tips    []string // for each column, or none
}

func (a Assessed) maps(s summary) Figure {
	dims := a.Model.Dims()
	f := Figure{Title: "Residuals", Caption: "Data less model, as the root mean square over the other modes. Even noise has an even colour. A stripe is a slice " +
		"that fits badly, and a ridge or a patch is something that the model lacks, such as scatter. Grey has no entry." + s.caveat +
		prose.If(len(dims)*(len(dims)-1)/2 > mostMaps, " Later modes are not shown.")}
	merged := false
	for _, g := range s.grids {
		h, x := &heatMap{name: s.name, columns: g.columns}, a.mode(g.x)
		for _, cell := range g.cells {
			h.values = append(h.values, s.rms(cell))
		}
		if sorted := slices.DeleteFunc(slices.Sorted(slices.Values(h.values)), math.IsNaN); len(sorted) > 0 {
			// A few cells must not bleach the rest, nor even noise take the darkest colour.
			h.top = cmp.Or(max(sorted[len(sorted)*995/1000], 2.5*sorted[len(sorted)/2]), sorted[len(sorted)-1])
		}
		if g.x == a.scoreMode() && g.columns == x.n {
			for i := range x.n {
				h.tips = append(h.tips, x.name(a.noun(g.x), i))
			}
		}
		merged = merged || g.columns < x.n || g.rows < dims[g.y]
		f.Panels = append(f.Panels, Panel{Title: fmt.Sprintf("Modes %d and %d", g.x, g.y), X: x.cells(mostLabels), Y: a.mode(g.y).cells(mostLabels / 2), heat: h})
	}
	f.Caption += prose.If(merged, " In a long mode, neighbours share a cell.")
	return f
}

// cells is a scale on which each slice has the same width.
func (m mode) cells(most int) Scale {
	step := (m.x(m.n-1) - m.x(0)) / float64(max(m.n-1, 1))
	for i := range m.n {
		if math.Abs(m.x(i)-m.x(0)-float64(i)*step) > math.Abs(step)/4 { // the places are uneven, and become names
			places := make([]float64, m.n)
			for k := range places {
				places[k] = m.x(k)
			}
			m.Values, m.measured, step, most = places, false, 1, mostSteps
			break
		}
	}
	s, step := m.scale(most), cmp.Or(step, 1)
	s.Min, s.Max = m.x(0)-step/2, m.x(m.n-1)+step/2
	s.Ticks = slices.DeleteFunc(s.Ticks, func(t Tick) bool { return t.At < min(s.Min, s.Max) || t.At > max(s.Min, s.Max) })
	return s
}
