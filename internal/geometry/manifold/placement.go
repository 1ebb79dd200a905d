package manifold

import (
	"math"
	"slices"
)

// placement rewrites a tree tensor network on another dimension tree, the host. Two terms can be contracted
// node by node only if they share a tree, and a model may mix trains with trees of any shape.
//
// The method is that of embedding one graph in another:
//
//  1. Each node of the term is assigned to a node of the host (place).
//  2. Each edge of the term follows the host's path between its two ends (route). The index of a host edge
//     runs over all combinations of the indices routed through it, so their ranks multiply. An edge of rank 1
//     carries no index, and needs no path.
//  3. A tangent vector is a sum of networks, in each of which one node or leaf is varied: the move. Every other
//     node holds its basis V for the axis that points to the move (see Core). So what lies beyond a host
//     edge depends on the move only through the side that it is on, and the directions of the edges routed
//     there. Each such combination is a state, and the host edge has one copy of its index for each.
//
// A move is numbered as the term's edge above its node or leaf.
type placement struct {
	term, host       *Host
	source           *network
	ranks            []int         // of the term's edges, and 1 above its root
	termOwner, owner []int         // the node above each edge of the term, and of the host
	site             []int         // the host node of each of the term's nodes
	first            []int         // the lowest node in the subtree of each host node
	crossing         [][]int       // the term's edges that are routed through each host edge
	block            []int         // the product of their ranks
	states           [][2][]uint64 // of a host edge, for moves above it and below it: a bit for each crossing edge
	sizes            []Sizes       // of the rewritten term at each host node
}

// A host edge of rank largestBlock would make a node too large for any memory. Below it, at most 24 edges
// cross, so a state fits 64 bits.
const largestBlock = 1 << 24

func newPlacement(w *network, host *Host) (p *placement, fits bool) {
	p = &placement{term: &w.Host, host: host, source: w, termOwner: w.owners(), owner: host.owners(), ranks: make([]int, w.Edges()+1)}
	p.ranks[w.Edges()] = 1
	for v := range w.Nodes() {
		for i, t := range w.Children(v) {
			p.ranks[t] = w.Sizes[v].In[i]
		}
	}
	for n := range host.Nodes() {
		p.first = append(p.first, n)
		for _, e := range host.Children(n) {
			if e >= host.Order {
				p.first[n] = min(p.first[n], p.first[e-host.Order])
			}
		}
	}
	p.place()
	if !p.route() {
		return p, false
	}
	p.states = make([][2][]uint64, host.Edges())
	p.eachMove(func(move int, down []bool) {
		for e := range p.states {
			p.state(e, move, down)
		}
	})
	for n := range host.Nodes() {
		p.sizes = append(p.sizes, p.sizesAt(n))
	}
	return p, true
}

// place minimises the sum over the term's edges of log(rank) times the length of the path, by
// dynamic programming on the term's tree. That is the logarithm of the product of all bonds.
func (p *placement) place() {
	const tieBreak = 1e-3 // keeps the ends of an edge of rank 1 together
	nodes, order := p.host.Nodes(), p.host.Order
	costs, choices := make([][]float64, p.term.Nodes()), make([][]int, p.term.Edges())
	for v := range costs {
		costs[v] = make([]float64, nodes)
		for _, t := range p.term.Children(v) {
			var below []float64
			if t < order {
				below = slices.Repeat([]float64{math.Inf(1)}, nodes)
				below[p.owner[t]] = 0
			} else {
				below = costs[t-order]
			}
			choices[t] = p.spread(below, math.Log(float64(p.ranks[t]))+tieBreak)
			for n, cost := range below {
				costs[v][n] += cost
			}
		}
	}
	p.site = make([]int, len(costs))
	root := len(costs) - 1
	p.site[root] = slices.Index(costs[root], slices.Min(costs[root]))
	for v := root - 1; v >= 0; v-- {
		p.site[v] = choices[order+v][p.site[p.termOwner[order+v]]]
	}
}

// spread overwrites each costs[n] with the least costs[m] + weight·distance(m, n), and returns
// those m.
func (p *placement) spread(costs []float64, weight float64) []int {
	source := make([]int, len(costs))
	for n := range source {
		source[n] = n
	}
	relax := func(to, from int) {
		if cost := costs[from] + weight; cost < costs[to] {
			costs[to], source[to] = cost, source[from]
		}
	}
	parents := p.owner[p.host.Order:]
	for n, parent := range parents {
		relax(parent, n)
	}
	for n, parent := range slices.Backward(parents) {
		relax(n, parent)
	}
	return source
}

// siteOf returns the host node of a leaf or node of the term.
func (p *placement) siteOf(move int) int {
	if move < p.host.Order {
		return p.owner[move]
	}
	return p.site[move-p.host.Order]
}

// route finds the edges that cross each host edge, and reports whether all ranks stay below largestBlock.
func (p *placement) route() bool {
	order := p.host.Order
	p.crossing, p.block = make([][]int, p.host.Edges()), slices.Repeat([]int{1}, p.host.Edges())
	cross := func(e, t int) {
		p.crossing[e], p.block[e] = append(p.crossing[e], t), min(p.block[e]*p.ranks[t], largestBlock)
	}
	for t, rank := range p.ranks {
		if rank == 1 {
			continue
		}
		if t < order {
			cross(t, t)
		}
		for a, b := p.siteOf(t), p.site[p.termOwner[t]]; a != b; a = p.owner[order+a] {
			a, b = min(a, b), max(a, b) // in post-order the lesser is no ancestor of the other
			cross(order+a, t)
		}
	}
	return !slices.Contains(p.block, largestBlock)
}

// eachMove visits every place where the term can move. down marks the edges that point to it.
func (p *placement) eachMove(visit func(move int, down []bool)) {
	order, down := p.host.Order, make([]bool, len(p.ranks))
	for move := range p.ranks {
		if move >= order && p.source.Sizes[move-order].Dimension == 0 {
			continue
		}
		clear(down)
		for t := move; p.ranks[t] > 1; t = order + p.termOwner[t] {
			down[t] = true
		}
		visit(move, down)
	}
}

// state returns whether the move lies below host edge e, and the number of its state among
// those of that side. It adds a state that is new.
func (p *placement) state(e, move int, down []bool) (below bool, index int) {
	below = move == e
	if n := e - p.host.Order; n >= 0 {
		below = p.first[n] <= p.siteOf(move) && p.siteOf(move) <= n
	}
	var key uint64
	for i, t := range p.crossing[e] {
		if down[t] {
			key |= 1 << i
		}
	}
	known := &p.states[e][0]
	if below {
		known = &p.states[e][1]
	}
	index = slices.Index(*known, key)
	if index < 0 {
		index, *known = len(*known), append(*known, key)
	}
	return below, index
}

func (p *placement) sizesAt(n int) (s Sizes) {
	for _, e := range p.host.Axes(n) {
		in, out := len(p.states[e][0])*p.block[e], len(p.states[e][1])*p.block[e]
		if e == p.host.Order+n {
			in, out = out, in
		}
		s.In, s.Out = append(s.In, in), append(s.Out, out)
	}
	for v, site := range p.site {
		if site == n {
			s.Dimension += p.source.Sizes[v].Dimension
		}
	}
	s.BasisEntries = s.Entries() * float64(s.Dimension)
	return s
}
