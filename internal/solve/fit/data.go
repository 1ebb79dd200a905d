package fit

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// data is a tensor to fit. Its weights are level, and make up for the missing entries, so that the normal
// matrix is about as large as that of complete data.
type data struct {
	*observed.Data
	// wholeNorm estimates the norm that the tensor has with its missing entries.
	wholeNorm float64
}

func newData(env *scratch.Env, x *observed.Data) *data {
	boost := math.Sqrt(x.Size() / x.Entries)
	levelled := &data{Data: x.Levelled(env).Reweighted(boost)}
	levelled.wholeNorm = levelled.Norm
	if levelled.Weighted {
		levelled.wholeNorm = boost * math.Sqrt(levelled.Squares(env, observed.Values()))
	}
	return levelled
}

func normOf(t *manifold.Term) float64 { return t.Norm.Shifted(0) }

func normsOf(terms []manifold.Term) []float64 {
	norms := make([]float64, len(terms))
	for r := range terms {
		norms[r] = normOf(&terms[r])
	}
	return norms
}
