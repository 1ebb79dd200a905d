package sbtd_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

var assessSeed = flag.Uint64("assess-seed", 0, "draw other problems for the tests of Assess against the dense reference")

func assessSource(seed uint64) sbtdtest.Source { return sbtdtest.NewSource(seed + *assessSeed<<16) }

// A residual of this curvature moves KappaFit well away from KappaObserved, and one of this
// relative size is as large as a fit would leave.
const (
	bending    = 0.5
	largeError = 0.3
)

// observation is a way in which data is known.
type observation struct {
	name string
	of   func(sbtdtest.Source, sbtdtest.Problem) sbtdtest.Problem
}

var observations = []observation{
	{"complete", func(_ sbtdtest.Source, p sbtdtest.Problem) sbtdtest.Problem { return p }},
	{"masked", func(s sbtdtest.Source, p sbtdtest.Problem) sbtdtest.Problem { return s.Masked(p, 0.12) }},
	{"weighted", sbtdtest.Source.Weighted},
	{"both", func(s sbtdtest.Source, p sbtdtest.Problem) sbtdtest.Problem {
		p = s.Weighted(s.Masked(p, 0.06))
		p.Weights.Data[s.IntN(len(p.Weights.Data))] = 0
		return p
	}},
}

// sweep judges an exact problem under each observation, with each mode in turn as the samples.
func sweep(t *testing.T, s sbtdtest.Source, name string, exact sbtdtest.Problem) {
	first := s.IntN(len(exact.Data.Dims))
	for i, o := range observations {
		p := s.Noisy(o.of(s, exact), bending, largeError)
		for k := range len(p.Data.Dims) {
			if mode := (first + i + k) % len(p.Data.Dims); p.Data.Dims[mode] > 1 {
				assertProblem(t, fmt.Sprintf("%s/%s/samples=%d", name, o.name, mode), withSamples(p, mode))
				break
			}
		}
	}
}

func TestAssessCPDs(t *testing.T) {
	s := assessSource(1)
	for _, c := range []struct {
		dims []int
		rank int
	}{
		{[]int{7, 5}, 1}, {[]int{4, 6}, 1}, {[]int{5, 5}, 2},
		{[]int{9, 4, 3}, 3}, {[]int{4, 9, 3}, 3}, {[]int{4, 3, 9}, 3}, {[]int{5, 5, 5}, 1}, {[]int{3, 3, 3}, 2},
		{[]int{6, 3, 3, 2}, 2}, {[]int{3, 6, 2, 3}, 3}, {[]int{2, 3, 6, 3}, 2}, {[]int{3, 2, 3, 6}, 3},
		{[]int{5, 2, 3, 2, 2}, 2}, {[]int{2, 3, 5, 2, 2}, 3}, {[]int{2, 2, 2, 3, 5}, 2},
		{[]int{1, 5, 4, 4}, 2}, {[]int{4, 1, 5, 1, 4}, 3}, {[]int{4, 5, 4, 1}, 2}, {[]int{6, 1, 5}, 1}, {[]int{6, 1, 5}, 2},
		{[]int{5, 5, 5}, 6}, {[]int{8, 7, 3}, 4}, {[]int{3, 3, 3, 3}, 4},
	} {
		sweep(t, s, fmt.Sprint(c.dims, c.rank), sbtdtest.Exact(s.CPD(c.dims, c.rank)...))
	}
}

// Samples, unknowns and fibres are each taken some at a time. These have more than one batch.
func TestAssessLargerProblems(t *testing.T) {
	s := assessSource(12)
	long := []int{3, 70, 3}
	for name, p := range []sbtdtest.Problem{
		withSamples(sbtdtest.Exact(s.CPD(long, 2)...), 1),
		withSamples(s.Masked(s.Nonnegative(long, 2, 1), 0.05), 1),
		withSamples(s.Weighted(sbtdtest.Exact(s.Tucker(long, 2, 2, 2))), 1),
		withSamples(s.Masked(sbtdtest.Exact(s.Rank1([]int{66, 67})), 0.5), 0),
		withSamples(s.Masked(sbtdtest.Exact(s.CPD([]int{4, 4, 4, 4, 5, 5}, 2)...), 0.5), 4),
	} {
		assertProblem(t, fmt.Sprint(name), s.Noisy(p, bending, largeError))
	}
}

