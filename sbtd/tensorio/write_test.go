package tensorio_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

var formats = []tensorio.Format{tensorio.JSON, tensorio.NPZ, tensorio.MAT}

func TestEveryBitComesBack(t *testing.T) {
	src := sbtdtest.NewSource(1)
	awkward := []float64{math.Copysign(0, -1), math.SmallestNonzeroFloat64, math.MaxFloat64, 0.1, 1e21}
	models := [][]sbtd.Term{
		{sbtd.Rank1{Weight: -1e-300, Vectors: [][]float64{awkward, {1}, {2, 3}}}},
		{src.Rank1([]int{4})},
		{src.Tucker([]int{3, 1, 1}, 1, 1, 1), src.Train([]int{3, 1, 1}, 1, 1)},
		{src.LL1([]int{4, 3, 2}, 2)},
	}
	for len(models) < 40 {
		dims := []int{5, 4, 6, 4, 5}[:3+src.IntN(3)]
		var terms []sbtd.Term
		for range 1 + src.IntN(12) {
			term := src.Term(dims)
			if _, custom := term.(sbtd.Structured); custom {
				term = src.Rank1(dims)
			}
			terms = append(terms, term)
		}
		models = append(models, terms)
	}
	for _, terms := range models {
		m, err := sbtd.NewModel(terms...)
		require.NoError(t, err)
		for _, f := range formats {
			var file bytes.Buffer
			require.NoError(t, tensorio.EncodeModel(&file, m, f))
			back, err := tensorio.DecodeModel(&file, nil)
			require.NoError(t, err, f)
			// Unlike ==, printing tells −0 from 0.
			require.Equal(t, fmt.Sprint(m.Terms()), fmt.Sprint(back.Terms()), f)
		}
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	src := sbtdtest.NewSource(1)
	good, err := sbtd.NewModel(src.Rank1([]int{4, 4, 4}))
	require.NoError(t, err)
	custom, err := sbtd.NewModel(src.FixedRank([]int{4, 4, 4}, 2))
	require.NoError(t, err)
	for _, f := range formats {
		path := filepath.Join(t.TempDir(), "model."+string(f))
		require.NoError(t, tensorio.WriteModel(path, good))
		require.ErrorIs(t, tensorio.WriteModel(path, custom), sbtd.ErrStructure)
		require.ErrorIs(t, tensorio.WriteModel(path, nil), sbtd.ErrShape)
		back, err := tensorio.ReadModel(path, nil)
		require.NoError(t, err)
		assert.Equal(t, good.Terms(), back.Terms())
		files, err := os.ReadDir(filepath.Dir(path))
		require.NoError(t, err)
		assert.Len(t, files, 1)
	}
	assert.ErrorIs(t, tensorio.WriteModel(filepath.Join(t.TempDir(), "model.csv"), good), sbtd.ErrOption)
}
