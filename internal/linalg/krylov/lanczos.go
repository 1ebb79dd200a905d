package krylov

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// ErrStalled means that an iteration used up its steps or broke down.
var ErrStalled = errors.New("the iteration did not converge")

// For a Ritz vector, Lowest keeps up to keptSteps vectors, of keptEntries entries in all: a megabyte.
const keptSteps, keptEntries = 128, 1 << 17

// Operator overwrites dst with the product of a symmetric matrix and x.
type Operator func(dst, x []float64)

// Estimate is a Ritz value: it is no lower than the smallest eigenvalue, and some
// eigenvalue lies within Residual of it.
type Estimate struct {
	Value, Residual float64
	Norm            float64 // roughly that of the operator
	Steps           int
}

// Lowest runs the Lanczos iteration on an operator of order n, from a fixed
// pseudo-random start, until enough accepts the smallest Ritz value. Unless vector
// is nil it receives the Ritz vector, which doubles the cost of a long iteration.
//
// It keeps three vectors and does not reorthogonalise. Eigenvalues that have
// converged then turn up again, which costs steps but no accuracy (Paige, "Accuracy
// and effectiveness of the Lanczos algorithm for the symmetric eigenproblem", 1980).
func Lowest(env *scratch.Env, n int, apply Operator, maxSteps int, enough func(Estimate) bool, vector []float64) (Estimate, error) {
	defer env.Release(env.Mark())
	rec := newRecurrence(env, n)
	var t tridiagonal
	e, check := Estimate{Value: math.Inf(-1)}, 4
	var kept []kernels.Matrix // the first Lanczos vectors
	if vector != nil {
		kept = env.Matrices(min(keptSteps, keptEntries/n))
	}
	for k := 1; k <= maxSteps; k++ {
		if k <= len(kept) {
			kept[k-1] = env.Clone(scratch.Column(rec.current))
		}
		if len(t.alpha) == cap(t.alpha) {
			t.alpha, t.beta = append(env.Floats(4 * (k + 31))[:0], t.alpha...), append(env.Floats(4 * (k + 31))[:0], t.beta...)
		}
		alpha, beta := rec.step(apply)
		t.alpha, t.beta = append(t.alpha, alpha), append(t.beta, beta)
		// A small beta means that the space is nearly invariant.
		if k < check && beta > 1e-6*math.Abs(alpha) {
			continue
		}
		if err := env.Context.Err(); err != nil {
			return e, err
		}
		// A check costs about as much as a step of an operator of order 10·k.
		check = k + min(1+80*k/n, 4+k/8)
		mark := env.Mark()
		y := env.Floats(k)
		e = t.estimate(y, env.Floats(k), e.Value-e.Residual)
		switch {
		case !enough(e):
		case vector == nil:
			return e, nil
		case k <= len(kept):
			combine(vector, kept, y)
			return e, nil
		default:
			return e, replay(env, apply, t, y, e, vector)
		}
		if !(beta > 0) {
			break
		}
		env.Release(mark)
	}
	return e, ErrStalled
}

// combine overwrites vector with the unit vector along the sum of the basis, with the weights y.
func combine(vector []float64, basis []kernels.Matrix, y []float64) {
	clear(vector)
	for k, weight := range y {
		simd.Axpy(weight, basis[k].Data, vector)
	}
	simd.ScaleTo(vector, 1/simd.Norm(vector), vector)
}

// estimate returns the smallest Ritz value, and overwrites y with its coordinates.
func (t tridiagonal) estimate(y, scratch []float64, guess float64) Estimate {
	below, above, norm := t.lowest(guess)
	t.eigenvector(y, scratch, below)
	return Estimate{Value: above, Residual: t.residual(y, above), Norm: norm, Steps: len(y)}
}