func TestAssessEveryKindOfTerm(t *testing.T) {
	s := assessSource(2)
	models := slices.DeleteFunc(s.Models(), func(m sbtdtest.Model) bool { return m.Name == "structured" })
	for _, dims := range [][]int{{8, 4, 5}, {4, 8, 5}, {5, 4, 8}} {
		models = append(models, sbtdtest.Model{Name: fmt.Sprint("tucker", dims), Terms: []sbtd.Term{s.Tucker(dims, 2, 2, 2), s.LL1(dims, 2)}})
	}
	flat := []int{5, 1, 5, 4}
	models = append(models,
		sbtdtest.Model{Name: "matrix", Terms: []sbtd.Term{s.Tucker([]int{7, 6}, 2, 2)}},
		sbtdtest.Model{Name: "size 1", Terms: []sbtd.Term{s.Tucker(flat, 2, 1, 2, 2), s.Train(flat, 2, 2, 1)}},
		sbtdtest.Model{Name: "open core", Terms: []sbtd.Term{s.FixedRank([]int{6, 5, 4}, 2), s.Rank1([]int{6, 5, 4})}})
	for _, m := range models {
		sweep(t, s, m.Name, sbtdtest.Exact(m.Terms...))
	}
}

// The reference moves the core of a Structured term in a straight line, which is wrong
// for a core of rank 3. So is any other guess at its curvature.
func TestAssessWithholdsTheCurvatureOfAStructuredCore(t *testing.T) {
	s := assessSource(3)
	dims := []int{6, 5, 5}
	for _, o := range observations {
		p := withSamples(s.Noisy(o.of(s, sbtdtest.Exact(s.FixedRank(dims, 3), s.Rank1(dims))), bending, largeError), 0)
		assertProblem(t, o.name, p)
		got := assessed(t, &sbtd.Options{}, p)
		assert.True(t, math.IsNaN(got.KappaFit), "KappaFit is %v", got.KappaFit)
		assert.NotEmpty(t, got.Withheld)
	}
}

func TestAssessHeldEntries(t *testing.T) {
	s := assessSource(4)
	for _, dims := range [][]int{{9, 5, 4}, {5, 9, 4}, {4, 5, 9}, {4, 3, 5, 3}} {
		for _, modes := range [][]int{{0, 1, 2}, {0}, {2, 1}} {
			sweep(t, s, fmt.Sprint(dims, modes), s.Nonnegative(dims, 3, modes...))
		}
	}
}

// The opposite residual pulls each held entry away from its bound. That must show even
// if some other entry of the data outweighs those of its slice.
func TestAssessEntriesThatShouldNotBeHeld(t *testing.T) {
	s := assessSource(11)
	for _, modes := range [][]int{{0, 1, 2}, {0}, {2}, {1, 2}} {
		for _, o := range observations {
			exact := o.of(s, s.Nonnegative([]int{7, 6, 6}, 3, modes...))
			if exact.Weights.Data != nil {
				exact.Weights.Data[0] = 100
			}
			p := s.Noisy(exact, bending, largeError)
			assert.Equal(t, sbtd.Minimum, assertProblem(t, fmt.Sprint(modes, o.name), p).Status)
			floats.Scale(-1, p.Data.Data)
			floats.AddScaled(p.Data.Data, 2, exact.Data.Data)
			want := assertProblem(t, fmt.Sprint(modes, o.name, " pulled"), p)
			assert.Equal(t, want.Held > 0, want.Status == sbtd.Unconverged)
		}
	}
}

