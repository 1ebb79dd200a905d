// Package observed is the one home of a data tensor. The solvers ask it for sums over the entries, and never
// see an entry.
//
// Every such sum is an MTTKRP, the matricised tensor times Khatri–Rao product (Kolda and Bader, "Tensor
// decompositions and applications", 2009), of a [Field]: a tensor such as the weighted residual, which is
// formed a tile at a time and never stored. A form of data implements that one product. The gradient, the
// normal matrix, its blocks for each slice, and the curvature are all built on it here.
package observed

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// form is a way to hold the entries, or this process's part of them. It numbers the modes as the caller does.
type form interface {
	// contract is [Data.Contract], for the values and weights as they are stored.
	contract(env *scratch.Env, p *product) (squares float64)
	// weights overwrites dst with the stored weights, 0 for a missing entry, of some fibres along the last mode of
	// order, from that index of it on. It takes absent from each, and gives 0 for an entry that it does not hold.
	weights(dst kernels.Matrix, order, fibres []int, from int, absent float64)
	// sample returns about that share of the positive weights, chosen by their indices alone.
	sample(share float64) weightSample
	// keeping returns the form in which slice i of mode d is slice rows[d][i], or is left out if that is negative.
	keeping(rows [][]int32, dims []int) form
	// survey takes one look at the entries.
	survey(env *scratch.Env) (survey, error)
}

// Data is a tensor Y with weights W, which are 0 where an entry is missing. It never changes.
//
// Its modes are the caller's in the order of their sizes, with the longest last. Its units are such that no
// square overflows: Y is the caller's over 2^Exp, and W the caller's over Weight.
type Data struct {
	// Order has the caller's number of each mode.
	Order, Dims []int
	Exp         int
	Weight      float64
	// Entries counts those of positive weight, and Counts does so for each slice of each mode. Missing counts
	// those that are NaN, and Stored those that take memory.
	Entries, Missing, Stored float64
	Counts                   [][]float64
	// Norm is ‖W∘Y‖, and Coverage the mean of W² over the whole tensor.
	Norm, Coverage float64
	// Heaviest is the largest entry of W, or after [Data.Levelled] a bound on it.
	Heaviest float64
	// Weighted says that the positive weights differ, and Complete that all of W is one number.
	Weighted, Complete bool
	// Stiff says that a few levelled weights are so heavy that they can hide the other entries from an iteration.
	Stiff bool
	// Scales, unless nil, is what [Data.Levelled] has multiplied each slice of each mode by.
	Scales [][]float64

	form form
	// zeros says that the entries which no form holds are 0, and not missing. group has the processes that hold parts.
	zeros bool
	group *Group
	found survey
	// fastest lists the caller's modes as they lie in memory.
	fastest []int
	// W is gain times the stored weights over the heaviest of them. With level in place of gain, a usual one is 1.
	gain, level, heaviest float64
}

// mostExp keeps the inverses of the units finite.
const mostExp = 1000

// observe checks the entries of a form.
func observe(env *scratch.Env, f form, dims, fastest []int, zeros bool, group *Group) (*Data, error) {
	s, err := f.survey(env)
	if err != nil {
		return nil, err
	}
	s.share(group)
	switch absent := s.stored < scratch.Size(dims); {
	case absent && zeros:
		s.lightest, s.heaviest = min(s.lightest, 1), max(s.heaviest, 1)
	case absent:
		s.gaps = true
	}
	return newData(env, &Data{Dims: dims, form: f, fastest: fastest, zeros: zeros && s.stored < scratch.Size(dims), group: group}, s)
}

