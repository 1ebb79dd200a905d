package tangent

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Gram is H = TᵀT in closed form. Nothing in it has as many entries as T has rows.
//
// With A_d the stacked factors, H maps a tangent vector's X_d to X_d·Γ_d + A_d·N_d.
// Γ_d is fixed. N_d and the new c follow from the old c and from M_e = A_eᵀ·X_e,
// one pair of terms and one node at a time: see junction.
type Gram struct {
	Space
	// For each edge of the host, which is the dimension tree that all terms are written on, the
	// inner products of all terms' bases below it, and above it.
	// At the leaf of mode d they are A_dᵀ·A_d and Γ_d.
	cosines, gamma []kernels.Matrix
	starts         []int   // where each term starts in those, past the leaves
	factorNoise    float64 // see Noise

	prepared bool
	parallel bool             // the couplings repay waking threads
	tables   []kernels.Matrix // the coupling of each pair at each node
	schedule schedule
	cpd      cpdOperator // takes their place if every term has rank 1
	jacobi   blockJacobi
	accurate func() *accurateGram
}

// Gram returns the Gram matrix of s.
func (s *Space) Gram() Gram {
	env, edges := s.Env, s.Layout.Edges()
	g := Gram{Space: *s, cosines: env.Matrices(edges), gamma: env.Matrices(edges)}
	for d, a := range s.Factors {
		g.cosines[d], g.gamma[d] = innerProducts(env, a), env.Matrix(a.Cols, a.Cols)
	}
	g.factorNoise = max(16*float64(edges)*scratch.Epsilon, defectGain*g.Defect())
	if manifold.IsCPD(s.Terms) {
		for d, gamma := range g.gamma {
			hadamard(gamma.Data, g.cosines, d)
		}
		return g
	}
	g.sizeInnerEdges()
	for r := range g.Terms {
		for d := range g.Dims {
			from, to := g.Columns(r, d)
			setIdentity(g.gamma[d], from, to, 1)
		}
		for t := 0; t < r && env.Context.Err() == nil; t++ {
			g.contractPair(r, t)
		}
	}
	return g
}

// Fork returns the same Gram in the scratch memory of env, for another goroutine.
func (g *Gram) Fork(env *scratch.Env) *Gram {
	fork := *g
	fork.Env = env
	if g.cpd.m != nil {
		fork.cpd.allocate(&fork)
	}
	return &fork
}

// defectGain is how far an eigenvalue of H moves for each unit of the factors' defect.
// The diagonal blocks are taken for the identity and are off by up to twice the defect,
// which is itself known only to rounding.
const defectGain = 3

// Noise bounds how far rounding moves an eigenvalue of H, given an estimate of ‖H‖, which is at
// most R. The bases are orthonormal to a few ε at each edge, or much less well after a long
// mode, and the sums err in proportion to ‖H‖.
func (g *Gram) Noise(norm float64) float64 {
	return g.factorNoise + 4*scratch.Epsilon*math.Ceil(min(norm, float64(len(g.Terms))))
}

// innerProducts returns aᵀ·a, summed a band of rows at a time. One sum of n like products,
// all rounded the same way, is off by about n·ε/4, and that goes straight into λ.
func innerProducts(env *scratch.Env, a kernels.Matrix) kernels.Matrix {
	const shortSum = 32 // stays within half of the 16·ε that a mode is allowed
	products, band := env.Matrix(a.Cols, a.Cols), max(shortSum, int(math.Sqrt(float64(a.Rows))))
	for i, beta := 0, 0.0; i < a.Rows; i, beta = i+band, 1 {
		rows := scratch.Rows(a, i, min(i+band, a.Rows))
		env.Gemm(scratch.T, scratch.N, 1, rows, rows, beta, products)
	}
	return products
}

// Gamma returns Γ_d.
func (g *Gram) Gamma(d int) kernels.Matrix { return g.gamma[d] }

// Defect returns how far the factors are from orthonormal: the largest 1-norm of a term's
// U_dᵀ·U_d − I, summed over the modes. It is a few ε a mode, unless long sums of like
// entries have all been rounded one way.
func (g *Gram) Defect() (sum float64) {
	for d, a := range g.cosines[:len(g.Dims)] {
		largest := 0.0
		for r := range g.Terms {
			from, to := g.Columns(r, d)
			for j := from; j < to; j++ {
				column := 0.0
				for i, v := range a.Data[j*a.Stride:][from:to] {
					if from+i == j {
						v--
					}
					column += math.Abs(v)
				}
				largest = max(largest, column)
			}
		}
		sum += largest
	}
	return sum
}