func TestAssessUnconvergedModelsAndSaddles(t *testing.T) {
	s := assessSource(5)
	dims := []int{6, 5, 4}
	for name, terms := range [][]sbtd.Term{s.CPD(dims, 2), {s.LL1(dims, 2), s.Rank1(dims)}, {s.Train(dims, 2, 2), s.Rank1(dims)}} {
		for _, o := range observations {
			exact := withSamples(o.of(s, sbtdtest.Exact(terms...)), 1)
			for _, c := range []struct {
				curvature float64
				status    sbtd.Status
			}{{0.98, sbtd.Minimum}, {1.02, sbtd.Saddle}, {4, sbtd.Saddle}} {
				want := assertProblem(t, fmt.Sprint(name, o.name, c.curvature), s.Noisy(exact, c.curvature, math.Inf(1)))
				assert.Equal(t, c.status, want.Status)
			}
			p := s.Noisy(exact, bending/4, largeError)
			p.Terms = mapTerms(terms, func(term sbtd.Term) sbtd.Term { return s.Near(term, p.Assess().RelError/10) })
			assert.Equal(t, sbtd.Unconverged, assertProblem(t, fmt.Sprint(name, o.name, " moved"), p).Status)
		}
	}
}

func TestAssessDroppedAndStarvedSlices(t *testing.T) {
	s := assessSource(6)
	dims := []int{7, 6, 5}
	for kind, exact := range []sbtdtest.Problem{
		sbtdtest.Exact(s.CPD(dims, 3)...), sbtdtest.Exact(s.Tucker(dims, 2, 2, 2), s.Rank1(dims)), s.Weighted(sbtdtest.Exact(s.CPD(dims, 3)...)),
	} {
		p := s.Noisy(exact, bending/100, largeError)
		for d := range dims {
			name, next := fmt.Sprint(kind, " mode ", d), (d+1)%3
			dropped := p.Without(func(at int) bool { return p.Index(at, d) == 2 || p.Index(at, next) == 0 })
			for _, samples := range []int{d, (d + 2) % 3} {
				want := assertProblem(t, fmt.Sprint(name, " dropped, samples ", samples), withSamples(dropped, samples))
				assert.Equal(t, []int{2}, want.Dropped[d])
			}
			for _, left := range []int{2, 3} { // of the 3 that the slice needs
				thin := p.Without(func(at int) bool {
					i, j := p.Index(at, next), p.Index(at, (d+2)%3)
					return p.Index(at, d) == 1 && (i != j || i >= left)
				})
				want := assertProblem(t, fmt.Sprint(name, " with ", left), thin)
				assert.Equal(t, left < 3, want.Status == sbtd.Undetermined)
				assert.Len(t, want.Starved[d], 3-left)
			}
		}
	}
}

// None of these has a starved slice.
func TestAssessUndeterminedTerms(t *testing.T) {
	s := assessSource(7)
	dims := []int{6, 6, 6}
	cube, twice := sbtdtest.Exact(s.CPD(dims, 2)...), s.Rank1(dims)
	for name, p := range map[string]sbtdtest.Problem{
		"two blocks that share no slice": cube.Without(func(at int) bool {
			return cube.Index(at, 0)/3 != cube.Index(at, 1)/3 || cube.Index(at, 0)/3 != cube.Index(at, 2)/3
		}),
		"too few entries": cube.Without(func(at int) bool {
			return (cube.Index(at, 0)+cube.Index(at, 1)+cube.Index(at, 2))%6 != 0 || (cube.Index(at, 0)+5*cube.Index(at, 1))%6 > 3
		}),
		"a term twice":         sbtdtest.Exact(twice, twice),
		"a term twice, masked": s.Weighted(s.Masked(sbtdtest.Exact(twice, twice, s.Rank1(dims)), 0.1)),
	} {
		assert.Equal(t, sbtd.Undetermined, assertProblem(t, name, withSamples(p, 0)).Status, name)
	}
}