// newData completes data that has only its size and its form, with the sums that every solver needs.
func newData(env *scratch.Env, x *Data, s survey) (*Data, error) {
	unit := max(s.heaviest, math.Ldexp(1, -mostExp))
	x.Order, x.Weight, x.Stored, x.Heaviest = scratch.Indices(len(x.Dims)), unit, s.stored, s.heaviest/unit
	x.found, x.gain, x.level, x.heaviest = s, 1, 1, unit
	_, x.Exp = math.Frexp(s.largest)
	x.Exp, x.Weighted = min(max(x.Exp, -mostExp), mostExp), s.lightest < unit
	x.count(env, s.gaps)
	x.Missing = x.Size() - x.Entries - s.unweighed
	switch {
	case env.Context.Err() != nil:
		return nil, env.Context.Err()
	case math.IsInf(s.largest, 0):
		return nil, fmt.Errorf("%w: the tensor holds Inf; only NaN marks a missing entry", manifold.ErrNotFinite)
	case x.Entries+s.unweighed == 0:
		return nil, fmt.Errorf("%w: every entry of the tensor is NaN", manifold.ErrNotFinite)
	case x.Entries == 0:
		return nil, fmt.Errorf("%w: the weights are zero on every entry that is present", manifold.ErrZero)
	}
	x.Norm, x.Coverage = math.Ldexp(math.Sqrt(s.squares), -x.Exp), x.Entries/x.Size()
	if !safe(s.squares) {
		x.Norm = math.Sqrt(x.Squares(env, Residual(Model{})))
	}
	if x.Norm == 0 && env.Context.Err() == nil {
		return nil, fmt.Errorf("%w: every entry of the tensor is zero or missing", manifold.ErrZero)
	}
	if x.Weighted {
		x.Coverage = x.Squares(env, Weights()) / x.Size()
	}
	x.Complete = x.full() && !x.Weighted
	x.sortModes()
	return x, env.Context.Err()
}

// full reports whether every entry counts. Beyond 2⁵³ a count would not show a few gaps.
func (x *Data) full() bool { return !x.found.gaps || x.Entries == x.Size() && x.Entries < 1<<53 }

// Plain returns the complete data of a finite tensor of moderate size, in its own units and order of modes.
func Plain(x kernels.Tensor) *Data {
	size := float64(len(x.Data))
	return &Data{
		Order: scratch.Indices(len(x.Dims)), Dims: x.Dims, Weight: 1, Entries: size, Stored: size, Norm: simd.Norm(x.Data), Coverage: 1, Heaviest: 1, Complete: true,
		found: survey{cheapest: size}, form: newDense(Array{Tensor: x}, x.Dims, make([]int, len(x.Dims))), fastest: scratch.Indices(len(x.Dims)), gain: 1, level: 1, heaviest: 1,
	}
}

// count fills in Counts and Entries.
func (x *Data) count(env *scratch.Env, gaps bool) {
	counts := make([]kernels.Matrix, len(x.Dims))
	for d, n := range x.Dims {
		counts[d] = scratch.Column(slices.Repeat([]float64{x.Size() / float64(n)}, n))
		x.Counts = append(x.Counts, counts[d].Data)
	}
	x.Entries = x.Size()
	if gaps {
		defer env.Release(env.Mark())
		x.Entries = x.MTTKRP(env, Weights().Unweighted(), x.Ones(env), counts)
	}
}

// sortModes puts the modes in the order of their numbers of slices that are not empty.
func (x *Data) sortModes() {
	filled := make([]int, len(x.Dims))
	for d := range filled {
		filled[d] = len(x.Filled(d))
	}
	slices.SortStableFunc(x.Order, func(d, e int) int { return filled[d] - filled[e] })
	x.Dims, x.Counts = Inward(x, x.Dims), Inward(x, x.Counts)
}

// Inward puts one item for each of the caller's modes in the order of x.
func Inward[T any](x *Data, items []T) []T {
	own := make([]T, len(items))
	for d, mode := range x.Order {
		own[d] = items[mode]
	}
	return own
}

// Outward is the inverse of Inward.
func Outward[T any](x *Data, own []T) []T {
	items := make([]T, len(own))
	for d, item := range own {
		items[x.Order[d]] = item
	}
	return items
}

// Modes returns the number that x has for each of those modes of the caller's, or −1 for what is no mode.
func (x *Data) Modes(callers ...int) (own []int) {
	for _, mode := range callers {
		own = append(own, slices.Index(x.Order, mode))
	}
	return own
}

// Others returns all modes but d as they lie in memory. A factor for several modes is read fastest in that order.
func (x *Data) Others(d int) []int {
	return slices.DeleteFunc(x.Modes(x.fastest...), func(e int) bool { return e == d })
}

