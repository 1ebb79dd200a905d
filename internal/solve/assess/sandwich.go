package assess

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// This file finds the variances under independent noise whose level differs from entry to entry. That is the
// sandwich estimator K⁻¹·M·K⁻¹ of White, "A heteroskedasticity-consistent covariance matrix estimator" (1980), where M
// is H with each entry weighted by its squared residual.
//
// M is never formed. The bread gives each variance under noise of level 1. A part of it is the answer of the
// entry's own slice, and takes that slice's level from its small block of M. The rest takes the level of the term.
const (
	// K counts as H if it changes no variance by more than about flat.
	flat = 0.1
	// Up to exactBread unknowns the bread is exact, and beyond that it comes from probes.
	exactBread = 400
	// Beyond wholeMeat terms only the diagonal of a slice's block of M is taken, which costs R and not R² an entry.
	wholeMeat = 16
	// A slice's level is filled up with that of its term until it has leastFreedom degrees of freedom.
	leastFreedom = 3
)

// bread turns the diagonal of H⁻¹ into that of K⁻¹·H·K⁻¹, by the ratio of the two on the same noise.
func (a *assessment) bread(unit []float64) error {
	h, env, rng := &a.h, a.env, rand.NewPCG(3, 3)
	if a.k.ratio <= flat/2 {
		return nil
	}
	defer env.Release(env.Mark())
	straight, curved := h.newVariances(), h.newVariances()
	answer := func(g kernels.Matrix) error {
		h.Project(g)
		x := env.Matrix(g.Dims())
		if err := h.solve(x, g, a.probeTolerance()); err != nil {
			return err
		}
		err := a.k.solve(g, a.probeTolerance())
		h.ToTangent(x)
		h.ToTangent(g)
		h.addMoves(straight, x)
		h.addMoves(curved, g)
		return err
	}
	if h.Order <= exactBread && 8*12*float64(h.Order*h.Order) <= h.spare {
		root := env.Matrix(h.Order, h.Order)
		if h.multiply(root, env.Identity(h.Order)); env.Cholesky(root) {
			for j := range root.Cols {
				clear(root.Col(j)[:j])
			}
			err := answer(root)
			copy(unit, curved)
			return err
		}
	}
	// The error of a ratio is about its distance from 1 over the root of the number of probes.
	for count, change := 0, 1.0; count < mostProbes && change > flat*math.Sqrt(float64(count)/2); {
		mark, g := env.Mark(), env.Matrix(h.Order, min(max(count, 2), leastProbes, h.chunk()))
		h.whiteNoise(g, rng)
		if err := answer(g); err != nil {
			return err
		}
		count, change = count+g.Cols, 0
		for r := range a.norms {
			change = max(change, 2*math.Abs(a.termSum(curved, r)/a.termSum(straight, r)-1))
		}
		env.Release(mark)
		if count < leastProbes && change < flat {
			return nil
		}
	}
	// A few probes say little of one entry, so each gets one more that has the mean of its part.
	h.eachPart(func(from, to int) {
		n := float64(leastProbes * (to - from))
		before, after := floats.Sum(straight[from:to])/n, floats.Sum(curved[from:to])/n
		for at := from; at < to && before > 0; at++ {
			unit[at] *= (curved[at] + after) / (straight[at] + before)
		}
	})
	return nil
}

// estimate is the variances of a tangent vector, and for a CPD the degrees of freedom of each. There the X of
// the scores' mode includes the change of each term's size, and c is 0.
type estimate struct{ variances, freedom []float64 }

// meat puts the levels of the noise into the variances for level 1.
func (a *assessment) meat(unit []float64) estimate {
	h, x, env := &a.h, a.h.data.Data, a.env
	e := estimate{env.Floats(h.Order), env.Floats(h.Order)}
	copy(e.variances, unit)
	defer env.Release(env.Mark())
	if h.scoreMode < 0 {
		a.levelByTerm(e.variances)
		return e
	}
	t := h.AsTangent(e.variances)
	clear(t.C)
	copy(t.X[h.scoreMode].Data, unit[h.Order:])
	rank := len(h.Terms)
	pairs := observed.ColumnPairs(rank)
	if rank > wholeMeat || normaleq.SliceBytes(h.Dims, rank) > h.spare {
		pairs = observed.DiagonalPairs(rank)
	}
	sums := x.NewFactors(env, len(pairs))
	x.SliceSums(env, observed.Residual(a.model).Squared(), h.Factors, pairs, sums)
	squares := observed.ColumnProducts(env, h.Factors, observed.DiagonalPairs(rank))
	concentration := fourthPowers(x, func(f observed.Field) []kernels.Matrix { return x.Diagonal(env, f, squares) })
	for d := range h.Dims {
		mark := env.Mark()
		a.levelBySlice(d, a.sliceNoise(d, pairs, sums[d], concentration[d]), t.X[d], h.AsTangent(e.freedom).X[d])
		env.Release(mark)
	}
	return e
}

// fourthPowers returns the sums of the field W⁴. Without weights it takes W², which has a closed form for complete data.
func fourthPowers(x *observed.Data, sums func(observed.Field) []kernels.Matrix) []kernels.Matrix {
	if x.Weighted {
		return sums(observed.Weights().Squared())
	}
	all := sums(observed.Weights())
	for _, a := range all {
		simd.ScaleTo(a.Data, x.Heaviest*x.Heaviest, a.Data)
	}
	return all
}

