package sbtd

import (
	"fmt"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Model is a structured block term decomposition: a sum of terms of one size.
// It is validated once, holds its own copy of the terms, never changes, and is
// safe to share between goroutines.
type Model struct {
	dims   []int
	given  []Term
	points []manifold.Term
}

// NewModel returns the sum of terms. An error in a term is a [*TermError]. The
// cost is a QR of each factor and an SVD of each unfolding of each core. Like the
// other constructors, it only reads its arguments and is safe for concurrent use.
func NewModel(terms ...Term) (*Model, error) {
	if len(terms) == 0 {
		return nil, fmt.Errorf("%w: a model needs at least one term", ErrShape)
	}
	m := &Model{given: make([]Term, len(terms)), points: make([]manifold.Term, len(terms))}
	for r, term := range terms {
		if err := m.set(r, term); err != nil {
			return nil, inTerm(r, err)
		}
	}
	return m, nil
}

func (m *Model) set(r int, term Term) (err error) {
	if term == nil || nilPointer(reflect.ValueOf(term)) {
		return badShape(manifold.NoMode, "the term is nil")
	}
	if m.given[r], err = term.mapFactors(unchanged); err != nil {
		return err
	}
	if m.points[r], err = m.given[r].canonical(); err != nil {
		return err
	}
	dims := m.points[r].Dims
	if r == 0 {
		m.dims = dims
	}
	if len(dims) != len(m.dims) {
		return badShape(manifold.NoMode, fmt.Sprintf("it has %d modes, but term 0 has %d", len(dims), len(m.dims)))
	}
	for d, n := range dims {
		if n != m.dims[d] {
			return badShape(d, fmt.Sprintf("its size is %d, but that of term 0 is %d", n, m.dims[d]))
		}
	}
	return nil
}

// NewCPD returns the canonical polyadic decomposition whose term r is weights[r]
// times the tensor product of column r of each factor. Nil weights are all 1.
// The cost is linear in the size of the factors.
func NewCPD(weights []float64, factors ...mat.Matrix) (*Model, error) {
	dims, cols, err := factorShapes(factors)
	if err != nil {
		return nil, err
	}
	rank, order := cols[0], len(dims)
	if d := slices.IndexFunc(cols, func(c int) bool { return c != rank }); d >= 0 {
		return nil, inTerm(min(rank, cols[d]), badShape(d, fmt.Sprintf("the factor has %d columns, but that of mode 0 has %d", cols[d], rank)))
	}
	if weights != nil && len(weights) != rank {
		return nil, fmt.Errorf("%w: %d weights for %d terms", ErrShape, len(weights), rank)
	}
	vectors := make([][]float64, rank*order)
	for d, given := range factors {
		a := kernels.MatrixOf(given)
		for r := range rank {
			vectors[r*order+d] = a.Col(r)
		}
	}
	m := &Model{dims: dims, given: make([]Term, rank), points: make([]manifold.Term, rank)}
	segre := manifold.NewSegre(dims, rank)
	for r := range rank {
		term := Rank1{Weight: 1, Vectors: vectors[r*order:][:order]}
		if weights != nil {
			term.Weight = weights[r]
		}
		if m.points[r], err = segre.Term(term.Weight, term.Vectors); err != nil {
			return nil, inTerm(r, err)
		}
		m.given[r] = term
	}
	return m, nil
}

// NewLL1 returns the decomposition into terms of multilinear rank (L,L,1) with the
// given L. Term r takes the next ranks[r] columns of a and b, and column r of c.
// The cost is that of [NewModel].
func NewLL1(ranks []int, a, b, c mat.Matrix) (*Model, error) {
	_, cols, err := factorShapes([]mat.Matrix{a, b, c})
	if err != nil {
		return nil, err
	}
	total := 0
	for r, l := range ranks {
		if l < 1 || l > cols[0] {
			return nil, inTerm(r, badShape(manifold.NoMode, fmt.Sprintf("L is %d, not between 1 and the %d columns", l, cols[0])))
		}
		total += l
	}
	if want := []int{total, total, len(ranks)}; !slices.Equal(cols, want) {
		return nil, fmt.Errorf("%w: terms with L = %v need factors of %v columns, not %v", ErrShape, ranks, want, cols)
	}
	first, second, third := kernels.MatrixOf(a), kernels.MatrixOf(b), kernels.MatrixOf(c)
	terms, at := make([]Term, len(ranks)), 0
	for r, l := range ranks {
		terms[r] = LL1(scratch.Cols(first, at, at+l), scratch.Cols(second, at, at+l), third.Col(r))
		at += l
	}
	return NewModel(terms...)
}

func factorShapes(factors []mat.Matrix) (rows, cols []int, err error) {
	if len(factors) == 0 {
		return nil, nil, fmt.Errorf("%w: no factors", ErrShape)
	}
	both := make([]int, 2*len(factors))
	rows, cols = both[:len(factors):len(factors)], both[len(factors):]
	for d, a := range factors {
		if err := checkMatrix(d, "factor", a); err != nil {
			return nil, nil, inTerm(0, err)
		}
		rows[d], cols[d] = a.Dims()
	}
	return rows, cols, nil
}

// Dims returns the size of the tensor in each mode.
func (m *Model) Dims() []int { return slices.Clone(m.dims) }

// Len returns the number of terms.
func (m *Model) Len() int { return len(m.points) }

// Terms returns copies of the terms, exactly as they were given. Each matrix in
// them is a [kernels.Matrix].
func (m *Model) Terms() []Term { return m.mapTerms(unchanged) }

// Dimension returns the number of degrees of freedom of the model, which is the
// number of columns of its Terracini matrix.
func (m *Model) Dimension() (dim int) {
	for r := range m.points {
		dim += m.TermDimension(r)
	}
	return dim
}

// TermDimension returns the dimension of the manifold of term r. Like an index,
// r must be in range.
func (m *Model) TermDimension(r int) int { return m.points[r].Dimension(m.dims) }

func (m *Model) mapTerms(f factorMap) []Term {
	terms := make([]Term, len(m.given))
	for r, term := range m.given {
		terms[r], _ = term.mapFactors(f) // it passed the same checks on the way in
	}
	return terms
}

// Select returns the model of those slices of one mode, in that order. Its terms are checked as by [NewModel].
func (m *Model) Select(mode int, kept []int) (*Model, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if err := checkSlices(m.dims, mode, kept); err != nil {
		return nil, err
	}
	return NewModel(m.mapTerms(func(d int, a kernels.Matrix) kernels.Matrix {
		if d == mode {
			return selectRows(a, kept)
		}
		return a
	})...)
}

func checkSlices(dims []int, mode int, kept []int) error {
	if err := checkMode("slices", mode, len(dims)); err != nil {
		return err
	}
	if len(kept) == 0 || slices.Min(kept) < 0 || slices.Max(kept) >= dims[mode] {
		return fmt.Errorf("%w: choose one or more slices of mode %d, from 0 to %d", ErrOption, mode, dims[mode]-1)
	}
	return nil
}

// check reports a model that no constructor returned.
func (m *Model) check() error {
	if m == nil || len(m.points) == 0 {
		return fmt.Errorf("%w: the model is nil or has no terms", ErrShape)
	}
	return nil
}

// only returns the model of term r alone.
func (m *Model) only(r int) (*Model, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if r < 0 || r >= m.Len() {
		return nil, fmt.Errorf("%w: no term %d in a model of %d", ErrOption, r, m.Len())
	}
	return &Model{dims: m.dims, given: m.given[r : r+1], points: m.points[r : r+1]}, nil
}
