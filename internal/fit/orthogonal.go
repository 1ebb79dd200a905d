package fit

import (
	"github.com/go-sbtd/terracini/internal/terracini"
	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// orthogonal minimises ‖T·x − b‖² + μ·‖x‖² by a QR factorisation of each block that
// normal squares. Its error grows with κ and not with κ².
type orthogonal struct {
	*normal
	inner work.Ridge
	outer []work.Ridge
}

func newOrthogonal(n *normal, damping float64) (*orthogonal, error) {
	env := n.Env
	o := &orthogonal{normal: n, outer: make([]work.Ridge, len(n.Dims))}
	t := env.Matrix(int(work.Size(n.Dims)), n.Dimension())
	err := n.Matrix(t)
	if err == nil {
		o.inner, err = env.Ridge(t, damping)
	}
	for d, q := range n.bases {
		if err == nil && !q.Empty() {
			w := n.Environment(d)
			turned := env.Matrix(w.Cols, w.Rows)
			work.Transpose(turned, w)
			o.outer[d], err = env.Ridge(turned, damping)
		}
	}
	return o, err
}

func (o *orthogonal) solve(x terracini.Tangent, b kernels.Tensor) {
	env, last := o.Env, len(o.Dims)-1
	defer env.Release(env.Mark())
	others := env.Matrices(len(o.bases))
	others[last] = o.bases[last]
	reduced := env.Multilinear(work.T, others, b)
	for d, q := range o.bases {
		if q.Empty() {
			continue
		}
		copy(others, o.bases)
		others[d], others[last] = kernels.Matrix{}, kernels.Matrix{}
		from := reduced
		if d == last {
			from = b
		}
		unfolding := env.Multilinear(work.T, others, from).Unfold(d)
		y := env.Matrix(unfolding.Dims())
		work.Unfold(y, unfolding)
		env.Gemm(work.N, work.N, -1, q, env.Product(work.T, work.N, q, y), 1, y)
		work.Transpose(x.X[d], o.outer[d].Solve(env, work.T, y))
	}
	core := env.Multilinear(work.T, o.bases[:last], reduced)
	o.addInner(x, o.inner.Solve(env, work.N, work.Column(core.Data)).Data)
}
