package observed

import (
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// survey is what one look at the stored entries finds.
type survey struct {
	// stored counts the entries that take memory, and cheapest those of the shortest list that could hold them.
	stored, cheapest float64
	// gaps says that some entry is NaN or has weight 0, and unweighed counts those that are not NaN.
	gaps      bool
	unweighed float64
	// largest is within a factor of 100 of the largest absolute value that counts.
	largest            float64
	lightest, heaviest float64 // of the positive weights
	// squares is the sum of the squared values if there are no weights, and otherwise 0.
	squares float64
}

// surveyRun is how many entries are looked at together.
const surveyRun = 4096

func newSurvey(weighted bool) survey {
	if weighted {
		return survey{lightest: math.Inf(1)}
	}
	return survey{lightest: 1, heaviest: 1}
}

// safe reports whether no square of that sum has overflowed, and none that matters has underflowed.
func safe(squares float64) bool { return squares > 1e-250 && squares < 1e250 }

// addValues takes in some thousand entries of weight 1. It destroys buffer, which is as long.
func (s *survey) addValues(y, buffer []float64) {
	squares := simd.Dot(y, y)
	if math.IsNaN(squares) {
		clear(buffer)
		s.gaps, squares = true, (&simd.Weighing{Data: 1}).Apply(buffer, y, nil)
	}
	s.squares += squares
	if safe(squares) {
		s.largest = max(s.largest, math.Sqrt(squares))
		return
	}
	for _, v := range y {
		if math.Abs(v) > s.largest {
			s.largest = math.Abs(v)
		}
	}
}

// addWeighted takes in entries with their weights, and returns the first whose weight is not allowed, or none.
// A weight may be NaN where its entry is.
func (s *survey) addWeighted(y, w []float64) int {
	for i, v := range y {
		switch weight := w[i]; {
		case weight < 0 || weight > math.MaxFloat64 || weight != weight && v == v:
			return i
		case v != v:
			s.gaps = true
		case weight == 0:
			s.gaps, s.unweighed = true, s.unweighed+1
		default:
			if math.Abs(v) > s.largest {
				s.largest = math.Abs(v)
			}
			if weight < s.lightest {
				s.lightest = weight
			}
			if weight > s.heaviest {
				s.heaviest = weight
			}
		}
	}
	return none
}

func (s *survey) merge(t survey) {
	s.gaps, s.unweighed, s.squares = s.gaps || t.gaps, s.unweighed+t.unweighed, s.squares+t.squares
	s.largest, s.lightest, s.heaviest = max(s.largest, t.largest), min(s.lightest, t.lightest), max(s.heaviest, t.heaviest)
}

// share makes it the survey of all processes.
func (s *survey) share(g *Group) {
	if g == nil {
		return
	}
	sums, tops := []float64{s.stored, s.cheapest, s.unweighed, s.squares, 0}, []float64{s.largest, s.heaviest, 0}
	if s.gaps {
		sums[4] = 1
	}
	// The order of positive numbers is that of their bits, so these are largest for the lightest weight.
	flip := func(v float64) float64 {
		return math.Float64frombits(math.Float64bits(math.Inf(1)) - math.Float64bits(v))
	}
	if s.stored == 0 {
		tops[1] = 0
	} else {
		tops[2] = flip(s.lightest)
	}
	g.sum(sums, 0)
	g.Largest(tops)
	*s = survey{stored: sums[0], cheapest: sums[1], unweighed: sums[2], squares: sums[3], gaps: sums[4] > 0, largest: tops[0], heaviest: tops[1], lightest: flip(tops[2])}
}
