package tensorio_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestExcludeReadsAListInOneWay(t *testing.T) {
	d := tensorio.Data{Tensor: kernels.NewTensor(5, 4, 3), Axes: []tensorio.Axis{
		{Name: "sample", Labels: []string{"a-1", "b, c", "data/d.csv", "3", "0"}}, {Name: "t: s", Values: []float64{-2, -1, 2.5, 3}}, {},
	}}
	for list, want := range map[string][][]int{
		"0:a-1": {{0}, nil, nil}, "Sample:b, c": {{1}, nil, nil}, "0:d,3": {{2, 3}, nil, nil}, "0:index=0-1": {{0, 1}, nil, nil},
		"0:label=0": {{4}, nil, nil}, "0:a-1-d": {{0, 1, 2}, nil, nil}, "t: s:-2--1": {nil, {0, 1}, nil}, "1:2.5,3": {nil, {2, 3}, nil},
		"2:2,0,2": {nil, nil, {0, 2}},
	} {
		got, err := d.Exclude(list)
		require.NoError(t, err, list)
		assert.Equal(t, want, got.Excluded, list)
	}
	for list, says := range map[string]string{
		"0:0": "0:index=0 or 0:label=0", "1:0-3": "1:index=0-3", "2:3": "0 to 2", "2:0-2": "no slice of mode 2", "2:1-0": "no slice",
		"0:a-1,": `no slice ""`, "3:0": "no mode", "7": "MODE:LIST",
	} {
		_, err := d.Exclude(list)
		require.ErrorIs(t, err, sbtd.ErrOption, list)
		assert.ErrorContains(t, err, says)
	}
}

func TestExcludeKeepsTheFormAndTheWeights(t *testing.T) {
	dims, less, six := []int{2, 3}, []int{2, 2}, []float64{1, 2, 3, 4, 5, 6}
	for _, c := range [][2]sbtd.Data{
		{sbtd.Array{Dims: dims, Values: six, Weights: six}, sbtd.Array{Dims: less, Values: []float64{1, 2, 5, 6}, Weights: []float64{1, 2, 5, 6}}},
		{sbtd.Array{Dims: dims, Values: six, RowMajor: true}, sbtd.Array{Dims: less, Values: []float64{1, 3, 4, 6}, RowMajor: true}},
		{
			sbtd.Entries{Dims: dims, Indices: [][]int{{1, 0, 0}, {2, 1, 0}}, Values: six[:3], Weights: six[3:], Absent: sbtd.AbsentZero},
			sbtd.Entries{Dims: less, Indices: [][]int{{1, 0}, {1, 0}}, Values: []float64{1, 3}, Weights: []float64{4, 6}, Absent: sbtd.AbsentZero},
		},
	} {
		got, err := tensorio.Data{Stored: c[0]}.Exclude("1:1")
		require.NoError(t, err)
		assert.Equal(t, c[1], got.Stored)
		assert.Equal(t, []tensorio.Axis{{}, {Values: []float64{0, 2}}}, got.Axes)
	}
}

func TestAListIsWrittenAsAList(t *testing.T) {
	list := sbtd.Entries{Dims: []int{9000, 8000, 7000}, Indices: [][]int{{0, 5}, {7, 1}, {2, 3}}, Values: []float64{0.1, -2}, Absent: sbtd.AbsentZero}
	for _, name := range []string{"x.tns", "x.npz"} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, tensorio.WriteData(path, tensorio.Data{Stored: list}))
		got, err := tensorio.ReadData([]string{path}, &tensorio.Options{AsStored: true})
		require.NoError(t, err)
		assert.Equal(t, list, got.Stored, name)
	}
	for _, name := range []string{"x.npy", "x.mat"} {
		_, err := tensorio.Data{Stored: list}.For(name, 1<<30)
		assert.ErrorIs(t, err, tensorio.ErrLimit)
	}
}
