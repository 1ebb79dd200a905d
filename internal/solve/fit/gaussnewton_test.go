package fit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// eachOptimiser starts an optimiser of mixed terms at a random point, on random data.
func eachOptimiser(t *testing.T, missing float64, weighted bool, test func(*optimiser, *linear)) {
	dims := []int{5, 7, 9}
	shapes := []manifold.Shape{manifold.TuckerShape([]int{1, 1, 1}), manifold.TuckerShape([]int{2, 2, 1}), manifold.TrainShape(dims, []int{2, 2})}
	for _, b := range backend.Available() {
		rng, x, env := rand.New(rand.NewPCG(1, 2)), kernels.NewTensor(dims...), scratch.New(t.Context(), b)
		for i := range x.Data {
			x.Data[i] = rng.NormFloat64()
			if rng.Float64() < missing {
				x.Data[i] = math.NaN()
			}
		}
		var w kernels.Tensor
		if weighted {
			w = kernels.NewTensor(dims...)
			for i := range w.Data {
				w.Data[i] = math.Exp(rng.NormFloat64() / 2)
			}
		}
		data, err := observed.New(env, observed.Array{Tensor: x, Weights: w.Data}, observed.AsArray, 0)
		require.NoError(t, err)
		f := New(env, data, shapes, Settings{Spare: 1e9, Tolerance: 1e-10})
		a := attempt{on: f.full}
		a.terms, err = randomStart(env, f.full, f.shapes, rng)
		require.NoError(t, err)
		o, err := f.optimiser(env, &a)
		require.NoError(t, err)
		l, err := o.linearise()
		require.NoError(t, err)
		test(o, l)
	}
}

// eachWeighting is eachOptimiser with entries missing, without weights and with them.
func eachWeighting(t *testing.T, test func(*optimiser, *linear)) {
	eachOptimiser(t, 0.2, false, test)
	eachOptimiser(t, 0.2, true, test)
}

func TestGradientIsTheSlopeAlongTheRetraction(t *testing.T) {
	const h = 1e-6
	eachWeighting(t, func(o *optimiser, l *linear) {
		x, step := make([]float64, l.Dimension()), l.NewTangent()
		for i := range x {
			x[i] = h * math.Sin(float64(i))
		}
		l.Lift(step, x)
		want := 2 * floats.Dot(o.descent(l, o.gradient).Data, step.Data)
		ahead, err := o.retract(l, step)
		require.NoError(t, err)
		floats.Scale(-1, step.Data)
		behind, err := o.retract(l, step)
		require.NoError(t, err)
		assert.InEpsilon(t, want, (behind.residual*behind.residual-ahead.residual*ahead.residual)/2, 1e-6)
	})
}

func TestStepSolvesTheDampedLeastSquaresProblem(t *testing.T) {
	within := func(tolerance float64) func(*optimiser, *linear) {
		return func(o *optimiser, l *linear) {
			rows, q := int(o.data.Size()), l.Dimension()
			stacked, b := kernels.NewMatrix(rows+q, q), make([]float64, rows+q)
			require.NoError(t, l.Matrix(scratch.Rows(stacked, 0, rows)))
			o.damping = 0.1
			weights := kernels.NewMatrix(rows/l.Dims[2], l.Dims[2])
			o.data.SquaredWeights(o.env, weights, scratch.Indices(weights.Rows), 0)
			for at, square := range weights.Data {
				weights.Data[at] = math.Sqrt(square)
			}
			for j := range q {
				floats.Mul(stacked.Col(j)[:rows], weights.Data)
				stacked.Set(rows+j, j, math.Sqrt(o.damping))
			}
			copy(b, o.data.Project(o.env, observed.Residual(l.model).Once(), make([]kernels.Matrix, 3)).Data)
			var want mat.VecDense
			require.NoError(t, want.SolveVec(mat.DenseCopyOf(stacked), mat.NewVecDense(len(b), b)))

			step, _, err := o.step(l, o.descent(l, o.gradient))
			require.NoError(t, err)
			got := make([]float64, q)
			l.Lower(got, step)
			assert.Less(t, floats.Distance(want.RawVector().Data, got, 2), tolerance*want.Norm(2))
		}
	}
	eachOptimiser(t, 0, false, within(1e-10))
	eachWeighting(t, within(5*normaleq.Tolerance))
}

func TestEveryStepLowersTheResidual(t *testing.T) {
	eachWeighting(t, func(o *optimiser, _ *linear) {
		for range 10 {
			before := o.residual
			moved, err := o.iterate()
			require.NoError(t, err)
			require.True(t, moved)
			assert.Less(t, o.residual, before)
		}
	})
}
