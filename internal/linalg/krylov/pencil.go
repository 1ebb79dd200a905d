package krylov

import (
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// Pencil is the eigenproblem H·x = θ·RᵀR·x, for a positive definite H and any R.
type Pencil struct {
	Apply Operator
	// Precondition overwrites dst with an approximation of (H − θ·RᵀR)⁺·r that is positive definite.
	Precondition func(dst, r []float64, theta float64)
	// Restrict is the product with R, which has Rows rows, and Extend adds alpha·Rᵀ·y to dst.
	// Both are nil for the identity.
	Restrict Operator
	Extend   func(dst []float64, alpha float64, y []float64)
	Rows     int
	// Goal returns the norm of the residual to stop at, for xᵀHx = 1, and whether the noise is too
	// much for θ.
	Goal func(theta float64) (residual float64, noisy bool)
	// Noise bounds the error of Apply on a unit vector. Accurate is Apply without that error.
	Noise    float64
	Accurate func(dst, x []float64) error
	// Even accurate products are rounded, which can keep the residual above the goal. In exact
	// arithmetic θ falls at every step. Once it does not, a residual of Slack times the goal will do,
	// and that much more for each further such step, up to mostIdle. The error of θ goes with its square.
	Slack float64
}

const mostIdle = 100

// usualNoise is the part of its bound that the noise usually reaches.
const usualNoise = 1.0 / 16

// direction is a vector with its products with H and R.
type direction struct{ v, h, r []float64 }

// descent is one run of Minimise.
type descent struct {
	*Pencil
	x, t, d                  direction // the iterate, its correction, and a direction of conjugate gradients
	residual, linear, search []float64
	energy, mass, theta      float64 // xᵀHx, ‖R·x‖² and their ratio
	accurate                 bool    // H·x comes from Accurate
	steps, maxSteps          int
	idle                     int // accurate steps that have not lowered θ
}

// Minimise returns the least θ, and overwrites the start with its eigenvector. It is Newton's method
// on the Rayleigh quotient, with each step from truncated conjugate gradients: the Jacobi–Davidson
// method as in Notay, "Combination of Jacobi–Davidson and conjugate gradients for the partial
// symmetric eigenproblem" (2002).
//
// If the noise matters, the last few steps are multiplied accurately, as in iterative refinement.
func (p *Pencil) Minimise(env *scratch.Env, start []float64, maxSteps int) (theta float64, steps int, err error) {
	defer env.Release(env.Mark())
	n := len(start)
	s := descent{
		Pencil: p, x: p.newDirection(env, start), t: p.newDirection(env, env.Floats(n)), d: p.newDirection(env, env.Floats(n)),
		residual: env.Floats(n), linear: env.Floats(n), search: env.Floats(n), maxSteps: maxSteps,
	}
	err = s.multiply(s.x)
	for done := false; !done && err == nil; {
		done, err = s.iterate(env)
	}
	return s.theta, s.steps, err
}

func (s *descent) iterate(env *scratch.Env) (done bool, err error) {
	x, previous := s.x, s.theta
	s.energy, s.mass = pairwiseDot(x.v, x.h), pairwiseDot(x.r, x.r)
	s.theta = s.energy / s.mass
	copy(s.residual, x.h)
	s.extend(s.residual, -s.theta, x)
	goal, noisy := s.Goal(s.theta)
	norm, floor := simd.Norm(s.residual), usualNoise*s.Noise*simd.Norm(x.v)
	if math.IsInf(goal, 1) {
		return true, nil
	}
	goal *= math.Sqrt(s.energy)
	if !s.accurate {
		goal = max(goal, floor)
	}
	stuck := s.accurate && s.theta >= previous
	if stuck {
		s.idle = min(s.idle+1, mostIdle)
	}
	switch {
	case norm <= goal && noisy && !s.accurate:
		s.accurate, s.theta = true, math.Inf(1)
		return false, s.multiply(x)
	case norm <= goal, stuck && norm <= float64(s.idle)*s.Slack*goal:
		return true, nil
	case s.steps > s.maxSteps || !(s.energy > 0):
		return false, ErrStalled
	}
	if err := s.correct(env, goal/2); err != nil {
		return false, err
	}
	alpha, beta, ok := ritzStep(x, s.t, s.d, s.residual, s.energy, s.theta)
	if !ok {
		return false, ErrStalled
	}
	s.add(x, alpha, s.t)
	s.add(x, beta, s.d)
	return false, nil
}

// correct solves (H − θ·RᵀR)·t = −residual by conjugate gradients, with x kept out by a term of rank 1.
// It stops at the goal, or once the change in θ outweighs what is left. If it meets a direction of
// negative curvature it leaves that in d, which is otherwise zero.
func (s *descent) correct(env *scratch.Env, goal float64) error {
	x, t, d, z := s.x, s.t, s.d, s.search
	simd.ScaleTo(s.linear, -1, s.residual)
	clear(t.v)
	clear(t.r)
	clear(d.v)
	gain, previous, curved, scale := 0.0, 1.0, false, simd.Norm(x.h)
	for ; s.steps <= s.maxSteps; s.steps++ {
		if err := env.Context.Err(); err != nil {
			return err
		}
		s.Precondition(z, s.linear, s.theta)
		square := simd.Dot(s.linear, z)
		simd.ScaleTo(d.v, square/previous, d.v)
		simd.Axpy(1, z, d.v)
		s.Apply(d.h, d.v)
		s.restrict(d)
		s.extend(d.h, -s.theta, d)
		simd.Axpy(simd.Dot(x.h, d.v)/s.energy, x.h, d.h)
		curvature := simd.Dot(d.v, d.h)
		curved = !(curvature > 0)
		if curved {
			break
		}
		length := square / curvature
		simd.Axpy(length, d.v, t.v)
		simd.Axpy(-length, d.h, s.linear)
		if s.Restrict != nil {
			simd.Axpy(length, d.r, t.r)
		}
		gain, previous = gain+length*square, square
		turn := simd.Norm(t.r) / math.Sqrt(s.mass)
		if norm := simd.Norm(s.linear); turn > 1 || norm <= max(goal, gain/s.energy*turn*scale) {
			break
		}
	}
	s.steps++
	if !curved {
		clear(d.v)
		clear(d.h)
		clear(d.r)
		return s.multiply(t)
	}
	if gain == 0 {
		s.t, s.d = d, t
		clear(t.h)
		return s.multiply(d)
	}
	if err := s.multiply(t); err != nil {
		return err
	}
	return s.multiply(d)
}

func (p *Pencil) newDirection(env *scratch.Env, v []float64) direction {
	if p.Restrict == nil {
		return direction{v, env.Floats(len(v)), v}
	}
	return direction{v, env.Floats(len(v)), env.Floats(p.Rows)}
}

func (s *descent) multiply(x direction) error {
	s.restrict(x)
	if s.accurate {
		return s.Accurate(x.h, x.v)
	}
	s.Apply(x.h, x.v)
	return nil
}

func (p *Pencil) restrict(x direction) {
	if p.Restrict != nil {
		p.Restrict(x.r, x.v)
	}
}

// extend adds alpha·RᵀR·x to dst.
func (p *Pencil) extend(dst []float64, alpha float64, x direction) {
	if p.Extend == nil {
		simd.Axpy(alpha, x.v, dst)
	} else {
		p.Extend(dst, alpha, x.r)
	}
}

// add adds alpha·x to y.
func (p *Pencil) add(y direction, alpha float64, x direction) {
	simd.Axpy(alpha, x.v, y.v)
	simd.Axpy(alpha, x.h, y.h)
	if p.Restrict != nil {
		simd.Axpy(alpha, x.r, y.r)
	}
}

// ritzStep returns the x + alpha·w + beta·d of least Rayleigh quotient. It takes H − θ·RᵀR on x from
// the residual, which keeps the digits of a step far shorter than √ε.
func ritzStep(x, w, d direction, residual []float64, energy, theta float64) (alpha, beta float64, ok bool) {
	const independent = 1e-10 // the least squared sine between a direction and those before it
	// h is the Gram matrix of x, w and d under H, and a that under H − θ·RᵀR.
	h, a, others := [3][3]float64{{energy}}, [3][3]float64{}, [2]direction{w, d}
	for i, u := range others {
		a[i+1][0] = simd.Dot(u.v, residual)
		h[i+1][0] = a[i+1][0] + theta*simd.Dot(u.r, x.r)
		for j, v := range others[:i+1] {
			h[i+1][j+1] = simd.Dot(u.v, v.h)
			a[i+1][j+1] = h[i+1][j+1] - theta*simd.Dot(u.r, v.r)
		}
	}
	// Gram–Schmidt under H: the rows of basis are the coefficients of orthonormal vectors.
	var basis, reduced [3][3]float64
	size := 0
	for ; size < 3; size++ {
		row, square := &basis[size], h[size][size]
		row[size] = 1
		for _, earlier := range basis[:size] {
			along := earlier[0]*h[size][0] + earlier[1]*h[size][1]
			row[0], row[1], square = row[0]-along*earlier[0], row[1]-along*earlier[1], square-along*along
		}
		if !(square > independent*h[size][size]) {
			break
		}
		for k := range row {
			row[k] /= math.Sqrt(square)
		}
	}
	for i := range size {
		for j := range i + 1 {
			for k := range i + 1 {
				for l := range j + 1 {
					reduced[i][j] += basis[i][k] * a[max(k, l)][min(k, l)] * basis[j][l]
				}
			}
			reduced[j][i] = reduced[i][j]
		}
	}
	var step [3]float64
	for i, weight := range lowestVector(reduced, size) {
		for k := range step {
			step[k] += weight * basis[i][k]
		}
	}
	alpha, beta = step[1]/step[0], step[2]/step[0]
	return alpha, beta, (alpha != 0 || beta != 0) && math.Abs(alpha)+math.Abs(beta) <= math.MaxFloat64
}

// lowestVector returns the eigenvector of the least eigenvalue of a's leading block of that size, by
// Jacobi's method, which finds its small entries to full relative accuracy.
func lowestVector(a [3][3]float64, size int) [3]float64 {
	const sweeps = 5 // convergence is quadratic
	vectors := [3][3]float64{{1}, {0, 1}, {0, 0, 1}}
	for range sweeps {
		for i := range size {
			for j := range i {
				if a[i][j] == 0 {
					continue
				}
				half := (a[i][i] - a[j][j]) / 2
				t := a[i][j] / (half + math.Copysign(math.Hypot(half, a[i][j]), half))
				c := 1 / math.Sqrt(1+t*t)
				a[i][i], a[j][j], a[i][j], a[j][i] = a[i][i]+t*a[i][j], a[j][j]-t*a[i][j], 0, 0
				k := 3 - i - j
				a[k][i], a[k][j] = c*(a[k][i]+t*a[k][j]), c*(a[k][j]-t*a[k][i])
				a[i][k], a[j][k] = a[k][i], a[k][j]
				for k := range 3 {
					vectors[i][k], vectors[j][k] = c*(vectors[i][k]+t*vectors[j][k]), c*(vectors[j][k]-t*vectors[i][k])
				}
			}
		}
	}
	least := 0
	for i := range size {
		if a[i][i] < a[least][least] {
			least = i
		}
	}
	return vectors[least]
}
