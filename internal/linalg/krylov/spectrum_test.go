package krylov_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
)

// rounding bounds what building and reducing a matrix of norm 4 and order 60 does
// to an eigenvalue.
const rounding = 1e-13

// spectra returns lists of n eigenvalues between 0 and 4.
func spectra(n int) map[string][]float64 {
	fill := func(f func(i float64) float64) []float64 {
		values := make([]float64, n)
		for i := range values {
			values[i] = f(float64(i))
		}
		return values
	}
	return map[string][]float64{
		"identity":  fill(func(float64) float64 { return 1 }),
		"even":      fill(func(i float64) float64 { return 1 + i/20 }),
		"repeated":  fill(func(i float64) float64 { return 0.5 + math.Mod(i, 3) }),
		"clustered": fill(func(i float64) float64 { return 0.5 + math.Mod(i, 3) + 1e-8*i }),
		"graded":    fill(func(i float64) float64 { return 2 * math.Pow(0.9, i) }),
	}
}

// symmetric returns a dense matrix with the given eigenvalues, and its operator.
func symmetric(values []float64) (*mat.Dense, krylov.Operator) {
	n := len(values)
	q := mat.DenseCopyOf(sbtdtest.NewSource(1).Orthonormal(n, n))
	var a mat.Dense
	a.Product(q, mat.NewDiagDense(n, values), q.T())
	return &a, func(dst, x []float64) { mat.NewVecDense(n, dst).MulVec(&a, mat.NewVecDense(n, x)) }
}

func converged(e krylov.Estimate) bool { return e.Residual <= 1e-11 }

// Threads share the vectors of an operator this large, and too few are kept to sum the Ritz vector from them.
func TestLowestOfALongDiagonal(t *testing.T) {
	diagonal := floats.Span(make([]float64, 100_003), 1, 2)
	diagonal[len(diagonal)-1] = 0.5
	vector := make([]float64, len(diagonal))
	apply := func(dst, x []float64) { floats.MulTo(dst, diagonal, x) }
	e, err := krylov.Lowest(scratch.New(t.Context(), backend.Gonum()), len(diagonal), apply, 100, converged, vector)
	require.NoError(t, err)
	assert.InDelta(t, 0.5, e.Value, rounding)
	assert.InDelta(t, 1, math.Abs(vector[len(vector)-1]), rounding)
}

func TestLowestFindsAKnownEigenvalue(t *testing.T) {
	env := scratch.New(t.Context(), backend.Gonum())
	for _, n := range []int{1, 2, 3, 17, 60} {
		for name, values := range spectra(n) {
			a, apply := symmetric(values)
			want := slices.Min(values)
			assert.InDelta(t, want, krylov.LowestDense(env, kernels.MatrixOf(a)), rounding, "%s, order %d", name, n)

			vector, image := make([]float64, n), make([]float64, n)
			e, err := krylov.Lowest(env, n, apply, 1000, converged, vector)
			require.NoError(t, err, "%s, order %d", name, n)
			assert.InDelta(t, want, e.Value, e.Residual+rounding, "%s, order %d", name, n)
			assert.InDelta(t, 1, floats.Norm(vector, 2), rounding)
			apply(image, vector)
			floats.AddScaled(image, -want, vector)
			assert.Less(t, floats.Norm(image, 2), 1e-10, "%s, order %d", name, n)
		}
	}
}

func TestSolveRecoversAKnownVector(t *testing.T) {
	const n, tolerance, condition = 60, 1e-12, 501
	env, want := scratch.New(t.Context(), backend.Gonum()), sbtdtest.NewSource(2).Vector(n)
	values := spectra(n)["graded"]
	_, apply := symmetric(values)
	for i, v := range values {
		values[i] = 1 / v
	}
	_, inverse := symmetric(values)
	for steps, precondition := range map[int]krylov.Operator{1000: nil, 2: inverse} {
		b := make([]float64, n)
		apply(b, want)
		require.NoError(t, krylov.Solve(env, apply, precondition, b, tolerance, steps))
		assert.Less(t, floats.Distance(want, b, 2), tolerance*condition*floats.Norm(want, 2))
	}
}

func TestIterationsSayWhyTheyStop(t *testing.T) {
	const n = 60
	_, apply := symmetric(spectra(n)["graded"])
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for ctx, want := range map[context.Context]error{t.Context(): krylov.ErrStalled, cancelled: context.Canceled} {
		env := scratch.New(ctx, backend.Gonum())
		_, err := krylov.Lowest(env, n, apply, 8, converged, nil)
		assert.ErrorIs(t, err, want)
		assert.ErrorIs(t, krylov.Solve(env, apply, nil, sbtdtest.NewSource(3).Vector(n), 1e-12, 8), want)
	}
}

func TestLowestOfASingularOperator(t *testing.T) {
	_, apply := symmetric([]float64{2, 3, 0})
	for _, vector := range [][]float64{nil, make([]float64, 3)} {
		e, err := krylov.Lowest(scratch.New(t.Context(), backend.Gonum()), 3, apply, 1000, converged, vector)
		assert.NoError(t, err, "with a vector: %v", vector != nil)
		assert.InDelta(t, 0, e.Value, rounding)
	}
}

// The Lanczos vectors gather in a few entries here, and a running sum would drop the
// products of all the others.
func TestLowestKeepsItsAccuracyAtAHighOrder(t *testing.T) {
	const want = 1e-6
	env, few := scratch.New(t.Context(), backend.Gonum()), []float64{want, 0.01, 1.99, 2.3}
	apply := func(dst, x []float64) {
		copy(dst, x)
		floats.Mul(dst[:len(few)], few)
	}
	for _, n := range []int{200_000, 500_000, 1_000_000} {
		e, err := krylov.Lowest(env, n, apply, 100, func(e krylov.Estimate) bool { return e.Residual <= 64*scratch.Epsilon }, nil)
		require.NoError(t, err)
		assert.InDelta(t, want, e.Value, 16*scratch.Epsilon, "order %d", n)
	}
}
