package delimited

import (
	"fmt"
	"math"

	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/kernels"
)

// sumTolerance allows for the rounding of six printed digits, and is rarely met by chance.
const sumTolerance = 1e-5

var totalsName = lazy.MustCompile(`^(?i:(grand |sub|column )?totals?|sums?|mean|average|summe|gesamt|somme|totaal|totale|suma|合計|合计|итого|σ):?$`)

func namesTotals(c cell) bool {
	const longest = len("column totals:")
	return len(c.text) <= longest && totalsName.Match(c.text)
}

func totalsError(r row) error {
	return fmt.Errorf("line %d holds totals, which are no part of a factor; delete them", r.line)
}

// endsInSums holds if the last row of m is the sum of the others. Small or whole-numbered
// examples are often built so, and pass.
func endsInSums(m kernels.Matrix) bool {
	if m.Rows < 4 || m.Cols < 2 {
		return false
	}
	var all series
	for j := range m.Cols {
		column, sum := m.Data[j*m.Stride:][:m.Rows], 0.0
		for _, x := range column[:m.Rows-1] {
			sum += x
			all.add(x)
		}
		if !(math.Abs(sum-column[m.Rows-1]) < sumTolerance*math.Abs(sum)) {
			return false
		}
	}
	return all.mostlyFractions()
}

// sums tests whether the first or the last number of many lines is the sum or the mean of the others.
type sums struct {
	// off and size add up, for each end, the misfits of the sum and of the mean, and the numbers there.
	off       [2][2]float64
	size      [2]float64
	lines     [2]int
	fractions bool
}

func (s *sums) add(line []float64) {
	if len(line) < 4 {
		return
	}
	sum, n, even := 0.0, 0.0, true
	for _, x := range line {
		if !math.IsNaN(x) {
			sum, n, even, s.fractions = sum+x, n+1, even && x == line[0], s.fractions || x != math.Trunc(x)
		}
	}
	for end, x := range []float64{line[0], line[len(line)-1]} {
		if !math.IsNaN(x) && n > 1 && (x != 0 || sum != 0) {
			s.off[end][0] += math.Abs(sum - x - x)
			s.off[end][1] += math.Abs((sum-x)/(n-1) - x)
			s.size[end] += math.Abs(x)
			if !even {
				s.lines[end]++
			}
		}
	}
}

// end is "first", "last", or empty if neither holds totals. exact says that fractions add up to six digits.
func (s sums) end() (name string, exact bool) {
	const (
		fewLines = 6
		// rounding allows for fractions of three digits. Any row of a flat table is that near the mean.
		rounding = 2e-3
	)
	for end, name := range []string{"first", "last"} {
		sum, mean := s.off[end][0]/s.size[end], s.off[end][1]/s.size[end]
		if s.lines[end] >= fewLines && (sum == 0 || s.fractions && (sum < rounding || mean < sumTolerance && s.off[1-end][1] > rounding*s.size[1-end])) {
			return name, s.fractions && sum < sumTolerance
		}
	}
	return "", false
}
