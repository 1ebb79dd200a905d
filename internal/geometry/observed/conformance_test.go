package observed

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// assertClose compares to the rounding of sums as large as the largest entry.
func assertClose(t *testing.T, want, got []float64, what string) {
	t.Helper()
	if assert.Len(t, got, len(want), what) {
		assert.LessOrEqual(t, floats.Distance(want, got, math.Inf(1)), 1e-11*floats.Norm(want, math.Inf(1)), what)
	}
}

func (s subject) random(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = s.rng.NormFloat64()
	}
	return x
}

func (s subject) factors(rank int) (factors []kernels.Matrix) {
	for _, n := range s.Dims {
		factors = append(factors, scratch.Reshape(s.random(n*rank), n, rank))
	}
	return factors
}

// entryOf multiplies column r of the factors at an index, in all modes but some.
func entryOf(factors []kernels.Matrix, index []int, r int, except ...int) float64 {
	product := 1.0
	for d, a := range factors {
		if !slices.Contains(except, d) {
			product *= a.At(index[d], r)
		}
	}
	return product
}

// field is a Field with its entries.
type field struct {
	Field
	name    string
	entries []float64
}

func (s subject) fields(rank int) []field {
	factors := s.factors(rank)
	model := CPD(factors)
	all := []field{
		{Residual(model), "residual", nil}, {Residual(model).Once(), "once", nil}, {Residual(model).Squared(), "squared", nil},
		{Weighted(model), "model", nil}, {Weighted(model).Once(), "model once", nil}, {Weights(), "weights", nil},
	}
	eachIndex(s.Dims, func(at int, index []int) {
		m, w := 0.0, s.w[at]
		for r := range rank {
			m += entryOf(factors, index, r)
		}
		e := s.y[at] - m
		for k, v := range []float64{w * w * e, w * e, w * w * w * w * e * e, w * w * m, w * m, w * w} {
			all[k].entries = append(all[k].entries, v)
		}
	})
	return all
}

func TestTheSummaryIsThatOfTheEntries(t *testing.T) {
	eachSubject(t, []int{7, 9, 4}, func(t *testing.T, s subject) {
		counts, squares, weights := s.NewFactors(s.env, 1), 0.0, 0.0
		eachIndex(s.Dims, func(at int, index []int) {
			squares, weights = squares+s.w[at]*s.y[at]*s.w[at]*s.y[at], weights+s.w[at]*s.w[at]
			for d := 0; d < len(index) && s.w[at] > 0; d++ {
				counts[d].Data[index[d]]++
			}
		})
		for d, want := range counts {
			assert.Equal(t, want.Data, s.Counts[d])
		}
		assert.Equal(t, floats.Sum(counts[0].Data), s.Entries)
		assert.InEpsilon(t, math.Sqrt(squares), s.Norm, 1e-12)
		assert.InEpsilon(t, weights/s.Size(), s.Coverage, 1e-12)
		assert.GreaterOrEqual(t, s.Heaviest*(1+1e-12), slices.Max(s.w))
		assert.True(t, !s.Complete || slices.Max(s.w) < (1+1e-6)*slices.Min(s.w))

		last := len(s.Dims) - 1
		got := kernels.NewMatrix(len(s.w)/s.Dims[last], s.Dims[last]-1)
		s.SquaredWeights(s.env, got, scratch.Indices(got.Rows), 1)
		assertClose(t, floats.MulTo(make([]float64, len(s.w)), s.w, s.w)[got.Rows:], got.Data, "squared weights")
	})
}

