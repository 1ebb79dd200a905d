package chart

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const (
	// shortUpTo is the longest mode that is drawn as points with bars.
	shortUpTo = 16
	// mostLabels fit along a panel if they slant.
	mostLabels = 24
	// tickLength and tipLength are how many characters of a label are shown.
	tickLength, tipLength = 16, 32
	// mostSteps lie between the ticks of an axis.
	mostSteps = 7
)

// Scale is an axis as it is drawn.
type Scale struct {
	Name     string
	Min, Max float64
	Ticks    []Tick
	// Named says that the ticks are names, which may be long.
	Named bool
}

// Tick is a label on a scale.
type Tick struct {
	At    float64
	Label string
}

// Place is from 0 to 1. What lies beyond the scale is at its edge.
func (s Scale) Place(x float64) float64 {
	if t := (x - s.Min) / (s.Max - s.Min); t > 0 {
		return min(t, 1)
	}
	return 0
}

// linear keeps the data off its ends. Its ticks are at least least apart.
func linear(name string, low, high, least float64) Scale {
	if high <= low {
		high = low + 1
	}
	room := (high - low) / 30
	return Scale{Name: name, Min: low - room, Max: high + room, Ticks: roundTicks(low-room, high+room, least)}
}

// RoundStep returns the least of unit times 1, 2, 5, 10, … that covers span in most steps.
func RoundStep(span, unit, most float64) float64 {
	step := unit
	for i := 0; span > most*step && step > 0; i++ {
		step *= []float64{2, 2.5, 2}[i%3]
	}
	return step
}

func roundTicks(low, high, least float64) (ticks []Tick) {
	unit := math.Pow(10, math.Floor(math.Log10((high-low)/mostSteps)))
	step := RoundStep(high-low, max(unit, least), mostSteps)
	for i := range mostSteps + 1 {
		// Adding i also turns −0 into 0.
		if x := (math.Ceil(low/step) + float64(i)) * step; x <= high {
			ticks = append(ticks, Tick{x, numeral(x)})
		}
	}
	return ticks
}

// numeral prints a place on an axis, with a true minus sign.
func numeral(x float64) string {
	return strings.ReplaceAll(strconv.FormatFloat(x, 'g', 10, 64), "-", "−")
}

// rounded is numeral for that many digits.
func rounded(x float64, digits int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64) // which overflows to infinity
	return numeral(x)
}

// Shorten makes text printable, and cuts it to that many characters.
func Shorten(text string, most int) string {
	runes := []rune(value.Printable(text))
	if len(runes) > most {
		return string(runes[:most-1]) + "…"
	}
	return string(runes)
}

// Axis describes the slices of a mode. Each field is optional. Values and Labels are ignored
// unless they have an entry for each slice.
type Axis struct {
	// Name is what the mode measures, such as "emission (nm)".
	Name string
	// Values place the slices, if they rise or fall throughout. Other values serve as labels.
	Values []float64
	// Labels name the slices.
	Labels []string
}

// mode is an Axis made whole.
type mode struct {
	Axis
	n        int
	measured bool  // Values place the slices
	numbers  []int // of the slices before any was left out
}

func (a Axis) mode(n int, name string, excluded []int) mode {
	a.Name = Shorten(cmp.Or(a.Name, name), tipLength)
	if len(a.Values) != n {
		a.Values = nil
	}
	if len(a.Labels) != n {
		a.Labels = nil
	}
	m := mode{a, n, monotone(a.Values), make([]int, 0, n)}
	for number := 0; len(m.numbers) < n; number++ {
		if _, out := slices.BinarySearch(excluded, number); !out {
			m.numbers = append(m.numbers, number)
		}
	}
	return m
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
