package assess

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// flattest is the least ratio of singular values in an unfolding of a core at which its curvature,
// which grows as the inverse, still has eight digits.
const flattest = 1e-8

// contraction builds a curvature from the products of E with each term's factors.
type contraction struct {
	*curvature
	sampleMode int // or -1
	bonds      [][]manifold.Bond
	// inverses[r][d] takes X_d to the change of U_d, for the term at its own norm. It is empty where
	// U_d cannot move.
	inverses [][]kernels.Matrix
}

// store fills in the blocks of S, and the shares of the samples.
func (s *curvature) store(bonds [][]manifold.Bond, sampleMode int) error {
	c := contraction{curvature: s, sampleMode: sampleMode, bonds: bonds}
	c.stored = make([][]block, len(c.Terms))
	if manifold.IsCPD(c.Terms) {
		c.storeCPD()
		return c.Env.Context.Err()
	}
	for r := range c.Terms {
		if err := c.invertUnfoldings(r); err != nil {
			return err
		}
	}
	// Each pair of modes starts from the product with all factors of the longest other mode.
	order := len(c.Dims)
	for first := -1; first < order; first++ {
		var reduced kernels.Tensor
		mark := c.Env.Mark()
		for pair := range order * order {
			d, e := pair%order, pair/order
			if d >= e || c.longestBeside(d, e) != first {
				continue
			}
			if reduced.Data == nil {
				reduced = c.multiplyStacked(first)
			}
			if err := c.addPair(reduced, first, d, e); err != nil {
				return err
			}
		}
		c.Env.Release(mark)
	}
	return nil
}

// storeCPD is store for rank-1 terms. Their blocks are the residual summed against the term in all modes but two.
func (c *contraction) storeCPD() {
	modes := c.data.Others(-1)
	for k, d := range modes {
		for _, e := range modes[k+1:] {
			pairs := c.data.Pair(c.Env, c.residual, c.Factors, d, e)
			for r, norm := range c.norms {
				pair := scratch.Reshape(pairs.Col(r), c.Dims[d], c.Dims[e])
				switch c.sampleMode {
				case e:
					c.addSampleMoves(r, d, c.Env.Clone(pair))
				case d:
					turned := kernels.NewMatrix(pair.Cols, pair.Rows)
					scratch.Transpose(turned, pair)
					c.addSampleMoves(r, e, turned)
				}
				simd.ScaleTo(pair.Data, 1/norm, pair.Data)
				mark := c.Env.Mark()
				c.stored[r] = append(c.stored[r], c.confine(c.place(r, d, e, pair), r, d, e))
				c.Env.Release(mark)
			}
		}
	}
}

func (c *contraction) longestBeside(d, e int) int {
	longest := -1
	for f, n := range c.Dims {
		if f != d && f != e && (longest < 0 || n >= c.Dims[longest]) {
			longest = f
		}
	}
	return longest
}

func (c *contraction) multiplyStacked(d int) kernels.Tensor {
	u := c.Env.Matrices(len(c.Dims))
	if d >= 0 {
		u[d] = c.Factors[d]
	}
	return c.data.Project(c.Env, c.residual, u)
}

func (c *contraction) invertUnfoldings(r int) error {
	env, term := c.Env, &c.Terms[r]
	if term.Custom && !term.Core().B.Empty() {
		c.unknown = "the curvature of a structured core is not known from its tangent space"
	}
	inverses := make([]kernels.Matrix, len(c.Dims))
	for d, l := range term.Ranks {
		if l == c.Dims[d] {
			continue
		}
		weights := env.Matrix(l, l)
		env.Contract(weights, kernels.Tensor{Dims: term.Ranks, Data: term.Core().C}.Unfold(d), term.Core().Toward(env, d).Unfold(d))
		u, v, err := c.pseudoInverse(r, weights, l)
		if err != nil {
			return err
		}
		inverses[d] = env.Product(scratch.T, scratch.T, v, u)
	}
	c.inverses = append(c.inverses, inverses)
	return nil
}

// pseudoInverse returns the u and v for which vᵀ·uᵀ is the pseudo-inverse of an unfolding of term r at
// its own norm, given that at norm 1, which it destroys.
func (c *contraction) pseudoInverse(r int, a kernels.Matrix, rank int) (u, v kernels.Matrix, err error) {
	sigma := c.Env.Floats(min(a.Rows, a.Cols))
	u, v = c.Env.Matrix(a.Rows, len(sigma)), c.Env.Matrix(len(sigma), a.Cols)
	err = c.Env.SVD(a, sigma, u, v)
	if !(sigma[rank-1] > flattest*sigma[0]) {
		c.unknown = "a term lies at the edge of its manifold, where the curvature has no bound"
	}
	for j, value := range sigma[:rank] {
		simd.ScaleTo(u.Col(j), 1/(value*c.norms[r]), u.Col(j))
	}
	return scratch.Cols(u, 0, rank), scratch.Rows(v, 0, rank), err
}