func (g *Gram) sizeInnerEdges() {
	count, order := len(g.Terms), len(g.Dims)
	g.starts = g.Env.Ints(2 * (g.Layout.Nodes() - 1) * (count + 1))
	for n := range g.Layout.Nodes() - 1 {
		below, above := g.starts[2*n*(count+1):], g.starts[(2*n+1)*(count+1):]
		for r := range count {
			core := g.core(r, n)
			parent := len(core.In) - 1
			below[r+1], above[r+1] = below[r]+core.Out[parent], above[r]+core.In[parent]
		}
		g.cosines[order+n], g.gamma[order+n] = g.Env.Matrix(below[count], below[count]), g.Env.Matrix(above[count], above[count])
	}
}

// span returns where term r starts and ends in the cosines of edge e, or else in its gamma.
func (g *Gram) span(r, e int, below bool) (from, to int) {
	if e < len(g.Dims) {
		return g.Columns(r, e)
	}
	at := 2*(e-len(g.Dims))*(len(g.Terms)+1) + r
	if !below {
		at += len(g.Terms) + 1
	}
	return g.starts[at], g.starts[at+1]
}

// overlap returns term r's rows and term s's columns of the cosines of edge e, or else of its gamma.
func (g *Gram) overlap(r, s, e int, below bool) kernels.Matrix {
	i, k := g.span(r, e, below)
	j, l := g.span(s, e, below)
	if below {
		return g.cosines[e].Slice(i, k, j, l)
	}
	return g.gamma[e].Slice(i, k, j, l)
}

// eachDirection visits every axis of every node in an order in which what leaves through it is
// known from what has entered through the others: up the tree, and then down.
func (g *Gram) eachDirection(visit func(n, axis int)) {
	root := g.Layout.Nodes() - 1
	for n := range root {
		visit(n, len(g.Layout.Children(n)))
	}
	for n := root; n >= 0; n-- {
		for axis := range g.Layout.Children(n) {
			visit(n, axis)
		}
	}
}

// contractPair fills in the pair's blocks of gamma, and of the cosines past the leaves.
func (g *Gram) contractPair(r, s int) {
	g.eachDirection(func(n, axis int) {
		mark := g.Env.Mark()
		j, e := g.junction(r, s, n), g.Layout.Axes(n)[axis]
		up := e == len(g.Dims)+n
		block := g.overlap(r, s, e, up)
		g.Env.Contract(block, j.to.Toward(g.Env, axis).Unfold(axis), spread(g.Env, j.from, j.overlaps(), axis))
		scratch.Transpose(g.overlap(s, r, e, up), block)
		g.Env.Release(mark)
	})
}

// Prepare does once what every call of Apply would repeat. It must come first.
func (g *Gram) Prepare() error {
	if g.prepared {
		return nil
	}
	g.prepared = true
	if manifold.IsCPD(g.Terms) {
		g.cpd = g.newCPDOperator()
		return nil
	}
	total := 0.0
	g.tables = g.Env.Matrices(pairIndex(len(g.Terms), 0) * g.Layout.Nodes())
	for r := range g.Terms {
		for s := range r {
			for n := range g.Layout.Nodes() {
				if err := g.Env.Context.Err(); err != nil {
					return err
				}
				j := g.junction(r, s, n)
				cost := newCouplingCost(j.to.Sizes, j.from.Sizes)
				total += cost.apply()
				g.parallel = total > parallelCost
				if cost.tabulated() {
					g.tables[j.index()] = j.tabulate()
				}
			}
		}
	}
	g.schedule = g.newSchedule()
	return nil
}

func pairIndex(r, s int) int { return r*(r-1)/2 + s }

// Apply overwrites dst with H·x.
func (g *Gram) Apply(dst, x []float64) {
	if g.cpd.m != nil {
		g.applyCPD(dst, x)
		return
	}
	env := g.Env
	defer env.Release(env.Mark())
	in, out, state := g.NewTangent(), g.NewTangent(), env.Floats(g.schedule.size)
	g.Lift(in, x)
	copy(state, in.C)
	for d, a := range g.Factors {
		env.Gemm(scratch.T, scratch.N, 1, a, in.X[d], 0, scratch.Reshape(state[g.schedule.m[d]:], a.Cols, a.Cols))
	}
	copy(state[len(in.C):], in.C)
	g.applyCouplings(state)
	copy(out.C, state[len(in.C):])
	for d, a := range g.Factors {
		env.Gemm(scratch.N, scratch.N, 1, in.X[d], g.gamma[d], 0, out.X[d])
		env.Gemm(scratch.N, scratch.N, 1, a, scratch.Reshape(state[g.schedule.n[d]:], a.Cols, a.Cols), 1, out.X[d])
	}
	g.Lower(dst, out)
}
