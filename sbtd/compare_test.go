package sbtd_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/big"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

// distanceError is the error that a distance may have, relative to the terms' norms.
const distanceError = 8 * 0x1p-52

func ExampleCompare() {
	x, y := []float64{1, 0}, []float64{0, 1}
	reference, err := sbtd.NewModel(
		sbtd.Rank1{Weight: 2, Vectors: [][]float64{x, x, x}},
		sbtd.Rank1{Weight: 1, Vectors: [][]float64{y, y, y}})
	if err != nil {
		log.Fatal(err)
	}
	other, err := sbtd.NewModel(
		sbtd.Rank1{Weight: 1.003, Vectors: [][]float64{y, y, y}},
		sbtd.Rank1{Weight: 2.004, Vectors: [][]float64{x, x, x}})
	if err != nil {
		log.Fatal(err)
	}
	c, err := sbtd.Compare(context.Background(), reference, other, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("forward error %.3f, bound %.3f, permutation %v\n", c.ForwardError, c.Bound, c.Permutation)
	// Output: forward error 0.005, bound 0.005, permutation [1 0]
}

func compared(t *testing.T, opt *sbtd.Options, a, b []sbtd.Term) sbtd.CompareResult {
	t.Helper()
	c, err := sbtd.Compare(t.Context(), model(t, a...), model(t, b...), opt)
	require.NoError(t, err)
	return c
}

// bigEntry returns an entry of a Rank1 or Tucker term to 300 bits.
func bigEntry(term sbtd.Term, index []int) *big.Float {
	number := func(x float64) *big.Float { return big.NewFloat(x).SetPrec(300) }
	if t, ok := term.(sbtd.Rank1); ok {
		product := number(t.Weight)
		for d, v := range t.Vectors {
			product.Mul(product, number(v[index[d]]))
		}
		return product
	}
	t, sum := term.(sbtd.Tucker), number(0)
	for _, at := range combin.Cartesian(t.Core.Dims) {
		product := number(t.Core.At(at...))
		for d, u := range t.Factors {
			product.Mul(product, number(u.At(index[d], at[d])))
		}
		sum.Add(sum, product)
	}
	return sum
}

func bigDistance(a, b []sbtd.Term) float64 {
	sum := new(big.Float)
	for _, index := range combin.Cartesian(sbtdtest.Dims(a[0])) {
		entry := new(big.Float)
		for _, term := range a {
			entry.Add(entry, bigEntry(term, index))
		}
		for _, term := range b {
			entry.Sub(entry, bigEntry(term, index))
		}
		sum.Add(sum, entry.Mul(entry, entry))
	}
	norm, _ := sum.Sqrt(sum).Float64()
	return norm
}

func denseDistance(a, b []sbtd.Term) float64 {
	if b == nil {
		return floats.Norm(sbtdtest.Dense(a...).Data, 2)
	}
	return floats.Distance(sbtdtest.Dense(a...).Data, sbtdtest.Dense(b...).Data, 2)
}

// assertComparison checks Compare against dense distances and every permutation.
func assertComparison(t *testing.T, opt *sbtd.Options, distance func(a, b []sbtd.Term) float64, a, b []sbtd.Term) {
	t.Helper()
	n, norms := len(a), 0.0
	pairs := make([]float64, n*n)
	for r := range n {
		norms += distance(a[r:r+1], nil) + distance(b[r:r+1], nil)
		for s := range n {
			pairs[r*n+s] = distance(a[r:r+1], b[s:s+1])
		}
	}
	total := func(p []int) (sum float64) {
		for r, s := range p {
			sum = math.Hypot(sum, pairs[r*n+s])
		}
		return sum
	}
	least := math.Inf(1)
	for _, p := range combin.Permutations(n, n) {
		least = min(least, total(p))
	}
	got := compared(t, opt, a, b)
	assert.InDelta(t, least, got.ForwardError, distanceError*norms)
	assert.InDelta(t, least, total(got.Permutation), distanceError*norms)
	assert.InDelta(t, distance(a, b), got.Residual, distanceError*norms)
}

// nearAndShuffled returns terms near the given ones, with term r at p[r].
func nearAndShuffled(s sbtdtest.Source, terms []sbtd.Term, gap float64) (near []sbtd.Term, p []int) {
	near, p = make([]sbtd.Term, len(terms)), s.Perm(len(terms))
	for r, term := range terms {
		near[p[r]] = s.Near(term, gap)
	}
	return near, p
}

func TestCompareAtEveryGapAndScale(t *testing.T) {
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		s, dims := sbtdtest.NewSource(1), []int{5, 4, 4}
		for _, gap := range []float64{1, 1e-4, 1e-8, 1e-12, 1e-15} {
			for _, scale := range []float64{1e-170, 1, 1e170} {
				a := []sbtd.Term{s.LL1(dims, 2), s.Rank1(dims), s.Tucker(dims, 2, 2, 2)}
				b, _ := nearAndShuffled(s, a, gap)
				for r := range a {
					a[r], b[r] = sbtdtest.Scale(a[r], scale, 1, 1, 1), sbtdtest.Scale(b[r], scale, 1, 1, 1)
				}
				assertComparison(t, opt, bigDistance, a, b)
			}
		}
	})
}

