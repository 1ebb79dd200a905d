package normaleq

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Orthogonal minimises ‖T·x − b‖² + μ·‖x‖² by a QR factorisation of each block that
// Solver squares. Its error grows with κ and not with κ².
type Orthogonal struct {
	*Solver
	inner scratch.Ridge
	outer []scratch.Ridge
}

// NewOrthogonal factors the blocks of n with the damping μ.
func NewOrthogonal(n *Solver, damping float64) (*Orthogonal, error) {
	env := n.Env
	o := &Orthogonal{Solver: n, outer: make([]scratch.Ridge, len(n.Dims))}
	t := env.Matrix(int(scratch.Size(n.Dims)), n.Dimension())
	err := n.Matrix(t)
	if err == nil {
		o.inner, err = env.Ridge(t, damping)
	}
	for d, q := range n.bases {
		if err == nil && !q.Empty() {
			w := n.Environment(d)
			turned := env.Matrix(w.Cols, w.Rows)
			scratch.Transpose(turned, w)
			o.outer[d], err = env.Ridge(turned, damping)
		}
	}
	return o, err
}

// Solve overwrites x with the minimiser of ‖T·x − b‖² + μ·‖x + s‖², where b is a field of complete data. Unless
// it is zero, s is a step that has been taken already.
func (o *Orthogonal) Solve(x tangent.Tangent, data *observed.Data, b observed.Field, s tangent.Tangent) {
	env := o.Env
	defer env.Release(env.Mark())
	var core []float64
	inner := env.Floats(o.Dimension())
	o.split(x, inner, s, func(outer kernels.Matrix, d int) {
		q, others := o.bases[d], slices.Clone(o.bases)
		others[d] = kernels.Matrix{}
		projected := data.Project(env, b, others).Unfold(d)
		y, taken := env.Matrix(projected.Dims()), env.Matrix(outer.Cols, outer.Rows)
		scratch.Unfold(y, projected)
		if core == nil {
			core = slices.Clone(env.Multiply(scratch.T, q, projected))
		}
		env.Remove(y, q)
		scratch.Transpose(taken, outer)
		scratch.Transpose(outer, o.outer[d].Solve(env, scratch.T, y, taken))
	})
	if core == nil {
		core = data.Project(env, b, o.bases).Data
	}
	o.addInner(x, o.inner.Solve(env, scratch.N, scratch.Column(core), scratch.Column(inner)).Data)
}