// replay runs the recurrence that gave t again, to sum its vectors with the weights y.
func replay(env *scratch.Env, apply Operator, t tridiagonal, y []float64, e Estimate, vector []float64) error {
	rec, same := newRecurrence(env, len(vector)), true
	clear(vector)
	for k, weight := range y {
		if err := env.Context.Err(); err != nil {
			return err
		}
		simd.Axpy(weight, rec.current, vector)
		alpha, beta := rec.step(apply)
		same = same && alpha == t.alpha[k] && beta == t.beta[k]
	}
	simd.ScaleTo(vector, 1/simd.Norm(vector), vector)
	if same {
		return nil
	}
	// The two runs can part if the backend's thread count changed between them.
	const agreement = 1e-6
	apply(rec.next, vector)
	if !(math.Abs(simd.Dot(vector, rec.next)-e.Value) <= e.Residual+agreement*math.Abs(e.Value)+16*scratch.Epsilon*e.Norm) {
		return ErrStalled
	}
	return nil
}

// Threads share a vector of more than sharedLength entries, in pieces that stay in their caches.
const (
	sharedLength = 1 << 16
	pieceLength  = 1 << 13
)

// recurrence is the three-term recurrence of the Lanczos vectors.
type recurrence struct {
	previous, current, next []float64
	beta                    float64
	threads                 int
	sums                    []float64 // one for each piece, or none for a short vector
}

func newRecurrence(env *scratch.Env, n int) recurrence {
	r := recurrence{previous: env.Floats(n), current: env.Floats(n), next: env.Floats(n)}
	if n > sharedLength {
		r.threads, r.sums = env.Info().Threads, env.Floats((n+pieceLength-1)/pieceLength)
	}
	Scatter(r.current, 0)
	simd.ScaleTo(r.current, 1/simd.Norm(r.current), r.current)
	return r
}

func (r *recurrence) step(apply Operator) (alpha, beta float64) {
	apply(r.next, r.current)
	alpha = r.sweep(subtractAndDot, r.beta, r.previous, r.current)
	r.beta = math.Sqrt(r.sweep(subtractAndDot, alpha, r.current, r.next))
	r.sweep(divide, r.beta, r.next, r.next)
	r.previous, r.current, r.next = r.current, r.next, r.previous
	return alpha, r.beta
}

// sweep runs pass on the pieces of the next vector, x and y, and adds up what it returns.
func (r *recurrence) sweep(pass func(next []float64, c float64, x, y []float64) float64, c float64, x, y []float64) float64 {
	next, sums := r.next, r.sums
	if sums == nil {
		return pass(next, c, x, y)
	}
	simd.Spread(len(sums), r.threads, func(i int) {
		from, to := i*pieceLength, min((i+1)*pieceLength, len(next))
		sums[i] = pass(next[from:to], c, x[from:to], y[from:to])
	})
	return floats.SumCompensated(sums)
}

// subtractAndDot takes c·x from next, and returns the inner product of the rest with y.
func subtractAndDot(next []float64, c float64, x, y []float64) float64 {
	simd.Axpy(-c, x, next)
	return pairwiseDot(y, next)
}

func divide(next []float64, c float64, x, _ []float64) float64 {
	simd.ScaleTo(next, 1/c, x)
	return 0
}

// pairwiseDot is an inner product whose error hardly grows with the length. An error in
// alpha or beta moves the Ritz values by as much, and one running sum of many like
// products can be off by hundreds of ε.
func pairwiseDot(x, y []float64) float64 {
	const leaf = 512 // long enough to hide the call
	if len(x) <= leaf {
		return simd.Dot(x, y)
	}
	half := (len(x)/leaf + 1) / 2 * leaf
	return pairwiseDot(x[:half], y[:half]) + pairwiseDot(x[half:], y[half:])
}

// Scatter fills x with pseudo-random numbers between −1 and 1 that depend on seed
// alone.
func Scatter(x []float64, seed uint64) {
	var source rand.PCG
	source.Seed(seed, 1)
	for i := range x {
		x[i] = float64(int64(source.Uint64())) * 0x1p-63 //nolint:gosec // wrapping gives the sign
	}
}
