package tangent

import (
	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// schedule lists the couplings that a product with H applies, and where each reads and writes in one
// state vector. That holds the old c of all terms, the new c, each mode's M_d and N_d, and what passes
// along the inner edges.
type schedule struct {
	size int
	m, n []int // where M_d and N_d start
	// steps[r·R+s] takes what term s adds to term r up the tree, and then down.
	steps [][]step
}

// step applies some rows of one coupling, from the given one on.
type step struct {
	r, s, node, first int
	table             kernels.Matrix // those rows, unless the coupling is applied directly
	op                blas.Transpose
	reads, adds       []int // entries of the state
}

func (g *Gram) newSchedule() schedule {
	count := len(g.Terms)
	p := schedule{size: 2 * g.cores[count], steps: make([][]step, count*count)}
	for _, a := range g.Factors {
		p.m, p.n, p.size = append(p.m, p.size), append(p.n, p.size+a.Cols*a.Cols), p.size+2*a.Cols*a.Cols
	}
	for pair := range p.steps {
		if r, s := pair/count, pair%count; r != s {
			p.steps[pair] = p.pairSteps(g, r, s)
		}
	}
	return p
}

func (p *schedule) pairSteps(g *Gram, r, s int) []step {
	nodes, order := g.Layout.Nodes(), len(g.Dims)
	steps := make([]step, 2*nodes-1)
	// Each inner edge has a matrix for each direction, stored as the node that receives it reads it.
	up, down := make([]int, nodes), make([]int, nodes)
	c, image := g.cores[s], g.cores[len(g.Terms)]+g.cores[r]
	for n := range nodes {
		j := g.junction(r, s, n)
		reads, adds := g.Env.Ints(j.inputs())[:0], g.Env.Ints(j.reversed().inputs())[:0]
		reads, adds = entries(reads, c, j.from.Dimension, 1, 1, 0), entries(adds, image, j.to.Dimension, 1, 1, 0)
		c, image = c+j.from.Dimension, image+j.to.Dimension
		first := 0
		for axis, e := range g.Layout.Axes(n) {
			// M is rows×cols, and N is height×width.
			rows, cols, height, width := j.to.In[axis], j.from.Out[axis], j.from.In[axis], j.to.Out[axis]
			first = len(adds)
			switch {
			case e < order:
				own, _ := g.Columns(r, e)
				other, _ := g.Columns(s, e)
				stride := g.Factors[e].Cols
				reads, adds = entries(reads, p.m[e]+own+other*stride, rows, cols, 1, stride), entries(adds, p.n[e]+other+own*stride, height, width, 1, stride)
			case e == order+n:
				up[n], down[n], p.size = p.size, p.size+height*width, p.size+height*width+rows*cols
				reads, adds = entries(reads, down[n], rows, cols, 1, rows), entries(adds, up[n], height, width, width, 1)
			default:
				reads, adds = entries(reads, up[e-order], rows, cols, 1, rows), entries(adds, down[e-order], height, width, width, 1)
			}
		}
		if n < nodes-1 {
			steps[n], adds = j.step(reads, adds[first:], first), adds[:first]
		}
		steps[len(steps)-1-n] = j.step(reads, adds, 0)
	}
	return steps
}

// entries appends the places of a matrix's entries, by columns.
func entries(places []int, start, rows, cols, down, across int) []int {
	for j := range cols {
		for i := range rows {
			places = append(places, start+i*down+j*across)
		}
	}
	return places
}

func (j junction) step(reads, adds []int, first int) step {
	s := step{r: j.r, s: j.s, node: j.n, first: first, reads: reads, adds: adds}
	switch table := j.table(); {
	case table.Empty():
	case j.r > j.s:
		s.table, s.op = scratch.Rows(table, first, first+len(adds)), scratch.N
	default:
		s.table, s.op = scratch.Cols(table, first, first+len(adds)), scratch.T
	}
	return s
}

// applyCouplings carries out the schedule. Each sum keeps its order on any number of goroutines.
func (g *Gram) applyCouplings(state []float64) {
	count, steps := len(g.Terms), g.schedule.steps
	if g.parallel && g.Env.Info().Threads > 1 {
		shared := *g
		_ = g.Env.Each(count, g.Env.Info().Threads, func(env *scratch.Env, r int) error { // the caller sees a cancellation
			fork := shared.Fork(env)
			for _, pair := range steps[r*count:][:count] {
				fork.run(pair, state)
			}
			return nil
		})
		return
	}
	for r := range count {
		for s := range r { // both directions in turn, while the pair's tables are in cache
			g.run(steps[r*count+s], state)
			g.run(steps[s*count+r], state)
		}
	}
}

func (g *Gram) run(steps []step, state []float64) {
	env := g.Env
	for i := range steps {
		s, mark := &steps[i], env.Mark()
		both := env.Floats(len(s.reads) + len(s.adds))
		in, out := both[:len(s.reads)], both[len(s.reads):]
		for k, at := range s.reads {
			in[k] = state[at]
		}
		if s.table.Empty() {
			g.junction(s.r, s.s, s.node).couple(out, s.first, in)
		} else {
			env.Gemm(s.op, scratch.N, 1, s.table, scratch.Column(in), 0, scratch.Column(out))
		}
		for k, at := range s.adds {
			state[at] += out[k]
		}
		env.Release(mark)
	}
}
