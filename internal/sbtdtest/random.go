// Package sbtdtest provides tests with seeded random decompositions and with
// reference values for them. It uses the term types of package sbtd and none of
// its computations, so agreement between the two is evidence.
//
// Terms must be valid values, not pointers. Anything else is a mistake in the
// test and panics.
package sbtdtest

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Source draws arrays and terms with standard normal entries.
type Source struct{ *rand.Rand }

// NewSource returns a source whose draws depend on seed alone.
func NewSource(seed uint64) Source { return Source{rand.New(rand.NewPCG(seed, 0))} }

// Vector draws n numbers.
func (s Source) Vector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = s.NormFloat64()
	}
	return v
}

// Matrix draws a matrix.
func (s Source) Matrix(rows, cols int) kernels.Matrix {
	return kernels.Matrix{Rows: rows, Cols: cols, Stride: rows, Data: s.Vector(rows * cols)}
}

// Tensor draws a tensor.
func (s Source) Tensor(dims ...int) kernels.Tensor {
	return kernels.Tensor{Dims: slices.Clone(dims), Data: s.Vector(size(dims))}
}

// Orthonormal draws a matrix with orthonormal columns.
func (s Source) Orthonormal(rows, cols int) kernels.Matrix {
	return kernels.MatrixOf(Range(s.Matrix(rows, cols)))
}

// Bases draws a rows[d]×cols[d] matrix with orthonormal columns for each mode.
func (s Source) Bases(rows, cols []int) []mat.Matrix {
	bases := make([]mat.Matrix, len(rows))
	for d := range bases {
		bases[d] = s.Orthonormal(rows[d], cols[d])
	}
	return bases
}

// Factors draws a dims[d]×ranks[d] matrix for each mode.
func (s Source) Factors(dims, ranks []int) []mat.Matrix {
	factors := make([]mat.Matrix, len(dims))
	for d := range factors {
		factors[d] = s.Matrix(dims[d], ranks[d])
	}
	return factors
}

// Rank1 draws a rank-1 term.
func (s Source) Rank1(dims []int) sbtd.Rank1 {
	t := sbtd.Rank1{Weight: s.NormFloat64()}
	for _, n := range dims {
		t.Vectors = append(t.Vectors, s.Vector(n))
	}
	return t
}

// CPD draws rank-1 terms.
func (s Source) CPD(dims []int, rank int) []sbtd.Term {
	terms := make([]sbtd.Term, rank)
	for r := range terms {
		terms[r] = s.Rank1(dims)
	}
	return terms
}

// Tucker draws a term of the given multilinear rank.
func (s Source) Tucker(dims []int, ranks ...int) sbtd.Tucker {
	return sbtd.Tucker{Core: s.Tensor(ranks...), Factors: s.Factors(dims, ranks)}
}

// LL1 draws a term of order 3 and multilinear rank (l,l,1).
func (s Source) LL1(dims []int, l int) sbtd.Tucker {
	return sbtd.LL1(s.Matrix(dims[0], l), s.Matrix(dims[1], l), s.Vector(dims[2]))
}

// Train draws a tensor train with the given inner bond ranks.
func (s Source) Train(dims []int, bonds ...int) sbtd.Train {
	ranks := slices.Concat([]int{1}, bonds, []int{1})
	var t sbtd.Train
	for d, n := range dims {
		t.Cores = append(t.Cores, s.Tensor(ranks[d], n, ranks[d+1]))
	}
	return t
}

// Leaf draws a leaf of a tree.
func (s Source) Leaf(dims []int, mode, rank int) sbtd.Tree {
	return sbtd.Tree{Mode: mode, Factor: s.Matrix(dims[mode], rank)}
}

// Node draws an inner node of a tree.
func (s Source) Node(rank int, children ...sbtd.Tree) sbtd.Tree {
	t := s.Root(children...)
	t.Transfer = s.Tensor(append(t.Transfer.Dims, rank)...)
	return t
}

// Root draws the root of a tree.
func (s Source) Root(children ...sbtd.Tree) sbtd.Tree {
	ranks := make([]int, len(children))
	for i, child := range children {
		ranks[i] = nodeRank(child)
	}
	return sbtd.Tree{Children: children, Transfer: s.Tensor(ranks...)}
}

// Tree draws a tree of ranks 1 and 2 whose nodes have two or three children and
// whose leaves stand in random order. Every dimension is at least 2.
func (s Source) Tree(dims []int) sbtd.Tree {
	return s.Root(s.subtrees(dims, s.Perm(len(dims)), 1)...)
}

// subtrees draws the children of a node of the given rank over the given modes.
func (s Source) subtrees(dims, modes []int, rank int) []sbtd.Tree {
	arity := min(2+s.IntN(2), len(modes))
	ends := append(s.Perm(len(modes) - 1)[:arity-1], len(modes)-1)
	slices.Sort(ends)
	ranks := s.ranks(arity, rank)
	children, start := make([]sbtd.Tree, arity), 0
	for i, end := range ends {
		if end == start {
			children[i] = s.Leaf(dims, modes[start], ranks[i])
		} else {
			children[i] = s.Node(ranks[i], s.subtrees(dims, modes[start:end+1], ranks[i])...)
		}
		start = end + 1
	}
	return children
}

// ranks draws n ranks of 1 or 2 that a tensor with one further axis, of size
// last, can have. That rules out a single 2.
func (s Source) ranks(n, last int) []int {
	for {
		ranks := make([]int, n)
		for i := range ranks {
			ranks[i] = min(2, 1+s.IntN(4))
		}
		if size(ranks)*last != 2 {
			return ranks
		}
	}
}

// FixedRank draws a term whose core is a rank×…×rank tensor that keeps the
// given tensor rank.
func (s Source) FixedRank(dims []int, rank int) sbtd.Structured {
	ranks := slices.Repeat([]int{rank}, len(dims))
	core := s.CPD(ranks, rank)
	blocks := make([]mat.Matrix, rank)
	for r, t := range core {
		blocks[r] = Jacobian(t)
	}
	return sbtd.Structured{Core: Dense(core...), Factors: s.Factors(dims, ranks), Tangent: kernels.MatrixOf(Join(blocks...))}
}

// Term draws a term of a random kind with ranks 1 and 2. Every dimension is at
// least 2.
func (s Source) Term(dims []int) sbtd.Term {
	switch s.IntN(5) {
	case 0:
		return s.Rank1(dims)
	case 1:
		return s.Tucker(dims, s.ranks(len(dims), 1)...)
	case 2:
		bonds := make([]int, len(dims)-1)
		for d := range bonds {
			bonds[d] = 1 + s.IntN(2)
		}
		return s.Train(dims, bonds...)
	case 3:
		return s.Tree(dims)
	default:
		return s.FixedRank(dims, 2)
	}
}

func nodeRank(t sbtd.Tree) int {
	if len(t.Children) == 0 {
		_, rank := t.Factor.Dims()
		return rank
	}
	return size(t.Transfer.Dims[len(t.Children):])
}

func size(dims []int) int {
	n := 1
	for _, dim := range dims {
		n *= dim
	}
	return n
}
