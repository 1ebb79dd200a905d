package observed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Factor is a matrix with a row for each combination of the indices of its modes, the first fastest.
type Factor struct {
	Modes []int
	kernels.Matrix
}

// Model is a tensor M of low rank. An entry is the sum over the columns of the product of one row of each
// factor. A CPD has a factor for each mode. Any other sum of terms has two, those of an unfolding.
type Model struct {
	factors []Factor
	// moves, unless nil, make it the derivative of that sum as the factors move by them.
	moves []kernels.Matrix
	// unfold stands in for factors. It returns those of the unfolding along a mode.
	unfold func(d int) []Factor
}

// CPD returns the sum of the outer products of the factors' columns.
func CPD(factors []kernels.Matrix) Model { return Model{factors: byMode(factors)} }

func byMode(matrices []kernels.Matrix) []Factor {
	modes, factors := scratch.Indices(len(matrices)), make([]Factor, len(matrices))
	for d, a := range matrices {
		factors[d] = Factor{modes[d : d+1], a}
	}
	return factors
}

// unfolding returns the factors of rest·ownᵀ, where own belongs to mode d and rest to the others.
func unfolding(order, d int, rest, own kernels.Matrix) []Factor {
	return []Factor{{slices.Delete(scratch.Indices(order), d, d+1), rest}, {[]int{d}, own}}
}

// Field is a tensor that is worked out from the data an entry at a time. It is 0 where W is.
type Field struct {
	model Model
	// It is W^power∘(Y − M) if data is set, and otherwise W^power∘M, where no model stands for ones.
	data  bool
	power int
	// squared squares that, and capped replaces W by min(W, 1).
	squared, capped bool
	// clip, unless 0, bounds the size of an entry before it is squared.
	clip float64
	// accurate is [Jacobian.Accurate]. The squared norm is then of no use.
	accurate bool
}

// Residual is W²∘(Y − M), whose MTTKRP is the gradient of a fit.
func Residual(m Model) Field { return Field{model: m, data: true, power: 2} }

// Weighted is W²∘M.
func Weighted(m Model) Field { return Field{model: m, power: 2} }

// Weights is W².
func Weights() Field { return Field{power: 2} }

// Values is min(W, 1)∘Y, for the methods that find starts and know no weights. An entry of little
// weight may be far off. [Data.Reweighted] does not change it.
func Values() Field { return Field{data: true, power: 1, capped: true} }

// Once returns the field with W in place of W².
func (f Field) Once() Field {
	f.power = 1
	return f
}

// Unweighted returns the field with 1 in place of each positive weight.
func (f Field) Unweighted() Field {
	f.power = 0
	return f
}

// Clipped returns the field with each entry brought within ±most.
func (f Field) Clipped(most float64) Field {
	f.clip = most
	return f
}

// Squared returns the entrywise square of the field.
func (f Field) Squared() Field {
	f.squared = true
	return f
}

// product is one call of Contract, as a form sees it.
type product struct {
	model []Factor
	moves []kernels.Matrix
	// weighing gives the field, but for its sign where it has no data.
	weighing simd.Weighing
	// capped takes the model for a cap on the weights.
	squared, capped bool
	clip            float64
	with, into      []Factor
	// background has a list take from each of its entries what an absent zero in its place would give.
	background bool
}

// columns is the number of columns of the result.
func (p *product) columns() (columns int) {
	for _, f := range p.into {
		columns = max(columns, f.Cols)
	}
	return columns
}

// weigh overwrites entries of the model with those of the field, and returns their share of the sum of squares.
func (p *product) weigh(m, y, w []float64) (squares float64) {
	if !p.capped {
		squares = p.weighing.Apply(m, y, w)
	}
	for i := 0; p.capped && i < len(m); i++ {
		if y[i] != y[i] || !(w[i] > 0) {
			m[i] = 0
			continue
		}
		m[i] = min(p.weighing.Weight*w[i], m[i]) * p.weighing.Data * y[i]
		squares += m[i] * m[i]
	}
	for i := 0; p.clip > 0 && i < len(m); i++ {
		if math.Abs(m[i]) > p.clip {
			m[i] = math.Copysign(p.clip, m[i])
		}
	}
	if p.squared {
		simd.MulTo(m, m, m)
	}
	return squares
}

