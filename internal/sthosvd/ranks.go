package sthosvd

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// feasible lowers ranks to a multilinear rank that a tensor of these dims can have.
// No ranks give nil.
func feasible(ranks, dims []int) []int {
	if len(ranks) == 0 {
		return nil
	}
	ranks = slices.Clone(ranks)
	size := 1
	for d := range ranks {
		ranks[d] = min(ranks[d], dims[d])
		size *= ranks[d]
	}
	// At most one rank can exceed the product of the others.
	for d, rank := range ranks {
		ranks[d] = min(rank, size/rank)
	}
	return ranks
}

// cheapest returns the index in pending of the mode to truncate next. A step costs
// the shorter side of its unfolding for each entry of the core, and spares the later
// steps the part of the core that it removes; the lowest ratio of the two goes first.
func cheapest(pending []int, core kernels.Tensor, ranks []int) int {
	best, least := 0, math.Inf(1)
	for i, d := range pending {
		rows, cols := core.Unfold(d).Dims()
		ratio := float64(min(rows, cols))
		if ranks != nil {
			ratio /= 1 - float64(ranks[d])/float64(rows)
		}
		if ratio < least {
			best, least = i, ratio
		}
	}
	return best
}

// rankWithin returns the least positive rank that drops singular values of norm at
// most allowed.
func rankWithin(values []float64, allowed float64) int {
	rank, tail := len(values), 0.0
	for ; rank > 1; rank-- {
		if tail = math.Hypot(tail, values[rank-1]); tail > allowed {
			break
		}
	}
	return rank
}

// numericalRank counts the singular values of a matrix, whose longer side is n, that
// rounding alone cannot explain. The threshold is a quarter above the one by which
// package manifold refuses a core, so that its own rounding cannot tip the verdict.
func numericalRank(values []float64, n int) int {
	threshold := 1.25 * work.Epsilon * (8 + 2*math.Sqrt(float64(n))) * values[0]
	rank := len(values)
	for rank > 1 && values[rank-1] <= threshold {
		rank--
	}
	return rank
}
