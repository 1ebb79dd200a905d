package sthosvd

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/kernels"
)

// Feasible lowers ranks to a multilinear rank that a tensor of these dims can have.
// No ranks give nil.
func Feasible(ranks, dims []int) []int {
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

// rankMargin keeps a core's singular values a quarter above those for which package
// manifold refuses it, so that its own rounding cannot tip the verdict.
const rankMargin = 1.25