// The larger sizes take several tiles, batches and shares.
func TestMTTKRPIsItsDefinition(t *testing.T) {
	for _, dims := range [][]int{{29}, {5, 8}, {6, 4, 5}, {3, 4, 2, 3, 5}, {3, 530, 11}, {530, 40, 3}} {
		eachSubject(t, dims, func(t *testing.T, s subject) {
			factors, fields := s.factors(9), s.fields(3)
			if s.Size() > 1000 {
				fields = fields[:1]
			}
			for _, f := range fields {
				want, got, once := s.NewFactors(s.env, 9), s.factors(9), 0.0
				eachIndex(s.Dims, func(at int, index []int) {
					for d := range want {
						for r := range 9 {
							want[d].Col(r)[index[d]] += f.entries[at] * entryOf(factors, index, r, d)
						}
					}
					if s.w[at] > 0 {
						once += f.entries[at] / s.w[at] * f.entries[at] / s.w[at]
					}
				})
				squares := s.MTTKRP(s.env, f.Field, factors, got)
				for d := range want {
					assertClose(t, want[d].Data, got[d].Data, f.name)
				}
				if f.power == 2 && !f.squared {
					assert.InEpsilon(t, once, squares, 1e-11, f.name)
				}
			}
		})
	}
}

func TestSliceBlocksPairsAndProjections(t *testing.T) {
	eachSubject(t, []int{5, 3, 6, 4}, func(t *testing.T, s subject) {
		factors, pairs := s.factors(3), ColumnPairs(3)
		for _, f := range s.fields(2) {
			blocks, pair := s.NewFactors(s.env, len(pairs)), kernels.NewMatrix(s.Dims[3]*s.Dims[1], 3)
			eachIndex(s.Dims, func(at int, index []int) {
				for d := range blocks {
					for k, p := range pairs {
						blocks[d].Col(k)[index[d]] += f.entries[at] * entryOf(factors, index, p.R, d) * entryOf(factors, index, p.S, d)
					}
				}
				for r := range 3 {
					pair.Col(r)[index[3]+s.Dims[3]*index[1]] += f.entries[at] * entryOf(factors, index, r, 1, 3)
				}
			})
			sums := s.NewFactors(s.env, blocks[0].Cols)
			s.SliceSums(s.env, f.Field, factors, ColumnPairs(3), sums)
			for d, sum := range sums {
				assertClose(t, blocks[d].Data, sum.Data, f.name)
			}
			assertClose(t, pair.Data, s.Pair(s.env, f.Field, factors, 3, 1).Data, f.name)
			for _, bases := range [][]kernels.Matrix{factors, {factors[0], factors[1], {}, {}}, {{}, {}, {}, {}}} {
				want := s.env.Multilinear(scratch.T, bases, kernels.Tensor{Dims: s.Dims, Data: f.entries})
				assertClose(t, want.Data, s.Project(s.env, f.Field, bases).Data, f.name)
			}
		}
	})
}

// eachSpace draws terms of each kind that the form takes, with their norms and their Terracini matrix.
func (s subject) eachSpace(t *testing.T, test func(space *tangent.Space, shapes []manifold.Shape, norms []float64, matrix kernels.Matrix)) {
	one := manifold.TuckerShape([]int{1, 1, 1, 1})
	models := [][]manifold.Shape{{one, one, one}, {manifold.TuckerShape([]int{2, 1, 2, 2}), one, manifold.TrainShape(s.Dims, []int{2, 2, 2})}}
	if !s.anyTerms {
		models = models[:1]
	}
	for _, shapes := range models {
		var terms []manifold.Term
		for _, shape := range shapes {
			term, err := shape.Random(s.rng, s.Dims)
			require.NoError(t, err)
			term, err = shape.Truncate(s.env, kernels.Tensor{Dims: term.Ranks, Data: term.Core().C}, term.Factors())
			require.NoError(t, err)
			terms = append(terms, term)
		}
		space, err := tangent.New(s.env, terms)
		require.NoError(t, err)
		matrix := kernels.NewMatrix(len(s.y), space.Dimension())
		require.NoError(t, space.Matrix(matrix))
		test(&space, shapes, []float64{1, 2, 3}, matrix)
	}
}

