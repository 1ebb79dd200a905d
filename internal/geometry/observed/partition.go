package observed

import (
	"fmt"
	"math/bits"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// The parts that the processes hold must make up the tensor. Both checks here need nothing but sums.

// checkTiling refuses blocks that overlap or leave gaps.
//
// Give each boundary between slices a random number, and each block the product over the modes of the difference
// between its two boundaries. That adds up over blocks, and for a tiling alone is it the product for the whole tensor.
func (g *Group) checkTiling(dims, corner, extent []int) error {
	if g == nil {
		return nil
	}
	const prime, trials = 1<<31 - 1, 3
	measure := func(trial int, corner, extent []int) uint64 {
		product := uint64(1)
		for d, from := range corner {
			boundary := func(i int) uint64 { return mix(mix(uint64(trial*len(dims)+d+1))+uint64(i)) % prime }
			product = product * ((prime + boundary(from+extent[d]) - boundary(from)) % prime) % prime
		}
		return product
	}
	sums := []float64{trials: scratch.Size(extent)}
	for trial := range trials {
		sums[trial] = float64(measure(trial, corner, extent))
	}
	g.sum(sums, 0)
	for trial := 0; trial < trials && g.ended == nil; trial++ {
		if uint64(sums[trial])%prime == measure(trial, make([]int, len(dims)), dims) {
			continue
		}
		fault := "overlap and leave gaps"
		if held, all := sums[trials], scratch.Size(dims); held < all {
			fault = fmt.Sprintf("leave gaps: they hold %.0f of its %.0f entries", held, all)
		} else if held > all {
			fault = fmt.Sprintf("overlap: they hold %.0f entries, and it has %.0f", held, all)
		}
		return fmt.Errorf("%w: the blocks do not tile the tensor, but %s", manifold.ErrShape, fault)
	}
	return g.ended
}

// checkRepeats refuses an index that two processes list.
//
// Each marks a hash of each of its entries in a table of counters. An entry whose counter shows one process is
// cleared, and the others try again with another hash. What survives many rounds is a repeat.
func (g *Group) checkRepeats(f *list) error {
	const sparsity, rounds = 8, 20
	if g == nil || g.Size == 1 {
		return nil
	}
	suspects, width := g.inSharedSlices(f), bits.Len(uint(g.Size))
	perWord := 53 / width
	for round := range uint64(rounds) {
		count := []float64{float64(len(suspects))}
		g.sum(count, 0)
		if count[0] == 0 || g.ended != nil {
			return g.ended
		}
		words := int(sparsity*count[0])/perWord + 1
		parts := uint64(words/(1<<20) + 1)
		table, cleared := make([]float64, words/int(parts)+1), make([]bool, len(suspects))
		each := func(part uint64, visit func(n int, word *float64, counter uint64, unit float64)) {
			for n, k := range suspects {
				if h := hashIndex(f.index, k, round<<32); h%parts == part {
					word, shift := &table[h>>32*uint64(len(table))>>32], int(mix(h)>>32*uint64(perWord)>>32)*width
					visit(n, word, uint64(*word)>>shift&(1<<width-1), float64(uint64(1)<<shift))
				}
			}
		}
		for part := range parts {
			clear(table)
			each(part, func(_ int, word *float64, counter uint64, unit float64) { *word += float64(1-counter) * unit })
			g.sum(table, 0)
			each(part, func(n int, _ *float64, counter uint64, _ float64) { cleared[n] = counter < 2 })
		}
		left := suspects[:0]
		for n, k := range suspects {
			if !cleared[n] {
				left = append(left, k)
			}
		}
		suspects = left
	}
	if len(suspects) > 0 && g.ended == nil {
		return fmt.Errorf("%w: two processes list %v; each entry must lie with one", ErrRepeated, f.indexAt(suspects[0]))
	}
	return g.ended
}

// inSharedSlices lists the entries whose slices, in every mode, have entries of another process too.
func (g *Group) inSharedSlices(f *list) (shared []int) {
	holders := make([][]float64, len(f.index))
	for d, index := range f.index {
		holders[d] = make([]float64, f.dims[d])
		for _, i := range index {
			holders[d][i] = 1
		}
		g.sum(holders[d], 0)
	}
	for k := range f.y {
		d := 0
		for d < len(holders) && holders[d][f.index[d][k]] > 1 {
			d++
		}
		if d == len(holders) {
			shared = append(shared, k)
		}
	}
	return shared
}
