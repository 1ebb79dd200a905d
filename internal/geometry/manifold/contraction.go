package manifold

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// cores builds the arrays of a placement.
func (p *placement) cores() []Core {
	cores, filled := make([]Core, len(p.sizes)), make([]int, len(p.sizes))
	for n, s := range p.sizes {
		cores[n] = Core{Sizes: s, V: make([][]float64, len(s.In))}
		for i := range s.In {
			cores[n].V[i] = make([]float64, int(s.Entries())/s.In[i]*s.Out[i])
		}
		if s.BasisEntries > 0 {
			cores[n].B = kernels.NewMatrix(int(s.Entries()), s.Dimension)
		}
	}
	c, done := p.newContraction(), map[[3]int]bool{}
	p.eachMove(func(move int, down []bool) {
		c.down = down
		for n := range cores {
			core, toward, index := &cores[n], -1, make([]int, len(cores[n].In))
			for i, e := range p.host.Axes(n) {
				var below bool
				below, index[i] = p.state(e, move, down)
				if below != (e == p.host.Order+n) {
					toward = i
				}
			}
			if toward < 0 {
				filled[n] += c.addMoves(core, n, move-p.host.Order, index, filled[n])
			} else if key := [3]int{n, toward, index[toward]}; !done[key] {
				done[key] = true
				c.fill(core.V[toward], n, core.Toward(c.env, toward).Dims, index)
			}
		}
	})
	return cores
}

// transfers builds the term itself, in which every edge points up.
func (p *placement) transfers() []kernels.Tensor {
	c, transfers := p.newContraction(), make([]kernels.Tensor, len(p.sizes))
	for n := range transfers {
		var dims []int
		for _, e := range p.host.Axes(n) {
			dims = append(dims, p.block[e])
		}
		transfers[n] = kernels.NewTensor(dims...)
		c.fill(transfers[n].Data, n, dims, make([]int, len(dims)))
	}
	return transfers
}

// contraction multiplies out the term's nodes that share a host node.
type contraction struct {
	*placement
	env    *scratch.Env
	own    []Core
	down   []bool
	moving int   // the term's node that holds its B, with a stride of its own, or -1
	stride []int // of each of the term's edges in the array being filled
	size   int   // of that array
}

func (p *placement) newContraction() *contraction {
	return &contraction{placement: p, env: newEnv(), own: p.source.Cores(), down: make([]bool, len(p.ranks)), moving: -1, stride: make([]int, len(p.ranks))}
}

// frame is a set of tensors, one to a column. Row i belongs at offset at[i] of the array being
// filled, as far as the frame's own indices go.
type frame struct {
	kernels.Matrix
	at []int
}

// addMoves writes the moves of the term's node v into B from the given column on, and returns
// their number.
func (c *contraction) addMoves(core *Core, n, v int, index []int, column int) int {
	own, root := &c.own[v], v == c.term.Nodes()-1
	if root {
		core.C = make([]float64, int(core.Entries()))
		c.fill(core.C, n, core.In, index)
	}
	if core.B.Empty() {
		return own.Dimension
	}
	c.moving = v
	c.fill(core.B.Data[column*core.B.Rows:], n, core.In, index)
	c.moving = -1
	if root {
		core.point = make([]float64, core.Dimension)
		own.Point(c.env, core.point[column:][:own.Dimension])
	}
	return own.Dimension
}

// fill writes one block of a tensor of size dims at host node n. index numbers the block along
// each axis.
func (c *contraction) fill(dst []float64, n int, dims, index []int) {
	defer c.env.Release(c.env.Mark())
	var open []int
	c.size = 1
	for i, e := range c.host.Axes(n) {
		dst = dst[index[i]*c.block[e]*c.size:]
		step := c.size
		for _, t := range c.crossing[e] {
			open, c.stride[t], step = append(open, t), c.stride[t]+step, step*c.ranks[t]
		}
		c.size *= dims[i]
	}
	values, at := []float64{1}, []int{0}
	include := func(x []float64, offsets []int) {
		product := c.env.Matrix(len(values)*len(x), 1)
		c.env.Kronecker(product, scratch.Column(x), scratch.Column(values))
		values, at = product.Data, outerSum(at, offsets)
	}
	for v, site := range c.site {
		if t := c.term.Order + v; site == n && !c.inside(t, n) {
			f := c.frameOf(v, n)
			include(f.Data, outerSum(f.at, c.offsets(t)))
		}
	}
	for i, t := range open {
		if slices.Contains(open[:i], t) { // it only passes through
			include(slices.Repeat([]float64{1}, c.ranks[t]), c.offsets(t))
		}
	}
	for i, v := range values {
		dst[at[i]] = v
	}
	for _, t := range open {
		c.stride[t] = 0
	}
}

// inside reports whether the term's edge t joins two nodes at host node n.
func (c *contraction) inside(t, n int) bool {
	return t >= c.term.Order && c.ranks[t] > 1 && c.siteOf(t) == n && c.site[c.termOwner[t]] == n
}

func (c *contraction) offsets(t int) []int { return multiples(c.stride[t], c.ranks[t]) }

func multiples(step, count int) []int {
	at := make([]int, count)
	for i := range at {
		at[i] = i * step
	}
	return at
}

// frameOf contracts the term's node v with those below it at host node n. The columns belong to
// the edge above v.
func (c *contraction) frameOf(v, n int) frame {
	core, children, rank := &c.own[v], c.term.Children(v), c.ranks[c.term.Order+v]
	x := kernels.Tensor{Dims: append(slices.Clone(core.In[:len(children)]), 1), Data: core.C}
	if core.C == nil {
		x.Data = core.V[len(children)]
	}
	at, factors := []int{0}, make([]kernels.Matrix, len(children))
	for i, t := range children {
		if c.down[t] {
			x.Data = core.V[i]
		}
		if !c.inside(t, n) {
			at = outerSum(at, c.offsets(t))
			continue
		}
		below := c.frameOf(t-c.term.Order, n)
		at, factors[i] = outerSum(at, below.at), below.Matrix
	}
	if v == c.moving {
		basis := core.Basis(c.env)
		x.Data, at = kernels.Tensor{Dims: []int{basis.Rows / rank, rank, basis.Cols}, Data: basis.Data}.Permute(0, 2, 1).Data, outerSum(at, multiples(c.size, basis.Cols))
		x.Dims[len(children)] = basis.Cols
	}
	x.Dims[len(children)] *= rank
	return frame{scratch.Reshape(c.env.Multilinear(scratch.N, factors, x).Data, len(at), rank), at}
}