func TestAssessAtExtremeScales(t *testing.T) {
	s := assessSource(8)
	dims := []int{6, 5, 4}
	for kind, terms := range [][]sbtd.Term{s.CPD(dims, 3), {s.LL1(dims, 2), s.Train(dims, 2, 1)}} {
		for _, o := range observations {
			p := withSamples(s.Noisy(o.of(s, sbtdtest.Exact(terms...)), bending, largeError), 1)
			plain := p.Assess()
			for _, c := range [][2]float64{{1e150, 1}, {1e-150, 1}, {1, 1e150}, {1, 1e-150}, {1e150, 1e-150}, {1e-150, 1e150}, {1e150, 1e150}, {1e-150, 1e-150}} {
				data, weight, q, want := c[0], c[1], p, plain
				if weight != 1 && p.Weights.Data == nil {
					continue
				}
				q.Terms, q.Data = mapTerms(terms, func(term sbtd.Term) sbtd.Term { return scaled(term, data) }), p.Data.Clone()
				floats.Scale(data, q.Data.Data)
				if weight != 1 {
					q.Weights = p.Weights.Clone()
					floats.Scale(weight, q.Weights.Data)
				}
				want.NoiseSD, want.KappaObserved, want.KappaFit = want.NoiseSD*data*weight, want.KappaObserved/weight, want.KappaFit/weight
				t.Run(fmt.Sprint(kind, o.name, c), func(t *testing.T) {
					eachBackend(t, func(t *testing.T, opt *sbtd.Options) { assertAssessment(t, q, want, assessed(t, opt, q)) })
				})
			}
		}
	}
}

// Each way to be ill conditioned takes a gap, and has a κ of about 1/gap.
func TestAssessInEveryDecade(t *testing.T) {
	s := assessSource(9)
	dims := []int{4, 3, 3}
	pair := func(term sbtd.Term, gap float64) sbtdtest.Problem {
		return sbtdtest.Exact(term, s.Near(term, 4*math.Cbrt(gap)))
	}
	faint := func(mode int, gap float64) sbtdtest.Problem {
		p := s.Weighted(sbtdtest.Exact(s.CPD(dims, 2)...))
		for at := range p.Weights.Data {
			if p.Index(at, mode) == 1 {
				p.Weights.Data[at] *= gap
			}
		}
		return p
	}
	for _, way := range []struct {
		name string
		draw func(gap float64) sbtdtest.Problem
	}{
		{"pair", func(gap float64) sbtdtest.Problem { return pair(s.Rank1(dims), gap) }},
		{"masked pair", func(gap float64) sbtdtest.Problem { return s.Masked(pair(s.Rank1(dims), gap), 0.08) }},
		{"weighted pair of blocks", func(gap float64) sbtdtest.Problem { return s.Weighted(pair(s.LL1([]int{4, 4, 3}, 2), gap)) }},
		{"faint slice of the longest mode", func(gap float64) sbtdtest.Problem { return faint(0, gap) }},
		{"faint slice", func(gap float64) sbtdtest.Problem { return faint(2, gap) }},
	} {
		for decade := 1; decade <= 12; decade++ {
			p := withSamples(s.Noisy(way.draw(math.Pow(10, -float64(decade))), bending, largeError), decade%3)
			kappa := p.PreciseKappaObserved()
			if unitKappa(p, kappa) > resolved && !math.IsInf(kappa, 1) {
				continue
			}
			want := p.Assess()
			want.KappaObserved = kappa
			t.Run(fmt.Sprintf("%s/%.0e", way.name, kappa), func(t *testing.T) {
				eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
					assertObserved(t, p, kappa, observed(t, opt, p))
					got := assessed(t, opt, p)
					// Beyond these, the dense reference cannot tell a figure to shownError.
					if unitKappa(p, kappa) < 1e10 && want.RelError > 1e-11 {
						assertAssessment(t, p, want, got)
					}
					assertObserved(t, p, kappa, got.KappaObserved)
				})
			})
		}
	}
}

// Here σ_min² stands clear of the rounding of H, but by too little to be taken from H.
func TestKappaObservedNearTheRoundingOfH(t *testing.T) {
	s := assessSource(13)
	for i := range 40 {
		p := s.Weighted(sbtdtest.Exact(s.CPD([]int{4, 3, 3}, 2)...))
		p.Weights.Data[s.IntN(len(p.Weights.Data))] = math.Pow(10, 4+s.Float64()*1.5)
		want := p.PreciseKappaObserved()
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			eachBackend(t, func(t *testing.T, opt *sbtd.Options) { assertObserved(t, p, want, observed(t, opt, p)) })
		})
	}
}

