package assess

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Correlations of the residual come from sketches: its MTTKRP with random signs keeps the inner products of its
// slices, and is the same for every form of the data. The sketch of its square says how large they would be by
// chance, with the same unevenness of the noise.
const (
	// A sketch has sketchEntries for the shortest mode, within these bounds on its columns.
	sketchEntries           = 2400
	leastSketch, mostSketch = 16, 128
	sketchBudget            = 2.5e8 // multiply-adds
	// Neighbouring slices may have the correlation neighbourly, and any two the squared correlation alike. Beyond
	// that, it takes so many standard deviations of chance.
	neighbourly, alike, deviations = 0.1, 0.02, 4
)

// aboveRounding is how many times its rounding error a residual must be to count as noise.
const aboveRounding = 100

// residuals are those of a sum of terms.
type residuals struct {
	env   *scratch.Env
	x     *observed.Data
	model observed.Model
	// factors have the bases of all terms, and block returns that of one.
	factors []kernels.Matrix
	block   func(term, mode int) kernels.Matrix
	// chunk is how many columns a pass may have.
	terms, chunk int
}

func (a *assessment) residuals() residuals {
	h := &a.h
	return residuals{a.env, h.data.Data, a.model, h.Factors, func(r, d int) kernels.Matrix { return h.Block(h.Factors, r, d) }, len(h.Terms), h.chunk()}
}

// dependent reports whether neighbouring slices of the residual, or slices in general, agree more than chance allows.
func (a residuals) dependent() bool {
	x, env, rng := a.x, a.env, rand.NewPCG(4, 4)
	defer env.Release(env.Mark())
	columns := max(int(min(float64(sketchEntries/x.Dims[0]), mostSketch, sketchBudget/x.Cost(0)*16)), leastSketch)
	random, sketches, squares := x.NewFactors(env, columns), x.NewFactors(env, columns), x.NewFactors(env, columns)
	for _, f := range random {
		signs(f.Data, 1, rng)
		copy(f.Col(0), slices.Repeat([]float64{1}, f.Rows))
	}
	residual := observed.Residual(a.model).Once()
	x.MTTKRP(env, residual, random, sketches)
	x.MTTKRP(env, residual.Squared(), random, squares)
	for d := range x.Dims {
		if slicesAgree(env, scratch.Cols(sketches[d], 1, columns), scratch.Cols(squares[d], 1, columns), squares[d].Col(0)) {
			return true
		}
	}
	return false
}

// slicesAgree takes a row of each sketch for each slice, and the slices' squared norms. It destroys the sketches.
func slicesAgree(env *scratch.Env, sketch, squared kernels.Matrix, norms []float64) bool {
	defer env.Release(env.Mark())
	n, k, scales, count := sketch.Rows, float64(sketch.Cols), env.Floats(sketch.Rows), 0.0
	addSquares(scales, sketch)
	for i, sum := range scales {
		if scales[i] = 0; sum > 0 && norms[i] > 0 {
			scales[i], norms[i], count = 1/math.Sqrt(sum), 1/norms[i], count+1
		} else {
			norms[i] = 0
		}
	}
	if count < 2 {
		return false
	}
	var lagged, chanceLagged, chance float64
	for j := range sketch.Cols {
		y, z := sketch.Col(j), squared.Col(j)
		simd.MulTo(y, y, scales)
		simd.MulTo(z, z, norms)
		sum := floats.Sum(z)
		lagged, chanceLagged, chance = lagged+simd.Dot(y[1:], y[:n-1]), chanceLagged+simd.Dot(z[1:], z[:n-1])/k, chance+(sum*sum-simd.Dot(z, z))/k
	}
	pairs, gram := count*(count-1), env.Product(scratch.T, scratch.N, sketch, sketch).Data
	chance = max(chance/pairs, 0)
	if spread := math.Sqrt((max(chanceLagged/(count-1), chance) + 1/k) / (count - 1)); lagged/(count-1) > max(neighbourly, deviations*spread) {
		return true
	}
	return (simd.Dot(gram, gram)-count)/pairs > alike+chance+(chance+1/k)*(1+2*deviations/math.Sqrt(pairs))
}

