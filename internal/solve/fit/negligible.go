package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// A term below roundingTerm of the data is what rounding leaves of one that is not needed.
	roundingTerm = 1e-12
	// A term below faintTerm of the data is of no account unless it is distinct times as large as the
	// residual. It fits, for one, the rounding of data that was stored in single precision.
	faintTerm = 1e-6
	distinct  = 3
)

// negligibleTerms returns the terms that are too small to matter to a fit with this residual, as
// the weights see them.
func (x *data) negligibleTerms(env *scratch.Env, terms []manifold.Term, residual float64) (small []int, err error) {
	defer env.Release(env.Mark())
	space, err := tangent.New(env, terms)
	if err != nil {
		return nil, err
	}
	var diagonal []kernels.Matrix
	if !x.Complete && manifold.IsCPD(terms) {
		diagonal = x.Diagonal(env, observed.Weights(), space.Factors)
	}
	for r := range terms {
		mark, seen := env.Mark(), 1.0 // the square of ‖W∘A‖ over ‖A‖
		if diagonal != nil {
			u := space.Factors[0].Col(r)
			simd.MulTo(diagonal[0].Col(r), diagonal[0].Col(r), u)
			seen = simd.Dot(diagonal[0].Col(r), u)
		} else if !x.Complete {
			alone, err := tangent.New(env, terms[r:r+1])
			if err != nil {
				return nil, err
			}
			seen = x.Squares(env, observed.Weighted(observed.Sum(&alone, []float64{1})))
		}
		if normOf(&terms[r])*math.Sqrt(seen) <= max(roundingTerm*x.Norm, min(faintTerm*x.Norm, distinct*residual)) {
			small = append(small, r)
		}
		env.Release(mark)
	}
	return small, env.Context.Err()
}
