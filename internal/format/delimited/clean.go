package delimited

import (
	"fmt"
	"math"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// A table of stacked scans, of scans side by side, or with totals, is also a rectangle of numbers, and would be read as a
// wrong matrix. The checks here refuse any table that is not clean: one that names each row and column once, and whose
// cells are all measurements, so that none is an axis or a total.

const onePlace = "a sample is a table with a column for each scan, or a long table of three named columns"

var sides = [2]string{"row", "column"}

// levelsOf returns the labels of an axis, or its values as text.
func levelsOf(a value.Axis) []string {
	names := a.Labels
	for _, x := range a.Values {
		names = append(names, fmt.Sprint(x))
	}
	return names
}

// repeated finds a name that comes back after a different one, as in a, b, a. It also reports one if at most half of
// the names are distinct, as in a, a, b, b.
func repeated(names []string) (name string, is bool) {
	last := map[string]int{}
	for i, n := range names {
		if at, seen := last[n]; seen {
			name = n
			if at < i-1 {
				return n, true
			}
		}
		last[n] = i
	}
	return name, len(last) > 1 && 2*len(last) <= len(names)
}

// checkPeriod refuses a table whose first or second column runs through a scale again and again, unless the last does too.
func (t sampleTable) checkPeriod() error {
	var columns [3][]float64
	for r := range t.rows() {
		if r.line >= t.to {
			break
		}
		for k, j := range []int{0, 1, t.width - 1} {
			if x, _, ok := anyNumber(r.cell(j).text); ok && (r.line >= t.from || r.startsWithNumber()) {
				columns[k] = append(columns[k], x)
			}
		}
	}
	for j, x := range columns[:2] {
		if p := period(x); p > 0 && period(columns[2]) != p {
			return value.Errorf("%w: column %d runs through %d numbers again and again, as where scans are stacked; %s; if it is data, give both %v and %v",
				value.ErrAmbiguous, t.margin+j+1, p, onePlace, value.Header, value.Index)
		}
	}
	return nil
}

func (s Sample) column(j int) []float64 {
	return s.Matrix.Data[j*s.Matrix.Dims[0]:][:s.Matrix.Dims[0]]
}

// distance is how far a column strays from the rows' axis, in steps of it: as it stands, and once shifted onto it.
func (s Sample) distance(j int) (apart, shifted float64) {
	axis, x := s.Axes[0].Values, s.column(j)
	if len(axis) < 3 {
		return math.Inf(1), math.Inf(1)
	}
	step := math.Abs(axis[len(axis)-1]-axis[0]) / float64(len(axis)-1)
	for i := range axis {
		apart, shifted = max(apart, math.Abs(x[i]-axis[i])/step), max(shifted, math.Abs(x[i]-x[0]-axis[i]+axis[0])/step)
	}
	return apart, shifted
}

// unpair drops the copies of the rows' axis from a table that has one before each column. corner and names are its header.
func (s *Sample) unpair(corner string, names []string) ([]string, error) {
	const jitter = 0.25 // of a step: an instrument reports the wavelength that it reached
	n, copies, paired := s.Matrix.Dims[1], []int{}, true
	for j := range n {
		apart, shifted := s.distance(j)
		named := corner != "" && names != nil && names[j] == corner
		if named || apart < jitter || shifted < stepTolerance && len(s.Axes[0].Values) > 4 {
			copies = append(copies, j)
			paired = paired && j == 2*len(copies)-1 && (apart == 0 || named && apart < jitter)
		}
	}
	if len(copies) == 0 || copies[0] == 0 || (n+1) != (len(copies)+1)*(copies[0]+1) {
		return names, nil
	}
	if !paired {
		return nil, fmt.Errorf("the first column comes back every %d columns, so these are tables side by side; %s, on one axis", copies[0]+1, onePlace)
	}
	var kept []string
	for j := 0; j < n; j += 2 {
		copy(s.column(j/2), s.column(j))
		if names != nil {
			kept = append(kept, names[j])
		}
	}
	s.Matrix.Dims[1], s.Paired = n/2+1, true
	s.Matrix.Data = s.Matrix.Data[:s.Matrix.Dims[0]*s.Matrix.Dims[1]]
	return kept, nil
}

// check refuses a table with repeated names, or with a column that looks like a second axis.
func (s Sample) check() error {
	for d, a := range s.Axes {
		// Columns often share a name, such as that of their unit.
		if name, is := repeated(levelsOf(a)); is && (d == 0 || a.Values != nil) {
			return fmt.Errorf("more than one %s is %s, as where scans are stacked; %s", sides[d], quote([]byte(name)), onePlace)
		}
	}
	n := s.Matrix.Dims[1]
	if s.sure || len(levelsOf(s.Axes[0])) == 0 || n < 2 {
		return nil
	}
	isEven := func(x series) bool { return x.n > 4 && x.monotone() && x.unevenSteps == 0 }
	evens, monotone, names := 0, 0, s.Axes[1].Labels
	for j := range n {
		if x := seriesOf(s.column(j)); x.monotone() {
			monotone++
			if isEven(x) {
				evens++
			}
		}
	}
	for _, j := range []int{0, n - 1} {
		named := names != nil && (axisTitle.MatchString(names[j]) || n > 2 && countNumbers(names) == n-1 && countNumbers(names[j:j+1]) == 0)
		if x := seriesOf(s.column(j)); x.n > 2 && x.monotone() && named || n > 2 && evens == 1 && 2*monotone <= n && isEven(x) {
			return s.doubt("the column that runs from %g to %g is a second axis; delete it", x.first, x.last)
		}
	}
	return nil
}

func countNumbers(names []string) (n int) {
	for _, name := range names {
		if (cell{text: []byte(name)}).isNumber() {
			n++
		}
	}
	return n
}

// doubt is the error for a table that only looks wrong. It names the options Header and Index, which together accept it.
func (s Sample) doubt(format string, args ...any) error {
	answer := map[bool]string{true: "yes", false: "no"}
	return value.Errorf("%w: %s; if it is all data, pass %v and %v", value.ErrAmbiguous, fmt.Sprintf(format, args...),
		value.Header.Is(answer[s.header]), value.Index.Is(answer[s.index]))
}

// CheckStack refuses what only all samples together show not to be clean: a row or column of totals, and one that is a
// scale and the same in all of them. x has tables like s along mode 0.
func (s Sample) CheckStack(x kernels.Tensor) error {
	samples := x.Dims[0]
	for d, side := range sides {
		n, length := x.Dims[1+d], x.Dims[2-d]
		stride := [2]int{samples, samples * x.Dims[1]}
		var total sums
		line, varies := make([]float64, n), make([]bool, n)
		for k := range length {
			for sample := range samples {
				for i := range line {
					at := i*stride[d] + k*stride[1-d]
					line[i] = x.Data[at+sample]
					varies[i] = varies[i] || line[i] != x.Data[at]
				}
				total.add(line)
			}
		}
		const cause = "in every sample, the %s %s holds the totals or means of the others; delete it"
		switch end, exact := total.end(); {
		case exact:
			return fmt.Errorf(cause, end, side)
		case end != "" && !s.sure:
			return s.doubt(cause, end, side)
		}
		var fixed []int
		for i := range n {
			if !varies[i] {
				fixed = append(fixed, i)
			}
		}
		if len(fixed) > max(n/2, min(n-1, 2)) {
			continue
		}
		var before series
		for _, i := range fixed {
			numbers := make([]float64, length)
			for k := range numbers {
				numbers[k] = x.Data[i*stride[d]+k*stride[1-d]]
			}
			switch scale := seriesOf(numbers); {
			case period(numbers) > 0 && n <= 3, scale.n > 3 && scale.monotone() && scale == before:
				return fmt.Errorf("an axis repeats in the %ss of every sample, as where scans are stacked or side by side; %s", side, onePlace)
			case scale.n <= 3 || !scale.monotone():
			case !s.sure && (i < 2 || i == n-1):
				return s.doubt("the %s that runs from %g to %g is the same in every sample, so it is an axis; delete it", side, scale.first, scale.last)
			default:
				before = scale
			}
		}
	}
	return nil
}
