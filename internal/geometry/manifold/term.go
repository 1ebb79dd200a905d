// Package manifold brings every kind of term to one canonical form, from which
// its tangent space can be read off.
package manifold

import (
	"context"
	"slices"
	"sync"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Term is the point Norm·(U₁,…,U_D)·C of a structured Tucker manifold, with
// orthonormal factors and a core of norm 1. A tangent vector there is
//
//	(U₁,…,U_D)·(B c) + Σ_d (U₁,…,X_d,…,U_D)·V_d,   U_dᵀX_d = 0,
//
// and its norm is that of (c, X₁,…,X_D). A Term is immutable.
type Term struct {
	Dims, Ranks []int // the rows and the columns of each factor
	Norm        Scale
	// CoreDimension is the length of c.
	CoreDimension int
	// Fixed holds every X_d at zero, which leaves the span of U₁⊗…⊗U_D.
	Fixed bool
	// Custom marks a core structure that is known by its tangent space alone.
	Custom bool

	// U_d is u[d], times stretch[d] unless that is nil. A rank-1 term thus shares its
	// vectors with the model that keeps them as they were given.
	u       []kernels.Matrix
	stretch []float64

	root *node        // nil for a rank-1 term
	core func() *Core // builds on first use, since a long train's core is huge
	// If nested, the term has a tree of several nodes, and network returns it.
	nested  bool
	network func() *network
}

// Factors returns U₁,…,U_D, to be read only. It allocates unless t is Normalised.
func (t *Term) Factors() []kernels.Matrix {
	if t.stretch == nil {
		return t.u
	}
	factors := make([]kernels.Matrix, len(t.u))
	for d, n := range t.Dims {
		factors[d] = kernels.NewMatrix(n, 1)
		t.CopyFactor(factors[d].Data, d)
	}
	return factors
}

// Normalised returns the same term with its factors written out.
func (t Term) Normalised() Term {
	t.u, t.stretch = t.Factors(), nil
	return t
}

// CopyFactor writes the columns of U_d to dst, and returns the number of entries.
func (t *Term) CopyFactor(dst []float64, d int) int {
	if t.stretch == nil {
		return copy(dst, t.u[d].Data)
	}
	simd.ScaleTo(dst, t.stretch[d], t.u[d].Data)
	return t.Dims[d]
}

// Core returns the dense C, V and B. The first call takes CoreBytes of memory.
func (t *Term) Core() *Core { return t.core() }

// CoreSize is the number of entries of the core.
func (t *Term) CoreSize() float64 { return scratch.Size(t.Ranks) }

// FlatSizes returns the Sizes of the dense core.
func (t *Term) FlatSizes() Sizes {
	s := Sizes{In: t.Ranks, Out: t.Ranks, Dimension: t.CoreDimension}
	if size := t.CoreSize(); float64(t.CoreDimension) < size {
		s.BasisEntries = size * float64(t.CoreDimension)
	}
	return s
}

// CoreBytes bounds the memory that Core takes.
func (t *Term) CoreBytes() float64 {
	if t.root == nil {
		return 0
	}
	s := t.FlatSizes()
	if t.root.nested() { // also where the structure is forgotten, since the core is built with it
		s.BasisEntries = t.CoreSize() * float64(t.root.dimension())
	}
	return s.bytes()
}

// IsRank1 reports whether the core is a single number.
func (t *Term) IsRank1() bool { return t.root == nil }

// IsCPD reports whether there are terms, and all are of rank 1 and free to move.
func IsCPD(terms []Term) bool {
	for r := range terms {
		if !terms[r].IsRank1() || terms[r].Fixed {
			return false
		}
	}
	return len(terms) > 0
}

// IsCPDShape is IsCPD for the manifolds of terms that are yet to be found.
func IsCPDShape(shapes []Shape) bool {
	return len(shapes) > 0 && !slices.ContainsFunc(shapes, func(s Shape) bool { return slices.Max(s.Ranks()) > 1 })
}

// Free is the number of rows of X_d that are free when mode d has size n.
func (t *Term) Free(d, n int) int {
	if t.Fixed {
		return 0
	}
	return n - t.Ranks[d]
}

// Dimension is the dimension of the term's manifold among tensors of size dims.
func (t *Term) Dimension(dims []int) int {
	dim := t.CoreDimension
	for d, l := range t.Ranks {
		dim += t.Free(d, dims[d]) * l
	}
	return dim
}

// CheckSubspaces reports a mode in which the tensor does not determine the span of
// U_d, because padding fills it up.
func (t *Term) CheckSubspaces() (err error) {
	if t.root != nil {
		t.root.eachLeaf(func(leaf *node) {
			if err == nil && leaf.used < leaf.factor.Cols && leaf.factor.Cols < leaf.factor.Rows {
				err = leaf.deficient(leaf.used)
			}
		})
	}
	return err
}

// AsTucker returns the same point with no structure on its core.
func (t Term) AsTucker() Term {
	const beyondMemory = 1 << 50 // stands in for a size that would overflow
	if float64(t.CoreDimension) == t.CoreSize() {
		return t
	}
	structured := t.core
	t.CoreDimension = int(min(t.CoreSize(), beyondMemory, float64(^uint(0)>>8)))
	sizes := t.FlatSizes()
	sizes.BasisEntries, t.nested = 0, false
	t.core = sync.OnceValue(func() *Core { return &Core{Sizes: sizes, C: structured().C, V: structured().V} })
	return t
}

// newEnv returns the setting in which terms are built. It is the same in every
// build, so a model does not depend on the backend. Its arena is never released:
// the term keeps what it takes.
func newEnv() *scratch.Env { return scratch.New(context.Background(), backend.Gonum()) }
