package value

import "slices"

// Where lists those of 0, …, n−1 that pass the test.
func Where(n int, test func(i int) bool) (places []int) {
	for i := range n {
		if test(i) {
			places = append(places, i)
		}
	}
	return places
}

// Indices lists 0, …, n−1 without the excluded ones, which are in rising order.
func Indices(n int, excluded ...int) []int {
	return Where(n, func(i int) bool { _, found := slices.BinarySearch(excluded, i); return !found })
}

// FormerIndex returns the index that slice i of a mode had before any were excluded. excluded lists those for the first
// modes, in rising order.
func FormerIndex(excluded [][]int, mode, i int) int {
	if mode < len(excluded) {
		for _, left := range excluded[mode] {
			if left <= i {
				i++
			}
		}
	}
	return i
}

// Renumbered holds if a mode has lost the excluded slices, and its values are just the indices that the others had.
func Renumbered(values []float64, excluded []int) bool {
	return len(excluded) > 0 && slices.EqualFunc(values, Indices(len(values)+len(excluded), excluded...), func(x float64, i int) bool { return x == float64(i) })
}
