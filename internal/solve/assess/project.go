package assess

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// With a CPD's other modes fixed, the scores of each sample are a small linear least-squares problem, whose normal
// matrix is the sample's slice block. Their variances are the sandwich of that block, as in an assessment.
const (
	// Below the pivot refineBelow, more passes correct the scores for the rounding of the normal equations.
	refineBelow, refinements = 1e-6, 3
	// Correlation is judged on at most so many samples, evenly spaced. Few can neither rule it out nor measure it well.
	mostJudged, fewJudged = 200, 8
)

// Projection has a row for each sample, in the units of the data. That of an undetermined sample is NaN.
type Projection struct {
	Scores, Margins kernels.Matrix
	// Size and Misfit are the root mean squares of each sample's weighted entries and residuals.
	Size, Misfit []float64
	Dependent    bool
}

// projection is one computation, in the modes of the data. The factor of the samples' mode has the scores.
type projection struct {
	Projection
	env     *scratch.Env
	x       *observed.Data
	mode    int
	factors []kernels.Matrix
	blocks  normaleq.SliceBlocks
}

// ProjectionBytes bounds the memory of Project for that many samples.
func ProjectionBytes(x *observed.Data, samples, rank int) float64 {
	return x.Bytes(slices.Repeat([]int{rank}, len(x.Dims)), true) + normaleq.SliceBytes(x.Dims, rank) + 8*12*float64(samples)*float64(rank)
}

// Project fits the scores of the samples in one mode to factors with unit columns. Modes are the caller's.
func Project(env *scratch.Env, x *observed.Data, factors []kernels.Matrix, samples int, nonnegative bool, level float64) (Projection, error) {
	p := projection{env: env, x: x, mode: x.Modes(samples)[0], factors: observed.Inward(x, factors)}
	n, rank := x.Dims[p.mode], factors[samples].Cols
	p.Scores, p.Margins = kernels.NewMatrix(n, rank), kernels.NewMatrix(n, rank)
	if p.factors[p.mode] = p.Scores; x.Complete {
		p.blocks = normaleq.CompleteBlocks(env, x.Coverage, p.factors, p.mode)
	} else {
		p.blocks = normaleq.NewSliceBlocks(env, x, p.factors, p.mode)[p.mode]
	}
	undetermined, pivot := p.solve(false, nonnegative)
	for pass := 0; pass < refinements && pivot < refineBelow; pass++ {
		p.solve(true, nonnegative)
	}
	p.Size, p.Misfit = p.rootMeanSquares(observed.Model{}), p.rootMeanSquares(observed.CPD(p.factors))
	for _, i := range undetermined {
		p.Size[i], p.Misfit[i] = math.NaN(), math.NaN()
	}
	inflation, judged, err := p.correlation()
	if err != nil {
		return Projection{}, err
	}
	p.margins(newQuantiles(level), inflation, judged)
	for _, i := range undetermined {
		for r := range rank {
			p.Scores.Set(i, r, math.NaN())
			p.Margins.Set(i, r, math.NaN())
		}
	}
	return p.Projection, env.Context.Err()
}

// sums returns the MTTKRP of a field in the samples' mode.
func (p *projection) sums(f observed.Field, factors []kernels.Matrix) kernels.Matrix {
	return modeSums(p.env, p.x, f, factors, p.mode)
}

// solve finds the scores, or refines them. It also returns the least pivot.
func (p *projection) solve(refine, nonnegative bool) (undetermined []int, least float64) {
	rank, present := p.Scores.Cols, observed.Model{}
	s, scores := newScoreSolver(rank), make([]float64, rank)
	solve := s.solve
	if refine {
		solve, present = s.refine, observed.CPD(p.factors)
	}
	gradient := p.sums(observed.Residual(present), p.factors)
	least = 1
	for i, count := range p.x.Counts[p.mode] {
		s.load(p.blocks, i)
		for r := range scores {
			scores[r], s.b[r] = p.Scores.Data[i+r*p.Scores.Stride], gradient.Data[i+r*gradient.Stride]
		}
		pivot := solve(scores, nonnegative)
		if pivot == 0 || count < float64(rank) {
			undetermined = append(undetermined, i)
			continue
		}
		least = min(least, pivot)
		for r, score := range scores {
			p.Scores.Data[i+r*p.Scores.Stride] = score
		}
	}
	return undetermined, least
}

