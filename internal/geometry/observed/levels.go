package observed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Weights are equilibrated before a fit. Scaling the slices of a tensor scales the rows of its terms'
// factors and keeps their ranks, so W∘(Y − Σ A) = (W/S)∘(S∘Y − Σ S∘A) for any outer product S of positive
// vectors. With the S that levels W/S, the compression, the starts, the damping and the preconditioner,
// which all take the weights for equal, are as near the truth as they can be. Weights that are themselves
// an outer product, such as one for each sample, leave a fit without weights.
const (
	// A slice's level is about this quantile of its positive weights. Unlike a mean it ignores a few huge
	// weights, and unlike the median a region of tiny ones.
	levelQuantile = 0.9
	// Logarithms within levelBand of the level are averaged, so that equal weights give it exactly.
	levelBand = 0.25
	// The levels come from a sample of leastSample weights, or sliceSample for each slice if that is more.
	leastSample, sliceSample = 1 << 16, 24
	levelSweeps              = 40
	// leastScale bounds the range of a mode's scales, by which undoing them magnifies rounding errors.
	leastScale = 1e-6
	// heaviest bounds the levelled weights, whose squares must stay within reach of the damping.
	heaviest = 1e8
	// Weights are stiff from this root mean square, where each counts by its own square.
	stiffFrom = 10
	// Weights whose squares have a variance below levelWithin are equal for the purposes of a step.
	levelWithin = 1e-12
)

// weightSample holds the logarithms of some weights, and their indices in each mode.
type weightSample struct {
	index [][]int32
	logs  []float64
	below uint64
}

func newWeightSample(order int, share float64) weightSample {
	return weightSample{index: make([][]int32, order), below: uint64(min(share, 1) * (1 << 32))}
}

// offer takes the weight of position k of a batch, if it is positive and its index is among those chosen.
func (s *weightSample) offer(index [][]int32, k int, weight float64) {
	if !(weight > 0) || hashIndex(index, k, 0)>>32 >= s.below {
		return
	}
	s.logs = append(s.logs, math.Log(weight))
	for d, own := range index {
		s.index[d] = append(s.index[d], own[k])
	}
}

// hashIndex mixes the indices of position k, with the multiplier of Fibonacci hashing.
func hashIndex(index [][]int32, k int, seed uint64) uint64 {
	for _, own := range index {
		seed = mix(seed + uint64(own[k]) + 1)
	}
	return seed
}

func mix(h uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	h *= golden
	return (h ^ h>>32) * golden
}

// Levelled returns the data S∘Y with the weights W/S, times a constant, and with the vectors of S as its Scales.
// The largest entry of each is 1.
func (x *Data) Levelled(env *scratch.Env) *Data {
	if !x.Weighted {
		return x
	}
	defer env.Release(env.Mark())
	y, rows := *x, 0
	for _, n := range x.Dims {
		rows += n
	}
	s := newWeightSample(len(x.Dims), 0) // where most entries are absent zeros, all slices have their level
	if !x.zeros {
		s = x.form.sample(max(leastSample, sliceSample*float64(rows)) / x.Entries)
	}
	s.index = Inward(x, s.index)
	levels := x.findLevels(env, &s)
	y.Scales = make([][]float64, len(levels))
	for d, logs := range levels {
		top := slices.Max(logs)
		for i, level := range logs {
			y.Scales[d] = append(y.Scales[d], max(math.Exp(level-top), leastScale))
			logs[i] = level - math.Log(y.Scales[d][i])
		}
		s.lift(d, logs, 1)
	}
	// What is left of the sample's weights has one more level, that of the whole.
	s.index = [][]int32{make([]int32, len(s.logs))}
	whole := (&Data{Dims: []int{1}, group: x.group}).findLevels(env, &s)[0][0]
	y.level = min(math.Exp(math.Log(x.heaviest)-whole), 1e100)
	y.gain = min(y.level, heaviest)
	y.Heaviest = math.Sqrt(y.Squares(env, Weights()))
	if y.Heaviest > heaviest {
		y.gain, y.Heaviest = y.gain*heaviest/y.Heaviest, heaviest
	}
	fourth := y.NewFactors(env, 1)
	y.MTTKRP(env, Weights().Squared(), y.Ones(env), fourth)
	second := y.Heaviest * y.Heaviest
	y.Weight, y.Coverage, y.Norm = x.heaviest/y.gain, second/y.Size(), math.Sqrt(y.Squares(env, Residual(Model{})))
	selfWeighted := floats.Sum(fourth[0].Data) / second
	y.Stiff = selfWeighted > stiffFrom*stiffFrom
	y.Weighted = math.Abs(selfWeighted*x.Entries/second-1) > levelWithin
	if !y.Weighted {
		y.Complete = x.full()
		y = *y.Reweighted(math.Sqrt(x.Entries / second))
		y.level = y.gain
	}
	return &y
}

