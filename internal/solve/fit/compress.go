package fit

import (
	"cmp"
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/sthosvd"
	"github.com/go-sbtd/terracini/kernels"
)

// The starts work on a compressed tensor. It takes missing entries as zeros, and shrinks those of little
// weight. That is crude, but the core only supplies starts, and it keeps them from growing where no data holds
// them back.
//
// The longest mode is compressed first, by subspace iteration, which needs only products with the data (Halko,
// Martinsson and Tropp, "Finding structure with randomness", 2011). What is left is small enough to be stored,
// and the sequentially truncated HOSVD does the rest.
const (
	// headroom is how many vectors each mode keeps beyond the terms' own. Without any, the
	// core of noisy data would lack what a weak term needs to tell itself from the noise.
	headroom = 2
	// In a long mode the iteration carries oversampling more. It ends when each Ritz pair's residual is below ritzResidual.
	oversampling  = 2
	ritzResidual  = 0.1
	subspaceSteps = 16
	clippedBelow  = 0.02 // the share of the entries that is present
)

// coreDims returns the size of the core for terms of those shapes.
func coreDims(dims []int, shapes []manifold.Shape) []int {
	ranks := widths(shapes)
	for d := range ranks {
		ranks[d] += headroom
	}
	return sthosvd.Feasible(ranks, dims)
}

// compress sets the core and its bases, unless that would gain nothing or take too much memory.
func (f *Fit) compress(env *scratch.Env) error {
	x, wanted := f.full, coreDims(f.full.Dims, f.shapes)
	d := len(wanted) - 1
	for d >= 0 && wanted[d] == x.Dims[d] {
		d--
	}
	if d < 0 || len(wanted) == 1 {
		return nil
	}
	// What is left after mode d has the modes in that order.
	order, last := append(x.Others(d), d), len(wanted)-1
	dims, ranks := make([]int, len(order)), make([]int, len(order))
	for k, e := range order {
		dims[k], ranks[k] = x.Dims[e], wanted[e]
	}
	carried := ranks[last]
	if 4*carried <= dims[last] {
		carried += oversampling
	}
	if !x.Unfolds(d, carried) {
		return f.findSpan(env, d, ranks[last])
	}
	dims[last] = int(min(float64(carried), scratch.Size(dims[:last])))
	if 8*scratch.Size(dims)+sthosvd.Bytes(dims, ranks) > f.Limit {
		return nil
	}
	defer env.Release(env.Mark())
	q, fibres := env.Matrix(x.Dims[d], dims[last]), env.Matrix(int(scratch.Size(dims[:last])), dims[last])
	if err := leadingSubspace(env, x.Data, d, q, max(ranks[last]-headroom, 1), func(values observed.Field, image kernels.Matrix) {
		x.Multiply(env, values, d, fibres, q, false)
		x.Multiply(env, values, d, fibres, image, true)
	}); err != nil {
		return err
	}
	x.Multiply(env, observed.Values(), d, fibres, q, false)
	core, bases, err := sthosvd.Rough(env, kernels.Tensor{Dims: dims, Data: fibres.Data}, ranks)
	if err != nil {
		return err
	}
	f.bases = make([]kernels.Matrix, len(order))
	for k, e := range order {
		f.bases[e] = bases[k]
	}
	f.bases[d] = kernels.NewMatrix(q.Rows, bases[last].Cols)
	env.Gemm(scratch.N, scratch.N, 1, q, bases[last], 0, f.bases[d])
	f.tensor = observed.Restore(core, order)
	simd.ScaleTo(f.tensor.Data, x.Size()/x.Entries, f.tensor.Data)
	plain := observed.Plain(f.tensor)
	f.core = &data{plain, plain.Norm}
	return nil
}

// findSpan stands in for the compression of a list whose unfolding is too large. It finds the leading subspace of
// mode d alone, which guides the first sweeps of a start. Complete data needs no such help.
func (f *Fit) findSpan(env *scratch.Env, d, columns int) error {
	x := f.full
	if x.Complete || x.GramBytes(columns) > f.Limit {
		return nil
	}
	f.span, f.spanMode = kernels.NewMatrix(x.Dims[d], columns), d
	return leadingSubspace(env, x.Data, d, f.span, max(columns-headroom, 1), func(values observed.Field, image kernels.Matrix) {
		x.Gram(env, values, d, f.span, image)
	})
}

// leadingSubspace overwrites q with orthonormal columns whose span nearly holds the wanted leading left singular
// vectors of the unfolding along mode d. gram overwrites its argument with the unfolding's Gram matrix times q.
//
// Missing entries inflate the diagonal of the unfolding's Gram matrix, so that share of it is deleted: Cai, Li,
// Poor and Chen, "Nonconvex low-rank tensor completion from noisy data" (2019). Where few entries are present, a pair of
// large ones would make an eigenvector of its own, so the values are clipped at their root mean square.
func leadingSubspace(env *scratch.Env, x *observed.Data, d int, q kernels.Matrix, wanted int, gram func(values observed.Field, image kernels.Matrix)) error {
	defer env.Release(env.Mark())
	values, random, into := observed.Values(), x.NewFactors(env, q.Cols), env.Matrices(len(x.Dims))
	diagonal := env.Floats(q.Rows)
	if x.Entries < clippedBelow*x.Size() {
		values = values.Clipped(math.Sqrt(x.Squares(env, values) / x.Entries))
	}
	if x.Entries < x.Size() {
		into[d] = scratch.Column(diagonal)
		x.MTTKRP(env, values.Squared(), x.Ones(env), into)
		simd.ScaleTo(diagonal, x.Entries/x.Size()-1, diagonal)
	}
	for e, a := range random {
		krylov.Scatter(a.Data, uint64(e))
	}
	image := random[d]
	into[d], random[d] = image, kernels.Matrix{}
	x.MTTKRP(env, values, random, into)
	for step, done := 0, q.Rows == q.Cols; ; step++ {
		if err := cmp.Or(env.Context.Err(), env.QR(image, q)); err != nil {
			return err
		}
		if done || step == subspaceSteps {
			return nil
		}
		gram(values, image)
		for j := range q.Cols {
			simd.MulAdd(image.Col(j), diagonal, q.Col(j))
		}
		done = toRitzVectors(env, q, image, wanted)
	}
}

// toRitzVectors turns the image of q into that of its Ritz vectors, and reports whether the wanted ones are good enough.
func toRitzVectors(env *scratch.Env, q, image kernels.Matrix, wanted int) (good bool) {
	const lost = 1e-12 // of the largest Ritz value: rounding hides the residual of a smaller one
	defer env.Release(env.Mark())
	values, turn := env.Floats(q.Cols), env.Matrix(q.Cols, q.Cols)
	if env.Context.Err() != nil || env.SVD(env.Product(scratch.T, scratch.N, q, image), values, turn, kernels.Matrix{}) != nil {
		return true
	}
	env.Gemm(scratch.N, scratch.N, 1, env.Clone(image), turn, 0, image)
	for j, value := range values[:min(wanted, len(values))] {
		if value > lost*values[0] && simd.Norm(image.Col(j)) > value*math.Hypot(1, ritzResidual) {
			return false
		}
	}
	return true
}
