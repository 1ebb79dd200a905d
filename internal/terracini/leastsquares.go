package terracini

import (
	"math"

	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// LeastSquares returns the x that minimises ‖T·x − b‖² + damping·‖x‖², and the
// smallest singular value of T stacked on √damping·I. It forms T whole.
func (s *Space) LeastSquares(b []float64, damping float64) (x []float64, sigmaMin float64, err error) {
	env, q := s.Env, s.Dimension()
	x = env.Floats(q)
	defer env.Release(env.Mark())
	a := env.Matrix(len(b)+q, q+1)
	if err := s.Matrix(a.Slice(0, len(b), 0, q)); err != nil {
		return nil, 0, err
	}
	copy(a.Col(q), b)
	for j := range q {
		a.Set(len(b)+j, j, math.Sqrt(damping))
	}
	if err := env.QR(a, kernels.Matrix{}); err != nil {
		return nil, 0, err
	}
	lower := env.Matrix(q, q)
	work.Transpose(lower, a.Slice(0, q, 0, q))
	copy(x, a.Col(q))
	env.SolveLower(work.T, lower, work.Column(x))
	sigma, err := env.SingularValues(lower)
	return x, sigma[q-1], err
}