// The rank and a mode both exceed the blocks in which two CPDs are multiplied.
func TestCompareCPDsAtEveryGap(t *testing.T) {
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		s := sbtdtest.NewSource(1)
		a := s.CPD([]int{40, 6, 7}, 35)
		for _, gap := range []float64{1e-3, 1e-9, 1e-15} {
			b, p := nearAndShuffled(s, a, gap)
			c := compared(t, opt, a, b)
			assert.Equal(t, p, c.Permutation)
			assert.InDelta(t, bigDistance(a, b), c.Residual, distanceError*bigDistance(a, nil))
		}
		reversed := slices.Clone(a)
		slices.Reverse(reversed)
		assert.Zero(t, compared(t, opt, a, reversed).ForwardError)
	})
}

func TestCompareEveryKind(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		s := sbtdtest.NewSource(2)
		near, p := nearAndShuffled(s, ref.Terms, 1e-9)
		assertComparison(t, opt, denseDistance, ref.Terms, near)
		assertComparison(t, opt, denseDistance, ref.Terms, termsOfAnyKind(len(p), s, sbtdtest.Dims(near[0])))

		got := compared(t, opt, ref.Terms, near)
		assert.Equal(t, p, got.Permutation)
		assert.InEpsilon(t, ref.kappa, got.Kappa, sbtdtest.Tolerance(ref.kappa))
		assert.Equal(t, got.Kappa*got.Residual, got.Bound)
		assert.LessOrEqual(t, got.ForwardError, got.Bound*(1+1e-5))

		same := compared(t, opt, ref.Terms, ref.Terms)
		assert.Zero(t, same.ForwardError+same.Residual+same.Bound)
	}))
}

func termsOfAnyKind(n int, s sbtdtest.Source, dims []int) (terms []sbtd.Term) {
	for range n {
		terms = append(terms, s.Term(dims))
	}
	return terms
}

func TestCompareMatchesTermsThatNearlyCoincide(t *testing.T) {
	s, dims := sbtdtest.NewSource(3), []int{5, 4, 4}
	for range 20 {
		centre := s.LL1(dims, 2)
		// The first term has no close partner, so its cost dwarfs those of the cluster.
		a := []sbtd.Term{s.Near(centre, 0.1)}
		for range 6 {
			a = append(a, s.Near(centre, 1e-12))
		}
		b, p := nearAndShuffled(s, a, 1e-14)
		b[p[0]] = s.Near(a[0], 0.01)
		assert.Equal(t, p, compared(t, nil, a, b).Permutation)
	}
}

func TestCompareTinyTermsBesideHugeOnes(t *testing.T) {
	x, y := []float64{1, 0}, []float64{0, 1}
	term := func(w float64, v ...[]float64) sbtd.Term { return sbtd.Rank1{Weight: w, Vectors: v} }
	got := compared(t, nil,
		[]sbtd.Term{term(1e-170, x, y, y), term(1e170, x, x, x), term(1e-170, y, y, x)},
		[]sbtd.Term{term(1.3e-170, y, y, x), term(1.4e-170, x, y, y), term(1e170, x, x, x)})
	assert.Equal(t, []int{1, 2, 0}, got.Permutation)
	assert.InEpsilon(t, 0.5e-170, got.ForwardError, rounding)
	assert.InEpsilon(t, 0.5e-170, got.Residual, rounding)
}

func TestCompareTensorsTooLargeToForm(t *testing.T) {
	const step = 0x1p-40
	for _, dims := range [][]int{{1000, 1000, 1000}, slices.Repeat([]int{20}, 30)} {
		// Orthonormal terms, which all change their weight by step.
		s, a := sbtdtest.NewSource(4), make([]sbtd.Term, 20)
		vectors := make([][][]float64, len(a))
		for _, n := range dims {
			q := s.Orthonormal(n, len(a))
			for r := range a {
				vectors[r] = append(vectors[r], q.Col(r))
			}
		}
		b := slices.Clone(a)
		for r := range a {
			a[r], b[len(a)-1-r] = sbtd.Rank1{Weight: 1, Vectors: vectors[r]}, sbtd.Rank1{Weight: 1 + step, Vectors: vectors[r]}
		}
		got, n := compared(t, &sbtd.Options{MaxMemory: 1 << 28}, a, b), float64(len(a))
		assert.InDelta(t, step*math.Sqrt(n), got.ForwardError, distanceError*math.Sqrt(n))
		assert.InDelta(t, step*math.Sqrt(n), got.Residual, distanceError*math.Sqrt(n))
		assert.Equal(t, len(a)-1, got.Permutation[0])
	}
}

