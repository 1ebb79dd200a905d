package assess

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// The jackknife approximates each leave-one-out refit of Riu and Bro ("Jack-knife technique for outlier detection
// and estimation of standard errors in PARAFAC models", 2003) by one Newton step: sample i moves the terms by
// u_i = K⁻¹·g_i, where g_i is its share of the gradient. Where a solve for each sample is too dear, the sums of
// squares come from the moves for random signs on the samples, which is the wild bootstrap of their clusters.

// jackknifeCost is the most multiply-adds that are spent on a solve for each sample.
const jackknifeCost = 3e10

// leastUnfitted bounds 1 − h from below. A sample of leverage 1 has no residual that could show its error.
const leastUnfitted = 1e-4

// jackknife sets JackknifeSE and Influence. It returns the sums of squares with each move divided by √(1 − h), for
// the sample's leverage h: the CR2 estimator of Bell and McCaffrey, "Bias reduction in standard errors for linear
// regression with multi-stage samples" (2002).
func (a *assessment) jackknife(scores kernels.Matrix) (corrected []float64, err error) {
	s := samples{hessian: a.k, mode: a.Data.Modes(a.Samples)[0], gradient: a.gradient, norms: a.norms, scores: scores}
	s.squares, s.corrected, s.totals = a.env.Floats(a.h.Order), a.env.Floats(a.h.Order), a.env.Floats(len(a.Leverage))
	for _, h := range a.Leverage {
		s.gains = append(s.gains, 1/math.Sqrt(max(1-h, leastUnfitted)))
	}
	if a.solvesEachSample(&s) {
		err = s.sumMoves()
	} else {
		a.SEAccuracy = max(a.SEAccuracy, 1/math.Sqrt(2*mostProbes))
		err = s.estimateMoves(a.probeTolerance())
	}
	rounding := a.roundingError() * a.KappaFit * a.h.data.Weight * a.h.data.Heaviest / slices.Min(a.norms)
	if total := floats.Sum(s.totals); math.Sqrt(total) > rounding {
		a.Influence = floats.ScaleTo(make([]float64, len(s.totals)), 1/total, s.totals)
	} else {
		a.Withheld = append(a.Withheld, "no influence, since no sample moves the other modes by more than rounding")
	}
	if manifold.IsCPD(a.Terms) {
		a.JackknifeSE = observed.Outward(a.Data, perFactor(a.h.Chart, s.squares, a.norms, 1))
		a.JackknifeSE[a.Samples] = kernels.Matrix{}
	}
	return s.corrected, err
}

func (a *assessment) solvesEachSample(s *samples) bool {
	const steps = 5 // of conjugate gradients, with the factor of H
	n, rest := float64(s.Dims[s.mode]), float64(s.Rest)
	each := steps * (2*a.sizes.curvature + min(a.sizes.product, a.sizes.stream) + a.sizes.exact.Bytes/4)
	if s.factor != nil && s.mode == len(s.Dims)-1 {
		each = rest*rest + 8*float64(s.Order)
	}
	return n <= 2*mostProbes || a.h.exact && n*each <= jackknifeCost
}

// samples is the slices of one mode, with their shares of the gradient.
type samples struct {
	*hessian
	mode     int
	gradient tangent.Tangent
	norms    []float64
	scores   kernels.Matrix // as their leverage takes them
	// squares sums those of the moves, and corrected those of the moves times their gains. totals has each sample's
	// sum over the other modes, for terms of norm 1.
	squares, corrected, gains, totals []float64
}

// combine overwrites each column of x with the sum of the shares of the samples from that one on, times a column of weights.
func (s *samples) combine(x, weights kernels.Matrix, from int) {
	x.Zero()
	for _, b := range s.shares {
		s.Env.Gemm(scratch.N, scratch.N, 1, scratch.Cols(b.Matrix, from, from+weights.Rows), weights, 0, scratch.Rows(x, b.row, b.row+b.Rows))
	}
	for j := range x.Cols {
		mark, t := s.Env.Mark(), s.AsTangent(x.Col(j))
		if s.stored == nil {
			factors, into := slices.Clone(s.Factors), slices.Clone(t.X)
			factors[s.mode], into[s.mode] = s.Env.Matrix(s.Factors[s.mode].Dims()), kernels.Matrix{}
			for r := range s.Terms {
				simd.MulTo(factors[s.mode].Col(r)[from:], weights.Col(j), s.Factors[s.mode].Col(r)[from:])
			}
			s.h.data.MTTKRP(s.Env, s.residual, factors, into)
		}
		for k := range t.X[s.mode].Cols {
			simd.MulTo(t.X[s.mode].Col(k)[from:], weights.Col(j), s.gradient.X[s.mode].Col(k)[from:])
		}
		s.Env.Release(mark)
	}
	s.Project(x)
}

// separate returns the inner product of each sample's share with v, which Π leaves alone.
func (s *samples) separate(v []float64) []float64 {
	t, products := s.AsTangent(v), s.Env.Matrix(s.Dims[s.mode], 1)
	for _, b := range s.shares {
		s.Env.Gemm(scratch.T, scratch.N, 1, b.Matrix, scratch.Column(v[b.row:][:b.Rows]), 1, products)
	}
	if s.stored == nil {
		bent := s.NewTangent()
		s.bend(bent, t)
		for r := range s.Terms {
			simd.MulAdd(products.Data, bent.X[s.mode].Col(r), s.Factors[s.mode].Col(r))
		}
	}
	for k := range t.X[s.mode].Cols {
		simd.MulAdd(products.Data, t.X[s.mode].Col(k), s.gradient.X[s.mode].Col(k))
	}
	return products.Data
}

