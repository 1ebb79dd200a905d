package sbtdtest

import (
	"cmp"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Noise is a way in which measurements go wrong. Its parts combine.
type Noise uint

// The parts of noise. With none it is normal, independent and even.
const (
	Shot         Noise = 1 << iota // its variance is in proportion to the signal
	Proportional                   // its size is
	BySample                       // its size differs sevenfold between samples
	HeavyTails                     // Student's t with 3 degrees of freedom
	Outliers                       // one entry in 200 is 30 times as far off
	Smooth                         // neighbours have the correlation 0.7, in each mode but that of the samples
	White                          // half of the variance is not smooth
	Holes                          // a corner is missing, as under the scatter of fluorescence, and 5% besides
	Weighted                       // its size differs from entry to entry, and the weights say how
	Poisson                        // the data is counts, in place of all the above
	Misweighted                    // the weights differ as for Weighted, but the noise does not
	Blocks                         // each sample lacks one of three bands of mode 1, and a third of its slices in mode 2
	Spikes                         // one entry in 200 is too high, by 30 times the noise
	SelfWeighted                   // each count y has the weight 1/√y, or 1 if it is 0
	Listed                         // the data is a list, whose absent entries are 0
)

// Study simulates measurements of overlapping peaks, whose samples are mode 0.
type Study struct {
	Dims  []int
	Rank  int
	Noise Noise
	// Width is that of the peaks over their distance. Zero means 0.5.
	Width float64
	// Unfitted, unless 0, is the size of one more term that is not fitted, in units of the others.
	Unfitted float64
	// Mean is that of counts. Zero means 2.
	Mean float64
	// Alike is added to all scores, which makes them collinear.
	Alike float64
	// Terms, unless nil, draws terms of any kind in place of the peaks.
	Terms                func(s Source, dims []int) []sbtd.Term
	Samples, Nonnegative bool
}

// Truth draws the factors, in the form of [sbtd.Assessment.Loadings].
func (c Study) Truth(s Source) []kernels.Matrix {
	factors := make([]kernels.Matrix, len(c.Dims))
	for d, n := range c.Dims {
		factors[d] = kernels.NewMatrix(n, c.Rank)
		for r, place := range s.Perm(c.Rank) {
			column := factors[d].Col(r)
			for i := range column {
				distance := ((float64(i)+0.5)/float64(n)*float64(c.Rank) - float64(place) - 0.5) / cmp.Or(c.Width, 0.5)
				if column[i] = math.Exp(-distance * distance / 2); d == 0 {
					column[i] = 0.05 + c.Alike + s.Float64()*s.Float64()
				}
			}
			if d == 0 {
				column[r%n] += 0.5
			} else {
				floats.Scale(1/floats.Norm(column, 2), column)
			}
		}
	}
	if c.Noise&Poisson != 0 {
		x := Dense(CPDOf(factors)...).Data
		floats.Scale(cmp.Or(c.Mean, 2)*float64(len(x))/floats.Sum(x), factors[0].Data)
	}
	return factors
}

// CPDOf returns the terms of those factors.
func CPDOf(factors []kernels.Matrix) (terms []sbtd.Term) {
	for r := range factors[0].Cols {
		term := sbtd.Rank1{Weight: 1}
		for _, a := range factors {
			term.Vectors = append(term.Vectors, a.Col(r))
		}
		terms = append(terms, term)
	}
	return terms
}

// Measure adds noise of about 3% to a tensor.
func (c Study) Measure(s Source, clean kernels.Tensor) sbtd.Array {
	const level, correlation = 0.03, 0.7
	a := sbtd.Array{Dims: c.Dims, Values: s.Vector(len(clean.Data))}
	e, n, size := a.Values, c.Dims[0], floats.Norm(clean.Data, 2)/math.Sqrt(float64(len(clean.Data)))
	has := func(part Noise) bool { return c.Noise&part != 0 }
	for d, stride := 1, n; d < len(c.Dims) && has(Smooth); d, stride = d+1, stride*c.Dims[d] {
		for at := range e {
			if at/stride%c.Dims[d] > 0 {
				e[at] = correlation*e[at-stride] + math.Sqrt(1-correlation*correlation)*e[at]
			}
		}
	}
	for at, signal := range clean.Data {
		if has(White) {
			e[at] = (e[at] + s.NormFloat64()) / math.Sqrt2
		}
		switch {
		case has(Shot):
			e[at] *= math.Sqrt(math.Abs(signal) / size)
		case has(Proportional):
			e[at] *= signal / size
		case has(BySample):
			e[at] *= math.Exp(math.Cos(2.4 * float64(at%n)))
		}
		if has(HeavyTails) {
			e[at] /= floats.Norm(s.Vector(3), 2)
		}
		if has(Outliers) && s.IntN(200) == 0 {
			e[at] *= 30
		}
		if has(Spikes) && s.IntN(200) == 0 {
			e[at] += 30
		}
		if has(Weighted | Misweighted) {
			a.Weights = append(a.Weights, math.Exp(1.5*math.Sin(float64(at*at))))
		}
		if has(Weighted) {
			e[at] /= a.Weights[at]
		}
		if e[at] = signal + level*size*e[at]; has(Poisson) {
			e[at] = distuv.Poisson{Lambda: signal, Src: s}.Rand()
		}
		if has(SelfWeighted) {
			a.Weights = append(a.Weights, 1/math.Sqrt(max(e[at], 1)))
		}
		j, k := float64(at/n%c.Dims[1])/float64(c.Dims[1]), float64(at/n/c.Dims[1]%c.Dims[2])/float64(c.Dims[2])
		if has(Holes) && (j < k-0.55 || s.IntN(20) == 0) || has(Blocks) && (int(3*j) == at%n%3 || (at%n/3+at/n/c.Dims[1]%c.Dims[2])%3 == 0) {
			e[at] = math.NaN()
		}
	}
	return a
}

// listed returns the entries that are not 0.
func listed(a sbtd.Array) sbtd.Entries {
	e := sbtd.Entries{Dims: a.Dims, Indices: make([][]int, len(a.Dims)), Absent: sbtd.AbsentZero}
	for at, v := range a.Values {
		if v == 0 {
			continue
		}
		e.Values = append(e.Values, v)
		for d, n := range a.Dims {
			e.Indices[d], at = append(e.Indices[d], at%n), at/n
		}
	}
	return e
}

// Coverage is what a Study has found. Each number is a share, or a ratio that should be 1.
type Coverage struct {
	// Scores and Others are the shares of intervals that held the truth.
	Scores, Others float64
	// Term is TermRobustSE over the true error, both as a root mean square.
	Term float64
	// Dependent and Trusted are the shares of the runs with dependent residuals, and with the verdict well determined.
	Dependent, Trusted float64
}

// tally sums what a Coverage is made of.
type tally struct {
	held, all                                 [2]float64
	claimed, missed, dependent, trusted, runs float64
}

func (y *tally) add(a *sbtd.Assessment, truth []kernels.Matrix, terms, fitted []sbtd.Term) {
	for r, term := range fitted {
		want := Dense(terms[r]).Data
		y.missed = math.Hypot(y.missed, floats.Distance(want, Dense(term).Data, 2)/floats.Norm(want, 2))
		y.claimed = math.Hypot(y.claimed, a.TermRobustSE[r])
		for d, lower := range a.Lower {
			sign := math.Copysign(1, floats.Dot(truth[d].Col(r), a.Loadings[d].Col(r)))
			for i, v := range truth[d].Col(r) {
				if y.all[min(d, 1)]++; lower.At(i, r) <= sign*v && sign*v <= a.Upper[d].At(i, r) {
					y.held[min(d, 1)]++
				}
			}
		}
	}
	if y.runs++; a.Dependent {
		y.dependent++
	}
	if a.Verdict == sbtd.VerdictWellDetermined {
		y.trusted++
	}
}

func (y *tally) coverage() Coverage {
	return Coverage{y.held[0] / y.all[0], y.held[1] / y.all[1], y.claimed / y.missed, y.dependent / y.runs, y.trusted / y.runs}
}

// Run draws a truth for each seed, and measures, fits and assesses it that many times. It returns the coverage in all
// runs that have errors, and in those whose verdict is well determined.
func (c Study) Run(t testing.TB, runs int, opts sbtd.Options, seeds ...uint64) (all, trusted Coverage) {
	how := sbtd.AssessOptions{Options: opts, Jackknife: c.Samples}
	for d := 0; d < len(c.Dims) && c.Nonnegative; d++ {
		how.Nonnegative = append(how.Nonnegative, d)
	}
	var tallies [2]tally
	for _, seed := range seeds {
		s := NewSource(seed)
		truth := c.Truth(s)
		terms := CPDOf(truth)
		if c.Terms != nil {
			terms = c.Terms(s, c.Dims)
		}
		start, err := sbtd.NewModel(terms...)
		require.NoError(t, err)
		clean := Dense(terms...)
		if c.Unfitted > 0 {
			extra := Dense(CPDOf(Study{Dims: c.Dims, Rank: 1, Width: 0.1}.Truth(s))...).Data
			floats.AddScaled(clean.Data, c.Unfitted*floats.Norm(Dense(terms[0]).Data, 2)/floats.Norm(extra, 2), extra)
		}
		for range runs {
			array := c.Measure(s, clean)
			data := sbtd.Data(array)
			if c.Noise&Listed != 0 {
				data = listed(array)
			}
			res, err := sbtd.FitDataFrom(t.Context(), data, start, &sbtd.FitOptions{Options: opts, Nonnegative: how.Nonnegative})
			require.NoError(t, err)
			a, err := sbtd.AssessData(t.Context(), data, res.Model, &how)
			require.NoError(t, err)
			for k, counts := range []bool{a.TermRobustSE != nil, a.Verdict == sbtd.VerdictWellDetermined} {
				if counts {
					tallies[k].add(&a, truth, terms, res.Model.Terms())
				}
			}
		}
	}
	return tallies[0].coverage(), tallies[1].coverage()
}
