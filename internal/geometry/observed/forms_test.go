package observed

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sbtd/terracini/internal/lockstep"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// tensor is a column-major tensor with NaN for what is missing, and its weights or nil.
type tensor struct {
	kernels.Tensor
	w []float64
}

// pattern fills in the value and the weight of an entry.
type pattern struct {
	name     string
	weighted bool
	entry    func(rng *rand.Rand, index []int) (y, w float64)
}

func orNaN(y float64, missing bool) float64 {
	if missing {
		return math.NaN()
	}
	return y
}

var patterns = []pattern{
	{"complete", false, func(rng *rand.Rand, _ []int) (y, w float64) { return rng.NormFloat64(), 1 }},
	{"mostly zero", false, func(rng *rand.Rand, _ []int) (y, w float64) { return float64(rng.IntN(4) / 3 * (1 + rng.IntN(5))), 1 }},
	{"masked", false, func(rng *rand.Rand, _ []int) (y, w float64) {
		return orNaN(1e200*rng.NormFloat64(), rng.IntN(3) == 0), 1
	}},
	{"empty slices", false, func(rng *rand.Rand, index []int) (y, w float64) {
		return orNaN(rng.NormFloat64(), index[0] == 1 || index[len(index)-1] == 0), 1
	}},
	{"weighted", true, func(rng *rand.Rand, _ []int) (y, w float64) {
		missing := rng.IntN(6) == 0
		return orNaN(rng.NormFloat64(), missing), orNaN(1e-200*float64(rng.IntN(6)), missing && rng.IntN(2) == 0)
	}},
	{"weighted zeros", true, func(rng *rand.Rand, _ []int) (y, w float64) {
		if rng.IntN(2) == 0 {
			return 0, 1
		}
		return orNaN(rng.NormFloat64(), rng.IntN(9) == 0), float64(rng.IntN(5))
	}},
	{"weights by slice", true, func(rng *rand.Rand, index []int) (y, w float64) {
		return rng.NormFloat64(), math.Exp2(float64(index[0] % 5))
	}},
}

func (p pattern) draw(dims []int) tensor {
	x, rng := tensor{Tensor: kernels.NewTensor(dims...)}, rand.New(rand.NewPCG(1, 2))
	x.w = make([]float64, len(x.Data))
	eachIndex(dims, func(at int, index []int) { x.Data[at], x.w[at] = p.entry(rng, index) })
	if !p.weighted {
		x.w = nil
	}
	return x
}

func eachIndex(dims []int, visit func(at int, index []int)) {
	index := make([]int, len(dims))
	for at := range int(scratch.Size(dims)) {
		for d, rest := 0, at; d < len(dims); d, rest = d+1, rest/dims[d] {
			index[d] = rest % dims[d]
		}
		visit(at, index)
	}
}

// holder makes one form of a tensor, and hands it to the test, once for each who has a part.
type holder struct {
	name string
	// anyTerms says that it takes terms other than those of a CPD.
	anyTerms bool
	hold     func(t *testing.T, b backend.Backend, x tensor, test func(*scratch.Env, *Data))
}

func alone(build func(*scratch.Env, tensor) (*Data, error)) func(*testing.T, backend.Backend, tensor, func(*scratch.Env, *Data)) {
	return func(t *testing.T, b backend.Backend, x tensor, test func(*scratch.Env, *Data)) {
		env := scratch.New(t.Context(), b)
		data, err := build(env, x)
		require.NoError(t, err)
		test(env, data)
	}
}

func (x tensor) rowMajor() Array {
	reversed := scratch.Indices(len(x.Dims))
	slices.Reverse(reversed)
	a := Array{Tensor: kernels.Tensor{Dims: x.Dims, Data: x.Permute(reversed...).Data}, RowMajor: true}
	if x.w != nil {
		a.Weights = kernels.Tensor{Dims: x.Dims, Data: x.w}.Permute(reversed...).Data
	}
	return a
}

var holders = []holder{
	{"column-major", true, alone(func(env *scratch.Env, x tensor) (*Data, error) {
		return New(env, Array{Tensor: x.Tensor, Weights: x.w}, AsArray, 0)
	})},
	{"row-major", true, alone(func(env *scratch.Env, x tensor) (*Data, error) { return New(env, x.rowMajor(), AsArray, 0) })},
	{"list", false, alone(listOf(false))},
	{"list and zeros", false, alone(listOf(true))},
	{"blocks", true, together(blockOf)},
	{"shared list", false, together(sharedList(false))},
	{"shared list and zeros", false, together(sharedList(true))},
}

