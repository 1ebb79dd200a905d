package normaleq

import (
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// pairStep is how many pairs of terms are summed in one pass.
const pairStep = 24

// Blocks is a symmetric matrix on the vectors of a Chart. Its block for the last mode's X is block diagonal.
type Blocks struct {
	*Chart
	rows SliceBlocks
	// Cross has the rows of the last mode's X, and Inner those of the rest. Both have the columns
	// of the rest.
	Cross, Inner kernels.Matrix
}

// NewBlocks returns JᵀW²J, where J is T on vectors that Π has not yet confined. It takes about N·w² operations
// a mode, for N entries and stacked factors of width w.
func NewBlocks(c *Chart, x *observed.Data) (*Blocks, error) {
	b := newBlocks(c)
	if manifold.IsCPD(c.Terms) {
		b.assembleCPD(x)
	} else {
		b.assemble(x)
	}
	scratch.Mirror(b.Inner, false)
	return b, c.Env.Context.Err()
}

func newBlocks(c *Chart) *Blocks {
	env, last := c.Env, c.Factors[len(c.Dims)-1]
	return &Blocks{c, newSliceBlocks(env, last.Rows, last.Cols), env.Matrix(c.Order-c.Rest, c.Rest), env.Matrix(c.Rest, c.Rest)}
}

// assembleCPD fills in the lower triangle. Entry i of term r in mode d meets entry j of term s in mode e by
// A_d[i,s]·A_e[j,r] times the sum of W² against the product of both terms in the other modes.
func (b *Blocks) assembleCPD(x *observed.Data) {
	env, last, pairs := b.Env, len(b.Dims)-1, observed.ColumnPairs(len(b.Terms))
	defer env.Release(env.Mark())
	slices := NewSliceBlocks(env, x, b.Factors)
	copy(b.rows.Data, slices[last].Data)
	for d, blocks := range slices[:last] {
		for _, pair := range pairs {
			row, _ := b.Part(pair.R, d)
			col, _ := b.Part(pair.S, d)
			for i, v := range blocks.Entry(pair.R, pair.S) {
				b.Inner.Set(row+i, col+i, v)
			}
		}
	}
	for from := 0; from < len(pairs) && env.Context.Err() == nil; from += pairStep {
		outer, some := env.Mark(), pairs[from:min(from+pairStep, len(pairs))]
		products := observed.ColumnProducts(env, b.Factors, some)
		for d := range b.Dims {
			for e := range d {
				mark, sums := env.Mark(), x.Pair(env, observed.Weights(), products, d, e)
				for k, pair := range some {
					b.setCoupling(d, e, pair.R, pair.S, sums.Col(k))
					b.setCoupling(d, e, pair.S, pair.R, sums.Col(k))
				}
				env.Release(mark)
			}
		}
		env.Release(outer)
	}
}

func (b *Blocks) setCoupling(d, e, r, s int, sums []float64) {
	dst, n := b.Inner, b.Dims[d]
	row, _ := b.Part(r, d)
	col, _ := b.Part(s, e)
	if row >= b.Rest {
		dst, row = b.Cross, row-b.Rest
	}
	for j, v := range b.Factors[e].Col(r) {
		own := dst.Col(col + j)[row:][:n]
		simd.ScaleTo(own, v, sums[j*n:][:n])
		simd.MulTo(own, own, b.Factors[d].Col(s))
	}
}

// Confine overwrites the matrix M with Π·M·Π + I − Π, which is H in the coordinates of the Chart.
func (b *Blocks) Confine() {
	for j := range b.Rest {
		b.Inner.Col(j)[j]--
	}
	b.Project(b.Inner)
	b.projectRows(b.Inner)
	for j := range b.Rest {
		b.Inner.Col(j)[j]++
	}
	b.projectRows(b.Cross)
	b.activate(b.Active)
}

// activate gives those entries the rows and columns of the identity.
func (b *Blocks) activate(active []int) {
	for _, at := range active {
		if at < b.Rest {
			clear(b.Cross.Col(at))
			clear(b.Inner.Col(at))
			for j := range b.Rest {
				b.Inner.Set(at, j, 0)
			}
			b.Inner.Set(at, at, 1)
			continue
		}
		for j := range b.Rest {
			b.Cross.Set(at-b.Rest, j, 0)
		}
		i, k := (at-b.Rest)%b.rows.Rows, (at-b.Rest)/b.rows.Rows
		for l := range b.rows.Width {
			b.rows.Entry(max(k, l), min(k, l))[i] = 0
		}
		b.rows.Entry(k, k)[i] = 1
	}
}
