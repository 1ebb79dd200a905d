package chart

import (
	"math"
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