func TestCompareIllPosedReference(t *testing.T) {
	x, y := []float64{1, 0}, []float64{0, 1}
	term := func(u, v []float64) sbtd.Term { return sbtd.Rank1{Weight: 1, Vectors: [][]float64{u, v}} }
	a := []sbtd.Term{term(x, x), term(y, y)}
	assert.Equal(t, sbtd.CompareResult{Kappa: math.Inf(1), Bound: math.Inf(1), Permutation: []int{0, 1}}, compared(t, nil, a, a))

	// Another split of the identity matrix.
	got := compared(t, nil, a, []sbtd.Term{term(x, []float64{1, 1}), term([]float64{-1, 1}, y)})
	assert.InDelta(t, math.Sqrt2, got.ForwardError, distanceError)
	assert.InDelta(t, 0, got.Residual, distanceError)
}

func TestCompareErrors(t *testing.T) {
	s, dims := sbtdtest.NewSource(5), []int{3, 3, 3}
	m := model(t, s.CPD(dims, 2)...)
	for message, other := range map[string]*sbtd.Model{
		"nil":                          nil,
		"size, 3×3×3 against 3×3":      model(t, s.CPD(dims[1:], 2)...),
		"against 3×3×4":                model(t, s.CPD([]int{3, 3, 4}, 2)...),
		"number of terms, 2 against 3": model(t, s.CPD(dims, 3)...),
	} {
		_, err := sbtd.Compare(t.Context(), m, other, nil)
		require.ErrorIs(t, err, sbtd.ErrShape)
		require.ErrorContains(t, err, message)
	}
	_, err := sbtd.Compare(t.Context(), m, model(t, s.Rank1(dims), sbtdtest.Scale(s.Rank1(dims), 1e170)), nil)
	require.ErrorIs(t, err, sbtd.ErrNotFinite)

	_, err = sbtd.Compare(t.Context(), m, m, &sbtd.Options{MaxMemory: 100})
	require.ErrorAs(t, err, new(*sbtd.MemoryError))

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = sbtd.Compare(ctx, m, m, nil)
	require.ErrorIs(t, err, context.Canceled)
}

// A residual of zero beside terms that differ would claim a bound of zero.
func TestResidualStopsAtItsRoundingError(t *testing.T) {
	x := []float64{0.6, 0.8}
	term := func(weight float64) sbtd.Term { return sbtd.Rank1{Weight: weight, Vectors: [][]float64{x, x, x}} }
	for _, scale := range []float64{1e-150, 1, 1e150} {
		got := compared(t, nil, []sbtd.Term{term(3 * scale), term(-scale)}, []sbtd.Term{term(4 * scale), term(-2 * scale)})
		assert.InEpsilon(t, math.Sqrt2*scale, got.ForwardError, 1e-14)
		assert.GreaterOrEqual(t, got.Residual, 0.99*0x1p-52*math.Sqrt(30)*scale)
		assert.LessOrEqual(t, got.Residual, distanceError*10*scale)
	}
}

func TestCompareLoadingsIgnoresSamplesOrderAndSigns(t *testing.T) {
	x, y := []float64{1, 0}, []float64{0, 1}
	reference, err := sbtd.NewModel(sbtd.Rank1{Weight: 1, Vectors: [][]float64{x, x, x}}, sbtd.Rank1{Weight: 1, Vectors: [][]float64{y, y, y}})
	require.NoError(t, err)
	other, err := sbtd.NewModel(
		sbtd.Rank1{Weight: 5, Vectors: [][]float64{{0, -2}, {1, 2, 3}, {3, 4}}}, sbtd.Rank1{Weight: -1, Vectors: [][]float64{{4, 3}, {3, 2, 1}, {12, 5}}})
	require.NoError(t, err)
	res, err := sbtd.CompareLoadings(t.Context(), reference, other, 1, nil)
	require.NoError(t, err)
	assert.Equal(t, []int{1, 0}, res.Permutation)
	assert.InDeltaSlice(t, []float64{0.8 * 12 / 13, 0.8}, res.Congruence, 1e-15)
	_, err = sbtd.CompareLoadings(t.Context(), reference, other, 0, nil)
	assert.ErrorIs(t, err, sbtd.ErrShape)
}
