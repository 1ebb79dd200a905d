package tns

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
)

func parse(text string, maxBytes int64) (value.Value, error) {
	if Is([]byte(text)) {
		return Read([]byte(text), value.NewBudget(maxBytes))
	}
	return ReadCoordinates([]byte(text), value.NewBudget(maxBytes))
}

func load(t testing.TB, v value.Value) []float64 {
	data, err := v.Load()
	require.NoError(t, err)
	return data
}

var arrays = map[string][]int{
	"tensor\n3\n2 1 3\n0\n7\n8\n0\n0\n9\n":                      {2, 1, 3},
	"matrix\r\n2 \r\n2 3 \r\n0\r\n7\r\n8\r\n0\r\n0\r\n9":        {2, 3},
	"sptensor\n3 \n2 1 3 \n3 \n2 1 3 9\n2 1 1 7\n1 1 2 8.0e0\n": {2, 1, 3},
	"# FROSTT\n2 1 3 9\n\n2\t1\t1\t7 # note\n1 1 2 8\n":         {2, 1, 3},
	"1 0 2 9\n1 0 0 7\n0 0 1 8\n":                               {2, 1, 3},
	"2.0e+00 1.0e+00 3.0e+00 9\n2. 1. 1. 7\n1.0 1.0 2.0 8\n":    {2, 1, 3},
	"sptensor\n3\n2 1 3\n3\n1 0 2 9\n1 0 0 7\n0 0 1 8\n":        {2, 1, 3},
	"3 3\n2 1 3\n2 1 3 9\n2 1 1 7\n1 1 2 8\n":                   {2, 1, 3},
}

func TestArrays(t *testing.T) {
	for text, dims := range arrays {
		assert.NotEqual(t, Is([]byte(text)), IsCoordinates([]byte(text)), text)
		v, err := parse(text, 1<<20)
		require.NoError(t, err, text)
		assert.Equal(t, dims, v.Dims, text)
		assert.Equal(t, []float64{0, 7, 8, 0, 0, 9}, load(t, v), text)
	}
	for _, text := range []string{"", "0.5 1 2\n", "1,2,3\n", "matrix A\n1 2 3\n"} {
		assert.False(t, Is([]byte(text)) || IsCoordinates([]byte(text)), text)
	}
}

func TestTheOriginIsStated(t *testing.T) {
	for text, want := range map[string]string{
		"1 1 1 5\n2 2 2 6":                 "",
		"0 0 0 5\n1 1 1 6":                 "indices count from 0",
		"0 1 0 5\n1 2 1 6":                 "indices count from 0, as line 1 has a 0, so slice 0 of mode 1 is empty",
		"sptensor\n3\n3 3 3\n1\n1 2 1 6\n": "indices are taken to count from 1, as none is 0",
	} {
		v, err := parse(text, 1<<20)
		require.NoError(t, err)
		cells, err := v.LoadCells(value.Listing{})
		require.NoError(t, err)
		assert.Equal(t, want, cells.Note)
	}
}

func TestMissingEntry(t *testing.T) {
	for _, word := range []string{"NaN", "-nan", "NA", "<NA>", "N/A", "#N/A"} {
		for _, start := range []string{"tensor\n1\n1\n", "1 1 1 "} {
			v, err := parse(start+word, 1<<20)
			require.NoError(t, err, word)
			assert.True(t, math.IsNaN(load(t, v)[0]), word)
		}
	}
}

func TestADamagedListIsStillAList(t *testing.T) {
	for _, text := range []string{"1 1 1 5\n1 1.5 1 6", "1 1 5\n1 1 1 5\n1 1 2 5", "1 1 1 0,5", "-1 1 1 x"} {
		assert.True(t, IsCoordinates([]byte(text)), text)
	}
	for _, text := range []string{"i j k x\n1 1 1 5\n1 1 2 5", "0 240 250\n300 0.5 0.25\n305 0.5 0.25"} {
		assert.False(t, IsCoordinates([]byte(text)), text)
	}
}

func TestNoLimitAdmitsMoreThanMemory(t *testing.T) {
	for _, limit := range []int64{1 << 20, math.MaxInt64} {
		v, err := parse("90000 90000 90000 1", limit)
		require.NoError(t, err)
		_, err = v.Load()
		require.ErrorIs(t, err, value.ErrLimit)
		assert.ErrorContains(t, err, "memory")
		assert.NotContains(t, err.Error(), "MaxFileSize")
	}
}

