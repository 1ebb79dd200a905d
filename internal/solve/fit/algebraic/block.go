package algebraic

import (
	"slices"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/sthosvd"
	"github.com/go-sbtd/terracini/kernels"
)

// Block is a Tucker term whose factors have orthonormal columns.
type Block struct {
	Core    kernels.Tensor
	Factors []kernels.Matrix
}

// truncate returns the truncated HOSVD of x and its absolute error. Its ranks
// fall short of those asked for where the shape of x leaves no room.
func truncate(env *scratch.Env, x kernels.Tensor, ranks []int) (b Block, loss float64, ok bool) {
	size := simd.Norm(x.Data)
	if size == 0 {
		return zero(x.Dims), 0, true
	}
	if slices.Max(ranks) == 1 {
		b, loss = rank1(env, x)
		return b, loss, true
	}
	t, err := sthosvd.Compress(env, x, sthosvd.Truncation{Ranks: ranks})
	return Block{t.Core, t.Factors}, t.RelError * size, err == nil
}

// rank1 is truncate to a single term, by the higher-order power method from the largest entry of x.
func rank1(env *scratch.Env, x kernels.Tensor) (b Block, loss float64) {
	const sweeps = 3
	defer env.Release(env.Mark())
	b, at := zero(x.Dims), blas64.Iamax(blas64.Vector{N: len(x.Data), Inc: 1, Data: x.Data})
	for _, u := range b.Factors {
		u.Data[0] = 0
		u.Data[at%u.Rows], at = 1, at/u.Rows
	}
	for step := range sweeps * len(x.Dims) {
		d, others := step%len(x.Dims), slices.Clone(b.Factors)
		others[d] = kernels.Matrix{}
		image := env.Multilinear(scratch.T, others, x).Data
		b.Core.Data[0] = simd.Norm(image)
		simd.ScaleTo(b.Factors[d].Data, 1/b.Core.Data[0], image)
	}
	rest := env.Multilinear(scratch.N, b.Factors, b.Core).Data
	simd.Axpy(-1, x.Data, rest)
	return b, simd.Norm(rest)
}

// zero returns the zero tensor as a block of rank 1.
func zero(dims []int) Block {
	b := Block{Core: kernels.NewTensor(slices.Repeat([]int{1}, len(dims))...)}
	for _, n := range dims {
		u := kernels.NewMatrix(n, 1)
		u.Set(0, 0, 1)
		b.Factors = append(b.Factors, u)
	}
	return b
}

// principal is truncate with every mode of the core turned to its singular
// vectors, so that the slices are orthogonal and the largest comes first.
func principal(env *scratch.Env, x kernels.Tensor, ranks []int) (Block, bool) {
	b, _, ok := truncate(env, x, ranks)
	for d := 0; ok && d < len(ranks); d++ {
		ok = b.turn(env, d)
	}
	return b, ok
}

// turn changes mode d of b in place to the singular vectors of its core.
func (b Block) turn(env *scratch.Env, d int) bool {
	defer env.Release(env.Mark())
	core := b.Core.Unfold(d)
	a, u := env.Matrix(core.Dims()), env.Matrix(core.Rows, core.Rows)
	scratch.Unfold(a, core)
	if env.Context.Err() != nil || env.SVD(a, env.Floats(core.Rows), u, kernels.Matrix{}) != nil {
		return false
	}
	copy(core.Data, env.Multiply(scratch.T, u, core))
	scratch.Copy(b.Factors[d], env.Product(scratch.N, scratch.N, b.Factors[d], u))
	return true
}

// hosvdCost is the cost of a QR factorisation and a square SVD in each mode.
func hosvdCost(dims []int) (cost float64) {
	size := scratch.Size(dims)
	for _, n := range dims {
		k := min(float64(n), size/float64(n))
		cost += 8*size*k + factorCost*k*k*k
	}
	return cost
}

// lift multiplies b in place by bases[d] in each mode d whose basis is not empty.
func (b Block) lift(env *scratch.Env, bases []kernels.Matrix) {
	for d, u := range bases {
		if !u.Empty() {
			f := kernels.NewMatrix(u.Rows, b.Factors[d].Cols)
			env.Gemm(scratch.N, scratch.N, 1, u, b.Factors[d], 0, f)
			b.Factors[d] = f
		}
	}
}

// padded returns the same tensor as b with the given ranks, none below b's own.
func (b Block) padded(env *scratch.Env, ranks []int) (Block, bool) {
	defer env.Release(env.Mark())
	factors, embeddings := make([]kernels.Matrix, len(ranks)), env.Matrices(len(ranks))
	for d, u := range b.Factors {
		factors[d] = kernels.NewMatrix(u.Rows, ranks[d])
		if env.QR(env.Clone(u), factors[d]) != nil {
			return Block{}, false
		}
		embeddings[d] = env.Product(scratch.T, scratch.N, factors[d], u)
	}
	return Block{env.Multilinear(scratch.N, embeddings, b.Core).Clone(), factors}, true
}
