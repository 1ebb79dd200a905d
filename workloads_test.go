package terracini_test

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// workload constructs a model from seeded arrays that are already in memory.
type workload func() (*sbtd.Model, error)

func source() sbtdtest.Source { return sbtdtest.NewSource(1) }

// cpd has standard normal factors. Unless it is nil, edit then changes each.
func cpd(dims []int, rank int, edit func(sbtdtest.Source, kernels.Matrix)) workload {
	src := source()
	factors := make([]mat.Matrix, len(dims))
	for d, n := range dims {
		a := src.Matrix(n, rank)
		if edit != nil {
			edit(src, a)
		}
		factors[d] = a
	}
	return func() (*sbtd.Model, error) { return sbtd.NewCPD(nil, factors...) }
}

// collinear mixes one vector into all columns, so that any two are at about the
// given cosine. Exactly equal angles would leave few distinct singular values, an
// easier problem.
func collinear(cosine float64) func(sbtdtest.Source, kernels.Matrix) {
	return func(src sbtdtest.Source, a kernels.Matrix) {
		shared := src.Vector(a.Rows)
		for j := range a.Cols {
			floats.Scale(math.Sqrt(1-cosine), a.Col(j))
			floats.AddScaled(a.Col(j), math.Sqrt(cosine), shared)
		}
	}
}

// closePair moves the second column to about the given relative distance from the
// first.
func closePair(distance float64) func(sbtdtest.Source, kernels.Matrix) {
	return func(src sbtdtest.Source, a kernels.Matrix) {
		floats.AddScaledTo(a.Col(1), a.Col(0), distance, src.Vector(a.Rows))
	}
}

// btd has count Tucker terms of the given multilinear rank.
func btd(dims []int, count int, ranks ...int) workload {
	return sum(count, func(src sbtdtest.Source) sbtd.Term { return src.Tucker(dims, ranks...) })
}

// trains has count tensor trains of the given bond ranks.
func trains(dims []int, count int, bonds ...int) workload {
	return sum(count, func(src sbtdtest.Source) sbtd.Term { return src.Train(dims, bonds...) })
}

func sum(count int, draw func(sbtdtest.Source) sbtd.Term) workload {
	src := source()
	terms := make([]sbtd.Term, count)
	for r := range terms {
		terms[r] = draw(src)
	}
	return func() (*sbtd.Model, error) { return sbtd.NewModel(terms...) }
}

func cube(n int) []int { return []int{n, n, n} }

// paperExample has the size and rank of the paper's sugar model.
func paperExample() workload { return cpd([]int{265, 371, 7}, 3, nil) }
