package chart

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// mode places and names the slices of a tensor's mode in a plot. Values place them if they rise or fall throughout, and
// otherwise serve as labels.
type mode struct {
	tensorio.Axis
	n        int
	measured bool  // Values place the slices
	numbers  []int // of the slices before any was left out
}

// newMode ignores Values and Labels that have no entry for each of the n slices.
func newMode(a tensorio.Axis, n int, name string, excluded []int) mode {
	a.Name = Shorten(cmp.Or(a.Name, name), tipLength)
	if len(a.Values) != n || len(a.Labels) == 0 && value.Renumbered(a.Values, excluded) {
		a.Values = nil
	}
	if len(a.Labels) != n {
		a.Labels = nil
	}
	return mode{a, n, monotone(a.Values), value.Indices(n+len(excluded), excluded...)[:n]}
}

func monotone(x []float64) bool {
	for i := 1; i < len(x); i++ {
		if step := x[i] - x[i-1]; !finite(step) || step == 0 || (step > 0) != (x[1] > x[0]) {
			return false
		}
	}
	return len(x) > 1
}

// named says that the ticks are names.
func (m mode) named() bool { return !m.measured && (m.Labels != nil || m.Values != nil) }

func (m mode) x(i int) float64 {
	switch {
	case m.measured:
		return m.Values[i]
	case m.named():
		return float64(i)
	}
	return float64(m.numbers[i])
}

func (m mode) label(i int) string {
	switch {
	case m.Labels != nil:
		return Shorten(m.Labels[i], tickLength)
	case m.Values != nil:
		return numeral(m.Values[i])
	}
	return strconv.Itoa(m.numbers[i])
}

// name has the number of slice i too, by which the findings know it.
func (m mode) name(noun string, i int) string {
	switch name := noun + " " + strconv.Itoa(m.numbers[i]); {
	case m.Labels != nil:
		return name + " “" + Shorten(m.Labels[i], tipLength) + "”"
	case m.Values != nil:
		return name + " at " + numeral(m.Values[i])
	default:
		return name
	}
}

// spacing is the least distance between two slices.
func (m mode) spacing() float64 {
	least := math.Abs(m.x(0) - m.x(min(1, m.n-1)))
	for i := range m.n - 1 {
		least = min(least, math.Abs(m.x(i+1)-m.x(i)))
	}
	return cmp.Or(least, 1)
}

// scale has at most that many ticks, if they are not round numbers.
func (m mode) scale(most int) Scale {
	ends := []float64{m.x(0), m.x(m.n - 1)}
	low, high := slices.Min(ends), slices.Max(ends)
	room := max(m.spacing()/2, (high-low)/100)
	s := Scale{Name: m.Name, Min: low - room, Max: high + room, Named: m.named()}
	switch {
	case m.measured:
		s.Ticks = roundTicks(s.Min, s.Max, 0)
	case !s.Named && m.n > min(shortUpTo, most):
		s.Ticks = roundTicks(low, high, 1)
	default:
		for i := 0; i < m.n; i += 1 + (m.n-1)/most {
			s.Ticks = append(s.Ticks, Tick{m.x(i), m.label(i)})
		}
	}
	return s
}
