package spectrum

import (
	"math"

	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// LowestDense returns the smallest eigenvalue of the positive semidefinite matrix
// whose lower triangle is in h, and whose norm is at least 1. It destroys h.
func LowestDense(env *work.Env, h kernels.Matrix) float64 {
	defer env.Release(env.Mark())
	_, lowest, _ := tridiagonalise(env, h).lowest(0)
	return lowest
}

// tridiagonalise applies Householder reflectors I − τ·v·vᵀ to both sides of h. Each takes
// v·wᵀ + w·vᵀ from the rest of h, which is put off until the pass that finds the next w.
// It is meant for matrices so small that calls of vector routines would take most of the
// time.
func tridiagonalise(env *work.Env, h kernels.Matrix) tridiagonal {
	const negligible = 1e-60 // a squared norm that is far below rounding, and above underflow
	n := h.Rows
	space := env.Floats(5 * n)
	t := tridiagonal{space[:n], space[n : 2*n]}
	v, w, spare := space[2*n:3*n], space[3*n:4*n], space[4*n:]
	for j := range n {
		u, square := h.Data[j*h.Stride:][:n], 0.0
		t.alpha[j] = u[j] - 2*v[j]*w[j]
		for i := j + 1; i < n; i++ {
			u[i] -= v[i]*w[j] + w[i]*v[j]
			square += u[i] * u[i]
		}
		tau := 0.0
		if square >= negligible {
			t.beta[j] = -math.Copysign(math.Sqrt(square), u[j+1])
			tau = 1 / (square - t.beta[j]*u[j+1])
			u[j+1] -= t.beta[j]
		}
		p, along := spare, 0.0
		clear(p)
		for c := j + 1; c < n; c++ {
			updateAndMultiply(h.Data[c*h.Stride:][c:n], v[c:], w[c:], u[c:], p[c:])
			along += u[c] * p[c]
		}
		along *= tau / 2
		for i := j + 1; i < n; i++ {
			p[i] = tau * (p[i] - along*u[i])
		}
		v, w, spare = u, p, w
	}
	return t
}

// updateAndMultiply takes v·wᵀ + w·vᵀ from one column of a symmetric matrix, given from the
// diagonal down, and adds to p what that column and its row give to the product with u.
func updateAndMultiply(col, v, w, u, p []float64) {
	v, w, u, p = v[:len(col)], w[:len(col)], u[:len(col)], p[:len(col)]
	v0, w0, u0 := v[0], w[0], u[0]
	col[0] -= 2 * v0 * w0
	sum := col[0] * u0
	for i := 1; i < len(col); i++ {
		a := col[i] - (v[i]*w0 + w[i]*v0)
		col[i] = a
		p[i] += a * u0
		sum += a * u[i]
	}
	p[0] += sum
}
