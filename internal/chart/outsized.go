package chart

import (
	"cmp"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// A sample is outsized if it has outsizedTimes an even share of the variance, or most of it, and in any case more than
// outsizedAbove.
const outsizedTimes, outsizedAbove = 4, 0.05

// Outsized lists the samples whose influence stands out, the largest first. Plots and findings both point them out.
func Outsized(influence []float64) []int {
	count := len(value.Where(len(influence), func(i int) bool { return !math.IsNaN(influence[i]) }))
	if count <= 2 {
		return nil // two pull equally, in opposite directions
	}
	above := max(min(outsizedTimes/float64(count), 0.5), outsizedAbove)
	worst := value.Where(len(influence), func(i int) bool { return influence[i] > above })
	slices.SortStableFunc(worst, func(i, j int) int { return cmp.Compare(influence[j], influence[i]) })
	return worst
}
