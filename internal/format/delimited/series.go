package delimited

import (
	"bytes"
	"math"
	"slices"
)

const (
	// otherScale is the ratio past which numbers seem to measure something else than their neighbours.
	otherScale = 10
	// stepTolerance lets the steps of an axis differ by the rounding of a few printed digits.
	stepTolerance = 0.01
)

// A series sums up a run of numbers, to tell an axis or a counter from data.
type series struct {
	n                          int
	first, last, step, largest float64
	ups, downs, unevenSteps    int
	// fractions are not whole, bare numbers are written as digits alone, quoted ones in quotes.
	fractions, bare, quoted int
}

// addCell adds c, if it is a number.
func (s *series) addCell(c cell) bool {
	x, spelt, ok := anyNumber(c.text)
	if !ok || math.IsInf(x, 0) {
		return false
	}
	if spelt == whole && !bytes.ContainsAny(c.text, "eEdD") {
		s.bare++
	}
	if c.quoted {
		s.quoted++
	}
	s.add(x)
	return true
}

func (s *series) add(x float64) {
	if s.n == 0 {
		s.first, s.last = x, x
	}
	step := x - s.last
	if s.n == 1 {
		s.step = step
	}
	if step > 0 {
		s.ups++
	} else if step < 0 {
		s.downs++
	}
	if math.Abs(step-s.step) > stepTolerance*math.Abs(s.step) {
		s.unevenSteps++
	}
	if x != math.Trunc(x) {
		s.fractions++
	}
	s.n, s.last, s.largest = s.n+1, x, max(s.largest, math.Abs(x))
}

func (s series) rises() bool           { return s.ups == s.n-1 }
func (s series) monotone() bool        { return s.rises() || s.downs == s.n-1 }
func (s series) mostlyFractions() bool { return 2*s.fractions > s.n }

// counts holds for 0, 1, 2, … and 1, 2, 3, …
func (s series) counts() bool {
	return (s.first == 0 || s.first == 1) && s.fractions == 0 && s.rises() && s.last-s.first == float64(s.n-1)
}

func seriesOf(x []float64) (s series) {
	for _, v := range x {
		s.add(v)
	}
	return s
}

// period is the length of a rising or falling run that x repeats, as in 1, 2, 3, 1, 2, 3, or else 0. Runs of even steps may differ in length.
func period(x []float64) int {
	var runs []series
	for _, v := range x {
		if n := len(runs) - 1; n < 0 || runs[n].n > 1 && (v-runs[n].last)*runs[n].step <= 0 {
			if n >= 0 && runs[n].n < 3 {
				return 0
			}
			runs = append(runs, series{})
		}
		runs[len(runs)-1].add(v)
	}
	unlike := func(s series) bool {
		even := s.n > 4 && s.unevenSteps+runs[0].unevenSteps == 0 && math.Abs(s.step-runs[0].step) < stepTolerance*math.Abs(s.step)
		return !s.monotone() || s != runs[0] && !even
	}
	if len(runs) < 2 || slices.ContainsFunc(runs, unlike) {
		return 0
	}
	return runs[0].n
}