func (p *projection) rootMeanSquares(m observed.Model) []float64 {
	roots := slices.Clone(p.sums(observed.Residual(m).Once().Squared(), p.x.Ones(p.env)).Data)
	for i, sum := range roots {
		roots[i] = math.Sqrt(max(sum, 0) / p.x.Counts[p.mode][i])
	}
	return roots
}

// correlation sets Dependent. It returns the inflation of each term's variances, and the samples that this rests on.
func (p *projection) correlation() (inflation []float64, judged int, err error) {
	rank, noisy := p.Scores.Cols, []int(nil)
	for i, misfit := range p.Misfit {
		if misfit > aboveRounding*RoundingError(len(p.x.Dims), p.Size[i]) {
			noisy = append(noisy, i)
		}
	}
	if inflation = slices.Repeat([]float64{1}, rank); noisy == nil {
		return inflation, 1, nil
	}
	kept := make([]int, min(len(noisy), mostJudged))
	scores, factors := p.env.Matrix(len(kept), rank), slices.Clone(p.factors)
	for k := range kept {
		kept[k] = noisy[k*len(noisy)/len(kept)]
		for r := range rank {
			scores.Set(k, r, p.Scores.At(kept[k], r))
		}
	}
	x, err := p.x.Select(p.env, p.mode, kept)
	if err != nil {
		return nil, 0, err
	}
	mode := x.Modes(p.x.Order[p.mode])[0]
	factors[p.mode] = scores
	factors = observed.Inward(x, observed.Outward(p.x, factors))
	fixed := slices.Clone(factors)
	fixed[mode] = p.env.Matrix(scores.Dims()) // no sample has had a part in the other modes
	e := residuals{p.env, x, observed.CPD(factors), fixed, func(r, d int) kernels.Matrix { return scratch.Cols(fixed[d], r, r+1) }, rank, leastProbes}
	if p.Dependent = e.dependent(); p.Dependent || len(kept) < fewJudged {
		inflation, _ = e.inflation(mode, len(kept) < fewJudged)
	}
	return inflation, len(kept), nil
}

func (p *projection) margins(quantiles *quantiles, inflation []float64, judged int) {
	x, env, n, rank := p.x, p.env, p.Scores.Rows, p.Scores.Cols
	pairs := observed.ColumnPairs(rank)
	if rank > wholeMeat {
		pairs = observed.DiagonalPairs(rank)
	}
	meat, unit, levels := env.Matrices(len(x.Dims)), env.Matrix(n, rank), env.Matrix(n, rank)
	meat[p.mode] = env.Matrix(n, len(pairs))
	x.SliceSums(env, observed.Residual(observed.CPD(p.factors)).Squared(), p.factors, pairs, meat)
	p.blocks.Sandwich(env, pairs, meat[p.mode], unit, levels)
	squares := observed.ColumnProducts(env, p.factors, observed.DiagonalPairs(rank))
	fourth := fourthPowers(x, func(f observed.Field) []kernels.Matrix {
		return []kernels.Matrix{p.sums(f, observed.ColumnProducts(env, squares, observed.DiagonalPairs(rank)))}
	})[0]
	for r := range rank {
		diagonal, margins := p.blocks.Entry(r, r), p.Margins.Col(r)
		for i, count := range x.Counts[p.mode] {
			spare := count - float64(rank)
			level, freedom := pooledLevel(levels.Data[i+r*n], p.Misfit[i]*p.Misfit[i]*count/spare, carriers(diagonal[i%len(diagonal)], fourth.Data[i+r*n], count), float64(rank-1)/count)
			rounding := RoundingError(len(x.Dims), p.Size[i]*math.Sqrt(count))
			margins[i] = quantiles.at(inflatedFreedom(min(freedom, spare), inflation[r], judged)) * math.Sqrt(max(level*inflation[r], rounding*rounding)*unit.Data[i+r*n])
			if spare == 0 {
				margins[i] = math.NaN()
			}
		}
	}
}