func TestTheGradientIsTheSlopeOfTheSquaredResidual(t *testing.T) {
	const h = 1e-5
	eachSubject(t, []int{5, 3, 6, 4}, func(t *testing.T, s subject) {
		s.eachSpace(t, func(space *tangent.Space, shapes []manifold.Shape, norms []float64, _ kernels.Matrix) {
			gradient, step, direction := space.NewTangent(), space.NewTangent(), s.random(space.Dimension())
			s.Jacobian(space).ApplyTransposed(gradient, Residual(Sum(space, norms)))
			squaresAt := func(length float64) float64 {
				space.Lift(step, floats.ScaleTo(make([]float64, len(direction)), length, direction))
				terms, moved := make([]manifold.Term, len(norms)), make([]float64, len(norms))
				for r, norm := range norms {
					core, factors, err := space.Retract(r, norm, step)
					require.NoError(t, err)
					terms[r], err = shapes[r].Truncate(s.env, core, factors)
					require.NoError(t, err)
					moved[r] = terms[r].Norm.Shifted(0)
				}
				there, err := tangent.New(s.env, terms)
				require.NoError(t, err)
				return s.Squares(s.env, Residual(Sum(&there, moved)))
			}
			slope := (squaresAt(-h) - squaresAt(h)) / 4
			assert.InDelta(t, slope, floats.Dot(gradient.Data, step.Data), 1e-6*floats.Norm(gradient.Data, 2)*floats.Norm(step.Data, 2))
		})
	})
}

func TestTheJacobianIsAdjointToItsTransposeAndGivesTheNormalMatrix(t *testing.T) {
	eachSubject(t, []int{5, 3, 6, 4}, func(t *testing.T, s subject) {
		s.eachSpace(t, func(space *tangent.Space, _ []manifold.Shape, _ []float64, matrix kernels.Matrix) {
			j, x, f := s.Jacobian(space), s.random(space.Dimension()), s.fields(2)[0]
			v, image, got := space.NewTangent(), space.NewTangent(), make([]float64, len(x))
			space.Lift(v, x)
			var tx, want mat.VecDense
			tx.MulVec(matrix, mat.NewVecDense(len(x), x))
			j.ApplyTransposed(image, f.Field)
			assert.InDelta(t, floats.Dot(tx.RawVector().Data, f.entries), floats.Dot(v.Data, image.Data), 1e-11*tx.Norm(2)*floats.Norm(f.entries, 2))

			floats.Mul(tx.RawVector().Data, s.w)
			assert.InEpsilon(t, mat.Dot(&tx, &tx), s.Squares(s.env, Weighted(j.Apply(v))), 1e-11)
			floats.Mul(tx.RawVector().Data, s.w)
			want.MulVec(matrix.T(), &tx)
			j.ApplyNormal(image, v)
			space.Lower(got, image)
			assertClose(t, want.RawVector().Data, got, "normal matrix")
		})
	})
}

func TestLevellingUndoesWeightsThatAreAnOuterProduct(t *testing.T) {
	for _, h := range holders {
		x := pattern{weighted: true, entry: func(rng *rand.Rand, index []int) (y, w float64) {
			return rng.NormFloat64(), math.Pow(7, float64(index[0]%4)) / float64(1+index[2])
		}}.draw([]int{60, 50, 40})
		h.hold(t, backend.Default(), x, func(env *scratch.Env, x *Data) {
			levelled := x.Levelled(env)
			assert.True(t, x.Weighted && levelled.Complete && !levelled.Stiff, h.name)
			assert.InEpsilon(t, 1, levelled.Coverage, 1e-9, h.name)
		})
	}
}

func TestLevellingAfterAnInterrupt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	env := scratch.New(ctx, backend.Gonum())
	x, err := New(env, Array{Tensor: kernels.Tensor{Dims: []int{2, 2}, Data: []float64{1, 2, 3, 4}}, Weights: []float64{1, 2, 1, 3}}, AsArray, 0)
	require.NoError(t, err)
	cancel()
	assert.Equal(t, [][]float64{{1, 1}, {1, 1}}, x.Levelled(env).Scales)
}
