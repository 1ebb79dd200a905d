package tangent

import (
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// jacobiShift keeps the rounding in a product with an inverted block below 1e-5 of its
	// smallest eigenvalue.
	jacobiShift = 1e-10
	// The moves of all terms at a node form one block if it has at most smallBlock rows.
	// Otherwise terms share a block of at most largestBlock rows where the mean squared cosine
	// of their moves is above alike.
	smallBlock, largestBlock = 256, 2048
	alike                    = 0.05
)

// blockJacobi is the inverse of the part of H that couples each leaf or node with itself, across
// the terms. Those blocks are the matrices of alternating least squares. They hold nearly all the
// small eigenvalues that close terms bring.
type blockJacobi struct {
	leaves []kernels.Matrix // Γ_d⁻¹
	nodes  []nodeBlock
}

type nodeBlock struct {
	inverse kernels.Matrix
	entries []int // of a Tangent's C
}

// jacobiEntries bounds the memory that blockJacobi takes for one of count terms at a node.
func jacobiEntries(dimension, count float64) float64 {
	if 2*dimension > largestBlock {
		return 0
	}
	return 3 * dimension * min(dimension*count, largestBlock)
}

// PreparePreconditioner must come after Prepare, and before Precondition.
func (g *Gram) PreparePreconditioner() error {
	if g.jacobi.leaves != nil {
		return nil
	}
	g.jacobi.leaves = g.Env.Matrices(len(g.Dims))
	for d := range g.Dims {
		g.jacobi.leaves[d] = g.Env.Clone(g.gamma[d])
		invert(g.Env, g.jacobi.leaves[d])
	}
	if g.cpd.m != nil {
		return nil
	}
	starts := g.Env.Ints(len(g.Terms))
	copy(starts, g.cores)
	for n := range g.Layout.Nodes() {
		for _, group := range g.groups(n) {
			if err := g.Env.Context.Err(); err != nil {
				return err
			}
			if len(group) > 1 {
				g.jacobi.nodes = append(g.jacobi.nodes, g.newNodeBlock(n, group, starts))
			}
		}
		for r := range starts {
			starts[r] += g.core(r, n).Dimension
		}
	}
	return nil
}

// groups divides the terms that move at node n into those that share a block.
func (g *Gram) groups(n int) (groups [][]int) {
	total := 0
	for r := range g.Terms {
		total += g.core(r, n).Dimension
	}
	var sizes []int
next:
	for r := range g.Terms {
		size := g.core(r, n).Dimension
		if size == 0 {
			continue
		}
		for i, group := range groups {
			for _, s := range group {
				if sizes[i]+size <= largestBlock && (total <= smallBlock || g.junction(r, s, n).meanSquaredCosine() > alike) {
					groups[i], sizes[i] = append(group, r), sizes[i]+size
					continue next
				}
			}
		}
		groups, sizes = append(groups, []int{r}), append(sizes, size)
	}
	return groups
}

func (j junction) meanSquaredCosine() float64 {
	defer j.Env.Release(j.Env.Mark())
	mean := 1.0
	for _, u := range j.overlaps() {
		entries := j.Env.Clone(u).Data
		mean *= simd.Dot(entries, entries) / float64(min(u.Rows, u.Cols))
	}
	return mean
}

func (g *Gram) newNodeBlock(n int, group, starts []int) (b nodeBlock) {
	offsets := []int{0}
	for _, r := range group {
		for i := range g.core(r, n).Dimension {
			b.entries = append(b.entries, starts[r]+i)
		}
		offsets = append(offsets, len(b.entries))
	}
	b.inverse = g.Env.Matrix(len(b.entries), len(b.entries))
	for i, r := range group {
		setIdentity(b.inverse, offsets[i], offsets[i+1], 1)
		for k, s := range group[:i] {
			g.junction(r, s, n).tabulateCores(b.inverse.Slice(offsets[i], offsets[i+1], offsets[k], offsets[k+1]))
		}
	}
	invert(g.Env, b.inverse)
	return b
}

// invert overwrites a, whose lower triangle is that of a positive semidefinite matrix, with the
// inverse of a + jacobiShift·I. Should that not be definite, any shift that is will serve.
func invert(env *scratch.Env, a kernels.Matrix) {
	defer env.Release(env.Mark())
	factor, root := env.Matrix(a.Rows, a.Rows), env.Matrix(a.Rows, a.Rows)
	for shift, factored := jacobiShift, false; !factored && shift < 1e3; shift *= 100 {
		scratch.Copy(factor, a)
		for j := range a.Rows {
			factor.Col(j)[j] += shift
		}
		factored = env.Cholesky(factor)
	}
	setIdentity(root, 0, a.Rows, 1)
	env.SolveLower(scratch.N, factor, root)
	env.Gemm(scratch.T, scratch.N, 1, root, root, 0, a)
}

// Precondition overwrites dst with an approximation of H⁻¹·x, which is symmetric and positive definite.
func (g *Gram) Precondition(dst, x []float64) {
	env := g.Env
	if g.cpd.m != nil {
		// Each mode's block includes the terms' scales, so the blocks overlap: an additive Schwarz method.
		for d, at := 0, 0; d < len(g.Dims); d, at = d+1, at+g.Dims[d]-1 {
			z := scratch.Reshape(g.cpd.m[d].Data, g.Dims[d], len(g.Terms))
			g.liftCPD(g.cpd.moves[d], x, at, d, true)
			env.Gemm(scratch.N, scratch.N, 1, g.cpd.moves[d], g.jacobi.leaves[d], 0, z)
			g.lowerCPD(dst, z, at, d, true)
		}
		return
	}
	defer env.Release(env.Mark())
	in, out := g.NewTangent(), g.NewTangent()
	g.Lift(in, x)
	copy(out.C, in.C)
	for d, inverse := range g.jacobi.leaves {
		env.Gemm(scratch.N, scratch.N, 1, in.X[d], inverse, 0, out.X[d])
	}
	for _, b := range g.jacobi.nodes {
		part := env.Floats(len(b.entries))
		for i, at := range b.entries {
			part[i] = in.C[at]
		}
		for i, v := range env.Product(scratch.N, scratch.N, b.inverse, scratch.Column(part)).Data {
			out.C[b.entries[i]] = v
		}
	}
	g.Lower(dst, out)
}
