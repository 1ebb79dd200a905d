package tangent

import (
	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/doubled"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// accurateGram is the product with H in double-double arithmetic. It takes nothing to be
// orthonormal, so it is T̃ᵀT̃ to ε² for a T̃ within ε of T, and resolves singular values down to ε.
// It never changes, so goroutines may share it.
type accurateGram struct {
	Gram
	cosines, gamma []doubled.Matrix
}

func newAccurateGram(g *Gram) *accurateGram {
	env, a := g.Env, &accurateGram{Gram: *g}
	for e, c := range g.cosines {
		a.cosines, a.gamma = append(a.cosines, newWide(env, c.Rows, c.Cols)), append(a.gamma, newWide(env, g.gamma[e].Rows, g.gamma[e].Cols))
	}
	for d, factors := range g.Factors {
		doubled.Gemm(scratch.T, scratch.N, 1, doubled.Matrix{Matrix: factors}, doubled.Matrix{Matrix: factors}, 0, a.cosines[d])
	}
	p := a.newPass(env, 1)
	for p.r = 0; p.r < len(g.Terms) && env.Context.Err() == nil; p.r++ {
		for p.s = range g.Terms {
			mark := env.Mark()
			g.eachDirection(p.contractNode)
			env.Release(mark)
		}
	}
	return a
}

// pass takes a batch of vectors through H, one pair of terms r and s at a time.
type pass struct {
	*accurateGram
	env         *scratch.Env
	batch, r, s int
	// The M and N of every edge. Their rows belong to r, in the layout of addMoved, and their
	// columns to s. At a leaf they hold all pairs.
	up, down []doubled.Matrix
	u        []doubled.Matrix // the overlaps at the node at hand
}

func (a *accurateGram) newPass(env *scratch.Env, batch int) *pass {
	return &pass{accurateGram: a, env: env, batch: batch, up: make([]doubled.Matrix, len(a.cosines)), down: make([]doubled.Matrix, len(a.cosines))}
}

func (p *pass) overlap(e int, below bool) doubled.Matrix {
	i, k := p.span(p.r, e, below)
	j, l := p.span(p.s, e, below)
	all := p.gamma[e]
	if below {
		all = p.cosines[e]
	}
	return view(all, i+j*all.Stride, k-i, l-j, all.Stride)
}

// enter moves to node n, and returns the cores of r and s there.
func (p *pass) enter(n int) (to, from *manifold.Core) {
	p.u = p.u[:0]
	for _, e := range p.Layout.Axes(n) {
		p.u = append(p.u, p.overlap(e, e != len(p.Dims)+n))
	}
	return p.core(p.r, n), p.core(p.s, n)
}

func (p *pass) scalar() bool { return p.Terms[p.r].IsRank1() && p.Terms[p.s].IsRank1() }

// contractNode fills in the overlap that leaves node n along an axis.
func (p *pass) contractNode(n, axis int) {
	axes := p.Layout.Axes(n)
	up := axes[axis] == len(p.Dims)+n
	switch {
	case !p.scalar():
		to, from := p.enter(n)
		single(from.Toward(p.env, axis)).times(p.env, p.u, axis, axis).contract(p.overlap(axes[axis], up), single(to.Toward(p.env, axis)), axis)
	case up || axis == 0: // the first child's turn serves all
		p.enter(n)
		products := p.scalarTable(1)
		for i, e := range axes {
			if (e == len(p.Dims)+n) == up {
				p.overlap(e, up).SetNumber(0, 0, products.Number(i+1, 0))
			}
		}
	}
}

// scalarTable returns the first columns of the coupling of two rank-1 terms, or all of them. See
// tabulateRank1.
func (p *pass) scalarTable(cols int) doubled.Matrix {
	size, one := len(p.u)+1, doubled.Number{Hi: 1}
	table, after := newWide(p.env, size, cols), newWide(p.env, size, 1)
	product := one
	for i := size - 1; i > 0; i-- {
		after.SetNumber(i, 0, product)
		product = product.Times(p.u[i-1].Number(0, 0))
	}
	table.SetNumber(0, 0, product)
	before := one
	for j := range cols {
		product = before
		for i := j + 1; i < size; i++ {
			entry := product.Times(after.Number(i, 0))
			table.SetNumber(i, j, entry)
			if cols > 1 {
				table.SetNumber(j, i, entry)
			}
			product = product.Times(p.u[i-1].Number(0, 0))
		}
		if j > 0 {
			before = before.Times(p.u[j-1].Number(0, 0))
		}
	}
	return table
}

// apply returns x·H: the rows of x are the vectors.
func (a *accurateGram) apply(env *scratch.Env, x kernels.Matrix) doubled.Matrix {
	p, image := a.newPass(env, x.Rows), newWide(env, x.Rows, x.Cols)
	defer env.Release(env.Mark())
	leaves, nodes := p.lift(doubled.Matrix{Matrix: x})
	results := make([]doubled.Matrix, len(nodes))
	for i, move := range nodes {
		results[i] = newWide(env, move.Rows, move.Cols)
	}
	for d, factors := range a.Factors {
		width := factors.Cols
		p.up[d], p.down[d] = newWide(env, p.batch*width, width), newWide(env, p.batch*width, width)
		leaves[d].addProduct(p.up[d], scratch.T, doubled.Matrix{Matrix: factors}, 0)
	}
	count := a.Layout.Nodes()
	for p.r = 0; p.r < len(a.Terms) && env.Context.Err() == nil; p.r++ {
		for p.s = range a.Terms {
			p.applyPair(nodes[p.s*count:], results[p.r*count:])
		}
	}
	for d, factors := range a.Factors {
		moved, width := wide{newWide(env, p.batch, leaves[d].Cols), leaves[d].dims}, factors.Cols
		leaves[d].addProduct(moved.Matrix, scratch.N, a.gamma[d], 1)
		for j := range width {
			doubled.Gemm(scratch.N, scratch.T, 1, view(p.down[d], j*p.batch, p.batch, width, p.batch*width), doubled.Matrix{Matrix: factors},
				1, view(moved.Matrix, j*p.batch*factors.Rows, p.batch, factors.Rows, p.batch))
		}
		leaves[d] = moved
	}
	p.lower(image, leaves, results)
	return image
}

// lift returns the X_d of a batch of vectors, and each term's move at each node.
func (p *pass) lift(x doubled.Matrix) (leaves []wide, nodes []doubled.Matrix) {
	for _, a := range p.Factors {
		leaves = append(leaves, wide{newWide(p.env, p.batch, a.Rows*a.Cols), []int{a.Rows, a.Cols}})
	}
	for r := range p.Terms {
		p.eachPart(r, func(n, d, at, _ int) {
			if d >= 0 {
				p.eachColumn(leaves[d], x, r, d, at, func(column, free, y doubled.Matrix) {
					copyWide(free, y)
					p.reflect(column, r, d)
				})
				return
			}
			core := p.core(r, n)
			move := newWide(p.env, p.batch, int(core.Entries()))
			p.changeBasis(move, x.Slice(0, p.batch, at, at+core.Dimension), scratch.N, core)
			nodes = append(nodes, move)
		})
	}
	return leaves, nodes
}

// lower is the transpose of lift.
func (p *pass) lower(x doubled.Matrix, leaves []wide, nodes []doubled.Matrix) {
	for r := range p.Terms {
		p.eachPart(r, func(n, d, at, _ int) {
			if d >= 0 {
				p.eachColumn(leaves[d], x, r, d, at, func(column, free, y doubled.Matrix) {
					p.reflect(column, r, d)
					copyWide(y, free)
				})
				return
			}
			core := p.core(r, n)
			p.changeBasis(x.Slice(0, p.batch, at, at+core.Dimension), nodes[r*p.Layout.Nodes()+n], scratch.T, core)
		})
	}
}

// eachColumn visits term r's columns of X_d, with their free rows and their place in the vectors x.
func (p *pass) eachColumn(leaf wide, x doubled.Matrix, r, d, at int, visit func(column, free, y doubled.Matrix)) {
	n, free := p.Dims[d], p.Terms[r].Free(d, p.Dims[d])
	for j, end := p.Columns(r, d); j < end && free > 0; j, at = j+1, at+free {
		column := leaf.Slice(0, p.batch, j*n, (j+1)*n)
		visit(column, column.Slice(0, p.batch, n-free, n), x.Slice(0, p.batch, at, at+free))
	}
}

func (p *pass) reflect(column doubled.Matrix, r, d int) {
	defer p.env.Release(p.env.Mark())
	w := doubled.Matrix{Matrix: p.Block(p.reflectors, r, d)}
	along := newWide(p.env, p.batch, w.Cols)
	doubled.Gemm(scratch.N, scratch.N, 1, column, w, 0, along)
	doubled.Gemm(scratch.N, scratch.T, -1, along, w, 1, column)
}

// changeBasis writes op(B) times each row of x to dst, which holds zeros.
func (p *pass) changeBasis(dst, x doubled.Matrix, tB blas.Transpose, core *manifold.Core) {
	switch b := core.B; {
	case core.Dimension == 0:
	case b.Empty():
		copyWide(dst, x)
	default:
		blocks := core.Dimension / b.Cols
		wide{x, []int{x.Cols / blocks, blocks}}.addProduct(dst, tB, doubled.Matrix{Matrix: b}, 0)
	}
}

// message returns the pair's block of what passes along edge e.
func (p *pass) message(e int, up bool) doubled.Matrix {
	m := p.down[e]
	if up {
		m = p.up[e]
	}
	if e >= len(p.Dims) {
		return m
	}
	i, k := p.Columns(p.r, e)
	j, l := p.Columns(p.s, e)
	return view(m, i*p.batch+j*m.Stride, (k-i)*p.batch, l-j, m.Stride)
}

// applyPair adds to r's results, and to the leaves' N, what s's moves give.
func (p *pass) applyPair(moves, results []doubled.Matrix) {
	defer p.env.Release(p.env.Mark())
	root := p.Layout.Nodes() - 1
	for n := range root {
		to, from := p.core(p.r, n), p.core(p.s, n)
		e, parent := len(p.Dims)+n, len(to.In)-1
		p.up[e], p.down[e] = newWide(p.env, p.batch*to.Out[parent], from.In[parent]), newWide(p.env, p.batch*to.In[parent], from.Out[parent])
		p.couple(n, moves[n], doubled.Matrix{})
	}
	for n := root; n >= 0; n-- {
		p.couple(n, moves[n], results[n])
	}
}

// couple applies the coupling at node n. Without a result to add to, it only sends up the tree.
func (p *pass) couple(n int, move, result doubled.Matrix) {
	defer p.env.Release(p.env.Mark())
	to, from := p.enter(n)
	axes, parent, up := p.Layout.Axes(n), len(p.Dims)+n, result.Empty()
	if p.scalar() {
		p.coupleScalars(n, move, result)
		return
	}
	sweep := func(skip int) wide {
		sum := wide{move, from.In}.times(p.env, p.u, skip, skip)
		for i, e := range axes {
			if mark := p.env.Mark(); i != skip {
				sum.addMoved(p.message(e, e != parent), single(from.Toward(p.env, i)).times(p.env, p.u, skip, i), i)
				p.env.Release(mark)
			}
		}
		return sum
	}
	for i, e := range axes {
		if mark := p.env.Mark(); (e == parent) == up {
			sweep(i).contract(p.message(e, up), single(to.Toward(p.env, i)), i)
			p.env.Release(mark)
		}
	}
	if !up && to.Dimension > 0 {
		p.add(result, sweep(everyMode).Matrix)
	}
}

// coupleScalars is couple for two rank-1 terms.
func (p *pass) coupleScalars(n int, move, result doubled.Matrix) {
	axes, parent, up := p.Layout.Axes(n), len(p.Dims)+n, result.Empty()
	in, out := newWide(p.env, p.batch, len(axes)+1), newWide(p.env, p.batch, len(axes)+1)
	column := func(m doubled.Matrix, j int) doubled.Matrix { return view(m, j*p.batch, p.batch, 1, p.batch) }
	copyWide(column(in, 0), move)
	for i, e := range axes {
		copyWide(column(in, i+1), p.message(e, e != parent))
	}
	if !up {
		copyWide(column(out, 0), result)
	}
	doubled.Gemm(scratch.N, scratch.N, 1, in, p.scalarTable(in.Cols), 1, out)
	for i, e := range axes {
		if (e == parent) == up {
			copyWide(p.message(e, up), column(out, i+1))
		}
	}
	if !up {
		copyWide(result, column(out, 0))
	}
}

func (p *pass) add(dst, x doubled.Matrix) {
	one, size := doubled.Matrix{Matrix: p.env.Matrix(1, 1)}, x.Rows*x.Cols
	one.Data[0] = 1
	doubled.Gemm(scratch.N, scratch.N, 1, view(x, 0, size, 1, size), one, 1, view(dst, 0, size, 1, size))
}
