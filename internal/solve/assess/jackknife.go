package assess

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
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

// jackknife sets JackknifeSE and Influence.
func (a *assessment) jackknife() (err error) {
	s := samples{hessian: a.k, mode: a.Data.Modes(a.Samples)[0], gradient: a.gradient, norms: a.norms}
	squares, totals := a.env.Floats(a.h.Order), a.env.Floats(a.h.Dims[s.mode])
	if a.solvesEachSample(&s) {
		err = s.sumMoves(squares, totals)
	} else {
		a.SEAccuracy = max(a.SEAccuracy, 1/math.Sqrt(2*mostProbes))
		err = s.estimateMoves(squares, totals, a.probeTolerance())
	}
	rounding := a.roundingError() * a.KappaFit * a.h.data.Weight * a.h.data.Heaviest / slices.Min(a.norms)
	if total := floats.Sum(totals); math.Sqrt(total) > rounding {
		a.Influence = floats.ScaleTo(make([]float64, len(totals)), 1/total, totals)
	} else {
		a.Withheld = append(a.Withheld, "no influence, since no sample moves the other modes by more than rounding")
	}
	if manifold.IsCPD(a.Terms) {
		a.JackknifeSE = observed.Outward(a.Data, perFactor(a.h.Chart, squares, a.norms, 1))
		a.JackknifeSE[a.Samples] = kernels.Matrix{}
	}
	return err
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
func (s *samples) eachOtherPart(visit func(from, to int, norm float64)) {
	for part := range len(s.Terms) * len(s.Dims) {
		if r, d := part/len(s.Dims), part%len(s.Dims); d != s.mode {
			from, to := s.Part(r, d)
			visit(from, to, s.norms[r])
		}
	}
}

// sumMoves adds up the squares of the moves, and for each sample their total over the other modes, for terms of norm 1.
func (s *samples) sumMoves(squares, totals []float64) error {
	env, n := s.Env, len(totals)
	defer env.Release(env.Mark())
	buffer := env.Matrix(s.Order, min(s.h.chunk(), n))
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
		s.eachOtherPart(func(begin, end int, norm float64) {
			addSquares(squares[begin:], scratch.Rows(x, begin, end))
			for j := range x.Cols {
				totals[from+j] += math.Pow(simd.Norm(x.Col(j)[begin:end])/norm, 2)
			}
		})
		env.Release(mark)
	}
	return env.Context.Err()
}

// estimateMoves estimates what sumMoves gives. The totals come from random signs on the other side of K⁻¹.
func (s *samples) estimateMoves(squares, totals []float64, tolerance float64) error {
	env, rng, step := s.Env, rand.NewPCG(2, 2), min((s.h.chunk()+1)/2, leastProbes)
	for count := 0; count < mostProbes; count += step {
		mark, step := env.Mark(), min(step, mostProbes-count)
		x, weights := env.Matrix(s.Order, 2*step), env.Matrix(len(totals), step)
		moves, duals := scratch.Cols(x, 0, step), scratch.Cols(x, step, 2*step)
		for j := range step {
			signs(weights.Col(j), 1/math.Sqrt(mostProbes), rng)
			s.eachOtherPart(func(from, to int, norm float64) { signs(duals.Col(j)[from:to], 1/math.Sqrt(mostProbes)/norm, rng) })
			s.Orthogonalise(duals.Col(j))
		}
		s.combine(moves, weights, 0)
		s.Project(duals)
		if err := s.solve(x, tolerance); err != nil {
			return err
		}
		s.ToTangent(moves)
		addSquares(squares, moves)
		for j := range step {
			addSquares(totals, scratch.Column(s.separate(duals.Col(j))))
		}
		env.Release(mark)
	}
	return env.Context.Err()
}