// findLevels returns the logarithm of each slice's level, and divides the sample by them. It is iteratively
// reweighted least squares for a quantile, one mode after another. A slice outside the sample gets the highest.
func (x *Data) findLevels(env *scratch.Env, s *weightSample) (levels [][]float64) {
	const exact, rough = 1e-14, 0.02
	var seen [][]float64
	for _, n := range x.Dims {
		levels, seen = append(levels, make([]float64, n)), append(seen, make([]float64, n))
	}
	for sweep := 0; sweep < levelSweeps && env.Context.Err() == nil; sweep++ {
		change, spread := 0.0, 0.0
		for d, n := range x.Dims {
			sums := make([]float64, 2*n+2)
			for k, v := range s.logs {
				pull := 1.0 // the first sweep takes the mean
				if sweep > 0 && math.Abs(v) > levelBand {
					pull = (1 + math.Copysign(2*levelQuantile-1, v)) * levelBand / math.Abs(v)
				}
				i := int(s.index[d][k])
				sums[i], sums[n+i], sums[2*n] = sums[i]+pull*v, sums[n+i]+pull, sums[2*n]+math.Abs(v)
			}
			sums[2*n+1] = float64(len(s.logs))
			x.group.sum(sums, 0)
			step := sums[:n]
			for i := range step {
				step[i] /= max(sums[n+i], math.SmallestNonzeroFloat64)
			}
			floats.Add(levels[d], step)
			s.lift(d, step, -1)
			seen[d], change, spread = sums[n:2*n], max(change, floats.Norm(step, 1)/float64(n)), sums[2*n]/max(sums[2*n+1], 1)
		}
		if sweep > 0 && change < max(exact, rough*min(spread, 1)) {
			break
		}
	}
	for d, logs := range levels {
		top := math.Inf(-1)
		for i, level := range logs {
			if seen[d][i] > 0 {
				top = max(top, level)
			}
		}
		for i := range logs {
			if seen[d][i] == 0 && !math.IsInf(top, 0) {
				logs[i] = top
			}
		}
	}
	return levels
}

// lift adds to each logarithm a multiple of its slice's.
func (s *weightSample) lift(d int, logs []float64, times float64) {
	for k, i := range s.index[d] {
		s.logs[k] += times * logs[i]
	}
}

// unlevel rewrites a product on levelled data as one on the stored entries, whose results remain to be
// multiplied by that power of S.
func (x *Data) unlevel(env *scratch.Env, p *product, capped bool, power int) {
	scaled := func(f Factor, power int) kernels.Matrix {
		f.Matrix = env.Clone(f.Matrix)
		x.scaleRows(env, f, power)
		return f.Matrix
	}
	p.model, p.moves = slices.Clone(p.model), slices.Clone(p.moves)
	for g, f := range p.model {
		p.model[g].Matrix = scaled(f, -1)
		if p.moves != nil {
			p.moves[g] = scaled(Factor{f.Modes, p.moves[g]}, -1)
		}
	}
	for g, f := range p.with {
		if power != 0 {
			p.with[g].Matrix = scaled(f, power)
		}
	}
	p.capped = capped
	if capped { // min(level·W/S, 1)·S is level·min(W, S/level)
		p.model = byMode(x.Ones(env))
		for _, f := range p.model {
			x.scaleRows(env, f, 1)
		}
		simd.ScaleTo(p.model[0].Data, 1/x.level, p.model[0].Data)
	}
}

// scaleRows multiplies each row of a factor by that power of its scale.
func (x *Data) scaleRows(env *scratch.Env, f Factor, power int) {
	if f.Empty() || power == 0 {
		return
	}
	defer env.Release(env.Mark())
	powers := x.NewFactors(env, 1)
	for _, d := range f.Modes {
		for i, scale := range x.Scales[d] {
			powers[d].Data[i] = math.Pow(scale, float64(power))
		}
	}
	scales := merged(env, byMode(powers), f.Modes).Data
	for j := range f.Cols {
		simd.MulTo(f.Col(j), f.Col(j), scales)
	}
}