// sliceNoise has, in the shape of a factor, what each slice alone says of its row: the variance for noise of level
// 1, the level, and the level's degrees of freedom. termLevels has the level where each term is large.
type sliceNoise struct {
	own, level, freedom kernels.Matrix
	termLevels          []float64
}

// sliceNoise takes those pairs of the slice blocks of M, and the sums of w⁴·z⁴.
func (a *assessment) sliceNoise(d int, pairs []observed.ColumnPair, meat, fourth kernels.Matrix) sliceNoise {
	h, x, env := &a.h, a.h.data.Data, a.env
	n, rank := meat.Rows, len(h.Terms)
	s := sliceNoise{env.Matrix(n, rank), env.Matrix(n, rank), env.Matrix(n, rank), env.Floats(rank)}
	blocks, loaded := h.sliceBlocks(d), env.Floats(n)
	addSquares(loaded, h.Factors[d])
	blocks.Sandwich(env, pairs, meat, s.own, s.level)
	inflation := x.Entries / (x.Entries - float64(a.Parameters))
	shared := max(float64(a.Parameters-n*rank), 0) / x.Entries // the leverage that the other modes have on an entry
	for r := range rank {
		var noisy, plain float64
		diagonal, own := blocks.Entry(r, r), meat.Col(slices.Index(pairs, observed.ColumnPair{R: r, S: r}))
		for i, weight := range loaded {
			noisy, plain = noisy+weight*own[i], plain+weight*diagonal[i%len(diagonal)]
		}
		s.termLevels[r] = max(inflation*noisy/plain, a.noise*a.noise)
		for i, level := range s.level.Col(r) {
			count := x.Counts[d][i]
			level, freedom := pooledLevel(level, s.termLevels[r], carriers(diagonal[i%len(diagonal)], fourth.At(i, r), count), shared+float64(rank-1)/count)
			s.level.Set(i, r, level)
			s.freedom.Set(i, r, freedom)
		}
	}
	return s
}

// carriers is Satterthwaite's count of the entries that carry a loading, from the sums of w²z² and w⁴z⁴.
func carriers(squares, fourth, entries float64) float64 {
	return min(max(squares*squares/max(fourth, math.SmallestNonzeroFloat64), 1), entries)
}

// pooledLevel corrects a loading's own level of noise for what the fit has taken from the entries that carry it, on
// which other unknowns have that leverage. It fills up too few degrees of freedom with the wider level.
func pooledLevel(own, wider, carriers, leverage float64) (level, freedom float64) {
	left := max(carriers*(1-leverage)-1, 0)
	freedom = max(left, leastFreedom)
	return (carriers*own + (freedom-left)*wider) / freedom, freedom
}

// levelBySlice overwrites the variances of a factor for level 1 with those for the noise.
func (a *assessment) levelBySlice(d int, s sliceNoise, variances, freedom kernels.Matrix) {
	noisy := a.env.Clone(s.own)
	simd.MulTo(noisy.Data, noisy.Data, s.level.Data)
	for r, termLevel := range s.termLevels {
		u, own, part := a.h.Factors[d].Col(r), s.own.Col(r), slices.Clone(noisy.Col(r))
		if d != a.h.scoreMode {
			normalise(own, u)
			normalise(noisy.Col(r), u)
		}
		for i, unit := range variances.Col(r) {
			if u[i] == 0 { // it may be held, and gets the interval that it would have if free
				unit = max(unit, own[i])
			}
			v := max(unit-own[i], 0) * termLevel
			if own[i] > 0 {
				v += noisy.At(i, r) * min(max(unit/own[i], 0), 1)
			}
			variances.Set(i, r, v)
			freedom.Set(i, r, s.freedom.At(i, r)*max(v/part[i], 1)*max(v/part[i], 1))
		}
	}
}

// levelByTerm is for terms of any kind. Each part of a term takes the mean level of the entries, weighted by
// their leverage on it: the product of those of their slices in the term's factors.
func (a *assessment) levelByTerm(variances []float64) {
	h, x, env := &a.h, a.h.data.Data, a.env
	leverages, noisy, plain := x.NewFactors(env, len(h.Terms)), x.NewFactors(env, len(h.Terms)), x.NewFactors(env, len(h.Terms))
	for d := range h.Dims {
		for r := range h.Terms {
			addSquares(leverages[d].Col(r), h.Block(h.Factors, r, d))
		}
	}
	x.MTTKRP(env, observed.Residual(a.model).Squared(), leverages, noisy)
	x.MTTKRP(env, observed.Weights(), leverages, plain)
	inflation := x.Entries / (x.Entries - float64(a.Parameters))
	for r := range h.Terms {
		whole := max(inflation*simd.Dot(leverages[0].Col(r), noisy[0].Col(r))/simd.Dot(leverages[0].Col(r), plain[0].Col(r)), a.noise*a.noise)
		for d := -1; d < len(h.Dims); d++ {
			var level, total float64
			for i := 0; d >= 0 && i < h.Dims[d]; i++ {
				if b := plain[d].At(i, r); b > 0 { // a slice counts by its variance, 1/b
					level, total = level+inflation*noisy[d].At(i, r)/b/b, total+1/b
				}
			}
			if level /= total; !(level >= 0) {
				level = whole
			}
			from, to := h.Part(r, d)
			simd.ScaleTo(variances[from:to], max(level, (level+whole)/2), variances[from:to])
		}
	}
}
