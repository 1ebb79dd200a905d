package tensorio_test

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// The files under testdata/v1 and v2 stand for those that users have stored. They are never
// regenerated, edited or removed: if one fails, the reader is wrong. A new version of the
// format adds a directory and an entry here.
//
// Each κ is from NumPy: the SVD of the terms' Jacobians, each orthonormalised numerically.
var frozen = map[int]map[string]struct {
	kappa float64
	terms func(*sequence) []sbtd.Term
}{1: {
	"cp": {653.3291279887515, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.rank1(2.5), s.rank1(-1.0 / 3), s.rank1(1e-7)}
	}},
	"cp-unweighted": {571.8090573115845, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.rank1(1), s.rank1(1)}
	}},
	"tucker": {6.066560649476752, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.tucker(2, 3, 2, 2), s.tucker(2, 1, 2, 1)}
	}},
	"tt": {2.2740258054079736, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.train(1, 2, 3, 2, 1), s.train(1, 2, 2, 1, 1)}
	}},
	"tree": {2.272227280857027, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.tree(), s.tree()}
	}},
	"mixed": {5.3665952866868745, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.rank1(-3), s.tucker(2, 2, 1, 1), s.train(1, 1, 2, 2, 1), s.tree(),
			sbtd.Rank1{Weight: 1e-300, Vectors: [][]float64{
				{math.Copysign(0, -1), math.SmallestNonzeroFloat64, 0.1, 1, -2},
				{math.MaxFloat64, 0, -1e308, 1e21},
				{1, 2, 3, 4},
				{1.0 / 3, -1, 0},
			}}}
	}},
}, 2: {
	"cp": {653.3291279887515, func(s *sequence) []sbtd.Term {
		return []sbtd.Term{s.rank1(2.5), s.rank1(-1.0 / 3), s.rank1(1e-7)}
	}},
}}

var frozenAxes = map[int][]tensorio.Axis{2: {
	{Name: "sample", Labels: []string{"s1", `5" disc`, "", "é 😀 ", "#2\\"}},
	{Name: "nm", Values: []float64{300, 305.5, 1.0 / 3, -1}},
	{Values: []float64{1, 2, 3, 4}, Labels: []string{"a", "b", "c", "d"}},
	{},
}}

func TestEveryVersionIsFrozen(t *testing.T) {
	for version := 1; version <= modelfile.Version; version++ {
		files, err := filepath.Glob(fmt.Sprintf("testdata/v%d/*", version))
		require.NoError(t, err)
		require.NotEmpty(t, files, "store files of version %d", version)
		assert.Len(t, files, len(frozen[version])*len(formats), "a model of version %d lacks a file or an entry", version)
	}
}

func TestFrozenFilesOpenWhole(t *testing.T) {
	for version, models := range frozen {
		for name, want := range models {
			for _, f := range formats {
				file := fmt.Sprintf("v%d/%s.%s", version, name, f)
				t.Run(file, func(t *testing.T) {
					stored, err := tensorio.ReadModelFile(filepath.Join("testdata", file), nil)
					require.NoError(t, err)
					assert.Equal(t, frozenAxes[version], stored.Axes())
					m := stored.Model
					// Printing gives each float64 digits of its own, and unlike == tells −0 from 0.
					assert.Equal(t, fmt.Sprintf("%#v", want.terms(new(sequence))), fmt.Sprintf("%#v", m.Terms()))
					res, err := sbtd.Condition(t.Context(), m, nil)
					require.NoError(t, err)
					assert.InEpsilon(t, want.kappa, res.Kappa, sbtdtest.Tolerance(want.kappa))
				})
			}
		}
	}
}

var frozenDims = []int{5, 4, 4, 3}

// sequence deals out the numbers of a frozen model, first index fastest. Each is one
// division of integers, which every machine rounds alike.
type sequence struct{ k int }

func (s *sequence) tensor(dims ...int) kernels.Tensor {
	t := kernels.NewTensor(dims...)
	for i := range t.Data {
		s.k++
		t.Data[i] = float64((31*s.k*s.k+17*s.k)%1009-504) / 97
	}
	return t
}

func (s *sequence) factor(mode, rank int) mat.Matrix {
	n := frozenDims[mode]
	return kernels.Matrix{Rows: n, Cols: rank, Stride: n, Data: s.tensor(n, rank).Data}
}

func (s *sequence) rank1(weight float64) sbtd.Rank1 {
	t := sbtd.Rank1{Weight: weight}
	for _, n := range frozenDims {
		t.Vectors = append(t.Vectors, s.tensor(n).Data)
	}
	return t
}

func (s *sequence) tucker(ranks ...int) (t sbtd.Tucker) {
	for d, l := range ranks {
		t.Factors = append(t.Factors, s.factor(d, l))
	}
	t.Core = s.tensor(ranks...)
	return t
}

func (s *sequence) train(bonds ...int) (t sbtd.Train) {
	for d, n := range frozenDims {
		t.Cores = append(t.Cores, s.tensor(bonds[d], n, bonds[d+1]))
	}
	return t
}

func (s *sequence) tree() sbtd.Tree {
	leaf := func(mode, rank int) sbtd.Tree { return sbtd.Tree{Mode: mode, Factor: s.factor(mode, rank)} }
	inner := sbtd.Tree{Children: []sbtd.Tree{leaf(2, 2), leaf(0, 2)}, Transfer: s.tensor(2, 2, 2)}
	return sbtd.Tree{Children: []sbtd.Tree{inner, leaf(1, 2), leaf(3, 1)}, Transfer: s.tensor(2, 2, 1)}
}
