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
	Poisson                        // the data is counts with the mean 2, in place of all the above
)

// Study simulates measurements of overlapping peaks, whose samples are mode 0.
type Study struct {
	Dims  []int
	Rank  int
	Noise Noise
	// Width is that of the peaks over their distance. Zero means 0.5.
	Width float64
	// Unfitted, unless 0, is the size of one more term that is not fitted, in units of the others.
	Unfitted             float64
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
					column[i] = 0.05 + s.Float64()*s.Float64()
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
		floats.Scale(2*float64(len(x))/floats.Sum(x), factors[0].Data)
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
		if has(Weighted) {
			a.Weights = append(a.Weights, math.Exp(1.5*math.Sin(float64(at*at))))
			e[at] /= a.Weights[at]
		}
		if e[at] = signal + level*size*e[at]; has(Poisson) {
			e[at] = distuv.Poisson{Lambda: signal, Src: s}.Rand()
		}
		j, k := float64(at/n%c.Dims[1])/float64(c.Dims[1]), float64(at/n/c.Dims[1]%c.Dims[2])/float64(c.Dims[2])
		if has(Holes) && (j < k-0.55 || s.IntN(20) == 0) {
			e[at] = math.NaN()
		}
	}
	return a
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

// Run measures, fits and assesses that many times.
func (c Study) Run(t testing.TB, seed uint64, runs int, opts sbtd.Options) (found Coverage) {
	s := NewSource(seed)
	truth := c.Truth(s)
	terms := CPDOf(truth)
	start, err := sbtd.NewModel(terms...)
	require.NoError(t, err)
	clean, how := Dense(terms...), sbtd.AssessOptions{Options: opts, Jackknife: c.Samples}
	if c.Unfitted > 0 {
		extra := Dense(CPDOf(Study{Dims: c.Dims, Rank: 1, Width: 0.1}.Truth(s))...)
		floats.AddScaled(clean.Data, c.Unfitted, extra.Data)
	}
	for d := 0; d < len(c.Dims) && c.Nonnegative; d++ {
		how.Nonnegative = append(how.Nonnegative, d)
	}
	var held, all [2]float64
	var claimed, missed float64
	for range runs {
		data := c.Measure(s, clean)
		res, err := sbtd.FitDataFrom(t.Context(), data, start, &sbtd.FitOptions{Options: opts, Nonnegative: how.Nonnegative})
		require.NoError(t, err)
		a, err := sbtd.AssessData(t.Context(), data, res.Model, &how)
		require.NoError(t, err)
		require.NotNil(t, a.Lower, a.Verdict)
		for r, term := range res.Model.Terms() {
			want, got := Dense(terms[r]).Data, Dense(term).Data
			miss := floats.Distance(want, got, 2) / floats.Norm(want, 2)
			claimed, missed = claimed+a.TermRobustSE[r]*a.TermRobustSE[r], missed+miss*miss
			for d, factor := range truth {
				sign := math.Copysign(1, floats.Dot(factor.Col(r), a.Loadings[d].Col(r)))
				for i, v := range factor.Col(r) {
					if all[min(d, 1)]++; a.Lower[d].At(i, r) <= sign*v && sign*v <= a.Upper[d].At(i, r) {
						held[min(d, 1)]++
					}
				}
			}
		}
		if a.Dependent {
			found.Dependent += 1 / float64(runs)
		}
		if a.Verdict == sbtd.VerdictWellDetermined {
			found.Trusted += 1 / float64(runs)
		}
	}
	found.Scores, found.Others, found.Term = held[0]/all[0], held[1]/all[1], math.Sqrt(claimed/missed)
	return found
}
