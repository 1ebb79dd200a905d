package value

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
)

// Listing says how to take a file that lists entries with their indices.
type Listing struct {
	// Absent is "zero" or "missing", or empty for what the format means by an entry that it leaves out.
	Absent string
	// Sum adds up entries that have one index, which are otherwise refused.
	Sum bool
	// Keep allows the result to stay a list.
	Keep bool
}

// Cells is the entries of such a file.
type Cells struct {
	Dims []int
	// Indices has a list for each mode. If it is nil, Values is the dense tensor, first index fastest.
	Indices [][]int
	// Weights is nil, or laid out as Values.
	Values, Weights []float64
	// Missing says that an absent entry is missing and not zero. Listed counts the others.
	Missing bool
	Listed  int
	// Note says how the indices were taken, where that is not plain.
	Note string
}

// All yields each entry with its index, which it reuses. It skips NaN if an absent entry means the same.
func (c Cells) All() iter.Seq2[[]int, float64] {
	return func(yield func([]int, float64) bool) {
		index := make([]int, len(c.Dims))
		for k, x := range c.Values {
			rest := k
			for d, n := range c.Dims {
				index[d], rest = rest%n, rest/n
				if c.Indices != nil {
					index[d] = c.Indices[d][k]
				}
			}
			if (!c.Missing || !math.IsNaN(x)) && !yield(index, x) {
				return
			}
		}
	}
}

// ErrRepeat is the error of [Collector.Put] for an index that it has seen.
var ErrRepeat = errors.New("a repeated index")

// Repeated words that error, given the places of both entries.
func Repeated(first, second string) error {
	return Errorf("%s repeats the indices of %s; keep one of them, or pass %v to add them up", second, first, SumRepeats)
}

// Collector takes in entries one at a time.
type Collector struct {
	Cells
	sum bool
	// seen has a bit for each entry of a dense tensor. table finds those of a list, and holds their number plus 1.
	seen  []uint64
	table []int32
}

// Collect makes room for that many entries: in a dense tensor, unless they may stay a list and that is smaller.
// missing is what the format means by an absent entry.
func (l Listing) Collect(dims []int, count int, missing, weighted bool, b *Budget) (*Collector, error) {
	c := &Collector{Cells: Cells{Dims: dims, Missing: l.Absent == "missing" || l.Absent == "" && missing}, sum: l.Sum}
	size, err := Length(dims)
	if err != nil {
		return nil, err
	}
	if l.Keep && size > float64(count)*float64(len(dims)+2) && count < math.MaxInt32 {
		if _, err := b.Array(count, len(dims)+1); err != nil {
			return nil, err
		}
		for range dims {
			c.Indices = append(c.Indices, make([]int, 0, count))
		}
		c.Values, c.table = make([]float64, 0, count), make([]int32, 2*count+1)
		if weighted {
			c.Weights = make([]float64, 0, count)
		}
		return c, nil
	}
	n, err := b.Array(dims...)
	if err != nil {
		return nil, fmt.Errorf("as a dense %s tensor: %w", Shape(dims), err)
	}
	c.Values, c.seen = make([]float64, n), make([]uint64, n/64+1)
	if weighted {
		c.Weights = slices.Repeat([]float64{1}, n)
	}
	for at := 0; at < n && c.Missing; at++ {
		c.Values[at] = math.NaN()
	}
	return c, nil
}

// Put takes an entry whose index lies within the tensor.
func (c *Collector) Put(index []int, x, weight float64) error {
	at, known := c.place(index)
	switch {
	case known && (!c.sum || c.Weights != nil && c.Weights[at] != weight):
		return ErrRepeat
	case known:
		c.Values[at] += x
		return nil
	}
	c.Values[at], c.Listed = x, c.Listed+1
	if c.Weights != nil {
		c.Weights[at] = weight
	}
	return nil
}

// place returns where an entry goes, and whether one has gone there before.
func (c *Collector) place(index []int) (at int, known bool) {
	if c.Indices == nil {
		for d, i := range slices.Backward(index) {
			at = at*c.Dims[d] + i
		}
		known = c.seen[at/64]&(1<<(at%64)) != 0
		c.seen[at/64] |= 1 << (at % 64)
		return at, known
	}
	const golden = 0x9e3779b97f4a7c15
	var h uint64
	for _, i := range index {
		h = (h ^ h>>32 + uint64(i) + 1) * golden
	}
	slot := int(h >> 32 * uint64(len(c.table)) >> 32)
	for ; c.table[slot] > 0; slot = (slot + 1) % len(c.table) {
		at, known = int(c.table[slot])-1, true
		for d, i := range index {
			known = known && c.Indices[d][at] == i
		}
		if known {
			return at, true
		}
	}
	for d, i := range index {
		c.Indices[d] = append(c.Indices[d], i)
	}
	c.Values = append(c.Values, 0)
	if c.Weights != nil {
		c.Weights = append(c.Weights, 0)
	}
	c.table[slot] = int32(len(c.Values))
	return len(c.Values) - 1, false
}

// Gather returns a list in the form that the listing asks for, with its repeats found.
func (l Listing) Gather(list Cells, b *Budget) (Cells, error) {
	c, err := l.Collect(list.Dims, len(list.Values), list.Missing, list.Weights != nil, b)
	if err != nil {
		return Cells{}, err
	}
	index := make([]int, len(list.Dims))
	for k, x := range list.Values {
		weight := 1.0
		for d := range index {
			index[d] = list.Indices[d][k]
		}
		if list.Weights != nil {
			weight = list.Weights[k]
		}
		if c.Put(index, x, weight) != nil {
			return Cells{}, Repeated(fmt.Sprint("an earlier one, ", index), fmt.Sprint("entry ", k))
		}
	}
	return c.Cells, nil
}

// Listed returns the Numeric value whose entries load gives.
func Listed(dims []int, load func(Listing) (Cells, error)) Value {
	return Value{Kind: Numeric, Dims: dims, LoadCells: load, Load: func() ([]float64, error) {
		c, err := load(Listing{})
		return c.Values, err
	}}
}