// addPair adds what needs the product of E with a term's factors in all modes but d and e. reduced
// has been multiplied by the stacked factors of the mode first.
func (c *contraction) addPair(reduced kernels.Tensor, first, d, e int) error {
	env, last := c.Env, len(c.Dims)-1
	for r := range c.Terms {
		mark, core := env.Mark(), c.Terms[r].Core()
		pair := c.ownPart(reduced, r, first, d, e)
		if !c.inverses[r][d].Empty() && !c.inverses[r][e].Empty() {
			only := env.Matrices(len(c.Dims))
			only[d] = c.inverses[r][d]
			b := c.place(r, e, d, c.pairUp(pair, env.Multilinear(scratch.N, only, core.Toward(env, e)), e, d))
			c.stored[r] = append(c.stored[r], c.confine(b, r, e, d))
		}
		if s := c.sampleMode; s == d || s == e {
			c.addSampleMoves(r, d+e-s, c.pairUp(pair, core.Toward(env, d+e-s), d+e-s, s))
		}
		// Each mode is met once with the last, and the last with the first.
		if e == last && !c.Terms[r].IsRank1() {
			c.addMode(r, d, c.reduce(pair, r, e))
			if d == 0 {
				c.addMode(r, e, c.reduce(pair, r, d))
				if err := c.addCore(r, c.reduce(c.reduce(pair, r, d), r, e)); err != nil {
					return err
				}
			}
		}
		env.Release(mark)
	}
	return env.Context.Err()
}

// ownPart takes term r's slices of reduced, and multiplies by its factors in the modes that are left.
func (c *contraction) ownPart(reduced kernels.Tensor, r, first, d, e int) kernels.Tensor {
	if first < 0 {
		return reduced
	}
	from, to := c.Columns(r, first)
	all := reduced.Unfold(first)
	own := kernels.Tensor{Dims: slices.Clone(reduced.Dims), Data: c.Env.Floats(all.Left * (to - from) * all.Right)}
	own.Dims[first] = to - from
	scratch.Copy(scratch.Reshape(own.Data, all.Left*(to-from), all.Right), scratch.Rows(scratch.Reshape(all.Data, all.Left*all.Rows, all.Right), all.Left*from, all.Left*to))
	for f := range c.Dims {
		if f != first && f != d && f != e {
			own = c.reduce(own, r, f)
		}
	}
	return own
}

// reduce multiplies x by the transpose of term r's U_d.
func (c *contraction) reduce(x kernels.Tensor, r, d int) kernels.Tensor {
	u := c.Env.Matrices(len(c.Dims))
	u[d] = c.Block(c.Factors, r, d)
	return c.Env.Multilinear(scratch.T, u, x)
}

// pairUp sums x against a core over all modes but d and e. The result has a row for each entry of X_d,
// and a column for each of X_e.
func (c *contraction) pairUp(x, core kernels.Tensor, d, e int) kernels.Matrix {
	n, m, k, l := x.Dims[d], x.Dims[e], core.Dims[d], core.Dims[e]
	paired := kernels.NewMatrix(n*k, m*l)
	sums := c.Env.Product(scratch.N, scratch.T, unfold(x, d, e), unfold(core, d, e))
	for j := range sums.Cols {
		scratch.Copy(paired.Slice(j%k*n, (j%k+1)*n, j/k*m, (j/k+1)*m), scratch.Reshape(sums.Col(j), n, m))
	}
	return paired
}

// unfold returns the matrix whose rows run over the given modes of x, in that order.
func unfold(x kernels.Tensor, modes ...int) kernels.Matrix {
	order, rows := slices.Clone(modes), 1
	for d, n := range x.Dims {
		if slices.Contains(modes, d) {
			rows *= n
		} else {
			order = append(order, d)
		}
	}
	return scratch.Reshape(x.Permute(order...).Data, rows, len(x.Data)/rows)
}

// place puts a at the rows of term r's X_d and the columns of its X_e. A negative mode stands for c.
func (c *contraction) place(r, d, e int, a kernels.Matrix) block {
	row, _ := c.Part(r, d)
	col, _ := c.Part(r, e)
	return block{a, row, col}
}

// confine makes both sides of a block orthogonal to their U, and zero where entries are held.
func (c *contraction) confine(b block, r, d, e int) block {
	for _, at := range c.Active {
		if col := at - b.col; col >= 0 && col < b.Cols {
			clear(b.Col(col))
		}
		for j := 0; at >= b.row && at < b.row+b.Rows && j < b.Cols; j++ {
			b.Data[at-b.row+j*b.Stride] = 0
		}
	}
	u := c.Block(c.Factors, r, d)
	c.Env.Remove(scratch.Reshape(b.Data, u.Rows, len(b.Data)/u.Rows), u)
	for at := 0; e >= 0 && at < b.Cols; at += c.Dims[e] {
		part, u := scratch.Cols(b.Matrix, at, at+c.Dims[e]), c.Block(c.Factors, r, e)
		c.Env.Gemm(scratch.N, scratch.T, -1, c.Env.Product(scratch.N, scratch.N, part, u), u, 1, part)
	}
	return b
}

