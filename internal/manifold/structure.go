package manifold

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// A singular value of a caller's spanning set is rounding noise up to the
	// numerical rank's cut and a direction from clearDirection on. Between them
	// the dimension of the tangent space would be a guess.
	clearDirection = 1e-9
	// invarianceSlack is how far a change of basis may point out of a caller's
	// tangent space: the rounding error of a direction as faint as clearDirection.
	invarianceSlack = 1e-6
)

// WithStructure returns the Tucker term t with its core confined to a manifold.
// The columns of tangent, which is destroyed, span that manifold's tangent space
// at the core as it was given to NewTree.
func (t Term) WithStructure(tangent kernels.Matrix) (Term, error) {
	env := newEnv()
	spanning, _ := t.root.absorb(env, kernels.Tensor{Dims: append(slices.Clone(t.Ranks), tangent.Cols), Data: tangent.Data})
	for j := range spanning.Cols {
		if norm := floats.Norm(spanning.Col(j), 2); norm > 0 {
			floats.Scale(1/norm, spanning.Col(j))
		}
	}
	s := env.Floats(min(spanning.Rows, spanning.Cols))
	basis := env.Matrix(spanning.Rows, len(s))
	if err := env.SVD(spanning, s, basis, kernels.Matrix{}); err != nil {
		return Term{}, err
	}
	dim := numericalRank(s, max(spanning.Rows, spanning.Cols))
	if dim == 0 {
		return Term{}, NewFault(NoMode, ErrStructure, "the tangent space is zero")
	}
	if faintest := s[dim-1] / s[0]; faintest < clearDirection {
		return Term{}, NewFault(NoMode, ErrStructure, fmt.Sprintf(
			"the dimension of the tangent space is unclear, with a direction of relative size %.1e: give the columns to full precision", faintest))
	}
	core := Core{C: t.Core().C, V: t.Core().V, B: work.Cols(basis, 0, dim)}
	for d := range t.Ranks {
		if !core.invariant(env, kernels.Tensor{Dims: t.Ranks, Data: core.V[d]}.Unfold(d)) {
			return Term{}, NewFault(d, ErrStructure, "the tangent space lacks the changes of basis in this mode")
		}
	}
	t.CoreDimension, t.Custom, t.core = dim, true, func() *Core { return &core }
	return t, nil
}

// invariant reports whether B spans every product of a matrix with v.
func (c *Core) invariant(env *work.Env, v kernels.Unfolding) bool {
	for i := range v.Rows * v.Rows {
		mark := env.Mark()
		unit := env.Matrix(v.Rows, v.Rows)
		unit.Data[i] = 1
		move := work.Column(env.Multiply(work.N, unit, v))
		env.Gemm(work.N, work.N, -1, c.B, env.Product(work.T, work.N, c.B, move), 1, move)
		if floats.Norm(move.Data, 2) > invarianceSlack {
			return false
		}
		env.Release(mark)
	}
	return true
}
