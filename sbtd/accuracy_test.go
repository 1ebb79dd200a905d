package sbtd_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// fastMethods are those that may work from TᵀT.
var fastMethods = []sbtd.Method{sbtd.Auto, sbtd.Gram, sbtd.Iterative}

// resolved is the κ up to which every method must call a model well posed.
// Nearer the threshold, rounding may put two methods on different sides of it.
const resolved = 2e13

func TestFastMethodsAgreeWithCompressed(t *testing.T) {
	const models, perDecade = 2250, 25
	// Iterative takes long over a large κ, so it gets a sample of those. The stride
	// is coprime to the numbers of families and of backends.
	const slowStride = 7
	families, backends := sbtdtest.Families(), backend.Available()
	var decades [14]int
	infinite := 0
	for seed := range models {
		s, family := sbtdtest.NewSource(uint64(seed)), families[seed%len(families)]
		m, b := model(t, family.Draw(s, math.Pow(10, -4.5*s.Float64()))...), backends[seed%len(backends)]
		want := answer(t, &sbtd.Options{Backend: b, Method: sbtd.Compressed}, m)
		if want.Kappa <= resolved {
			decades[int(math.Log10(want.Kappa))]++
		} else if math.IsInf(want.Kappa, 1) {
			infinite++
		}
		for _, method := range fastMethods {
			if method == sbtd.Iterative && want.Kappa > 1e3 && seed%slowStride != 0 {
				continue
			}
			got := answer(t, &sbtd.Options{Backend: b, Method: method}, m)
			if min(want.Kappa, got.Kappa) > resolved && math.IsInf(max(want.Kappa, got.Kappa), 1) {
				continue
			}
			assert.InEpsilon(t, got.Kappa, want.Kappa, sbtdtest.Tolerance(got.Kappa),
				"%s, seed %d, %v by %v: κ = %v, not %v", family.Name, seed, method, got.Method, got.Kappa, want.Kappa)
		}
	}
	assert.GreaterOrEqual(t, slices.Min(decades[:13]), perDecade, "models in each decade of κ: %v", decades)
	assert.Positive(t, decades[13])
	assert.GreaterOrEqual(t, infinite, perDecade)
}

func TestPairHasItsClosedFormAtEveryKappa(t *testing.T) {
	eachMethod(t, func(t *testing.T, opt *sbtd.Options) {
		s := sbtdtest.NewSource(60)
		for phi := 0.3; phi > 3e-5; phi *= 0.85 {
			pair, want := sbtdtest.Pair(phi)
			assertKappaOf(t, want, opt, sbtdtest.Multiply(s.Bases([]int{4, 3, 2}, []int{2, 2, 2}), pair...)...)
		}
	})
}

// Repeating each entry of a mode leaves κ as it is. Sums of so many like entries are all
// rounded one way, which leaves the factors far less orthonormal than usual.
func TestLongModesOfLikeEntries(t *testing.T) {
	const repeats = 50_000
	for _, phi := range []float64{0.09, 0.095, 0.1, 0.105} {
		terms, want := sbtdtest.Pair(phi)
		for r, term := range terms {
			v := term.(sbtd.Rank1).Vectors[0]
			long := slices.Concat(slices.Repeat(v[:1], repeats), slices.Repeat(v[1:], repeats))
			terms[r] = sbtd.Train{Cores: slices.Repeat([]kernels.Tensor{{Dims: []int{1, len(long), 1}, Data: long}}, 3)}
		}
		m := model(t, terms...)
		eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
			for _, opt.Method = range fastMethods {
				res := answer(t, opt, m)
				assertKappa(t, want, res)
			}
		})
	}
}

// Two terms that share a vector are ill-posed, however long it is.
func TestSharedLongVectorOfLikeEntries(t *testing.T) {
	s := sbtdtest.NewSource(65)
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		for _, half := range slices.Concat(slices.Repeat([]int{100_000}, 4), slices.Repeat([]int{2550}, 40)) {
			long := slices.Concat(slices.Repeat(s.Vector(1), half), slices.Repeat(s.Vector(1), half))
			terms := s.CPD([]int{1, 3, 3}, 2)
			for _, term := range terms {
				term.(sbtd.Rank1).Vectors[0] = long
			}
			assertKappa(t, math.Inf(1), condition(t, opt, terms...))
		}
	})
}

func TestClusteredSingularValuesAreToldApart(t *testing.T) {
	s := sbtdtest.NewSource(61)
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		for _, phi := range []float64{0.3, 0.075, 1e-2, 1e-3} {
			for _, spacing := range []float64{0, 1e-8, 1e-7, 1e-5, 1e-2} {
				terms, want := s.Cluster(6, phi, spacing)
				for _, opt.Method = range fastMethods {
					assertKappaOf(t, want, opt, terms...)
				}
			}
		}
	})
}

