// Package algebraic decomposes a tensor into Tucker terms by linear algebra
// alone, to give an iterative fit its start.
//
// Group the modes into rows, columns and slices. If the terms' subspaces are
// independent in the rows and in the columns, the slices are X_k = A·D_k·Bᵀ with
// every D_k block diagonal, one block a term. Both the pencil and the commutant
// of the slices are families of matrices that A block-diagonalises, so the
// eigenvectors of one member, sorted into clusters, give A. The rows of A⁻¹·X
// then belong to one term each. For rank-1 terms and the pencil this is the
// generalised eigenvalue method.
package algebraic

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// budget is the number of operations, at the speed of a matrix product,
	// that one call may spend: a few seconds.
	budget = 4e10
	// factorCost is how many such operations an SVD or an eigendecomposition
	// takes for each of m·n·min(m, n), where the matrix is square.
	factorCost = 80
	// MaxBytes is the most memory that a call takes, however much it is offered. The
	// copies of the tensor may have half of it, and the commutant the other half.
	MaxBytes = 400e6
	// inputCopies and coreCopies are how many arrays of the tensor's size are
	// alive while it is compressed, and while its core is decomposed.
	inputCopies, coreCopies = 3, 8
	// exact is the relative residual that ends the search. One Gauss–Newton
	// step takes such a start to working precision.
	exact = 1e-10
	// draws is how many members of a family are tried. Noise ruins one whose
	// eigenvalues for two terms happen to lie close.
	draws = 8
	// Once eager operations are spent, some milliseconds' worth, the search ends at blocks that are distinct:
	// each is several times as large as the residual, and none is larger than that against the tensor.
	eager, distinct = 5e7, 3
)

// Decompose returns one block for each multilinear rank in ranks, in that order
// and on the heap. If x is a generic sum of such terms, the blocks sum to x;
// otherwise they are the closest of several tries. It reports false if no method
// applies, all break down or cost too much time or more than bytes of memory, or the
// context is cancelled.
func Decompose(env *scratch.Env, x kernels.Tensor, ranks [][]int, bytes float64, rng *rand.Rand) (blocks []Block, ok bool) {
	if !Affordable(x.Dims, ranks, bytes) {
		return nil, false
	}
	defer env.Release(env.Mark())
	whole, ok := principal(env, x, rankSums(ranks, x.Dims))
	if !ok {
		return nil, false
	}
	if simd.Norm(whole.Core.Data) == 0 || len(ranks) == 1 {
		blocks = slices.Repeat([]Block{whole}, len(ranks))
	} else {
		s := search{env: env, rng: rng, maxFloats: mostFloats(bytes), core: whole.Core, ranks: attainable(ranks, whole.Core.Dims)}
		blocks = s.run()
		if blocks == nil {
			return nil, false
		}
		for _, b := range blocks {
			b.lift(env, whole.Factors)
		}
	}
	for r, b := range blocks {
		if blocks[r], ok = b.padded(env, ranks[r]); !ok {
			return nil, false
		}
	}
	if env.Context.Err() != nil {
		return nil, false
	}
	return blocks, true
}

// Affordable reports whether Decompose would so much as try a tensor of that size.
func Affordable(dims []int, ranks [][]int, bytes float64) bool {
	return fits(ranks, dims) && inputCopies*scratch.Size(dims) <= mostFloats(bytes) && hosvdCost(dims) <= budget && hasRoom(dims, ranks)
}

// hasRoom reports false for a tensor of three modes in which the terms are more than two of them can separate.
func hasRoom(dims []int, ranks [][]int) bool {
	return len(dims) != 3 || len(ranks) == 1 || len(ranks) <= slices.Sorted(slices.Values(dims))[1]
}

func mostFloats(bytes float64) float64 { return min(bytes, MaxBytes) / 2 / 8 }

// search keeps the best decomposition of a compressed tensor found so far.
type search struct {
	env       *scratch.Env
	rng       *rand.Rand
	core      kernels.Tensor
	ranks     [][]int
	maxFloats float64 // that one step may hold

	spent    float64
	best     []Block
	residual float64
}

