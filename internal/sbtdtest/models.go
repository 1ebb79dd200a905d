package sbtdtest

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/sbtd"
)

// Model is a named list of terms.
type Model struct {
	Name  string
	Terms []sbtd.Term
}

// Models draws small decompositions of every kind, of orders 3 to 5. Each has
// a finite condition number with probability 1.
func (s Source) Models() []Model {
	d3, d4, d5 := []int{7, 5, 4}, []int{5, 3, 4, 3}, []int{3, 2, 5, 3, 2}
	balanced := func(a, b, c, d int) sbtd.Tree {
		return s.Root(s.Node(3, s.Leaf(d4, a, 2), s.Leaf(d4, b, 2)), s.Node(3, s.Leaf(d4, c, 2), s.Leaf(d4, d, 2)))
	}
	ternary := func() sbtd.Tree {
		return s.Root(s.Leaf(d5, 3, 2), s.Node(2, s.Leaf(d5, 4, 2), s.Leaf(d5, 0, 2), s.Leaf(d5, 2, 2)), s.Leaf(d5, 1, 1))
	}
	return []Model{
		{"cp3", s.CPD(d3, 3)},
		{"cp4", s.CPD(d4, 3)},
		{"cp5", s.CPD(d5, 2)},
		{"cp-rank-above-dims", s.CPD([]int{4, 4, 4}, 5)},
		{"btd3", []sbtd.Term{s.Tucker(d3, 2, 2, 2), s.Tucker(d3, 3, 2, 2)}},
		{"btd4", []sbtd.Term{s.Tucker(d4, 2, 2, 1, 2), s.Tucker(d4, 2, 1, 2, 2)}},
		{"btd-full-mode", []sbtd.Term{s.Tucker(d3, 2, 2, 4), s.Rank1(d3)}},
		{"ll1", []sbtd.Term{s.LL1(d3, 2), s.LL1(d3, 2), s.LL1(d3, 1)}},
		{"train3", []sbtd.Term{s.Train(d3, 2, 2), s.Train(d3, 2, 1)}},
		{"train4", []sbtd.Term{s.Train(d4, 2, 3, 2), s.Train(d4, 2, 2, 1)}},
		{"train5", []sbtd.Term{s.Train(d5, 2, 2, 2, 2), s.Train(d5, 1, 2, 1, 2)}},
		{"tree-permuted", []sbtd.Term{balanced(0, 1, 2, 3), balanced(2, 0, 3, 1)}},
		{"tree-ternary", []sbtd.Term{ternary(), ternary()}},
		{"tree-random", []sbtd.Term{s.Tree(d5), s.Rank1(d5)}},
		{"structured", []sbtd.Term{s.FixedRank(d3, 3), s.FixedRank(d3, 2)}},
		{"mix3", []sbtd.Term{s.Rank1(d3), s.LL1(d3, 2), s.Train(d3, 2, 2)}},
		{"mix4", []sbtd.Term{s.Tucker(d4, 2, 2, 1, 1), s.Train(d4, 2, 2, 2), balanced(3, 1, 0, 2), s.Rank1(d4)}},
	}
}

// Orthogonal joins models of one order into one, turned so that in every mode
// they lie in mutually orthogonal subspaces. From order 3 up, its condition
// number is the largest of theirs.
func (s Source) Orthogonal(models ...[]sbtd.Term) []sbtd.Term {
	total := make([]int, len(Dims(models[0][0])))
	for _, terms := range models {
		for d, n := range Dims(terms[0]) {
			total[d] += n
		}
	}
	bases := make([][]mat.Matrix, len(models))
	for d, n := range total {
		q, at := s.Orthonormal(n, n), 0
		for i, terms := range models {
			end := at + Dims(terms[0])[d]
			bases[i], at = append(bases[i], q.Slice(0, n, at, end)), end
		}
	}
	var joined []sbtd.Term
	for i, terms := range models {
		joined = append(joined, Multiply(bases[i], terms...)...)
	}
	return joined
}

// Near returns a copy of t with noise of the given deviation on each parameter.
// With t it makes a pair whose condition number diverges as the noise shrinks.
// The core of a Structured term is kept, so that its Tangent stays true.
func (s Source) Near(t sbtd.Term, deviation float64) sbtd.Term {
	t = Clone(t)
	for _, block := range parameters(t) {
		floats.AddScaled(block, deviation, s.Vector(len(block)))
	}
	return t
}

// Pair returns the 2×2×2 terms u⊗u⊗u for u = (cos φ, ±sin φ), with 0 < φ ≤ 0.3,
// and their condition number, near φ⁻³/√8, to full relative accuracy.
//
// Reflecting the second coordinate swaps the terms, so the singular values of T
// are √2 times those of the even and of the odd rows of one term's basis. The
// smallest belongs to the odd symmetric tensors, where that is a 2×2 matrix.
func Pair(phi float64) (terms []sbtd.Term, kappa float64) {
	s, c := math.Sincos(phi)
	for _, y := range []float64{s, -s} {
		terms = append(terms, sbtd.Rank1{Weight: 1, Vectors: [][]float64{{c, y}, {c, y}, {c, y}}})
	}
	odd := []float64{math.Sqrt(3) * c * c * s, c*c*c - 2*c*s*s, s * s * s, math.Sqrt(3) * c * s * s}
	det, squares := 2*c*s*s*s, floats.Dot(odd, odd)
	largest := math.Sqrt((squares + math.Sqrt(squares*squares-4*det*det)) / 2)
	return terms, largest / (math.Sqrt2 * det)
}
