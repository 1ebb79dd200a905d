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

// A rank-1 term E that the model lacks moves the fit by H⁻¹·TᵀW²·E, a bias that no sandwich sees. What the fit does not
// absorb stays in the residual, and E can be recovered from that.
const (
	// The search has so many starts, and as many sweeps as the budget allows, within these bounds.
	searchStarts, leastSweeps, mostSweeps = 4, 2, 8
	searchBudget                          = 1e8 // multiply-adds
	// A bias of so many standard errors takes a 95% interval to about 90%.
	harmfulBias = 0.7
	// Correlated or uneven noise has large rank-1 terms of its own, whose bias seldom reaches this many.
	chanceBias = 1.5
	// An outlier has a prominence of 1/3 to 1/2, and a noisy fibre one below 1.
	leastProminence = 0.6
)

// lacksTerm reports whether the residual holds a rank-1 term that biases one of the model's beyond its error. It
// alternates between the bias and the term, which is fitted to the residual plus what the bias has absorbed.
func (a *assessment) lacksTerm() (bool, error) {
	const (
		momentum     = 0.8
		leastVisible = 0.05 // the share of the term that is taken to stay in the residual
	)
	h, x, env, residual := &a.h, a.h.data, a.env, observed.Residual(a.model)
	defer env.Release(env.Mark())
	term, prominence := a.findUnfitted()
	if term == nil {
		return false, nil
	}
	limit := harmfulBias
	if a.Dependent || prominence < 1 {
		limit = chanceBias
	}
	bias, before, work := env.Matrix(h.Order, 1), env.Matrix(h.Order, 1), env.Matrix(h.Order, 1)
	for sweep := 0; ; sweep++ {
		mark := env.Mark()
		whole := x.ApplyTransposed(h.AsTangent(work.Data), observed.Weighted(observed.CPD(term)))
		h.Project(work)
		if err := h.solve(bias, env.Clone(work), a.probeTolerance()); err != nil {
			return false, err
		}
		visible := max(whole-simd.Dot(work.Data, bias.Data), leastVisible*whole)
		h.ToTangent(bias)
		simd.ScaleTo(bias.Data, a.along(residual, term)/visible, bias.Data)
		simd.MulTo(work.Data, bias.Data, bias.Data)
		sizes := a.perTerm(work.Data, 1/limit)
		floats.Div(sizes, a.TermRobustSE)
		// The bias grows from sweep to sweep. It is given up at less than half the pace that would reach the limit.
		if worst := slices.Max(sizes); worst > 1 || sweep == mostSweeps || !(2*worst > float64(sweep+1)/(mostSweeps+1)) {
			return worst > 1, nil
		}
		gain := momentum * float64(min(sweep, 1))
		simd.ScaleTo(work.Data, 1+gain, bias.Data)
		simd.Axpy(-gain, before.Data, work.Data)
		copy(before.Data, bias.Data)
		a.sweep(term, residual, observed.Weighted(x.Apply(h.AsTangent(work.Data))))
		env.Release(mark)
	}
}

// findUnfitted returns the unit vectors of the largest rank-1 term in the residual, or nil if independent noise explains
// it. It starts near the model's terms, since only what resembles them can bias them.
func (a *assessment) findUnfitted() (term []kernels.Matrix, prominence float64) {
	h, x, env, rng := &a.h, a.h.data.Data, a.env, rand.NewPCG(6, 6)
	starts, residual := x.NewFactors(env, searchStarts), observed.Residual(a.model)
	var roots, rows float64
	for d, v := range starts {
		signs(v.Data, 1/math.Sqrt(float64(v.Rows)), rng)
		for j := range h.Factors[d].Cols {
			simd.Axpy(1, h.Factors[d].Col(j), v.Col(j%searchStarts))
		}
		roots, rows = roots+math.Sqrt(float64(v.Rows)), rows+float64(v.Rows)
	}
	var sizes []float64
	for range int(min(max(searchBudget/x.Cost(float64(len(h.Terms)))/float64(len(starts)), leastSweeps), mostSweeps)) {
		sizes = a.sweep(starts, residual)
	}
	// The largest term of white noise lies between √Σn_d and Σ√n_d times its level.
	least := a.noise * (math.Sqrt(rows) + 3*roots) / 4
	for j, size := range sizes {
		if !(size > least) {
			continue
		}
		own := env.Matrices(len(starts))
		for d, v := range starts {
			own[d] = scratch.Cols(v, j, j+1)
		}
		if p := a.prominence(own); p > leastProminence {
			term, prominence, least = own, p, size
		}
	}
	return term, prominence
}

// prominence is the size of a term over that same bound, with the level and the n_d of only the entries that carry it.
func (a *assessment) prominence(term []kernels.Matrix) float64 {
	defer a.env.Release(a.env.Mark())
	residual, squares, roots := observed.Residual(a.model), observed.ColumnProducts(a.env, term, observed.DiagonalPairs(1)), 0.0
	for _, shares := range squares {
		roots += math.Sqrt(effectiveCount(shares.Data))
	}
	return a.along(residual, term) / roots / math.Sqrt(a.along(residual.Squared(), squares))
}

// sweep fits each column of the vectors to the sum of the fields, one mode after the other, and scales it to norm 1.
// It returns the weighted norms of those fits.
func (a *assessment) sweep(vectors []kernels.Matrix, fields ...observed.Field) []float64 {
	x, env, sizes := a.h.data.Data, a.env, make([]float64, vectors[0].Cols)
	for d, v := range vectors {
		mark, sums := env.Mark(), env.Matrix(v.Dims())
		for _, f := range fields {
			simd.Axpy(1, modeSums(env, x, f, vectors, d).Data, sums.Data)
		}
		for at, w := range modeSums(env, x, observed.Weights(), observed.ColumnProducts(env, vectors, observed.DiagonalPairs(v.Cols)), d).Data {
			if v.Data[at] = 0; w > 0 {
				v.Data[at] = sums.Data[at] / w
			}
		}
		for j := range sizes {
			if sizes[j] = math.Sqrt(simd.Dot(v.Col(j), sums.Col(j))); sizes[j] > 0 {
				simd.ScaleTo(v.Col(j), 1/simd.Norm(v.Col(j)), v.Col(j))
			}
		}
		env.Release(mark)
	}
	return sizes
}

// along returns the inner product of a field with the outer product of the vectors.
func (a *assessment) along(f observed.Field, vectors []kernels.Matrix) float64 {
	return simd.Dot(modeSums(a.env, a.h.data.Data, f, vectors, 0).Data, vectors[0].Data)
}

// modeSums returns the MTTKRP of a field in one mode.
func modeSums(env *scratch.Env, x *observed.Data, f observed.Field, factors []kernels.Matrix, mode int) kernels.Matrix {
	into := env.Matrices(len(factors))
	into[mode] = env.Matrix(x.Dims[mode], factors[0].Cols)
	x.MTTKRP(env, f, factors, into)
	return into[mode]
}