// eachOtherPart visits the rows of a vector for each term's X_d, in the modes other than the samples'.
func (s *samples) eachOtherPart(visit func(r, d, from, to int)) {
	for part := range len(s.Terms) * len(s.Dims) {
		if r, d := part/len(s.Dims), part%len(s.Dims); d != s.mode {
			from, to := s.Part(r, d)
			visit(r, d, from, to)
		}
	}
}

// sumMoves solves for the move of each sample.
func (s *samples) sumMoves() error {
	env, n := s.Env, len(s.totals)
	defer env.Release(env.Mark())
	buffer, gains := env.Matrix(s.Order, min(s.h.chunk(), n)), s.squaredGains()
	for from := 0; from < n && env.Context.Err() == nil; from += buffer.Cols {
		mark, x := env.Mark(), scratch.Cols(buffer, 0, min(buffer.Cols, n-from))
		s.combine(x, env.Identity(x.Cols), from)
		if s.mode == len(s.Dims)-1 && s.factor != nil {
			s.factor.SolveRest(x, from, from+x.Cols)
		} else if err := s.solve(x, s.tolerance()); err != nil {
			return err
		} else {
			s.ToTangent(x)
		}
		s.eachOtherPart(func(r, d, begin, end int) {
			for j := range x.Cols {
				move := x.Col(j)[begin:end]
				s.totals[from+j] += simd.Dot(move, move) / (s.norms[r] * s.norms[r])
				simd.MulTo(move, move, move)
				simd.Axpy(1, move, s.squares[begin:end])
				simd.Axpy(gains[d].At(from+j, r), move, s.corrected[begin:end])
			}
		})
		env.Release(mark)
	}
	return env.Context.Err()
}

// squaredGains has for each other mode the factor of each sample's squared move of each term.
//
// A CPD absorbs less of a sample than its leverage says, since a term can only take up what resembles it in the
// remaining modes. With B for the sample's part of a slice's block and G for the inverse of the whole, a move should
// have the variance G·B·G and has G·B·G − G·B·G·B·G. A gain is cut to a multiple of the ratio of the two, so that
// one sample of high leverage does not inflate all terms.
func (s *samples) squaredGains() []kernels.Matrix {
	const allowance = 2.5 // for the few degrees of freedom that such samples leave
	env, rank, scores := s.Env, len(s.Terms), s.scores
	gains, isCPD := env.Matrices(len(s.Dims)), manifold.IsCPD(s.Terms)
	for _, d := range s.h.data.Others(s.mode) {
		gains[d] = env.Matrix(scores.Rows, rank)
		mark, inverse, byTerm := env.Mark(), env.Identity(rank), false
		var shapes kernels.Matrix
		if isCPD {
			whole := env.Product(scratch.T, scratch.N, scores, scores)
			shapes = normaleq.Hadamard(env, s.Factors, d, s.mode)
			simd.MulTo(whole.Data, whole.Data, shapes.Data)
			if byTerm = env.Cholesky(whole); byTerm {
				env.SolveCholesky(whole, inverse)
			}
		}
		own, taken, back := env.Matrix(rank, rank), env.Matrix(rank, rank), env.Matrix(rank, rank)
		for i, gain := range s.gains {
			for at := 0; byTerm && at < len(own.Data); at++ {
				own.Data[at] = scores.At(i, at%rank) * shapes.Data[at] * scores.At(i, at/rank)
			}
			if byTerm {
				env.Gemm(scratch.N, scratch.N, 1, own, inverse, 0, taken)
				env.Gemm(scratch.N, scratch.N, 1, inverse, taken, 0, back)
			}
			for r := range rank {
				left := 1 - simd.Dot(taken.Col(r), back.Col(r))/back.At(r, r)
				if gains[d].Set(i, r, gain*gain); byTerm && left*gain*gain > allowance {
					gains[d].Set(i, r, allowance/min(left, 1))
				}
			}
		}
		env.Release(mark)
	}
	return gains
}

// estimateMoves estimates what sumMoves gives. The totals come from random signs on the other side of K⁻¹. The
// corrected sums take moves of their own only if the gains differ.
func (s *samples) estimateMoves(tolerance float64) error {
	const alike = 1.05
	kinds, gain := 2, slices.Max(s.gains)
	if gain > alike*slices.Min(s.gains) {
		kinds, gain = 3, 1
	}
	env, rng, step := s.Env, rand.NewPCG(2, 2), min((s.h.chunk()+kinds-1)/kinds, leastProbes)
	for count := 0; count < mostProbes; count += step {
		mark, step := env.Mark(), min(step, mostProbes-count)
		x, weights := env.Matrix(s.Order, kinds*step), env.Matrix(len(s.totals), (kinds-1)*step)
		duals, moves := scratch.Cols(x, 0, step), scratch.Cols(x, step, x.Cols)
		for j := range step {
			signs(weights.Col(j), 1/math.Sqrt(mostProbes), rng)
			s.eachOtherPart(func(r, _, from, to int) { signs(duals.Col(j)[from:to], 1/math.Sqrt(mostProbes)/s.norms[r], rng) })
			s.Orthogonalise(duals.Col(j))
			if kinds > 2 {
				simd.MulTo(weights.Col(step+j), weights.Col(j), s.gains)
			}
		}
		s.combine(moves, weights, 0)
		s.Project(duals)
		if err := s.solve(x, tolerance); err != nil {
			return err
		}
		s.ToTangent(moves)
		addSquares(s.squares, scratch.Cols(moves, 0, step))
		addSquares(s.corrected, scratch.Cols(x, x.Cols-step, x.Cols))
		for j := range step {
			addSquares(s.totals, scratch.Column(s.separate(duals.Col(j))))
		}
		env.Release(mark)
	}
	simd.ScaleTo(s.corrected, gain*gain, s.corrected)
	return env.Context.Err()
}
