package assess

import (
	"math"
	"math/rand/v2"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Where H is too large to factor, the variances come from simulation. White noise ξ in the weighted data moves
// the terms by x = H⁻¹·TᵀW·ξ, whose covariance is H⁻¹. Most of x is usually y, the move by which each slice alone
// would answer, and the variance of y is known from the slice blocks. What remains is uncorrelated with y, and
// only its variance is estimated: the Rao–Blackwellised Monte Carlo of Sidén, Lindgren, Bolin and Villani,
// "Efficient covariance approximations for large sparse precision matrices" (2018).
const (
	// Probes are added until the relative error of the standard errors is probeError, in the worst column of a
	// factor. It is below mostProbeError at mostProbes, whatever the problem.
	probeError, mostProbeError = 0.05, 0.1
	leastProbes, mostProbes    = 8, 56
)

// signs overwrites x with ±size at random.
func signs(x []float64, size float64, rng *rand.PCG) {
	var bits uint64
	for i := range x {
		if i%64 == 0 {
			bits = rng.Uint64()
		}
		x[i], bits = math.Float64frombits(math.Float64bits(size)|bits<<63), bits>>1
	}
}

// whiteNoise overwrites each column of g with TᵀW·ξ, not yet projected. Each ξ is a CPD of random signs, whose
// entries are uncorrelated and of variance 1. So it is the same for every form of the data, and complete data
// need not be read. Its rank grows with the order, which keeps its projections near to Gaussian.
func (h *normalMatrix) whiteNoise(g kernels.Matrix, rng *rand.PCG) {
	defer h.Env.Release(h.Env.Mark())
	rank := min(max(math.Pow(3, float64(len(h.Dims)-1)), 16), 256)
	factors := h.data.NewFactors(h.Env, int(rank))
	for j := range g.Cols {
		for d, size := 0, 1/math.Sqrt(rank); d < len(factors); d, size = d+1, 1 {
			signs(factors[d].Data, size, rng)
		}
		h.data.ApplyTransposed(h.AsTangent(g.Col(j)), observed.Weighted(observed.CPD(factors)).Once())
	}
}

// probeTolerance is the relative residual below which not even the direction of σ_min can have been missed.
func (a *assessment) probeTolerance() float64 {
	return a.h.sigma / math.Sqrt(a.h.norm*float64(a.Parameters))
}

// estimateVariances returns an estimate of the diagonal of H⁻¹ on tangent vectors, and its accuracy.
func (a *assessment) estimateVariances() (variances []float64, accuracy float64, err error) {
	h, env, rng := &a.h, a.env, rand.NewPCG(1, 1)
	variances = h.newVariances()
	defer env.Release(env.Mark())
	known := false
	for d := range h.Dims {
		if rows := h.rough.SliceVariances(d); !rows.Empty() {
			h.addRowVariances(variances, d, rows, false)
			known = true
		}
	}
	rest, spread, count := h.newVariances(), env.Floats(len(h.Terms)), 0
	for step := min(h.chunk(), leastProbes); count < mostProbes && (count < leastProbes || accuracy > probeError); {
		mark := env.Mark()
		g, x := env.Matrix(h.Order, step), env.Matrix(h.Order, step)
		h.whiteNoise(g, rng)
		free := env.Clone(g)
		h.Project(free)
		if err := h.solve(x, free, a.probeTolerance()); err != nil {
			return nil, 0, err
		}
		h.ToTangent(x)
		simd.ScaleTo(x.Data, -1, x.Data)
		for j := 0; known && j < step; j++ {
			h.rough.AddBlockJacobi(h.AsTangent(x.Col(j)), h.AsTangent(g.Col(j)), false)
		}
		h.addMoves(rest, x)
		count += step
		if manifold.IsCPD(h.Terms) {
			accuracy = h.probeAccuracy(variances, rest, float64(count))
		} else {
			accuracy = a.termAccuracy(spread, rest, x, float64(count))
		}
		env.Release(mark)
	}
	simd.Axpy(1/float64(count), rest, variances)
	return variances, accuracy, nil
}

// probeAccuracy is the root mean square of the relative errors of the standard errors in the worst column. The
// mean of m squares is off by √(2/m), and its root by half that.
func (h *normalMatrix) probeAccuracy(known, sums []float64, count float64) (worst float64) {
	for part := range len(h.Terms) * len(h.Dims) {
		from, to := h.Part(part/len(h.Dims), part%len(h.Dims))
		squares := 0.0
		for at, sum := range sums[from:to] {
			if sum > 0 {
				share := sum / (sum + count*known[from+at])
				squares += share * share
			}
		}
		worst = max(worst, squares/float64(to-from))
	}
	return math.Sqrt(worst / (2 * count))
}

// termAccuracy is probeAccuracy where only each term's sum is used, from how that varies between probes. It adds
// those of the latest probes to the fourth powers.
func (a *assessment) termAccuracy(fourth, sums []float64, latest kernels.Matrix, count float64) (worst float64) {
	for j := range latest.Cols {
		simd.MulTo(latest.Col(j), latest.Col(j), latest.Col(j))
		for r, length := range a.perTerm(latest.Col(j), 1) {
			fourth[r] += math.Pow(length, 4)
		}
	}
	for r, length := range a.perTerm(sums, 1) {
		worst = max(worst, count*fourth[r]/math.Pow(length, 4)-1)
	}
	return math.Sqrt(min(worst*count/(count-1), 2)/count) / 2
}