// As the limit falls, the standard errors become estimates. The other results stay right.
func TestAssessUnderAMemoryLimit(t *testing.T) {
	s := assessSource(10)
	dims := []int{8, 7, 6}
	for name, p := range []sbtdtest.Problem{
		s.Weighted(s.Masked(sbtdtest.Exact(s.CPD(dims, 4)...), 0.2)),
		s.Masked(s.Nonnegative(dims, 3, 0, 2), 0.2),
		s.Masked(sbtdtest.Exact(s.LL1(dims, 2), s.Train(dims, 2, 2)), 0.2),
		sbtdtest.Exact(s.CPD(dims, 4)...),
	} {
		p = withSamples(s.Noisy(p, bending, largeError), 1)
		want := p.Assess()
		t.Run(fmt.Sprint(name), func(t *testing.T) {
			eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
				opt.MaxMemory = 1
				got, err := tryAssess(t, opt, p)
				for refusal := (*sbtd.MemoryError)(nil); errors.As(err, &refusal); got, err = tryAssess(t, opt, p) {
					require.Greater(t, refusal.Need, float64(opt.MaxMemory))
					opt.MaxMemory = int64(refusal.Need) + 1
				}
				require.NoError(t, err)
				require.Positive(t, got.SEAccuracy)
				for room := int64(1 << 14); got.SEAccuracy > 0; room *= 4 {
					assert.Empty(t, got.Withheld)
					assert.LessOrEqual(t, got.SEAccuracy, 0.1)
					judge{T: t, tolerance: 3 * got.SEAccuracy}.figures("TermSE", want.TermSE, got.TermSE)
					judge{T: t, tolerance: 5 * got.SEAccuracy}.matrices("FactorSE", want.FactorSE, got.FactorSE)
					judge{T: t, tolerance: shownError}.curved(want, got)
					assertObserved(t, p, want.KappaObserved, got.KappaObserved)
					assertObserved(t, p, want.KappaObserved, observed(t, opt, p))
					require.Less(t, room, int64(1<<30))
					opt.MaxMemory += room
					got = assessed(t, opt, p)
				}
				assertAssessment(t, p, want, got)
			})
		})
	}
}

func TestAssessGivesTheKappaOfCondition(t *testing.T) {
	eachBackend(t, onModels(func(t *testing.T, ref reference, opt *sbtd.Options) {
		p := sbtdtest.Exact(ref.Terms...)
		for _, p := range []sbtdtest.Problem{p, p.Without(func(at int) bool { return at == 3 })} {
			assert.InEpsilon(t, ref.kappa, assessed(t, opt, p).Kappa, sbtdtest.Tolerance(ref.kappa))
		}
	}))
}

func TestResidualWithoutDegreesOfFreedomIsUnconverged(t *testing.T) {
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		p := sbtdtest.Exact(assessSource(20).CPD([]int{2, 2, 2}, 2)...)
		assert.Equal(t, sbtd.Minimum, assessed(t, opt, p).Status)
		p.Data.Data[3] += 1e-6
		got := assessed(t, opt, p)
		assert.Zero(t, got.DOF)
		assert.Equal(t, sbtd.Unconverged, got.Status)
	})
}

func TestInfluenceIsWithheldIfNothingMoves(t *testing.T) {
	s := assessSource(21)
	exact := sbtdtest.Exact(s.CPD([]int{5, 4, 3}, 2)...)
	fixed := sbtdtest.Exact(sbtd.Rank1{Weight: 1, Vectors: [][]float64{s.Vector(5), {0, 2, 0}, {3, 0}}})
	fixed.Nonnegative = []int{1, 2}
	fixed.Data.Data[0] = -0.1
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		for _, p := range []sbtdtest.Problem{exact, fixed} {
			got := assessed(t, opt, withSamples(p, 0))
			assert.Nil(t, got.Influence)
			assert.Contains(t, got.Withheld, "no influence")
		}
	})
}