// run tries the splits in turn, and returns nil if none gives a decomposition.
func (s *search) run() []Block {
	if coreCopies*scratch.Size(s.core.Dims) > s.maxFloats {
		return nil
	}
	s.residual = math.Inf(1)
	for _, sp := range splits(s.core, s.ranks, s.rng) {
		s.trySplit(sp)
	}
	return s.best
}

// proceed reports whether a step of this cost is still wanted, and books it.
func (s *search) proceed(cost float64) bool {
	if s.residual <= exact*simd.Norm(s.core.Data) || s.spent > eager && s.distinct() || s.spent+cost > budget || s.env.Context.Err() != nil {
		return false
	}
	s.spent += cost
	return true
}

func (s *search) distinct() bool {
	whole := simd.Norm(s.core.Data)
	return s.best != nil && !slices.ContainsFunc(s.best, func(b Block) bool {
		norm := simd.Norm(b.Core.Data)
		return norm < distinct*s.residual || norm > distinct*whole
	})
}

func (s *search) trySplit(sp split) {
	if !s.proceed(hosvdCost(sp.shape[:])) {
		return
	}
	defer s.env.Release(s.env.Mark())
	g, ok := group(s.env, s.core, sp)
	if !ok {
		return
	}
	if sp.square {
		for draw := 0; draw < draws && s.proceed(g.drawCost()); draw++ {
			mark := s.env.Mark()
			if f, member, ok := pencil(s.env, g.slices, draw == 0, s.rng); ok {
				s.tryMember(g, f, member)
			}
			s.env.Release(mark)
		}
	}
	// The commutant is dearer, but it rests on all slices alike and so stands
	// more noise.
	if !s.proceed(commutantCost(g.slices.Dims, sp.nullity, s.maxFloats)) {
		return
	}
	f, ok := commutant(s.env, g.slices, sp.nullity, s.rng)
	for draw := 0; ok && draw < draws && s.proceed(g.drawCost()); draw++ {
		mark := s.env.Mark()
		s.tryMember(g, f, combine(s.env, f, gaussian(s.env, f.Dims[2], s.rng)))
		s.env.Release(mark)
	}
}

// tryMember decomposes by the eigenvectors of one member of a family.
func (s *search) tryMember(g grouped, family kernels.Tensor, member kernels.Matrix) {
	v, ok := eigenvectors(s.env, member)
	if !ok {
		return
	}
	inverse, ok := pseudoinverse(s.env, v)
	if !ok {
		return
	}
	clusters := cluster(s.env, family, v, inverse, g.sizes)
	blocks, residual, ok := g.terms(s.env, v, inverse, clusters, s.ranks)
	if ok && residual < s.residual {
		s.best, s.residual = blocks, residual
	}
}

// fits reports whether there are terms and each has room in dims.
func fits(ranks [][]int, dims []int) bool {
	for _, rank := range ranks {
		if len(rank) != len(dims) {
			return false
		}
		for d, l := range rank {
			if l < 1 || l > dims[d] {
				return false
			}
		}
	}
	return len(ranks) > 0 && len(dims) > 0
}

// rankSums bounds the multilinear rank of the sum of the terms.
func rankSums(ranks [][]int, dims []int) []int {
	sums := make([]int, len(dims))
	for _, rank := range attainable(ranks, dims) {
		for d, l := range rank {
			sums[d] = min(sums[d]+l, dims[d])
		}
	}
	return sums
}

// attainable lowers each rank to its dimension and to the product of the term's
// other ranks.
func attainable(ranks [][]int, dims []int) [][]int {
	out := make([][]int, len(ranks))
	for r, rank := range ranks {
		out[r] = slices.Clone(rank)
		for d, l := range rank {
			out[r][d] = min(l, dims[d])
		}
		size := scratch.Size(out[r])
		for d, l := range out[r] {
			out[r][d] = int(min(float64(l), size/float64(l)))
		}
	}
	return out
}
