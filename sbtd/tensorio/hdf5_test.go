//go:build hdf5

package tensorio_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// testdata/hdf5/write.py wrote these with h5py and netCDF4.
const arraysH5, packedNC, v73MAT = "testdata/hdf5/arrays.h5", "testdata/hdf5/packed.nc", "testdata/hdf5/v73.mat"

// counting is NumPy's arange(24).reshape(2, 3, 4), first index fastest.
var counting = []float64{0, 12, 4, 16, 8, 20, 1, 13, 5, 17, 9, 21, 2, 14, 6, 18, 10, 22, 3, 15, 7, 19, 11, 23}

func TestHDF5Data(t *testing.T) {
	nm := []float64{300, 305, 310}
	scales := []tensorio.Axis{{Name: "ids", Labels: []string{"s1", "é"}}, {Name: "emission", Values: nm}, {Name: "time"}}
	coordinates := []tensorio.Axis{{Name: "sample", Labels: []string{"s1", "s2"}}, {Name: "em", Values: nm}, {Name: "ex"}}
	for _, c := range []struct {
		path, names string
		axes        []tensorio.Axis
	}{
		{arraysH5, "run/x /run/x alias", scales}, {arraysH5, "half big", []tensorio.Axis{{Labels: scales[0].Labels}, {}, {}}}, // ids, by its name
		{arraysH5, "long", []tensorio.Axis{
			{Name: "id", Labels: []string{"1152921504606846976", "1152921504606846977"}}, {Name: "nm", Values: []float64{300.1, 305, 310}}, {}}},
		{packedNC, "x unset short marked unsigned ranged", coordinates},
		{v73MAT, "cells", []tensorio.Axis{{Labels: []string{"s1", "é"}}, {Name: "EmAx", Values: nm}, {}}},
		{v73MAT, "rows.X", []tensorio.Axis{{Labels: []string{"s1", "s2"}}, {}, {}}}, {v73MAT, "T", nil},
	} {
		for _, name := range strings.Fields(c.names) {
			d, err := tensorio.ReadData([]string{c.path}, &tensorio.Options{Var: name})
			require.NoError(t, err)
			if hole := &d.Tensor.Data[slices.Index(counting, 5)]; c.path == packedNC && assert.True(t, math.IsNaN(*hole), name) {
				*hole = 5
			}
			assert.Equal(t, []int{2, 3, 4}, d.Tensor.Dims, name)
			assert.Equal(t, counting, d.Tensor.Data, name)
			assert.Equal(t, c.axes, d.Axes, name)
		}
	}
}

func TestHDF5WeightsFromManyStreams(t *testing.T) {
	var readers sync.WaitGroup
	for _, c := range slices.Repeat([]struct {
		path, data, weights string
		rowMajor            bool
		hole                int
	}{{arraysH5, "run/x", "run/mask", true, 5}, {v73MAT, "T", "W", false, 8}}, 4) {
		file, err := os.ReadFile(c.path)
		require.NoError(t, err)
		readers.Add(1)
		go func() {
			defer readers.Done()
			d, err := tensorio.DecodeData(bytes.NewReader(file), &tensorio.Options{Var: c.data, WeightsVar: c.weights, AsStored: true})
			want := sbtd.Array{Dims: []int{2, 3, 4}, Values: counting, Weights: slices.Repeat([]float64{1}, 24), RowMajor: c.rowMajor}
			want.Weights[c.hole] = 0
			if c.rowMajor {
				want.Values = slices.Sorted(slices.Values(counting))
			}
			assert.NoError(t, err)
			assert.Equal(t, want, d.Stored)
		}()
	}
	readers.Wait()
}

func TestHDF5BlocksLandInTheirPlaces(t *testing.T) {
	for stored, strides := range map[bool][3]int{false: {1, 7, 7 * 301}, true: {301 * 403, 403, 1}} {
		want := make([]float64, 7*301*403)
		for x, at := range [][3]int{{5, 250, 400}, {0, 1, 2}, {6, 300, 402}} {
			want[at[0]*strides[0]+at[1]*strides[1]+at[2]*strides[2]] = float64(x + 1)
		}
		d, err := tensorio.ReadData([]string{arraysH5}, &tensorio.Options{Var: "blocks", AsStored: stored})
		require.NoError(t, err)
		array, _ := d.Stored.(sbtd.Array)
		assert.True(t, slices.Equal(want, append(d.Tensor.Data, array.Values...)), stored)
	}
}

