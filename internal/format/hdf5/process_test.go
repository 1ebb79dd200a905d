//go:build hdf5

package hdf5

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const v73MAT = "../../../sbtd/tensorio/testdata/hdf5/v73.mat"

func TestMain(m *testing.M) {
	Isolate()
	os.Exit(m.Run())
}

func TestHDF5InAChildThatDies(t *testing.T) {
	file, err := os.Open(v73MAT)
	require.NoError(t, err)
	defer file.Close() //nolint:errcheck // nothing was written
	image, err := os.ReadFile(v73MAT)
	require.NoError(t, err)
	for file, image := range map[*os.File][]byte{file: nil, nil: image} {
		v, opened, err := Open(file, image, value.NewBudget(1<<20))
		require.NoError(t, err)
		model, _ := v.Field("M")
		weights, _ := model.Field("lambda")
		numbers, err := weights.Load()
		assert.NoError(t, err)
		assert.Equal(t, []float64{2, 3}, numbers)

		process := opened.(*reader).library.(*child).cmd.Process
		require.NoError(t, process.Kill())
		_, err = weights.Load()
		assert.ErrorContains(t, err, "libhdf5 crashed")
		assert.NoError(t, opened.Close())
	}
}

func TestHDF5SurvivesAFileThatCrashesTheLibrary(t *testing.T) {
	image, err := os.ReadFile(v73MAT)
	require.NoError(t, err)
	image[7280] = 110 // found by fuzzing libhdf5 1.10.8
	_, _, err = Open(nil, image, value.NewBudget(1<<20))
	assert.ErrorContains(t, err, "damaged")
}

func TestHDF5RequestsThatNeverEndAreGivenUp(t *testing.T) {
	_, answered := await(nil, cpuSeconds())
	assert.False(t, answered)
}
