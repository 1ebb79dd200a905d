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

// roundedUp bounds the relative error of each part. Sums of squares are raised by it, so that a variance that is lost in
// the difference comes out too large and never too small.
const roundedUp = 16 * scratch.Epsilon

// The two parts have the size of the model at weight 1, so their rounding hides listed entries of far less weight. Below a
// typical weight of lightList an array is the better form, and below lightestList the normal matrix has under 6 digits.
const lightList, lightestList = 0.1, 1e-5

// listedWeight is the root mean square of the weights that count, on the entries of all processes that are not zero.
// It is 1 where they do not compete with absent zeros.
func (e Entries) listedWeight(group *Group) float64 {
	sums := []float64{0, 0}
	for k, w := range e.Weights {
		if w > 0 && math.Abs(e.Values[k]) > 0 {
			sums[0], sums[1] = sums[0]+min(w*w, 1), sums[1]+1
		}
	}
	group.sum(sums, 0)
	if !e.Zeros || sums[1] == 0 {
		return 1
	}
	return math.Sqrt(sums[0] / sums[1])
}

// Cancellation bounds the rounding error of that squared residual beyond what the entries themselves cause.
func (x *Data) Cancellation(squares float64) float64 {
	if whole := x.Norm * x.Norm; x.zeros && squares > cancelling*whole/2 {
		return roundedUp * whole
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
		p.addSquared(env, gain*gain*(1+roundedUp))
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
	own := x.outward(*p)
	own.background, own.with, own.into = false, nil, nil
	whole, onList := make([]simd.Doubled, 1), make([]simd.Doubled, 1)
	for _, pair := range ColumnPairs(p.model[0].Cols) {
		product := overlap(p.model, p.model, pair.R, pair.S, none)
		whole[0] = whole[0].Plus(product)
		if pair.R != pair.S {
			whole[0] = whole[0].Plus(product)
		}
	}
	x.eachListed(env, p, func(_ []int, entry simd.Doubled) { onList[0] = onList[0].Plus(entry.Times(entry)) })
	x.group.subtractSum(whole, onList, whole[0].Hi)
	listed := []float64{x.form.contract(env, own)}
	x.group.sum(listed, 0)
	return listed[0] + weight*weight*max(whole[0].Hi, 0)
}

// addAbsentAccurately adds the absent entries' part to the results of a product W²∘M on the list. Each mode has its own factor.
func (x *Data) addAbsentAccurately(env *scratch.Env, p *product) {
	columns, starts, size := p.columns(), []int{0}, 0.0
	for d, n := range x.Dims {
		starts = append(starts, starts[d]+n*columns)
	}
	whole, onList := make([]simd.Doubled, starts[len(x.Dims)]), make([]simd.Doubled, starts[len(x.Dims)])
	for _, model := range p.summands() {
		size += math.Sqrt(math.Abs(innerProduct(env, model, model)))
		for d, a := range model {
			for pair := 0; pair < a.Cols*columns && env.Context.Err() == nil; pair++ {
				r, k := pair/columns, pair%columns
				others, sums := overlap(model, p.with, r, k, d), whole[starts[d]+k*a.Rows:]
				for i, v := range a.Col(r) {
					sums[i] = sums[i].Plus(others.Times(simd.Doubled{Hi: v}))
				}
			}
		}
	}
	x.eachListed(env, p, func(index []int, entry simd.Doubled) {
		for d, n := range x.Dims {
			for k := range columns {
				sum := &onList[starts[d]+k*n+index[d]]
				*sum = sum.Plus(entry.Times(rowProduct(p.with, index, k, d)))
			}
		}
	})
	x.group.subtractSum(whole, onList, size)
	for d, into := range p.into {
		for at, sum := range whole[starts[d]:starts[d+1]] {
			into.Col(at / into.Rows)[at%into.Rows] -= p.weighing.Weight * p.weighing.Weight * sum.Hi
		}
	}
}

// eachListed visits the entries of this process's list, with the model's value there.
func (x *Data) eachListed(env *scratch.Env, p *product, visit func(index []int, entry simd.Doubled)) {
	f, summands, index := x.form.(*list), p.summands(), make([]int, len(x.Dims))
	for k := 0; k < len(f.y) && (k%batchSize > 0 || env.Context.Err() == nil); k++ {
		for d, mode := range x.Order {
			index[d] = int(f.index[mode][k])
		}
		var entry simd.Doubled
		for _, model := range summands {
			for r := range model[0].Cols {
				entry = entry.Plus(rowProduct(model, index, r, none))
			}
		}
		visit(index, entry)
	}
}

// rowProduct multiplies the entries of column r at that index, in all modes but one.
func rowProduct(factors []Factor, index []int, r, except int) simd.Doubled {
	product := simd.Doubled{Hi: 1}
	for d := range factors {
		if a := &factors[d]; d != except {
			product = product.Times(simd.Doubled{Hi: a.Data[index[d]+r*a.Stride]})
		}
	}
	return product
}

// overlap multiplies the inner products of column r of a and column s of b, in all modes but one.
func overlap(a, b []Factor, r, s, except int) simd.Doubled {
	product := simd.Doubled{Hi: 1}
	for d := range a {
		if d == except {
			continue
		}
		dot, other := simd.Doubled{}, b[d].Col(s)
		for i, v := range a[d].Col(r) {
			dot = dot.Plus(simd.TwoProduct(v, other[i]))
		}
		product = product.Times(dot)
	}
	return product
}
