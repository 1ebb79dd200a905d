package sbtd_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// noMode is the Mode of a TermError that belongs to no single mode, and anyMode
// accepts whichever it names.
const noMode, anyMode = -1, -2

// edited returns x after a change to it.
func edited[T sbtd.Term](x T, change func(*T)) T {
	change(&x)
	return x
}

func TestBadTermsAreNamed(t *testing.T) {
	s := sbtdtest.NewSource(40)
	dims := []int{4, 5, 3}
	nan, inf := math.NaN(), math.Inf(1)
	rank1 := func(f func(*sbtd.Rank1)) sbtd.Term { return edited(s.Rank1(dims), f) }
	tucker := func(f func(*sbtd.Tucker)) sbtd.Term { return edited(s.Tucker(dims, 2, 2, 2), f) }
	factor := func(u mat.Matrix) sbtd.Term { return tucker(func(x *sbtd.Tucker) { x.Factors[1] = u }) }
	train := func(f func(*sbtd.Train)) sbtd.Term { return edited(s.Train(dims, 2, 2), f) }
	tree := func(f func(*sbtd.Tree)) sbtd.Term {
		return edited(s.Root(s.Leaf(dims, 2, 2), s.Node(2, s.Leaf(dims, 0, 2), s.Leaf(dims, 1, 2))), f)
	}
	structured := func(f func(*sbtd.Structured)) sbtd.Term { return edited(s.FixedRank(dims, 3), f) }
	column, withInf := s.Matrix(5, 1), s.Matrix(5, 2)
	withInf.Data[7] = inf
	cycle := []sbtd.Tree{{Transfer: s.Tensor(1, 1)}}
	cycle[0].Children = cycle

	for name, c := range map[string]struct {
		term sbtd.Term
		want error
		mode int
	}{
		"nil":         {nil, sbtd.ErrShape, noMode},
		"nil pointer": {(*sbtd.Tucker)(nil), sbtd.ErrShape, noMode},

		"rank-1, empty":         {sbtd.Rank1{Weight: 1}, sbtd.ErrShape, noMode},
		"rank-1, other order":   {s.Rank1(dims[:2]), sbtd.ErrShape, anyMode},
		"rank-1, other size":    {s.Rank1([]int{4, 5, 4}), sbtd.ErrShape, 2},
		"rank-1, nil vector":    {rank1(func(x *sbtd.Rank1) { x.Vectors[1] = nil }), sbtd.ErrShape, 1},
		"rank-1, NaN":           {rank1(func(x *sbtd.Rank1) { x.Vectors[2][1] = nan }), sbtd.ErrNotFinite, 2},
		"rank-1, Inf weight":    {rank1(func(x *sbtd.Rank1) { x.Weight = -inf }), sbtd.ErrNotFinite, noMode},
		"rank-1, zero weight":   {rank1(func(x *sbtd.Rank1) { x.Weight = 0 }), sbtd.ErrZero, noMode},
		"rank-1, zero vector":   {rank1(func(x *sbtd.Rank1) { clear(x.Vectors[1]) }), sbtd.ErrZero, 1},
		"Tucker, empty":         {sbtd.Tucker{}, sbtd.ErrShape, noMode},
		"Tucker, nil factor":    {factor(nil), sbtd.ErrShape, 1},
		"Tucker, nil Dense":     {factor((*mat.Dense)(nil)), sbtd.ErrShape, 1},
		"Tucker, empty Dense":   {factor(&mat.Dense{}), sbtd.ErrShape, 1},
		"Tucker, short buffer":  {factor(kernels.Matrix{Rows: 5, Cols: 2, Stride: 5, Data: s.Vector(9)}), sbtd.ErrShape, 1},
		"Tucker, short stride":  {factor(&kernels.Matrix{Rows: 5, Cols: 2, Stride: 4, Data: s.Vector(10)}), sbtd.ErrShape, 1},
		"Tucker, other rows":    {factor(s.Matrix(6, 2)), sbtd.ErrShape, 1},
		"Tucker, other columns": {factor(s.Matrix(5, 3)), sbtd.ErrShape, 1},
		"Tucker, Inf factor":    {factor(withInf), sbtd.ErrNotFinite, 1},
		"Tucker, zero factor":   {factor(kernels.NewMatrix(5, 2)), sbtd.ErrZero, 1},
		"Tucker, equal columns": {factor(sbtdtest.Join(column, column)), sbtd.ErrRank, 1},
		"Tucker, wide factor":   {s.Tucker(dims, 2, 2, 4), sbtd.ErrRank, 2},
		"Tucker, no such rank":  {s.Tucker(dims, 1, 3, 2), sbtd.ErrRank, 1},
		"Tucker, lost factor":   {tucker(func(x *sbtd.Tucker) { x.Factors = x.Factors[:2] }), sbtd.ErrShape, anyMode},
		"Tucker, short core":    {tucker(func(x *sbtd.Tucker) { x.Core.Data = x.Core.Data[1:] }), sbtd.ErrShape, noMode},
		"Tucker, NaN core":      {tucker(func(x *sbtd.Tucker) { x.Core.Data[3] = nan }), sbtd.ErrNotFinite, noMode},
		"Tucker, zero core":     {tucker(func(x *sbtd.Tucker) { clear(x.Core.Data) }), sbtd.ErrZero, noMode},
		"Tucker, equal slices":  {tucker(func(x *sbtd.Tucker) { copy(x.Core.Data[4:], x.Core.Data) }), sbtd.ErrRank, 2},
		"LL1, nothing":          {sbtd.LL1(nil, nil, nil), sbtd.ErrShape, 0},
		"LL1, unequal widths":   {sbtd.LL1(s.Matrix(4, 2), s.Matrix(5, 3), s.Vector(3)), sbtd.ErrShape, 1},

		"train, empty":          {sbtd.Train{}, sbtd.ErrShape, noMode},
		"train, matrix as core": {train(func(x *sbtd.Train) { x.Cores[0] = s.Tensor(4, 2) }), sbtd.ErrShape, 0},
		"train, open start":     {train(func(x *sbtd.Train) { x.Cores[0] = s.Tensor(2, 4, 2) }), sbtd.ErrShape, 0},
		"train, open end":       {train(func(x *sbtd.Train) { x.Cores[2] = s.Tensor(2, 3, 2) }), sbtd.ErrShape, 2},
		"train, unequal bonds":  {train(func(x *sbtd.Train) { x.Cores[1] = s.Tensor(3, 5, 2) }), sbtd.ErrShape, 1},
		"train, NaN":            {train(func(x *sbtd.Train) { x.Cores[1].Data[0] = nan }), sbtd.ErrNotFinite, 1},
		"train, zero core":      {train(func(x *sbtd.Train) { clear(x.Cores[1].Data) }), sbtd.ErrZero, anyMode},
		"train, idle bond":      {train(func(x *sbtd.Train) { clear(x.Cores[1].Data[10:]) }), sbtd.ErrRank, 1},
		"train, first bond":     {s.Train(dims, 5, 2), sbtd.ErrRank, 0},
		"train, last bond":      {s.Train(dims, 2, 4), sbtd.ErrRank, anyMode},

		"tree, empty":          {sbtd.Tree{}, sbtd.ErrShape, anyMode},
		"tree, cycle":          {sbtd.Tree{Children: cycle, Transfer: s.Tensor(1)}, sbtd.ErrShape, anyMode},
		"tree, mode twice":     {tree(func(x *sbtd.Tree) { x.Children[0].Mode = 0 }), sbtd.ErrShape, anyMode},
		"tree, mode too large": {tree(func(x *sbtd.Tree) { x.Children[0].Mode = 3 }), sbtd.ErrShape, anyMode},
		"tree, negative mode":  {tree(func(x *sbtd.Tree) { x.Children[0].Mode = -5 }), sbtd.ErrShape, anyMode},
		"tree, nil factor":     {tree(func(x *sbtd.Tree) { x.Children[0].Factor = nil }), sbtd.ErrShape, 2},
		"tree, no transfer":    {tree(func(x *sbtd.Tree) { x.Children[1].Transfer = kernels.Tensor{} }), sbtd.ErrShape, anyMode},
		"tree, other transfer": {tree(func(x *sbtd.Tree) { x.Transfer = s.Tensor(2, 3) }), sbtd.ErrShape, anyMode},
		"tree, root with rank": {tree(func(x *sbtd.Tree) { x.Transfer = s.Tensor(2, 2, 2) }), sbtd.ErrShape, anyMode},
		"tree, Inf factor":     {tree(func(x *sbtd.Tree) { x.Children[1].Children[1].Factor = withInf }), sbtd.ErrNotFinite, 1},
		"tree, NaN transfer":   {tree(func(x *sbtd.Tree) { x.Children[1].Transfer.Data[0] = nan }), sbtd.ErrNotFinite, anyMode},
		"tree, zero root":      {tree(func(x *sbtd.Tree) { clear(x.Transfer.Data) }), sbtd.ErrZero, noMode},
		"tree, singular root":  {tree(func(x *sbtd.Tree) { clear(x.Transfer.Data[2:]) }), sbtd.ErrRank, anyMode},

		"structured, empty":        {sbtd.Structured{}, sbtd.ErrShape, noMode},
		"structured, no tangent":   {structured(func(x *sbtd.Structured) { x.Tangent = nil }), sbtd.ErrShape, noMode},
		"structured, other rows":   {structured(func(x *sbtd.Structured) { x.Tangent = s.Matrix(26, 26) }), sbtd.ErrShape, noMode},
		"structured, NaN tangent":  {structured(func(x *sbtd.Structured) { x.Tangent.(kernels.Matrix).Data[0] = nan }), sbtd.ErrNotFinite, noMode},
		"structured, zero tangent": {structured(func(x *sbtd.Structured) { x.Tangent = kernels.NewMatrix(27, 2) }), sbtd.ErrStructure, noMode},
		"structured, not closed":   {structured(func(x *sbtd.Structured) { x.Tangent = s.Matrix(27, 21) }), sbtd.ErrStructure, 0},
	} {
		t.Run(name, func(t *testing.T) {
			var err error
			require.NotPanics(t, func() { _, err = sbtd.NewModel(c.term) })
			require.NotPanics(t, func() { _, err = sbtd.NewModel(s.Rank1(dims), c.term) })
			require.ErrorIs(t, err, c.want)
			var fault *sbtd.TermError
			require.ErrorAs(t, err, &fault)
			assert.Equal(t, 1, fault.Term)
			assert.ErrorContains(t, err, "term ")
			if c.mode != anyMode {
				assert.Equal(t, c.mode, fault.Mode, err)
			}
			if fault.Mode != noMode {
				assert.ErrorContains(t, err, "mode ")
			}
		})
	}
}

