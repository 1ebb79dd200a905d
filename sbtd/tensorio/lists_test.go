package tensorio_test

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/npy"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// cooFile is a 9×7×5 tensor of pydata/sparse, with three indices and a value for each entry.
func cooFile(t *testing.T, fill []float64, entries ...[4]float64) string {
	t.Helper()
	field := func(name string, x []float64, dims ...int) value.Field {
		return value.Field{Name: name, Value: value.Array(kernels.Tensor{Dims: dims, Data: x})}
	}
	var coords, data []float64
	for _, e := range entries {
		coords, data = append(coords, e[:3]...), append(data, e[3])
	}
	fields := []value.Field{field("coords", coords, 3, len(data)), field("data", data, len(data)), field("shape", []float64{9, 7, 5}, 3)}
	if fill != nil {
		fields = append(fields, field("fill_value", fill))
	}
	var file bytes.Buffer
	require.NoError(t, npy.WriteArchive(&file, fields))
	return file.String()
}

// Each good file holds 1.5 at [0 1 2] and 2 at [8 6 4] of a 9×7×5 tensor. A bad one is refused by the reader or by the fit.
func TestLists(t *testing.T) {
	const zero, missing = sbtd.AbsentZero, sbtd.AbsentMissing
	type options = tensorio.Options
	stored := func(name string) string {
		content, err := os.ReadFile("testdata/" + name)
		require.NoError(t, err)
		return string(content)
	}
	tns, mat, table := "1 2 3 1.5\n9 7 5 2\n", stored("sptensor.mat"), "i,j,k,v\n0,1,2,1.5\n8,6,4,2\n"
	first, last, half := [4]float64{0, 1, 2, 1.5}, [4]float64{8, 6, 4, 2}, [4]float64{8, 6, 4, 1}
	for i := range 24 { // a table knows only the slices that it names
		table += fmt.Sprintf("%d,%d,%d,ABSENT\n", i%8, i%7, i%5)
	}
	long := func(absent string) string { return strings.ReplaceAll(table, "ABSENT", absent) }
	for name, c := range map[string]struct {
		file   string
		opts   options
		absent sbtd.Absent
		says   string
	}{
		"tns":               {file: tns, absent: zero},
		"tns, missing":      {file: tns, opts: options{Absent: missing}, absent: missing},
		"tns, summed":       {file: "9 7 5 1\n1 2 3 1.5\n9 7 5 1\n", opts: options{SumRepeats: true}, absent: zero},
		"tns, repeated":     {file: tns + "1 2 3 1\n", says: "line 3 repeats the indices of line 1"},
		"tns, outside":      {file: "3 2\n9 7 4\n" + tns, says: "index 5 in column 3 is outside 1 to 4"},
		"tns, empty":        {file: "sptensor\n3\n9 7 5\n0\n", says: "no entries|every entry of the tensor is zero"},
		"tns, infinite":     {file: tns + "2 2 2 inf\n", says: "infinite"},
		"tns, bad option":   {file: tns, opts: options{Absent: "nan"}, says: "zero or missing"},
		"table":             {file: long("NA"), absent: missing},
		"table, zero":       {file: long("0"), opts: options{Absent: zero}, absent: zero},
		"table, summed":     {file: long("NA") + "0,1,2,0\n", opts: options{SumRepeats: true}, absent: missing},
		"table, repeated":   {file: long("NA") + "8,6,4,1\n", says: "line 28 repeats the indices of line 3"},
		"table, infinite":   {file: long("Inf"), says: "not a finite"},
		"npz, fill NaN":     {file: stored("coo.npz"), absent: missing},
		"npz, zero":         {file: stored("coo.npz"), opts: options{Absent: zero}, absent: zero},
		"npz, no fill":      {file: cooFile(t, nil, last, first), absent: zero},
		"npz, fill 0":       {file: cooFile(t, []float64{0}, first, last), absent: zero},
		"npz, fill 1":       {file: cooFile(t, []float64{1}, first, last), says: "fill_value"},
		"npz, missing":      {file: cooFile(t, []float64{1}, first, last), opts: options{Absent: missing}, absent: missing},
		"npz, summed":       {file: cooFile(t, nil, half, first, half), opts: options{SumRepeats: true}, absent: zero},
		"npz, repeated":     {file: cooFile(t, nil, half, first, half), says: `\[8 6 4\]`},
		"npz, outside":      {file: cooFile(t, nil, [4]float64{0, 7, 0, 1}), says: "index 7 in a mode of size 7"},
		"npz, empty":        {file: cooFile(t, nil), says: "no entries|every entry of the tensor is zero"},
		"npz, infinite":     {file: cooFile(t, nil, first, [4]float64{1, 1, 1, math.Inf(-1)}), says: "infinite"},
		"sptensor":          {file: mat, opts: options{Var: "good"}, absent: zero},
		"sptensor, missing": {file: mat, opts: options{Var: "good", Absent: missing}, absent: missing},
		"sptensor, summed":  {file: mat, opts: options{Var: "repeated", SumRepeats: true}, absent: zero},
		"sptensor, repeat":  {file: mat, opts: options{Var: "repeated"}, says: "repeats the indices"},
		"sptensor, outside": {file: mat, opts: options{Var: "outside"}, says: "index 10 in a mode of size 9"},
		"sptensor, empty":   {file: mat, opts: options{Var: "empty"}, says: "no entries|every entry of the tensor is zero"},
	} {
		for _, c.opts.AsStored = range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", as stored ", c.opts.AsStored), func(t *testing.T) {
				d, err := decodeText(c.file, &c.opts)
				if !c.opts.AsStored {
					d.Stored = sbtd.Array{Dims: d.Tensor.Dims, Values: d.Tensor.Data}
				}
				if c.says != "" {
					if err == nil {
						_, err = sbtd.FitData(t.Context(), d.Stored, "cp:1", nil)
					}
					require.Error(t, err)
					assert.Regexp(t, c.says, err.Error())
					return
				}
				require.NoError(t, err)
				require.Equal(t, []int{9, 7, 5}, d.Stored.Shape())
				assert.Equal(t, c.absent, d.Absent)
				want := slices.Repeat([]float64{map[sbtd.Absent]float64{missing: math.NaN()}[c.absent]}, 9*7*5)
				got := d.Tensor.Data
				if c.opts.AsStored {
					list, isList := d.Stored.(sbtd.Entries)
					require.True(t, isList)
					assert.Equal(t, c.absent, list.Absent)
					got = slices.Clone(want)
					for k, x := range list.Values {
						at := list.Indices[0][k] + 9*(list.Indices[1][k]+7*list.Indices[2][k])
						if list.SumRepeats && !math.IsNaN(got[at]) {
							x += got[at]
						}
						got[at] = x
					}
				}
				want[0+9*(1+7*2)], want[len(want)-1] = 1.5, 2
				assert.Equal(t, fmt.Sprint(want), fmt.Sprint(got))
			})
		}
	}
}
