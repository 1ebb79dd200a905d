package sbtdtest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/sbtd"
)

// Family draws small models that are hard in one way. Their condition numbers
// tend to grow as gap, in (0, 1], shrinks.
type Family struct {
	Name string
	Draw func(s Source, gap float64) []sbtd.Term
}

// Families returns the ways in which a model is known to be hard.
func Families() []Family {
	return []Family{
		{"generic", func(s Source, _ float64) []sbtd.Term {
			dims := s.shape()
			return []sbtd.Term{s.Term(dims), s.Term(dims), s.Rank1(dims)}[:2+s.IntN(2)]
		}},
		{"generic CPD", func(s Source, _ float64) []sbtd.Term { return s.CPD(s.shape(), 2+s.IntN(4)) }},
		{"near pair", func(s Source, gap float64) []sbtd.Term {
			t := s.Term(s.shape())
			return []sbtd.Term{t, s.Near(t, gap)}
		}},
		{"several near pairs", func(s Source, gap float64) []sbtd.Term {
			terms := s.CPD([]int{5, 4, 4}, 2+s.IntN(2))
			for _, t := range terms[:2] {
				terms = append(terms, s.Near(t, math.Pow(gap, 0.5+s.Float64()/2)))
			}
			return terms
		}},
		{"near pairs of two kinds", func(s Source, gap float64) []sbtd.Term {
			dims := []int{5, 5, 3}
			a, b := s.LL1(dims, 2), s.Rank1(dims)
			return []sbtd.Term{a, b, s.Near(a, gap), s.Near(b, gap)}
		}},
		{"near in one mode", func(s Source, gap float64) []sbtd.Term {
			dims := s.shape()
			terms, d := s.CPD(dims, 3), s.IntN(len(dims))
			v := terms[1].(sbtd.Rank1).Vectors[d]
			floats.AddScaledTo(v, terms[0].(sbtd.Rank1).Vectors[d], gap*gap*gap, v)
			return terms
		}},
		{"collinear", func(s Source, gap float64) []sbtd.Term {
			return s.Collinear(s.shape(), 3+s.IntN(2), 1-gap*gap)
		}},
		{"repeated", func(s Source, gap float64) []sbtd.Term {
			t := s.Rank1([]int{2, 2, 2})
			return s.Orthogonal(slices.Repeat([][]sbtd.Term{{t, s.Near(t, gap)}}, 2+s.IntN(2))...)
		}},
		{"clustered", func(s Source, gap float64) []sbtd.Term {
			terms, _ := s.Cluster(2+s.IntN(2), 0.3*gap, math.Pow(10, -1-9*s.Float64()))
			return terms
		}},
	}
}

// shape draws the dimensions of a small tensor of order 3 to 5.
func (s Source) shape() []int {
	shapes := [][]int{{4, 4, 4}, {6, 4, 3}, {3, 5, 4}, {3, 3, 3, 3}, {4, 2, 3, 3}, {2, 3, 2, 3, 2}}
	return shapes[s.IntN(len(shapes))]
}

// Collinear draws rank-1 terms whose vectors in each mode meet near the given cosine.
func (s Source) Collinear(dims []int, rank int, cosine float64) []sbtd.Term {
	common, terms := s.Rank1(dims), s.CPD(dims, rank)
	for _, t := range terms {
		for d, v := range t.(sbtd.Rank1).Vectors {
			floats.Scale(math.Sqrt(1-cosine), v)
			floats.AddScaled(v, math.Sqrt(cosine), common.Vectors[d])
		}
	}
	return terms
}

// Cluster returns n Pairs in orthogonal subspaces and their condition number.
// The first has the angle phi, and each next one is narrower by the relative
// spacing, so that the n smallest singular values lie about 3·spacing apart.
func (s Source) Cluster(n int, phi, spacing float64) (terms []sbtd.Term, kappa float64) {
	pairs := make([][]sbtd.Term, n)
	for i := range pairs {
		pairs[i], kappa = Pair(phi / (1 + float64(i)*spacing))
	}
	return s.Orthogonal(pairs...), kappa
}