func TestBadFactorMatrices(t *testing.T) {
	s := sbtdtest.NewSource(41)
	a, c := s.Matrix(4, 3), s.Matrix(4, 2)
	for name, err := range map[string]error{
		"no terms":             errorOf(sbtd.NewModel()),
		"no factors":           errorOf(sbtd.NewCPD(nil)),
		"nil first factor":     errorOf(sbtd.NewCPD(nil, nil, a, a)),
		"nil Dense":            errorOf(sbtd.NewCPD(nil, a, (*mat.Dense)(nil), a)),
		"no columns":           errorOf(sbtd.NewCPD(nil, kernels.NewMatrix(4, 0))),
		"short buffer":         errorOf(sbtd.NewCPD(nil, a, a, kernels.Matrix{Rows: 4, Cols: 3, Stride: 4})),
		"unequal ranks":        errorOf(sbtd.NewCPD(nil, a, a, c)),
		"too few weights":      errorOf(sbtd.NewCPD([]float64{1, 2}, a, a, a)),
		"LL1, no ranks":        errorOf(sbtd.NewLL1(nil, a, a, c)),
		"LL1, nil factor":      errorOf(sbtd.NewLL1([]int{2, 1}, a, nil, c)),
		"LL1, wrong sum":       errorOf(sbtd.NewLL1([]int{2, 2}, a, a, c)),
		"LL1, negative rank":   errorOf(sbtd.NewLL1([]int{4, -1}, a, a, c)),
		"LL1, zero rank":       errorOf(sbtd.NewLL1([]int{3, 0}, a, a, c)),
		"LL1, overflowing sum": errorOf(sbtd.NewLL1([]int{math.MaxInt, math.MaxInt, 5}, a, a, a)),
		"LL1, too many terms":  errorOf(sbtd.NewLL1([]int{1, 1, 1}, a, a, c)),
	} {
		assert.ErrorIs(t, err, sbtd.ErrShape, name)
	}

	b := s.Matrix(5, 3)
	for value, want := range map[float64]error{0: sbtd.ErrZero, math.Inf(-1): sbtd.ErrNotFinite} {
		copy(b.Col(2), []float64{0, value, 0, 0, 0})
		_, err := sbtd.NewCPD(nil, a, b, a)
		require.ErrorIs(t, err, want)
		var fault *sbtd.TermError
		require.ErrorAs(t, err, &fault)
		assert.Equal(t, []int{2, 1}, []int{fault.Term, fault.Mode})
	}
}

func TestMatricesThatCannotBeReadAreRefused(t *testing.T) {
	good := mat.NewDense(2, 1, []float64{1, 2})
	for name, bad := range map[string]mat.Matrix{
		"transpose of nothing": mat.Transpose{},
		"transpose of nil":     (*mat.Dense)(nil).T(),
		"short unfolding":      kernels.Unfolding{Left: 1, Rows: 2, Right: 1, Data: []float64{1}},
	} {
		_, err := sbtd.NewCPD(nil, good, bad, good)
		assert.ErrorIs(t, err, sbtd.ErrShape, name)
		_, err = sbtd.NewModel(sbtd.LL1(bad, good, []float64{1}))
		assert.ErrorIs(t, err, sbtd.ErrShape, name)
	}
}
