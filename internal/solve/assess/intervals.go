package assess

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// intervals sets Margins and TermRobustSE. It takes the variances for noise of level 1, and the jackknife's unless
// they are nil. An error is the larger of that for independent entries and that for independent samples.
func (a *assessment) intervals(unit, jackknife []float64) {
	h, e := &a.h, a.meat(unit)
	samples := a.Data.Modes(a.Samples)[0]
	inflation, white := slices.Repeat([]float64{1}, len(h.Terms)), make([]float64, len(h.Terms))
	if jackknife != nil {
		inflation, white = a.residuals().inflation(samples, false)
	}
	var margins []kernels.Matrix
	if h.scoreMode >= 0 {
		margins = a.Data.NewFactors(scratch.New(a.env.Context, a.env.Backend), len(h.Terms))
	}
	quantiles, rounding := newQuantiles(a.Level), a.roundingError()/h.sigma*h.data.Heaviest
	for r, norm := range a.norms {
		total, student := 0.0, 0.0
		if jackknife != nil {
			student = quantiles.at(a.sampleFreedom(h.Block(h.Factors, r, samples)))
		}
		for d := -1; d < len(h.Dims); d++ {
			from, to := h.Part(r, d)
			variances, between := e.variances[from:to], []float64(nil)
			if jackknife != nil && d >= 0 && d != samples {
				between = jackknife[from:to]
			} else {
				a.inflate(variances, inflation[r], white[r])
				for at := from; at < to && inflation[r] > 1; at++ {
					e.freedom[at] = inflatedFreedom(e.freedom[at], inflation[r], h.Dims[samples]-1)
				}
			}
			sum := max(floats.Sum(variances), floats.Sum(between))
			if total += sum; margins == nil || d < 0 {
				continue
			}
			for i, v := range variances {
				margin := max(quantiles.at(e.freedom[from+i])*math.Sqrt(v), rounding)
				if between != nil {
					margin = max(margin, student*math.Sqrt(between[i]))
				}
				if d != h.scoreMode { // scaling a column to norm 1 shrinks it by half its squared error
					margin += math.Abs(h.Factors[d].At(i, r)) * min(sum/norm/2, norm)
				}
				margins[d].Set(i, r, margin/norm)
			}
		}
		a.TermRobustSE = append(a.TermRobustSE, math.Sqrt(total)/norm)
	}
	if margins != nil {
		a.Margins = observed.Outward(a.Data, margins)
	}
}

// inflate multiplies variances by the inflation. White noise such as outliers can set the levels of some samples,
// while the correlated part is in all. So for that part a low level moves towards the mean, by the white share.
func (a *assessment) inflate(variances []float64, inflation, white float64) {
	mean := floats.Sum(variances) / float64(len(variances))
	for i, v := range variances {
		if variances[i] *= inflation; a.Dependent && v < mean && white > 0 {
			variances[i] += (inflation - 1) * (mean - v) * min(white, 1)
		}
	}
}

// inflatedFreedom is the degrees of freedom of a variance times an inflation, which is itself estimated from samples.
func inflatedFreedom(freedom, inflation float64, samples int) float64 {
	known := 1 - 1/inflation
	return 1 / (1/freedom + known*known/float64(2*samples))
}

// sampleFreedom is the degrees of freedom of the jackknife of a term with those scores: one less than the samples. If
// the noise is correlated, no error for independent entries backs it up. It then moves halfway to the number of samples
// that carry the term.
func (a *assessment) sampleFreedom(scores kernels.Matrix) float64 {
	freedom, shares := float64(scores.Rows-1), make([]float64, scores.Rows)
	if !a.Dependent {
		return freedom
	}
	addSquares(shares, scores)
	return max(min(freedom, 2), (freedom+min(freedom, effectiveCount(shares)))/2)
}