// orthogonal joins models in orthogonal subspaces, and returns the largest of
// their reference condition numbers, which is that of the whole.
func orthogonal(s sbtdtest.Source, models ...[]sbtd.Term) (terms []sbtd.Term, kappa float64) {
	for _, m := range models {
		kappa = max(kappa, sbtdtest.Kappa(m...))
	}
	return s.Orthogonal(models...), kappa
}

// several draws n models.
func several(n int, draw func() []sbtd.Term) [][]sbtd.Term {
	models := make([][]sbtd.Term, n)
	for i := range models {
		models[i] = draw()
	}
	return models
}

func TestLargeModels(t *testing.T) {
	s := sbtdtest.NewSource(62)
	d4, d8 := []int{4, 4, 4}, []int{8, 8, 8}
	for _, large := range []struct {
		name   string
		models [][]sbtd.Term
	}{
		{"CPD of rank 132", several(33, func() []sbtd.Term { return s.CPD(d4, 4) })},
		{"CPD of order 6", several(8, func() []sbtd.Term { return s.CPD([]int{2, 2, 2, 2, 2, 2}, 3) })},
		{"collinear CPD", several(10, func() []sbtd.Term { return s.Collinear([]int{5, 5, 5}, 3, 0.7) })},
		{"large cores", several(2, func() []sbtd.Term { return []sbtd.Term{s.Tucker(d8, 5, 4, 4), s.Tucker(d8, 3, 3, 4)} })},
		{"many kinds", several(12, func() []sbtd.Term { return []sbtd.Term{s.Term(d4), s.Rank1(d4)} })},
	} {
		terms, want := orthogonal(s, large.models...)
		t.Run(large.name, func(t *testing.T) {
			require.Less(t, want, 1e3)
			eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
				opt.MaxMemory = 100 << 20
				for _, opt.Method = range []sbtd.Method{sbtd.Auto, sbtd.Iterative} {
					assertKappaOf(t, want, opt, terms...)
				}
			})
		})
	}
}

// The zeros of the compressed factors are skipped by tiles, in bands of terms that grow with the rank, and on
// threads. Shuffling the terms leaves no others in a pattern that could hide a block gone missing.
func TestHighRank(t *testing.T) {
	for _, blocks := range []int{37, 67, 107} {
		s := sbtdtest.NewSource(64)
		terms, want := orthogonal(s, several(blocks, func() []sbtd.Term { return s.CPD([]int{5, 5, 5}, 3) })...)
		s.Shuffle(len(terms), func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
		eachBackend(t, func(t *testing.T, opt *sbtd.Options) { assertKappa(t, want, condition(t, opt, terms...)) })
	}
}

func TestIllConditionedModelsWithNoRoomForGram(t *testing.T) {
	s := sbtdtest.NewSource(63)
	for _, phi := range []float64{0.1, 1e-2, 1e-3, 1e-4} {
		pair, want := sbtdtest.Pair(phi)
		milder, _ := sbtdtest.Pair(1.001 * phi)
		models := append(several(10, func() []sbtd.Term { return s.CPD([]int{3, 3, 3}, 2) }), pair, milder)
		m := model(t, s.Orthogonal(models...)...)
		eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
			opt.MaxMemory, opt.Method = 8<<20, sbtd.Gram
			require.ErrorAs(t, errorOf(sbtd.Condition(t.Context(), m, opt)), new(*sbtd.MemoryError))
			opt.Method = sbtd.Auto
			res, err := sbtd.Condition(t.Context(), m, opt)
			require.NoError(t, err)
			assertKappa(t, want, res)
		})
	}
}

func TestEveryRunGivesTheSameBits(t *testing.T) {
	s := sbtdtest.NewSource(64)
	models := []*sbtd.Model{model(t, s.CPD([]int{9, 9, 9}, 8)...)}
	for _, family := range sbtdtest.Families() {
		models = append(models, model(t, family.Draw(s, 0.3)...), model(t, family.Draw(s, 1e-3)...))
	}
	eachMethod(t, func(t *testing.T, opt *sbtd.Options) {
		first, errs := make([]sbtd.Result, len(models)), make([]error, len(models))
		for i, m := range models {
			first[i], errs[i] = sbtd.Condition(t.Context(), m, opt)
		}
		for i, m := range slices.Backward(models) {
			again, err := sbtd.Condition(t.Context(), m, opt)
			assert.Equal(t, errs[i], err)
			assert.Equal(t, first[i], again)
		}
	})
}