const ktensor = "ktensor\n2\n3 1\n2\n9 8\nmatrix\n2\n3 2\n1 4\n2 5\n3 6\nmatrix\n2\n1 2\n7 8\n"

func TestKtensor(t *testing.T) {
	v, err := parse(ktensor, 1<<20)
	require.NoError(t, err)
	assert.Equal(t, "ktensor", v.Class)
	lambda, _ := v.Field("lambda")
	assert.Equal(t, []float64{9, 8}, load(t, lambda.Value))
	u, _ := v.Field("u")
	require.Len(t, u.Items, 2)
	assert.Equal(t, []int{3, 2}, u.Items[0].Dims)
	assert.Equal(t, []float64{1, 2, 3, 4, 5, 6}, load(t, u.Items[0]))
	assert.Equal(t, []float64{7, 8}, load(t, u.Items[1]))
}

var refused = map[string]string{
	"tensor\n3\n9999 9999 9999\n1":            "more than the file holds",
	"sptensor\n2\n2 2\n999999999\n1 1 1":      "more than the file holds",
	"tensor\n99\n1":                           "over the limit",
	"tensor\n3\n1 1\n1\n1":                    "3 sizes",
	"tensor\n1\n2\n1.000":                     "ends before",
	"tensor\n1\n1\n1\n2":                      "line 5: expected the end",
	"tensor\n1\n1\n1e999":                     "float64",
	"tensor\n1\n1\n0x1p2":                     "float64",
	"tensor\n1\n1\n1+2j":                      "complex",
	"matrix\n2\n2 2\n1\n2\n3\n4":              "pyttb by rows",
	"sptensor\n2\n2 2\n1\n3 1 1":              "outside 1 to 2",
	"0 1 1 5\n1 1 1 6":                        "column 1 start at 0, and those in column 2 at 1",
	"1 1 1 5\n1 1.5 1 6":                      `line 2: expected an index, a whole number from 0 or 1, found "1.5"`,
	"1 1 1 5\n1 -1 1 6":                       "line 2: expected an index",
	"1 1 1 5\n1 NA 1 6":                       "line 2: expected an index",
	"1 1 1 5\n1 1e300 1 6":                    "line 2: expected an index",
	"sptensor\n2\n2 2\n2\n0 0 1\n2 1 1":       "line 6: index 2 in column 1 is outside 0 to 1; indices start at 0, as line 5",
	"sptensor\n2\n2 2\n1\n1 1 1\n2 1 1":       "claims 1 entries, and 2 follow",
	"1 1 1 5\n1 1 5\n2 2 2 1":                 "line 2",
	"1 1 1 5\n1 1 1 6":                        "line 2 repeats the indices of line 1",
	"99999 99999 99999 1":                     "over the limit",
	strings.Replace(ktensor, "3 2", "2 3", 1): "calls for 3×2",
}

func TestRefused(t *testing.T) {
	for text, want := range refused {
		v, err := parse(text, 1<<20)
		if err == nil {
			_, err = v.Load()
		}
		assert.ErrorContains(t, err, want, text)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(ktensor)
	for text := range arrays {
		f.Add(text)
	}
	for text := range refused {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		IsCoordinates([]byte(text))
		v, err := parse(text, 1<<20)
		if err != nil {
			require.Equal(t, value.Printable(err.Error()), err.Error())
			return
		}
		u, _ := v.Field("u")
		for _, v := range append(u.Items, v) {
			if v.Kind != value.Numeric {
				continue
			}
			if data, err := v.Load(); err == nil {
				length, _ := value.Length(v.Dims)
				require.Len(t, data, int(length))
			}
		}
	})
}

func BenchmarkRead(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		var coordinates strings.Builder
		for k := range n {
			fmt.Fprintln(&coordinates, k%100+1, k/100+1, 1, 0.5)
		}
		dense := fmt.Sprintf("tensor\n1\n%d\n", n) + strings.Repeat("1.2345678901234567e+00\n", n)
		for name, text := range map[string]string{"dense": dense, "coordinates": coordinates.String()} {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					v, err := parse(text, value.DefaultMaxBytes)
					require.NoError(b, err)
					load(b, v)
				}
			})
		}
	}
}