// effectiveCount is the number of equal shares that would be as concentrated.
func effectiveCount(shares []float64) float64 {
	sum := floats.Sum(shares)
	return sum * sum / simd.Dot(shares, shares)
}

// quantiles tabulates those of Student's t for a two-sided interval, at even steps of 1/ν from 0 to 1/2, and for ν = 1.
type quantiles struct {
	table  [65]float64
	cauchy float64
}

func newQuantiles(level float64) (q *quantiles) {
	q = &quantiles{cauchy: math.Tan(math.Pi / 2 * level)}
	q.table[0] = -mathext.NormalQuantile((1 - level) / 2)
	for k := 1; k < len(q.table); k++ {
		freedom := 2 * float64(len(q.table)-1) / float64(k)
		x := mathext.InvRegIncBeta(freedom/2, 0.5, 1-level)
		q.table[k] = max(math.Sqrt(freedom*(1-x)/x), q.table[0])
	}
	return q
}

// at takes fewer than 2 degrees of freedom for 1.
func (q *quantiles) at(freedom float64) float64 {
	if freedom > 0 && freedom < 2 {
		return q.cauchy
	}
	last := float64(len(q.table) - 1)
	place := 0.0
	if freedom > 0 {
		place = min(2*last/freedom, last)
	}
	k := min(int(place), len(q.table)-2)
	return q.table[k] + (place-float64(k))*(q.table[k+1]-q.table[k])
}

// spanOf returns an orthonormal basis of the columns of u. If that fails, it is empty.
func spanOf(env *scratch.Env, u kernels.Matrix) (kernels.Matrix, error) {
	values, basis := env.Floats(min(u.Dims())), env.Matrix(u.Rows, min(u.Dims()))
	if err := env.SVD(env.Clone(u), values, basis, kernels.Matrix{}); err != nil {
		return scratch.Cols(basis, 0, 0), err
	}
	return scratch.Cols(basis, 0, manifold.NumericalRank(values, max(u.Dims()), 1)), nil
}

// weightedScores returns the factors of the samples' mode. A weighted sample counts by the root mean square of its weights.
func (a *assessment) weightedScores(mode int) kernels.Matrix {
	x, scores := a.h.data.Data, a.env.Clone(a.h.Factors[mode])
	if x.Weighted {
		weights := x.Diagonal(a.env, observed.Weights(), x.Ones(a.env))[mode].Data
		for at := range scores.Data {
			scores.Data[at] *= math.Sqrt(weights[at%len(weights)] / x.Counts[mode][at%len(weights)])
		}
	}
	return scores
}

// leverage returns the diagonal of the hat matrix of the scores.
func (a *assessment) leverage(scores kernels.Matrix) ([]float64, error) {
	defer a.env.Release(a.env.Mark())
	basis, err := spanOf(a.env, scores)
	leverage := make([]float64, scores.Rows)
	addSquares(leverage, basis)
	for i, h := range leverage {
		leverage[i] = min(h, 1)
	}
	return leverage, err
}

// extents returns (ΣA²)²/ΣA⁴ for each term A: the number of entries that carry it. Unless it has rank 1, that is
// the product of the same for its slices in each mode.
func (a *assessment) extents() (extents []float64) {
	h, x, env := &a.h, a.h.data.Data, a.env
	for r := range h.Terms {
		mark, extent := env.Mark(), 1.0
		squares := x.NewFactors(env, 1)
		if h.Terms[r].IsRank1() {
			for d, sum := range squares {
				addSquares(sum.Data, h.Block(h.Factors, r, d))
			}
		} else {
			alone := env.Floats(len(h.Terms))
			alone[r] = 1
			x.MTTKRP(env, observed.Weighted(observed.Sum(&h.Space, alone)).Unweighted().Squared(), x.Ones(env), squares)
		}
		for _, slices := range squares {
			extent *= effectiveCount(slices.Data)
		}
		extents = append(extents, extent)
		env.Release(mark)
	}
	return extents
}
