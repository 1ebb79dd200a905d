package observed

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// Where the entries that a list leaves out are zeros, a sum over all entries has two parts. One is the sum as if
// every entry were absent, which the model gives in closed form. The other corrects that on the entries of the list.

// cancelling is the share of the model's squared norm below which a squared residual is taken in double-double
// arithmetic, since the difference of the two parts would lose too many digits.
const cancelling = 1e-6

// Cancellation bounds the rounding error of that squared residual beyond what the entries themselves cause.
func (x *Data) Cancellation(squares float64) float64 {
	if whole := x.Norm * x.Norm; x.zeros && squares > cancelling*whole/2 {
		return 16 * scratch.Epsilon * whole
	}
	return 0
}

var nothing [batchSize]float64

// weighAbsent is weigh for entries that are 0 and have weight 1.
func (p *product) weighAbsent(m []float64, weighted bool) float64 {
	if weighted {
		return p.weigh(m, nothing[:len(m)], units()[:len(m)])
	}
	return p.weigh(m, nothing[:len(m)], nil)
}

// addAbsent adds to the results of the correction those for a tensor of zeros, and returns the sum of squares of all.
func (x *Data) addAbsent(env *scratch.Env, p *product, correction float64) (squares float64) {
	weight := min(p.weighing.Weight, p.weighing.Most)
	gain := weight
	if p.weighing.Twice {
		gain *= weight
	}
	summands := p.summands()
	for _, factors := range summands {
		if !p.squared {
			p.add(env, -gain, factors)
		}
		for _, others := range summands {
			squares += weight * weight * innerProduct(env, factors, others)
		}
	}
	if p.squared {
		p.addSquared(env, gain*gain)
	}
	if p.moves != nil || squares+correction > cancelling*squares {
		return max(squares+correction, 0)
	}
	return x.accurateSquares(env, p, weight)
}

// addSquared adds that multiple of the MTTKRPs of a CPD's entrywise square, which is a CPD of the pairs of its terms.
func (p *product) addSquared(env *scratch.Env, gain float64) {
	const step = 32
	factors := env.Matrices(len(p.model))
	for d, f := range p.model {
		factors[d] = f.Matrix
	}
	for pairs := range slices.Chunk(ColumnPairs(factors[0].Cols), step) {
		mark := env.Mark()
		products := ColumnProducts(env, factors, pairs)
		for k, pair := range pairs {
			if pair.R != pair.S {
				simd.ScaleTo(products[0].Col(k), 2, products[0].Col(k))
			}
		}
		p.add(env, gain, byMode(products))
		env.Release(mark)
	}
}

// accurateSquares is the sum of squares on the list, and that of the model off it.
func (x *Data) accurateSquares(env *scratch.Env, p *product, weight float64) float64 {
	f, own := x.form.(*list), x.outward(*p)
	own.background, own.with, own.into = false, nil, nil
	factors := env.Matrices(len(x.Dims))
	for _, factor := range own.model {
		factors[factor.Modes[0]] = factor.Matrix
	}
	var whole, onList simd.Doubled
	for _, pair := range ColumnPairs(factors[0].Cols) {
		product := simd.Doubled{Hi: 2}
		if pair.R == pair.S {
			product.Hi = 1
		}
		for _, a := range factors {
			var dot simd.Doubled
			for i, v := range a.Col(pair.R) {
				dot = dot.Plus(simd.TwoProduct(v, a.At(i, pair.S)))
			}
			product = product.Times(dot)
		}
		whole = whole.Plus(product)
	}
	for k := 0; k < len(f.y) && (k%batchSize > 0 || env.Context.Err() == nil); k++ {
		var entry simd.Doubled
		for r := range factors[0].Cols {
			product := simd.Doubled{Hi: 1}
			for d, a := range factors {
				product = product.Times(simd.Doubled{Hi: a.Data[int(f.index[d][k])+r*a.Stride]})
			}
			entry = entry.Plus(product)
		}
		onList = onList.Plus(entry.Times(entry))
	}
	// The processes' sums are cut into multiples of two units and a rest, so that adding them up is exact.
	sums := []float64{f.contract(env, own), 0, 0, 0}
	_, exp := math.Frexp(whole.Hi)
	for k := 1; k < 3; k++ {
		sums[k] = math.Ldexp(math.Round(math.Ldexp(onList.Hi, 30*k-exp)), exp-30*k)
		onList = onList.Plus(simd.Doubled{Hi: -sums[k]})
	}
	sums[3] = onList.Hi
	x.group.sum(sums, 0)
	for _, part := range sums[1:] {
		whole = whole.Plus(simd.Doubled{Hi: -part})
	}
	return sums[0] + weight*weight*max(whole.Hi, 0)
}
