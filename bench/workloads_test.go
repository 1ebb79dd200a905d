package bench_test

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// positive draws the entries uniformly from [0, 1), as a nonnegative fit might leave them.
func positive(src sbtdtest.Source, a kernels.Matrix) {
	for i := range a.Data {
		a.Data[i] = src.Float64()
	}
}

// shape draws a term of one kind and of the given rank.
type shape func(a sbtdtest.Aligned, rank int) sbtd.Term

func train(a sbtdtest.Aligned, rank int) sbtd.Term { return a.Train(rank) }

func rank1(a sbtdtest.Aligned, _ int) sbtd.Term { return a.Rank1() }

// thinTucker has rank 1 in all modes but three.
func thinTucker(a sbtdtest.Aligned, rank int) sbtd.Term {
	return a.Tucker(rank, a.Perm(len(a.Dims))[:3]...)
}

func tree(topology sbtdtest.Topology) shape {
	return func(a sbtdtest.Aligned, rank int) sbtd.Term { return a.Tree(rank, topology) }
}

// nearby has count terms whose arrays lie at about the relative distance gap from those of
// one term. Independent terms of a high order would be all but orthogonal.
func nearby(draw shape, n, order, rank, count int, gap float64) benchmark.Workload {
	a := benchmark.Source().Aligned(n, order)
	a.Spread = 10 // no leaning: the common term makes the overlap
	common := draw(a, rank)
	return benchmark.Sum(count, func(src sbtdtest.Source) sbtd.Term { return src.Near(common, gap/math.Sqrt(float64(n*rank))) })
}

// mixed has count overlapping terms, of each shape in turn.
func mixed(n, order, rank, count int, shapes ...shape) benchmark.Workload {
	a, r := benchmark.Source().Aligned(n, order), 0
	return benchmark.Sum(count, func(sbtdtest.Source) sbtd.Term {
		r++
		return shapes[(r-1)%len(shapes)](a, rank)
	})
}

// hypercube returns the dimensions n×…×n.
func hypercube(n, order int) []int { return slices.Repeat([]int{n}, order) }
