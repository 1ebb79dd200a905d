package tangent

import (
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
)

// Costs are in multiply-adds of a large matrix product on one core.
const (
	// callCost is the overhead of a small product.
	callCost = 1500
	// streamCost is the cost of a multiply-add that reads an operand used only once.
	streamCost = 5
	// smallCost is that of a multiply-add in a product of small matrices.
	smallCost = 4
	// doubledCost is that of a multiply-add in double-double arithmetic.
	doubledCost = 10
	// From parallelCost on, a product repays waking threads.
	parallelCost = 1.5e7
	// tableUses is how often a table can count on being applied.
	tableUses = 100
)

// Cost says what a Gram takes.
type Cost struct {
	// Apply, Prepare and Dense are the cost of one call each, and Accurate that of each vector
	// in Measure.
	Apply, Prepare, Dense, Accurate float64
	// Bytes is the memory of a prepared Gram, and DenseBytes what Dense takes beside that and H.
	// ForkBytes is what each further goroutine takes, and AccurateBytes what Measure takes on each.
	Bytes, DenseBytes, ForkBytes, AccurateBytes float64
}

// NewCost counts for the terms among tensors of size dims.
func NewCost(terms []manifold.Term, layout *manifold.Layout, dims []int) (c Cost) {
	order, count, q := float64(len(dims)), float64(len(terms)), 0.0
	for d, n := range dims {
		rows, width := float64(n), float64(stackedWidth(terms, d))
		c.Apply += 3*rows*width*width + callCost*(3+count/4)
		c.Accurate += doubledCost * 3 * rows * width * width
		c.Bytes += 8 * width * (4*rows + 8*width)
		c.ForkBytes += 8 * width * (3*rows + 4*width)
		c.AccurateBytes += 16 * width * (4*rows + 2*width) * accurateBatch
		q += rows * width
		c.DenseBytes += 8 * count * rows * (rows + width)
	}
	if manifold.IsCPD(terms) {
		pairs := order * order * count * count
		c.Apply, c.Accurate, c.Bytes = c.Apply+4*pairs, c.Accurate+2*doubledCost*pairs, c.Bytes+4*pairs
		c.Dense, c.DenseBytes = 8*q*q+count*count*order*callCost, 8*4*order*q/count
		return c
	}
	c.Apply += 8 * callCost * order * count // the reflections
	largest, entries, dimension := 0.0, 0.0, 0.0
	for r := range terms {
		dimension = max(dimension, float64(terms[r].Dimension(dims)))
		for n := range layout.Nodes() {
			own := layout.Sizes(terms, r, n)
			c.Bytes += 8 * jacobiEntries(float64(own.Dimension), count)
			for s := range r + 1 {
				k := newCouplingCost(own, layout.Sizes(terms, s, n))
				c.Accurate += 2 * doubledCost * k.arithmetic
				c.Bytes += 64 + 8*6*k.overlaps
				entries = max(entries, k.largest*float64(3*len(own.In)))
				if s < r {
					c.add(k, dimension)
					largest = max(largest, k.rows*k.cols+k.tabulationEntries)
				}
			}
		}
	}
	c.Bytes += 8 * entries
	c.ForkBytes += 8 * entries
	c.AccurateBytes += 16 * entries * accurateBatch
	c.DenseBytes += 8 * (2*largest + 2*dimension*dimension)
	return c
}

// add counts one junction of two terms, each of at most that dimension.
func (c *Cost) add(k couplingCost, dimension float64) {
	c.Apply += k.apply()
	c.Bytes += 4 * (160 + 8*(k.rows+k.cols)) // its steps
	c.Dense += k.tabulation + smallCost*dimension*k.cols*k.cols/2
	c.Prepare += k.direct / 4
	if k.tabulated() {
		c.Prepare += k.tabulation
		c.Bytes += 8 * k.rows * k.cols
	}
}

// couplingCost says what one coupling takes.
type couplingCost struct {
	rows, cols                float64
	table, direct, tabulation float64
	arithmetic                float64 // the multiply-adds of applying it directly
	// largest bounds the arrays that it passes through, and overlaps counts the entries of
	// the matrices on its axes.
	largest, overlaps, tabulationEntries float64
}

func newCouplingCost(r, s manifold.Sizes) couplingCost {
	k := couplingCost{rows: float64(r.Dimension), cols: float64(s.Dimension), largest: 1}
	axes, width, slabs, entries, stretch := float64(len(r.In)), 0.0, 0.0, 1.0, 0.0
	for d := range r.In {
		l := float64(max(r.In[d], s.In[d], r.Out[d], s.Out[d]))
		k.rows, k.cols = k.rows+float64(s.In[d])*float64(r.Out[d]), k.cols+float64(r.In[d])*float64(s.Out[d])
		slabs = slabs*l + 1
		if d == 0 { // a product along a later axis is one call for each slab
			slabs = 0
		}
		k.largest, k.overlaps, width = k.largest*l, k.overlaps+l*l, width+l
		in := float64(max(r.In[d], s.In[d]))
		entries, stretch = entries*in, stretch+l/in/axes // only one axis of an array has its size in Out
	}
	products := axes * axes * (axes + 3) / 2
	k.arithmetic = products*entries*stretch*width/axes + r.BasisEntries + s.BasisEntries
	k.table = streamCost * k.rows * k.cols
	k.direct = products*callCost*(1+slabs/axes) + smallCost*k.arithmetic
	k.tabulationEntries = 3 * k.largest * float64(max(r.Dimension, s.Dimension))
	k.tabulation = k.direct + 4*k.table + (k.rows+k.cols)*callCost + smallCost*entries*stretch*k.overlaps*axes
	if s.BasisEntries+r.BasisEntries > 0 {
		k.tabulation += float64(s.Dimension) * (callCost*slabs + smallCost*entries*stretch*(width+float64(r.Dimension)))
	}
	return k
}

// apply is the cost of the coupling in both directions, with the copying around it.
func (k couplingCost) apply() float64 { return 2 * (4*callCost + min(k.table, k.direct)) }

func (k couplingCost) tabulated() bool { return k.table+k.tabulation/tableUses <= k.direct }
