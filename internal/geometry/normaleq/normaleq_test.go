package normaleq

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

const damping = 0.01

// problem is random terms on random data, with TᵀW²T + μ·I from the Terracini matrix itself.
type problem struct {
	tangent.Space
	data   *observed.Data
	normal *mat.SymDense
	rng    *rand.Rand
}

var (
	dims   = []int{5, 6, 9}
	one    = manifold.TuckerShape([]int{1, 1, 1})
	cpd    = []manifold.Shape{one, one, one}
	mixed  = []manifold.Shape{one, manifold.TuckerShape([]int{2, 2, 1}), manifold.TrainShape(dims, []int{2, 2})}
	unit   = func(*rand.Rand, int) float64 { return 1 }
	masked = func(rng *rand.Rand, _ int) float64 { return float64(min(rng.IntN(6), 1)) }
	uneven = func(rng *rand.Rand, at int) float64 { return rng.Float64() * math.Pow(0.5, float64(at/30)) }
)

func eachProblem(t *testing.T, shapes []manifold.Shape, weight func(rng *rand.Rand, at int) float64, test func(*testing.T, *problem)) {
	for _, b := range backend.Available() {
		t.Run(fmt.Sprint(b.Info().Name, "/", shapes[1].Ranks()), func(t *testing.T) {
			env, p := scratch.New(t.Context(), b), problem{rng: rand.New(rand.NewPCG(1, 2))}
			a := observed.Array{Tensor: kernels.Tensor{Dims: dims, Data: p.random(270)}, Weights: make([]float64, 270)}
			for at := range a.Weights {
				a.Weights[at] = weight(p.rng, at)
			}
			var terms []manifold.Term
			for _, shape := range shapes {
				term, err := shape.Random(p.rng, dims)
				require.NoError(t, err)
				term, err = shape.Truncate(env, kernels.Tensor{Dims: term.Ranks, Data: term.Core().C}, term.Factors())
				require.NoError(t, err)
				terms = append(terms, term)
			}
			var err error
			p.data, err = observed.New(env, a, observed.AsArray, 0)
			require.NoError(t, err)
			p.Space, err = tangent.New(env, terms)
			require.NoError(t, err)
			matrix := kernels.NewMatrix(270, p.Dimension())
			require.NoError(t, p.Matrix(matrix))
			p.normal = mat.NewSymDense(matrix.Cols, nil)
			for j := range matrix.Cols {
				floats.Mul(matrix.Col(j), a.Weights)
				p.normal.SetSym(j, j, damping)
			}
			p.normal.SymRankK(p.normal, 1/(p.data.Weight*p.data.Weight), matrix.T())
			test(t, &p)
		})
	}
}

func (p *problem) random(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = p.rng.NormFloat64()
	}
	return x
}

// inverseTimesNormal returns the product of an approximate inverse with the matrix.
func (p *problem) inverseTimesNormal(solve func(x, g tangent.Tangent)) kernels.Matrix {
	product := kernels.MatrixOf(p.normal)
	for j := range product.Cols {
		x, g := p.NewTangent(), p.NewTangent()
		p.Lift(g, product.Col(j))
		solve(x, g)
		p.Lower(product.Col(j), x)
	}
	return product
}

func (p *problem) assertInverse(t *testing.T, solve func(x, g tangent.Tangent)) {
	assert.InDeltaSlice(t, p.Env.Identity(p.Dimension()).Data, p.inverseTimesNormal(solve).Data, 1e-8)
}

func TestTheSolverInvertsTheMatrixOfCompleteData(t *testing.T) {
	for _, shapes := range [][]manifold.Shape{cpd, mixed} {
		eachProblem(t, shapes, unit, func(t *testing.T, p *problem) {
			for _, dense := range []bool{true, false} {
				n, err := New(&p.Space, dense)
				require.NoError(t, err)
				ok, err := n.Factor(damping)
				require.True(t, ok && err == nil)
				p.assertInverse(t, func(x, g tangent.Tangent) { require.NoError(t, n.Solve(x, g, 1e-12, 1000)) })
			}
		})
	}
}

func TestDirectInvertsTheWeightedMatrix(t *testing.T) {
	for _, shapes := range [][]manifold.Shape{cpd, mixed} {
		eachProblem(t, shapes, uneven, func(t *testing.T, p *problem) {
			d, err := NewDirect(p.Space, p.data)
			require.NoError(t, err)
			d.Factor(damping, nil)
			p.assertInverse(t, func(x, g tangent.Tangent) { d.SolveTangent(x.Data, g.Data) })
		})
	}
}