// Contract takes the MTTKRPs of a field. The factors with divide the modes among them. Each into[g] that is
// not empty is overwritten: its column k is the field summed against column k of all factors but with[g], which
// may be empty if no other is wanted. It returns the squared norm of the field with W in place of W².
//
// The factors of the field's model must be single modes, unless with are or divide the modes in the same way.
// If the context ends the results mean nothing.
func (x *Data) Contract(env *scratch.Env, f Field, with []Factor, into []kernels.Matrix) (squares float64) {
	defer env.Release(env.Mark())
	p, gain, weight, scalePower := x.product(env, f, with, into)
	if x.Complete && !f.data && !f.squared && x.Scales == nil && p.nested() {
		squares = p.inClosedForm(env)
	} else {
		p.background = x.zeros && p.model != nil && !p.capped && !f.accurate
		own := x.outward(p)
		squares = x.group.sumProduct(own, x.form.contract(env, own))
		if p.background {
			squares = x.addAbsent(env, &p, squares)
		} else if x.zeros && f.accurate {
			x.addAbsentAccurately(env, &p)
		}
	}
	for g, a := range into {
		for j := 0; j < a.Cols && gain != 1; j++ {
			simd.ScaleTo(a.Col(j), gain, a.Col(j))
		}
		if x.Scales != nil {
			x.scaleRows(env, p.into[g], scalePower)
		}
	}
	if f.power > 0 {
		squares *= weight * weight
	}
	return squares
}

// product describes a call of Contract to a form. Its results remain to be multiplied by gain and by that power of
// the Scales, and its weights by weight.
func (x *Data) product(env *scratch.Env, f Field, with []Factor, into []kernels.Matrix) (p product, gain, weight float64, scalePower int) {
	p = product{
		model: x.factorsOf(env, f, with), moves: f.model.moves, with: slices.Clone(with), into: make([]Factor, len(with)), squared: f.squared,
		weighing: simd.Weighing{Weight: 1 / x.heaviest, Most: math.Inf(1), Twice: f.power == 2},
	}
	for g, a := range into {
		p.into[g] = Factor{with[g].Modes, a}
	}
	weight = x.gain
	if f.capped {
		weight = x.level
	}
	gain, scalePower = math.Pow(weight, float64(f.power)), 1-f.power
	if f.power == 0 {
		p.weighing.Weight, p.weighing.Most = math.Inf(1), 1
	}
	if f.data {
		p.weighing.Data = math.Ldexp(1, -x.Exp)
	} else {
		gain = -gain
	}
	p.clip = f.clip / math.Abs(gain)
	if f.squared {
		gain, scalePower = gain*gain, 2*scalePower
	}
	if x.Scales != nil {
		x.unlevel(env, &p, f.capped, scalePower)
	}
	return p, gain, weight, scalePower
}

// factorsOf returns those of the field's model. An unfolding is along the mode that with sets apart, or the last.
func (x *Data) factorsOf(env *scratch.Env, f Field, with []Factor) []Factor {
	switch m := f.model; {
	case m.unfold != nil && len(with) == 2 && len(with[1].Modes) == 1:
		return m.unfold(with[1].Modes[0])
	case m.unfold != nil:
		return m.unfold(len(x.Dims) - 1)
	case m.factors == nil && !f.data:
		return byMode(x.Ones(env))
	}
	return f.model.factors
}

// outward gives the product the caller's numbers of the modes.
func (x *Data) outward(p product) *product {
	for _, list := range []*[]Factor{&p.model, &p.with, &p.into} {
		*list = slices.Clone(*list)
		for g := range *list {
			modes := slices.Clone((*list)[g].Modes)
			for k, d := range modes {
				modes[k] = x.Order[d]
			}
			(*list)[g].Modes = modes
		}
	}
	return &p
}

// MTTKRP is Contract with a factor for each mode.
func (x *Data) MTTKRP(env *scratch.Env, f Field, factors, into []kernels.Matrix) (squares float64) {
	return x.Contract(env, f, byMode(factors), into)
}

// Squares returns what Contract does, and no product.
func (x *Data) Squares(env *scratch.Env, f Field) float64 { return x.Contract(env, f, nil, nil) }

// SquaredWeights overwrites dst with the entries of W² along those fibres of the last mode, from that index
// on.
func (x *Data) SquaredWeights(env *scratch.Env, dst kernels.Matrix, fibres []int, from int) {
	defer env.Release(env.Mark())
	absent, own := 0.0, env.Matrix(dst.Dims())
	if x.zeros {
		absent = 1
	}
	x.form.weights(own, x.Order, fibres, from, absent)
	x.group.sum(own.Data, 0)
	floats.AddConst(absent, own.Data)
	scratch.Copy(dst, own)
	last, gains := len(x.Dims)-1, env.Floats(len(fibres))
	for k, fibre := range fibres {
		gains[k] = x.gain
		for d := 0; d < last && x.Scales != nil; d++ {
			gains[k], fibre = gains[k]/x.Scales[d][fibre%x.Dims[d]], fibre/x.Dims[d]
		}
	}
	for j := range dst.Cols {
		col := dst.Col(j)
		simd.ScaleTo(col, 1/x.heaviest, col)
		simd.MulTo(col, col, gains)
		if x.Scales != nil {
			simd.ScaleTo(col, 1/x.Scales[last][from+j], col)
		}
		simd.MulTo(col, col, col)
	}
}
