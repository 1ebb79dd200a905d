package tangent

import (
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Dense overwrites the lower triangle of h with that of H + shift·I. The diagonal
// blocks of H are the identity.
func (g *Gram) Dense(h kernels.Matrix, shift float64) error {
	env, order := g.Env, len(g.Dims)
	defer env.Release(env.Mark())
	if manifold.IsCPD(g.Terms) {
		return g.denseCPD(h, shift)
	}
	a := assembly{perps: env.Matrices(len(g.Terms) * order), seen: env.Matrices(len(g.Terms) * order)}
	for r := range g.Terms {
		for d, factors := range g.Factors {
			a.perps[r*order+d] = g.complementRows(r, d, 0, factors.Rows)
			a.seen[r*order+d] = env.Product(scratch.T, scratch.N, a.perps[r*order+d], factors)
		}
		from, to := g.Range(r)
		setIdentity(h, from, to, 1+shift)
		for s := range r {
			if err := env.Context.Err(); err != nil {
				return err
			}
			mark := env.Mark()
			a.block, a.row, a.col = h.Slice(from, to, g.offsets[s], g.offsets[s+1]), 0, 0
			a.left, a.right = env.Matrices(g.Layout.Edges()), env.Matrices(g.Layout.Edges())
			for n := range g.Layout.Nodes() {
				a.add(g.junction(r, s, n))
			}
			env.Release(mark)
		}
	}
	return nil
}

// setIdentity overwrites the lower triangle of a diagonal block of h with value·I.
func setIdentity(h kernels.Matrix, from, to int, value float64) {
	for j := from; j < to; j++ {
		col := h.Data[j*h.Stride:][j:to]
		clear(col)
		col[0] = value
	}
}

// assembly fills the block of H of a pair of terms, from the leaves to the root. The coordinates
// below an edge reach all others only through that edge, so each such part of the block has low rank.
type assembly struct {
	// perps[r·D+d] is U_d^⊥ for term r, and seen[r·D+d] is U_d^⊥ᵀ·A_d.
	perps, seen []kernels.Matrix
	block       kernels.Matrix
	row, col    int // where the coordinates of the node at hand start
	// For an inner edge, left maps what the node above sends down it to r's coordinates below,
	// and right maps s's coordinates below to what that node receives.
	left, right []kernels.Matrix
}

// add fills in all that passes through a node and no higher.
func (a *assembly) add(j junction) {
	env, edge := j.Env, len(j.Dims)+j.n
	rows, cols, below, before := j.owned(), j.reversed().owned(), 0, 0
	for _, e := range j.Layout.Children(j.n) {
		below, before = below+a.left[e].Rows, before+a.right[e].Cols
	}
	root := j.n == j.Layout.Nodes()-1
	if parent := len(j.to.In) - 1; !root {
		a.left[edge], a.right[edge] = env.Matrix(below+rows, j.to.In[parent]*j.from.Out[parent]), env.Matrix(j.from.In[parent]*j.to.Out[parent], before+cols)
	}
	mark := env.Mark()
	table := j.table()
	if table.Empty() {
		table = j.tabulate()
	}
	half, block := env.Matrix(below+rows, table.Cols), a.block.Slice(a.row-below, a.row+rows, a.col-before, a.col+cols)
	a.spreadRows(j, half, table)
	at := 0
	for _, e := range j.Layout.Children(j.n) {
		if height := a.left[e].Rows; height > 0 {
			a.spreadCols(j, scratch.Rows(block, at, at+height), scratch.Rows(half, at, at+height), e)
			at += height
		}
	}
	a.spreadCols(j, scratch.Rows(block, below, block.Rows), scratch.Rows(half, below, half.Rows), -1)
	a.addSameMode(j, block.Slice(below, block.Rows, before, block.Cols))
	if !root {
		a.passUp(j, table, half)
	}
	env.Release(mark)
	a.row, a.col = a.row+rows, a.col+cols
}

// owned counts r's coordinates at the node and at its leaves.
func (j junction) owned() int {
	count := j.to.Dimension
	for _, d := range j.Layout.Children(j.n) {
		if d < len(j.Dims) {
			count += j.Terms[j.r].Free(d, j.Dims[d]) * j.Terms[j.r].Ranks[d]
		}
	}
	return count
}

// spreadRows takes the rows of a coupling to r's coordinates in the node's subtree.
func (a *assembly) spreadRows(j junction, dst, table kernels.Matrix) {
	from, below, to := j.to.Dimension, 0, dst.Rows-j.owned()
	scratch.Copy(scratch.Rows(dst, to, to+from), scratch.Rows(table, 0, from))
	to += from
	for i, e := range j.Layout.Children(j.n) {
		if e >= len(j.Dims) {
			left := a.left[e]
			j.Env.Gemm(scratch.N, scratch.N, 1, left, scratch.Rows(table, from, from+left.Cols), 0, scratch.Rows(dst, below, below+left.Rows))
			from, below = from+left.Cols, below+left.Rows
			continue
		}
		seen := j.Block(a.seen[j.r*len(j.Dims):], j.s, e)
		for range j.to.Out[i] {
			j.Env.Gemm(scratch.N, scratch.N, 1, seen, scratch.Rows(table, from, from+seen.Cols), 0, scratch.Rows(dst, to, to+seen.Rows))
			from, to = from+seen.Cols, to+seen.Rows
		}
	}
}

// spreadCols takes the columns of a coupling to s's coordinates in the node's subtree. It leaves
// alone those below the edge skip.
func (a *assembly) spreadCols(j junction, dst, src kernels.Matrix, skip int) {
	from, before, to := j.from.Dimension, 0, dst.Cols-j.reversed().owned()
	scratch.Copy(scratch.Cols(dst, to, to+from), scratch.Cols(src, 0, from))
	to += from
	for i, e := range j.Layout.Children(j.n) {
		if e >= len(j.Dims) {
			right := a.right[e]
			if e != skip {
				j.Env.Gemm(scratch.N, scratch.N, 1, scratch.Cols(src, from, from+right.Rows), right, 0, scratch.Cols(dst, before, before+right.Cols))
			}
			from, before = from+right.Rows, before+right.Cols
			continue
		}
		seen := j.Block(a.seen[j.s*len(j.Dims):], j.r, e)
		for range j.from.Out[i] {
			j.Env.Gemm(scratch.N, scratch.T, 1, scratch.Cols(src, from, from+seen.Cols), seen, 0, scratch.Cols(dst, to, to+seen.Rows))
			from, to = from+seen.Cols, to+seen.Rows
		}
	}
}

// passUp fills in left and right for the edge above the node. What leaves one node enters the
// next transposed.
func (a *assembly) passUp(j junction, table, half kernels.Matrix) {
	parent := len(j.to.In) - 1
	left, right := a.left[len(j.Dims)+j.n], a.right[len(j.Dims)+j.n]
	rows, cols := j.to.In[parent], j.from.Out[parent]
	for k := range left.Cols {
		copy(left.Col(k/rows+k%rows*cols), half.Col(half.Cols-left.Cols+k))
	}
	leaving, rows, cols := j.Env.Matrix(right.Rows, table.Cols), j.from.In[parent], j.to.Out[parent]
	for k := range table.Cols {
		scratch.Transpose(scratch.Reshape(leaving.Col(k), cols, rows), scratch.Reshape(table.Col(k)[table.Rows-right.Rows:], rows, cols))
	}
	a.spreadCols(j, right, leaving, -1)
}

// addSameMode adds Γ_d ⊗ U_d^⊥ᵀ·U_d^⊥ of the pair, for each leaf of the node, to the node's own block.
func (a *assembly) addSameMode(j junction, block kernels.Matrix) {
	top, left, order := j.to.Dimension, j.from.Dimension, len(j.Dims)
	for _, d := range j.Layout.Children(j.n) {
		if d >= order {
			continue
		}
		gamma := j.overlap(j.r, j.s, d, false)
		cross := j.Env.Product(scratch.T, scratch.N, a.perps[j.r*order+d], a.perps[j.s*order+d])
		for b := range gamma.Cols {
			for k := range cross.Cols {
				col := block.Col(left + b*cross.Cols + k)
				for i, v := range gamma.Col(b) {
					simd.Axpy(v, cross.Col(k), col[top+i*cross.Rows:][:cross.Rows])
				}
			}
		}
		top, left = top+gamma.Rows*cross.Rows, left+gamma.Cols*cross.Cols
	}
}
