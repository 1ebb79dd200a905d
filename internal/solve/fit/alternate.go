package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Far from a minimum, a Gauss–Newton step gains no more than a sweep of alternating least squares (ALS), and costs
// several. So a large CPD starts with sweeps, under a Tikhonov penalty. They often stall with one component of the
// data unfitted and one term idle. That term then gives way to the leading term of the residual.
const (
	// ALS is used where a pass takes that many multiply-adds.
	alternateFrom = 3e7
	// The penalty is ridge times the squared relative residual.
	ridge = 0.5
	// The sweeps have stalled when one lowers the squared residual by less than that share of what a term explains.
	stalledSweep = 0.02
	mostSweeps   = 100
)

func (f *Fit) alternates(a *attempt) bool {
	x, rank := f.core, len(f.shapes)
	sparse := !x.Unfolds(len(x.Dims)-1, rank)
	affordable := x.Complete || (sparse || rank <= sliceRank) && chooseSolvers(x.Data, f.shapes, f.Spare, false).bySlice
	return manifold.IsCPDShape(f.shapes) && affordable && (sparse || a.regularised() && x.Cost(float64(rank)) >= alternateFrom)
}

// alternation is a CPD with unit columns.
type alternation struct {
	*data
	env     *scratch.Env
	factors []kernels.Matrix
	norms   []float64
	squares float64 // of the residual
}

// alternated returns the CPD that ALS reaches from the given one.
func (f *Fit) alternated(env *scratch.Env, terms []manifold.Term, rng *rand.Rand) ([]manifold.Term, error) {
	x := f.core
	defer env.Release(env.Mark())
	a := alternation{x, env, x.NewFactors(env, len(terms)), normsOf(terms), x.Norm * x.Norm}
	for r := range terms {
		for d, u := range terms[r].Factors() {
			copy(a.factors[d].Col(r), u.Data)
		}
	}
	if !f.span.Empty() {
		a.sweepWithin(f.span, f.spanMode)
	}
	least := math.Inf(1)
	for sweep := 1; env.Context.Err() == nil; sweep++ {
		before := a.squares
		for d := range a.factors {
			a.update(d)
		}
		if sweep < mostSweeps && math.Abs(before-a.squares) > stalledSweep*min(a.squares, (x.Norm*x.Norm-a.squares)/float64(len(terms))) {
			continue
		}
		if !(a.squares < least) { // the last swap did not pay
			break
		}
		var err error
		if terms, err = a.terms(); err != nil {
			return nil, err
		}
		least = a.squares
		if sweep >= mostSweeps || !a.swap(rng) {
			break
		}
	}
	return terms, env.Context.Err()
}

// sweepWithin takes the first sweeps with the factor of one mode kept in a subspace. With so few entries, vectors that
// are random in every mode would have too little in common with the terms to find them.
func (a *alternation) sweepWithin(span kernels.Matrix, mode int) {
	const sweeps = 5
	env, u := a.env, a.factors[mode]
	defer env.Release(env.Mark())
	copy(u.Data, span.Data[:min(len(u.Data), len(span.Data))])
	for range sweeps {
		for _, d := range slices.Sorted(slices.Values(a.Others(mode))) {
			a.update(d)
		}
		a.update(mode)
		setUnitColumns(u, env.Product(scratch.N, scratch.N, span, env.Product(scratch.T, scratch.N, span, u)), a.norms)
	}
}

func (a *alternation) terms() (terms []manifold.Term, err error) {
	terms = make([]manifold.Term, len(a.norms))
	for r := 0; r < len(terms) && err == nil; r++ {
		vectors := make([][]float64, len(a.factors))
		for d, u := range a.factors {
			vectors[d] = slices.Clone(u.Col(r))
		}
		terms[r], err = rank1(max(a.norms[r], dormant*a.wholeNorm), vectors)
	}
	return terms, err
}

// update solves for the factor of one mode.
func (a *alternation) update(d int) {
	env, penalty := a.env, max(ridge*a.squares/(a.Norm*a.Norm), leastPenalty)
	defer env.Release(env.Mark())
	image := a.mttkrp(env, observed.Residual(observed.Model{}), a.factors, d)
	solution := env.Clone(image)
	if a.Complete {
		env.Gemm(scratch.N, scratch.N, 1, image, a.inverseGram(d, penalty), 0, solution)
	} else {
		blocks := normaleq.SliceFactors{SliceBlocks: normaleq.NewSliceBlocks(env, a.Data, a.factors, d)[d]}
		blocks.Factor(blocks.SliceBlocks, penalty, nil)
		blocks.Solve(solution.Data)
	}
	setUnitColumns(a.factors[d], solution, a.norms)
	a.squares = max(0, a.Norm*a.Norm-simd.Dot(solution.Data, image.Data)-penalty*simd.Dot(a.norms, a.norms))
}

// inverseGram inverts the penalised normal matrix of mode d, as it would be with equal weights on all entries.
func (a *alternation) inverseGram(d int, penalty float64) kernels.Matrix {
	env := a.env
	inverse, gram := env.Identity(len(a.norms)), normaleq.Hadamard(env, a.factors, d)
	simd.ScaleTo(gram.Data, a.Coverage, gram.Data)
	simd.Axpy(penalty, inverse.Data, gram.Data)
	if env.Cholesky(gram) {
		env.SolveCholesky(gram, inverse)
	}
	return inverse
}

// swap replaces the term that would be missed least, if the residual may have a better one.
func (a *alternation) swap(rng *rand.Rand) bool {
	env, scaled := a.env, slices.Clone(a.factors)
	defer env.Release(env.Mark())
	// 1/inverse_rr is the squared sine between a term and the others. They make up for it to second order.
	idle, worth, inverse := 0, math.Inf(1), a.inverseGram(0, leastPenalty)
	for r, norm := range a.norms {
		if loss := norm / inverse.At(r, r); loss*loss < worth {
			idle, worth = r, loss*loss
		}
	}
	scaled[0] = env.Clone(scaled[0])
	for r, norm := range a.norms {
		simd.ScaleTo(scaled[0].Col(r), norm, scaled[0].Col(r))
	}
	vectors, _, gain := a.leadingTerm(env, observed.CPD(scaled), rng)
	if !(gain > worth) {
		return false
	}
	for d, v := range vectors {
		copy(a.factors[d].Col(idle), v)
	}
	return true
}