// Size is the number of entries of the whole tensor.
func (x *Data) Size() float64 { return scratch.Size(x.Dims) }

// TypicalWeight is the root mean square of the caller's weights that count.
func (x *Data) TypicalWeight() float64 { return x.Weight * math.Sqrt(x.Coverage*x.Size()/x.Entries) }

// Filled returns the slices of mode d that have an entry.
func (x *Data) Filled(d int) (filled []int) {
	for i, count := range x.Counts[d] {
		if count > 0 {
			filled = append(filled, i)
		}
	}
	return filled
}

// WithoutEmptySlices returns the data that has only the slices that are Filled.
func (x *Data) WithoutEmptySlices() *Data {
	if !slices.ContainsFunc(x.Counts, func(counts []float64) bool { return slices.Contains(counts, 0) }) {
		return x
	}
	kept, rows := *x, make([][]int32, len(x.Dims))
	kept.Dims, kept.Counts = make([]int, len(x.Dims)), make([][]float64, len(x.Dims))
	for d, n := range x.Dims {
		rows[d] = slices.Repeat([]int32{-1}, n)
		for k, i := range x.Filled(d) {
			rows[d][i], kept.Counts[d] = int32(k), append(kept.Counts[d], x.Counts[d][i])
		}
		kept.Dims[d] = len(kept.Counts[d])
	}
	kept.form = x.form.keeping(Outward(x, rows), Outward(x, kept.Dims))
	kept.Coverage *= x.Size() / kept.Size()
	kept.Complete = !x.Weighted && kept.full()
	return &kept
}

// Select returns the data that has only those slices of mode d, which rise. It keeps the caller's units.
func (x *Data) Select(env *scratch.Env, d int, kept []int) (*Data, error) {
	rows, dims := make([][]int32, len(x.Dims)), slices.Clone(x.Dims)
	for e, n := range x.Dims {
		rows[e] = make([]int32, n)
		for i := range rows[e] {
			rows[e][i] = int32(i)
			if e == d {
				rows[e][i] = none
			}
		}
	}
	for k, i := range kept {
		rows[d][i] = int32(k)
	}
	dims[d] = len(kept)
	dims = Outward(x, dims)
	found := x.found
	share := float64(len(kept)) / float64(x.Dims[d])
	found.squares, found.unweighed, found.stored, found.cheapest = 0, 0, share*found.stored, share*found.cheapest
	return newData(env, &Data{Dims: dims, form: x.form.keeping(Outward(x, rows), dims), fastest: x.fastest, zeros: x.zeros, group: x.group}, found)
}

// Reweighted returns the same data with W multiplied by gain.
func (x *Data) Reweighted(gain float64) *Data {
	y := *x
	y.gain, y.Weight, y.Heaviest, y.Norm, y.Coverage = x.gain*gain, x.Weight/gain, x.Heaviest*gain, x.Norm*gain, x.Coverage*gain*gain
	return &y
}

// Cost is what a pass with that many columns of model and factors takes, in the multiply-adds of a matrix
// product. It is that of the cheapest form, so that a choice by cost does not depend on the form.
func (x *Data) Cost(columns float64) float64 {
	const reading = 16 // the columns that reading an entry is worth
	return min(x.Size(), listed*float64(len(x.Dims))*x.found.cheapest) * (columns + reading)
}

// Unfolds reports whether a matrix with that many columns for each fibre of mode d is small beside the data as it is
// stored, or small in any case.
func (x *Data) Unfolds(d, columns int) bool {
	return x.Size()/float64(x.Dims[d])*float64(columns) <= max(x.Stored, 1<<18) || x.Stored >= x.Size()
}

// Ones returns a column of ones for each mode.
func (x *Data) Ones(env *scratch.Env) []kernels.Matrix {
	ones := env.Matrices(len(x.Dims))
	for d, n := range x.Dims {
		ones[d] = env.Matrix(n, 1)
		fill(ones[d].Data, 1)
	}
	return ones
}

func fill(x []float64, v float64) {
	for i := range x {
		x[i] = v
	}
}