// listed returns the entries of x at those offsets but the absent ones, in reverse order.
func (x tensor) listed(zeros bool, mine func(at int) bool) Entries {
	e, a := Entries{Dims: x.Dims, Indices: make([][]int, len(x.Dims)), Zeros: zeros}, Array{Tensor: x.Tensor, Weights: x.w}
	eachIndex(x.Dims, func(at int, index []int) {
		if !a.listing(at, zeros) || !mine(at) {
			return
		}
		for d, i := range index {
			e.Indices[d] = append(e.Indices[d], i)
		}
		e.Values = append(e.Values, x.Data[at])
		if x.w != nil {
			e.Weights = append(e.Weights, x.w[at])
		}
	})
	for _, index := range e.Indices {
		slices.Reverse(index)
	}
	slices.Reverse(e.Values)
	slices.Reverse(e.Weights)
	return e
}

func listOf(zeros bool) func(*scratch.Env, tensor) (*Data, error) {
	return func(env *scratch.Env, x tensor) (*Data, error) {
		return NewList(env, x.listed(zeros, func(int) bool { return true }), AsList, 0, nil)
	}
}

// processCount is how many share a tensor. The last holds nothing.
const processCount = 3

func together(build func(env *scratch.Env, x tensor, process int, g *Group) (*Data, error)) func(*testing.T, backend.Backend, tensor, func(*scratch.Env, *Data)) {
	return func(t *testing.T, b backend.Backend, x tensor, test func(*scratch.Env, *Data)) {
		lockstep.Run(processCount, func(process int, reduce func([]float64) error) {
			g, ctx := NewGroup(t.Context(), reduce)
			env := scratch.New(ctx, b)
			data, err := build(env, x, process, g)
			if err == nil {
				test(env, data)
			}
			assert.NoError(t, g.Finish(err))
		})
	}
}

func sharedList(zeros bool) func(*scratch.Env, tensor, int, *Group) (*Data, error) {
	return func(env *scratch.Env, x tensor, process int, g *Group) (*Data, error) {
		return NewList(env, x.listed(zeros, func(at int) bool { return at*at%7%2 == process }), AsList, 0, g)
	}
}

// blockOf cuts mode 0 in two, and gives the second process the other layout.
func blockOf(env *scratch.Env, x tensor, process int, g *Group) (*Data, error) {
	bounds, corner, own := []int{0, x.Dims[0] / 3, x.Dims[0], x.Dims[0]}, make([]int, len(x.Dims)), tensor{}
	own.Dims, corner[0] = slices.Clone(x.Dims), bounds[process]
	own.Dims[0] = bounds[process+1] - corner[0]
	eachIndex(x.Dims, func(at int, index []int) {
		if index[0] < corner[0] || index[0] >= bounds[process+1] {
			return
		}
		own.Data = append(own.Data, x.Data[at])
		if x.w != nil {
			own.w = append(own.w, x.w[at])
		}
	})
	if process == 1 {
		return NewBlock(env, own.rowMajor(), x.Dims, corner, g)
	}
	return NewBlock(env, Array{Tensor: own.Tensor, Weights: own.w}, x.Dims, corner, g)
}

// subject is a Data with the values and weights that it must stand for, in its own modes and units.
type subject struct {
	*Data
	env      *scratch.Env
	rng      *rand.Rand
	y, w     []float64
	anyTerms bool
}

// newSubject works those out from the tensor. kept lists the caller's slices for each mode of x.
func newSubject(env *scratch.Env, x *Data, given tensor, kept [][]int, anyTerms bool) subject {
	s := subject{Data: x, env: env, rng: rand.New(rand.NewPCG(3, 4)), anyTerms: anyTerms}
	eachIndex(x.Dims, func(_ int, index []int) {
		callers, scale := make([]int, len(index)), 1.0
		for d, i := range index {
			callers[x.Order[d]] = kept[d][i]
			if x.Scales != nil {
				scale *= x.Scales[d][i]
			}
		}
		y, w := given.At(callers...), 1.0
		if given.w != nil {
			w = kernels.Tensor{Dims: given.Dims, Data: given.w}.At(callers...)
		}
		if math.IsNaN(y) {
			y, w = 0, 0
		}
		s.y, s.w = append(s.y, math.Ldexp(y, -x.Exp)*scale), append(s.w, w/x.Weight/scale)
	})
	return s
}

// eachSubject runs a test on every form of every pattern: as it is made, and as the solvers take it.
func eachSubject(t *testing.T, dims []int, test func(*testing.T, subject)) {
	for _, b := range backend.Available() {
		for _, h := range holders {
			for _, p := range patterns {
				t.Run(fmt.Sprint(b.Info().Name, "/", h.name, "/", p.name, dims), func(t *testing.T) {
					given := p.draw(dims)
					h.hold(t, b, given, func(env *scratch.Env, x *Data) {
						var all, filled [][]int
						for d, n := range x.Dims {
							all, filled = append(all, scratch.Indices(n)), append(filled, x.Filled(d))
						}
						test(t, newSubject(env, x.WithoutEmptySlices(), given, filled, h.anyTerms))
						test(t, newSubject(env, x.Levelled(env).Reweighted(3), given, all, h.anyTerms))
					})
				})
			}
		}
	}
}
