package assess

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
)

// leastPivot is the squared sine between a term and the others below which a sample's entries do not tell them apart.
const leastPivot = 1e-13

// scoreSolver minimises sᵀGs/2 − bᵀs for one sample at a time.
type scoreSolver struct {
	// gram and lower are R×R, by rows.
	gram, lower, b, trial []float64
	free                  []bool
}

func newScoreSolver(rank int) *scoreSolver {
	return &scoreSolver{make([]float64, rank*rank), make([]float64, rank*rank), make([]float64, rank), make([]float64, rank), make([]bool, rank)}
}

// load takes the G of sample i.
func (s *scoreSolver) load(blocks normaleq.SliceBlocks, i int) {
	at := i % blocks.Rows
	for k := range s.b {
		for l := range k + 1 {
			s.gram[k*len(s.b)+l], s.gram[l*len(s.b)+k] = blocks.Data[at], blocks.Data[at]
			at += blocks.Stride
		}
	}
}

// solveFree puts the minimum over the free scores into trial, and returns the least pivot over its diagonal entry.
func (s *scoreSolver) solveFree() (pivot float64) {
	n, x := len(s.b), s.trial
	pivot = 1
	for k := range n {
		row := s.lower[k*n:][:k+1]
		if !s.free[k] {
			clear(row)
			row[k], x[k] = 1, 0
			continue
		}
		left, diagonal := s.b[k], s.gram[k*n+k]
		for l := range k {
			v := 0.0
			if s.free[l] {
				v = s.gram[k*n+l]
				for m, u := range s.lower[l*n:][:l] {
					v -= row[m] * u
				}
			}
			row[l] = v * s.lower[l*n+l]
			left, diagonal = left-row[l]*x[l], diagonal-row[l]*row[l]
		}
		if !(diagonal > leastPivot*s.gram[k*n+k]) {
			return 0
		}
		pivot, row[k] = min(pivot, diagonal/s.gram[k*n+k]), 1/math.Sqrt(diagonal)
		x[k] = left * row[k]
	}
	for k := n - 1; k >= 0; k-- {
		x[k] *= s.lower[k*n+k]
		for l := range k {
			x[l] -= s.lower[k*n+l] * x[k]
		}
	}
	return pivot
}

// solve overwrites scores, and returns the least pivot, which is 0 if G is singular. It keeps to bounds at 0 by the
// active set method of Lawson and Hanson, "Solving least squares problems" (1974), from the scores that come out positive.
func (s *scoreSolver) solve(scores []float64, nonnegative bool) (pivot float64) {
	for k := range s.free {
		s.free[k] = true
	}
	pivot = s.solveFree()
	copy(scores, s.trial)
	clipped := false
	for k := 0; k < len(scores) && nonnegative && pivot > 0; k++ {
		if scores[k] < 0 {
			scores[k], s.free[k], clipped = 0, false, true
		}
	}
	for step := 0; clipped && step < 10*len(scores); step++ { // rounding could make it cycle
		s.solveFree()
		if !s.advance(scores) {
			clipped = s.release(scores)
		}
	}
	return pivot
}

// refine takes the gradient at the scores for b, and adds a Newton step to those that are off their bounds.
func (s *scoreSolver) refine(scores []float64, nonnegative bool) (pivot float64) {
	for k, score := range scores {
		s.free[k] = !nonnegative || score > 0
	}
	pivot = s.solveFree()
	for k, step := range s.trial {
		if scores[k] += step; nonnegative {
			scores[k] = max(scores[k], 0)
		}
	}
	return pivot
}

// advance moves the scores towards the trial, and reports whether a bound stopped it.
func (s *scoreSolver) advance(scores []float64) bool {
	length, first := 1.0, -1
	for k, x := range s.trial {
		if x < 0 && scores[k]/(scores[k]-x) <= length {
			length, first = scores[k]/(scores[k]-x), k
		}
	}
	for k, x := range s.trial {
		scores[k] = max(scores[k]+length*(x-scores[k]), 0)
	}
	if first >= 0 {
		scores[first], s.free[first] = 0, false
	}
	return first >= 0
}

// release frees the score that gains most from leaving its bound, if any does.
func (s *scoreSolver) release(scores []float64) bool {
	const rounding = 1e-14
	best, most := -1, 0.0
	for k, slope := range s.b {
		for l, x := range scores {
			slope -= s.gram[k*len(scores)+l] * x
		}
		if !s.free[k] && slope > max(most, rounding*math.Abs(s.b[k])) {
			best, most = k, slope
		}
	}
	if best >= 0 {
		s.free[best] = true
	}
	return best >= 0
}