// inflation returns for each term the factor by which correlation within a sample raises the variance of its scores,
// and the share of the noise that is white, or 0 if it was not measured.
//
// That is the variance of the noise along the term's own vectors, where the fit leaves no residual. But replace the
// vector in mode e, in mode f, or in both, by one outside the factors' span. If the covariance is a Kronecker product,
// the variance that is wanted is the product of the first two over the third. Each is taken relative to what
// independent noise would give. The replacements are smooth, so that a white part of the noise hides less of the rest.
// That part is no factor of the product, so it is measured with rough vectors in all modes, and set aside.
// A cautious result is no less than any of the three.
func (a residuals) inflation(mode int, cautious bool) (inflation, white []float64) {
	const (
		wanted      = 600 // numbers in each sum of squares
		least, most = 2, 32
		smoothness  = 0.8
		leastKept   = 0.1
		// Above the ratio correlated the white part is measured. It may be mostWhite of each ratio.
		correlated, mostWhite = 1.3, 0.75
	)
	x, env, rng := a.x, a.env, rand.NewPCG(5, 5)
	inflation, white = slices.Repeat([]float64{1}, a.terms), make([]float64, a.terms)
	others := slices.Sorted(slices.Values(x.Others(mode)))
	if len(others) < 2 {
		return inflation, white
	}
	defer env.Release(env.Mark())
	longest, probes := others[len(others)-2:], min(max(wanted/x.Dims[mode], least), most)
	outside := x.NewFactors(env, probes)
	draw := func(modes []int, correlation float64) {
		for _, d := range modes {
			v := outside[d]
			signs(v.Data, 1, rng)
			for at := 1; at < len(v.Data); at++ {
				v.Data[at] += correlation * v.Data[at-1]
			}
			if u := a.factors[d]; u.Cols < u.Rows {
				span, _ := spanOf(env, u)
				env.Remove(v, span)
			}
		}
	}
	draw(longest, smoothness)
	// Term r has the columns from starts[r] on. Each pairs one of its vectors in each mode with a probe.
	starts := []int{0}
	for r := range a.terms {
		widest := 0
		for d := range x.Dims {
			widest = max(widest, a.block(r, d).Cols)
		}
		starts = append(starts, starts[r]+probes*widest)
	}
	// The fit has absorbed each sample's share of a term from the residual along all of its vectors but one.
	kept := x.NewFactors(env, a.terms)[mode]
	for r := range a.terms {
		own := a.block(r, mode)
		addSquares(kept.Col(r), own)
		for i, share := range kept.Col(r) {
			kept.Set(i, r, max(1-share/float64(own.Cols), leastKept))
		}
	}
	termOf := func(j int) int {
		r, _ := slices.BinarySearch(starts[1:], j+1)
		return r
	}
	ratios := func(replaced ...int) []float64 {
		seen, expected := make([]float64, a.terms), make([]float64, a.terms)
		a.powers(mode, starts[a.terms], func(dst []float64, d, j int) {
			if own := a.block(termOf(j), d); slices.Contains(replaced, d) {
				copy(dst, outside[d].Col(j%probes))
			} else {
				copy(dst, own.Col(j/probes%own.Cols))
			}
		}, func(j int, power float64, independent []float64) {
			r := termOf(j)
			if len(replaced) == 1 {
				simd.MulTo(independent, independent, kept.Col(r))
			}
			seen[r], expected[r] = seen[r]+power, expected[r]+floats.Sum(independent)
		})
		return floats.DivTo(seen, seen, expected)
	}
	first, second, both := ratios(longest[0]), ratios(longest[1]), ratios(longest...)
	if max(slices.Max(first), slices.Max(second)) > correlated {
		draw(others, -smoothness)
		white = ratios(others...)
	}
	for r := range inflation {
		w := min(white[r], mostWhite*min(first[r], second[r], both[r]))
		if factor := w + (first[r]-w)*(second[r]-w)/(both[r]-w); factor > 1 && !math.IsInf(factor, 0) {
			inflation[r] = factor
		}
		if most := max(first[r], second[r], both[r]); cautious && most > inflation[r] && !math.IsInf(most, 0) {
			inflation[r] = most
		}
	}
	return inflation, white
}

// powers sums the residual against that many outer products of vectors in all modes but one. vector supplies those
// of product j. visit gets the squared norm of its sums, and what each slice would add to that under independent noise.
func (a residuals) powers(mode, count int, vector func(dst []float64, d, j int), visit func(j int, power float64, independent []float64)) {
	x, env, residual := a.x, a.env, observed.Residual(a.model)
	for from, step := 0, max(a.chunk, leastProbes); from < count; from += step {
		mark := env.Mark()
		factors, into := x.NewFactors(env, min(step, count-from)), env.Matrices(len(x.Dims))
		into[mode] = env.Matrix(factors[mode].Dims())
		for _, d := range x.Others(mode) {
			for j := range factors[d].Cols {
				vector(factors[d].Col(j), d, from+j)
			}
		}
		x.MTTKRP(env, residual, factors, into)
		seen := env.Floats(into[mode].Cols)
		for j := range seen {
			seen[j] = simd.Dot(into[mode].Col(j), into[mode].Col(j))
		}
		for _, f := range factors {
			simd.MulTo(f.Data, f.Data, f.Data)
		}
		x.MTTKRP(env, residual.Squared(), factors, into)
		for j, power := range seen {
			visit(from+j, power, into[mode].Col(j))
		}
		env.Release(mark)
	}
}