// addSampleMoves adds the samples' shares in term r's X_d, from the pairing of X_d with the samples' X.
func (c *contraction) addSampleMoves(r, d int, paired kernels.Matrix) {
	u := c.Block(c.Factors, r, c.sampleMode)
	shares := scratch.Cols(paired, 0, u.Rows)
	for i := range u.Rows {
		simd.ScaleTo(shares.Col(i), u.At(i, 0), shares.Col(i))
		for k := 1; k < u.Cols; k++ {
			simd.Axpy(u.At(i, k), paired.Col(i+k*u.Rows), shares.Col(i))
		}
	}
	row, _ := c.Part(r, d)
	c.shares = append(c.shares, block{Matrix: shares, row: row})
}

// addMode adds what needs the product x of E with term r's factors in all modes but d.
func (c *contraction) addMode(r, d int, x kernels.Tensor) {
	env, core, rows := c.Env, c.Terms[r].Core(), x.Unfold(d)
	// coordinates adds the c of the core whose slices along d are slice i of x, times the weights.
	coordinates := func(dst []float64, i int, weights kernels.Matrix) {
		defer env.Release(env.Mark())
		slice := kernels.Unfolding{Left: rows.Left, Rows: 1, Right: rows.Right, Data: env.Floats(rows.Left * rows.Right)}
		for b := range rows.Right {
			copy(slice.Data[b*rows.Left:], scratch.Slab(rows, b).Col(i))
		}
		core.AddCoordinates(env, dst, env.Multiply(scratch.T, weights, slice))
	}
	if d == c.sampleMode {
		shares := kernels.NewMatrix(core.Dimension, rows.Rows)
		for i := range rows.Rows {
			coordinates(shares.Col(i), i, scratch.Rows(c.Block(c.Factors, r, d), i, i+1))
		}
		row, _ := c.Part(r, -1)
		c.shares = append(c.shares, block{Matrix: shares, row: row})
	}
	inverse := c.inverses[r][d]
	if inverse.Empty() {
		return
	}
	// The part along V_d is tangent.
	v, along := core.Toward(env, d).Unfold(d), env.Matrix(rows.Rows, inverse.Rows)
	env.Contract(along, rows, v)
	simd.ScaleTo(along.Data, -1, along.Data)
	kernels.ModeProduct(env.Backend, scratch.N, along, v, 1, rows)
	turned, paired := env.Matrix(core.Dimension, len(along.Data)), kernels.NewMatrix(len(along.Data), core.Dimension)
	for j := range turned.Cols {
		coordinates(turned.Col(j), j%rows.Rows, scratch.Rows(inverse, j/rows.Rows, j/rows.Rows+1))
	}
	scratch.Transpose(paired, turned)
	c.stored[r] = append(c.stored[r], c.confine(c.place(r, d, -1, paired), r, d, -1))
}

// addCore adds the curvature of the manifold of term r's core, given the product of E with all its factors.
func (c *contraction) addCore(r int, x kernels.Tensor) error {
	env, core := c.Env, c.Terms[r].Core()
	if core.B.Empty() {
		return nil
	}
	env.Remove(scratch.Column(x.Data), core.B)
	for _, bond := range c.bonds[r] {
		if bond.From == bond.To {
			continue
		}
		turn := func(data []float64) kernels.Matrix {
			return unfold(kernels.Tensor{Dims: x.Dims, Data: data}, bond.Modes...)
		}
		u, v, err := c.pseudoInverse(r, turn(core.C), bond.Rank)
		if err != nil {
			return err
		}
		// ⟨E, ξ·vᵀ·uᵀ·η⟩ is the inner product of (ξ·vᵀ)ᵀ·E with uᵀ·η.
		normal, size := turn(x.Data), bond.Rank*v.Cols
		below, above := env.Matrix(size, bond.To-bond.From), env.Matrix(size, core.Dimension-bond.To)
		for j := range below.Cols {
			env.Gemm(scratch.T, scratch.N, 1, env.Product(scratch.N, scratch.T, turn(core.B.Col(bond.From+j)), v), normal, 0, scratch.Reshape(below.Col(j), bond.Rank, v.Cols))
		}
		for j := range above.Cols {
			env.Gemm(scratch.T, scratch.N, 1, u, turn(core.B.Col(bond.To+j)), 0, scratch.Reshape(above.Col(j), bond.Rank, v.Cols))
		}
		b := c.place(r, -1, -1, kernels.NewMatrix(above.Cols, below.Cols))
		env.Gemm(scratch.T, scratch.N, 1, above, below, 0, b.Matrix)
		c.stored[r] = append(c.stored[r], block{b.Matrix, b.row + bond.To, b.col + bond.From})
	}
	return nil
}