func TestThePreconditionerLeavesASmallConditionNumber(t *testing.T) {
	for _, weight := range []func(*rand.Rand, int) float64{masked, uneven} {
		eachProblem(t, cpd, weight, func(t *testing.T, p *problem) {
			m, err := NewPreconditioner(&p.Space, p.data, true, NewSliceBlocks(p.Env, p.data, p.Factors), nil)
			require.NoError(t, err)
			ok, err := m.Factor(damping)
			require.True(t, ok && err == nil)
			var eigen mat.Eigen
			require.True(t, eigen.Factorize(p.inverseTimesNormal(func(x, g tangent.Tangent) { m.Apply(scratch.Column(x.Data), scratch.Column(g.Data)) }), mat.EigenNone))
			least, largest := math.Inf(1), 0.0
			for _, v := range eigen.Values(nil) {
				assert.InDelta(t, 0, imag(v), 1e-6)
				least, largest = min(least, real(v)), max(largest, real(v))
			}
			assert.Positive(t, least)
			assert.Less(t, largest, 20*least)
		})
	}
}

func TestSliceFactorsSolveOnTheFreeEntries(t *testing.T) {
	const slices, width = 300, 4
	p, env := problem{rng: rand.New(rand.NewPCG(1, 2))}, scratch.New(t.Context(), backend.Gonum())
	blocks, f, free, x := newSliceBlocks(env, slices, width), NewSliceFactors(env, slices, width), make([]float64, slices*width), p.random(slices*width)
	want, diagonal := make([]float64, len(x)), make([]float64, len(x))
	for i := range slices {
		var block mat.SymDense
		block.SymOuterK(1, mat.NewDense(width, width, p.random(width*width)))
		for _, pair := range observed.ColumnPairs(width) {
			blocks.Entry(pair.R, pair.S)[i] = block.At(pair.R, pair.S)
		}
		g := mat.NewVecDense(width, nil)
		for k := range width {
			block.SetSym(k, k, block.At(k, k)+damping)
			g.SetVec(k, x[i+k*slices])
			free[i+k*slices] = float64(min(p.rng.IntN(4), 1))
			if free[i+k*slices] == 0 {
				for l := range width {
					block.SetSym(k, l, 0)
				}
				block.SetSym(k, k, 1)
			}
		}
		var inverse mat.Dense
		require.NoError(t, inverse.Inverse(&block))
		for k := range width {
			want[i+k*slices], diagonal[i+k*slices] = mat.Dot(inverse.RowView(k), g), inverse.At(k, k)
		}
	}
	require.True(t, f.Factor(blocks, damping, free))
	f.Solve(x)
	assert.InDeltaSlice(t, want, x, 1e-9)
	assert.InDeltaSlice(t, diagonal, f.InverseDiagonal(env).Data, 1e-9)
	assert.False(t, f.Factor(blocks, -1, nil))
}

// At the solution, the residual vanishes on the free entries and pushes the others against their bounds.
func TestBoundedMeetsTheKarushKuhnTuckerConditions(t *testing.T) {
	for _, direct := range []bool{false, true} {
		eachProblem(t, cpd, uneven, func(t *testing.T, p *problem) {
			jacobian := p.data.Jacobian(&p.Space)
			b, err := NewBounded(&p.Space, jacobian, direct)
			require.NoError(t, err)
			b.SetDamping(damping)
			b.Misled = true
			g, x, residual := p.random(len(b.Least)), p.NewTangent(), p.NewTangent()
			for i := len(p.Terms); i < len(g); i += 2 {
				b.Least[i] = -10 * float64(p.rng.IntN(2))
			}
			decrease, err := b.Solve(x.Data, g)
			require.NoError(t, err)
			jacobian.ApplyNormal(residual, x)
			assert.InEpsilon(t, 2*floats.Dot(g, x.Data)-floats.Dot(residual.Data, x.Data), decrease, 1e-9)
			for i := len(p.Terms); i < len(g); i++ {
				pull := g[i] - residual.Data[i] - damping*x.Data[i]
				assert.GreaterOrEqual(t, x.Data[i], b.Least[i])
				assert.True(t, pull < 0.01 && (pull > -0.01 || x.Data[i] == b.Least[i]), "entry %d is pulled by %g", i, pull)
			}
		})
	}
}