func TestHDF5Models(t *testing.T) {
	squares := []float64{1, 2, 5, 10, 17, 26, 37, 50}
	want, err := sbtd.NewCPD([]float64{2, 3}, mat.NewDense(2, 2, squares[:4]), mat.NewDense(3, 2, squares[:6]), mat.NewDense(4, 2, squares))
	require.NoError(t, err)
	for name, path := range map[string]string{
		"cp": arraysH5, "attribute": arraysH5, "named": arraysH5, "cp/factors,cp/weights": arraysH5,
		"M": v73MAT, "ordered": v73MAT, "fits(2)": v73MAT, "sparse,M.u{2},M.u{3},M.lambda": v73MAT,
	} {
		f, err := tensorio.ReadModelFile(path, &tensorio.Options{Var: name})
		require.NoError(t, err, name)
		assert.InEpsilonSlice(t, sbtdtest.Dense(want.Terms()...).Data, sbtdtest.Dense(f.Model.Terms()...).Data, 1e-12, name)
		if name == "cp" {
			assert.Equal(t, []tensorio.Axis{{Name: "ids", Labels: []string{"s1", "é"}}, {}, {}}, f.Axes())
		}
	}
}

func TestHDF5SamplesKeepTheirScales(t *testing.T) {
	file, err := os.ReadFile(arraysH5)
	require.NoError(t, err)
	second := filepath.Join(t.TempDir(), "second.h5")
	require.NoError(t, os.WriteFile(second, file, 0o600))
	d, err := tensorio.ReadData([]string{arraysH5, second}, &tensorio.Options{Var: "cp/factors/0"})
	require.NoError(t, err)
	assert.Equal(t, []float64{1, 1, 5, 5, 2, 2, 10, 10}, d.Tensor.Data)
	assert.Equal(t, []string{"s1", "é"}, d.Axes[1].Labels)
}

func TestHDF5Refusals(t *testing.T) {
	for _, c := range [][3]string{
		{arraysH5, "", "run/x (2×3×4)"}, {arraysH5, "run", "run/mask"}, {arraysH5, "run/y", "only run/loop"},
		{arraysH5, "out", "out/link: it is a link to another file"}, {arraysH5, "out/link/x", "another file"}, {arraysH5, "through", "another file"},
		{arraysH5, "stored", "external storage"}, {arraysH5, "virtual", "virtual"}, {arraysH5, "run/loop", "lies in"}, {arraysH5, "nowhere", "nowhere"},
		{arraysH5, "lzf", `filter "lzf"`}, {arraysH5, "complex", "complex"}, {arraysH5, "ids", "text"}, {arraysH5, "huge", "over the limit"},
		{packedNC, "ex", "no variable ex"}, {v73MAT, "table", "class table"}, {v73MAT, "nothing", "empty"},
	} {
		_, err := tensorio.ReadData([]string{c[0]}, &tensorio.Options{Var: c[1]})
		assert.ErrorContains(t, err, c[2], c[1])
	}
	_, err := tensorio.ReadData([]string{arraysH5}, &tensorio.Options{Var: "run/x", MaxFileSize: 1000})
	assert.NoError(t, err, "only what is read counts")
	_, err = tensorio.ReadData([]string{arraysH5}, &tensorio.Options{Var: "run/x", WeightsVar: "long/x"})
	assert.ErrorContains(t, err, "mode 0 of the weights")
	file, err := os.ReadFile(v73MAT)
	require.NoError(t, err)
	for _, size := range []int{200, 520, 4000, len(file) - 1} {
		_, err := tensorio.DecodeData(bytes.NewReader(file[:size]), nil)
		assert.ErrorIs(t, err, tensorio.ErrFormat)
		assert.Regexp(t, "^[^\n]*damaged[^\n]*$", err)
	}
}
