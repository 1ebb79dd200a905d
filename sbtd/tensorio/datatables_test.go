package tensorio_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func decodeText(text string, opts *tensorio.Options) (tensorio.Data, error) {
	return tensorio.DecodeData(strings.NewReader(text), opts)
}

func TestLongTableDialects(t *testing.T) {
	for name, text := range map[string]string{
		"plain":       "s,em,v\ns10,300,2.5\ns2,300,1.5\ns2,1e3,3.5\n",
		"NA":          "s,em,v\ns10,1000,NA\ns10,300.0,2.5\ns2,300,1.5\ns2,1000,3.5\n",
		"empty value": "s,em,v\ns10,1000,\ns10,300,2.5\ns2,300,1.5\ns2,1000,3.5\n",
		"German":      "\ufeffTitel;;\r\n;;\r\ns;em;v\r\ns10;300;2,5\r\ns2;300;1,5\r\ns2;1.000;3,5\r\n",
		"pandas":      ",s,em,v\n0,s10,300,2.5\n1,s2,300,1.5\n2,s2,1000,3.5\n",
		"Series":      "s,em,0\ns10,300,2.5\ns2,300,1.5\ns2,1000,3.5\n",
		"write.csv":   `"","s","em","v"` + "\n\"1\",\"s10\",300,2.5\n\"2\",\"s2\",300,1.5\n\"3\",\"s2\",1000,3.5\n",
		"write.table": `"s" "em" "v"` + "\n\"1\" \"s10\" 300 2.5\n\"2\" \"s2\" 300 1.5\n\"3\" \"s2\" 1000 3.5\n",
		"savetxt":     "# s,em,v\ns10,300,2.5\ns2,300,1.5\ns2,1000,3.5\n",
		"blanks":      "My own data\ns em v\ns10  300 2.5\ns2   300 1.5\ns2  1000 3.5\n",
	} {
		d, err := decodeText(text, nil)
		require.NoError(t, err, name)
		assert.Equal(t, "{[2 2] [1.5 2.5 3.5 NaN]}", fmt.Sprint(struct {
			dims []int
			data []float64
		}{d.Tensor.Dims, d.Tensor.Data}), name)
		assert.Equal(t, []tensorio.Axis{{Name: "s", Labels: []string{"s2", "s10"}}, {Name: "em", Values: []float64{300, 1000}}}, d.Axes, name)
	}
}

// cubeRows has a row for each entry of an n×n×n tensor, whose value is its place in memory and a half.
func cubeRows(n int) (rows []string) {
	for at := range n * n * n {
		rows = append(rows, fmt.Sprintf("s%d,%d,%d,%d.5", at%n, 300+at/n%n, at/n/n, at))
	}
	return rows
}

func TestLongTableInAnyRowOrder(t *testing.T) {
	rows := cubeRows(12)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	d, err := decodeText("a,b,c,v\n"+strings.Join(rows, "\n"), nil)
	require.NoError(t, err)
	require.Equal(t, []int{12, 12, 12}, d.Tensor.Dims)
	for at, x := range d.Tensor.Data {
		require.Equal(t, float64(at)+0.5, x)
	}
}

func TestLongTableRefused(t *testing.T) {
	cube := strings.Join(cubeRows(3), "\n")
	for text, want := range map[string]string{
		"a,b,v\nx,1,NA\ny,2,1\nx,1.0,2\n":                                "line 4 repeats the indices of line 2",
		"a,b,v\nx,1,oops\ny,2,1\n":                                       "line 2, column 3",
		"a,b,v\nx,1,1\ny,2,inf\n":                                        "line 3, column 3",
		"a,b,v\nx,1,1\ny,2\n":                                            "line 3",
		"a,b,v\nx,1,1\n,2,1\n":                                           "line 3, column 1",
		"a,b,v\nx,1,1\nx,NA,1\n":                                         `line 3: "b" is missing`,
		"a;b;v\nx;1;1.234\n":                                             "Decimal",
		"a,b,t,v\nx,g,1,1\nx,g,2,1\ny,h,1,1\ny,h,2,1\n":                  "follows from",
		"a,b,c,v,sd\n" + strings.ReplaceAll(cube, ".5", ".5,0.1") + "\n": `the columns after "v"`,
		cube:                  "header",
		",240,250\n300,1,2\n": "all samples",
	} {
		_, err := decodeText(text, nil)
		assert.ErrorContains(t, err, want, text)
	}
	_, err := decodeText("a,b,c,v\n"+cube, &tensorio.Options{MaxEntries: 26})
	assert.ErrorIs(t, err, tensorio.ErrLimit)
}

func sampleFiles(t *testing.T, texts ...string) (paths []string) {
	dir := t.TempDir()
	for i, text := range texts {
		paths = append(paths, filepath.Join(dir, fmt.Sprintf("s%d.csv", i)))
		require.NoError(t, os.WriteFile(paths[i], []byte(text), 0o600))
	}
	return paths
}

func TestSampleTables(t *testing.T) {
	const first = ",240,250,260\n300,1.5,2,3\n305,4,5,6\n"
	for name, second := range map[string]string{
		"empty cell":  ",240.0,250.0,260.0\n300,7.5,8,\n305,10,11,12\n",
		"German":      "Probe;2;;\nnm;240;250;260\n300;7,5;8;NA\n305;10;11;12\n",
		"zero corner": "0\t240\t250\t260\n300\t7.5\t8\tNaN\n305\t10\t11\t12\n",
		"NaN corner":  "NaN,240,250,260\n300,7.5,8,NaN\n305,10,11,12\n",
		"write.table": "\"240\" \"250\" \"260\"\n\"300\" 7.5 8 NA\n\"305\" 10 11 12\n",
	} {
		d, err := tensorio.ReadData(sampleFiles(t, first, second), nil)
		require.NoError(t, err, name)
		assert.Equal(t, []int{2, 2, 3}, d.Tensor.Dims, name)
		assert.Equal(t, fmt.Sprint([]float64{1.5, 7.5, 4, 10, 2, 8, 5, 11, 3, math.NaN(), 6, 12}), fmt.Sprint(d.Tensor.Data), name)
		assert.Equal(t, []tensorio.Axis{
			{Name: "sample", Labels: []string{"s0", "s1"}}, {Values: []float64{300, 305}}, {Values: []float64{240, 250, 260}},
		}, d.Axes, name)
	}
	for second, want := range map[string]string{
		",240,250,270\n300,1.5,2,3\n305,4,5,6\n":  "s1.csv: its axis differs: a column is 270 where s0 has 260",
		",240,250,260\n300,1.5,2,3\n":             "s1.csv: its axes differ",
		",240,250,260\n300,1.5,2,3\n305,4,x,6\n":  "s1.csv: line 3, column 3",
		"7,240,250,260\n300,1.5,2,3\n305,4,5,6\n": "Header",
	} {
		_, err := tensorio.ReadData(sampleFiles(t, first, second), nil)
		assert.ErrorContains(t, err, want)
	}
	_, err := tensorio.ReadData(sampleFiles(t, first, first), &tensorio.Options{MaxEntries: 11})
	assert.ErrorIs(t, err, tensorio.ErrLimit)
}

func TestSampleTablesWithoutAxes(t *testing.T) {
	const bare = "NaN,2,1,3\n4,1,1,1\n2,1,1,1\n5,1,1,1\n"
	d, err := tensorio.ReadData(sampleFiles(t, bare, bare), nil)
	require.NoError(t, err)
	assert.Equal(t, []int{2, 4, 4}, d.Tensor.Dims)
}

// BenchmarkReadLongTable reads about one and ten million rows.
func BenchmarkReadLongTable(b *testing.B) {
	for _, n := range []int{100, 216} {
		b.Run(fmt.Sprintf("rows=%d", n*n*n), func(b *testing.B) {
			path := filepath.Join(b.TempDir(), "long.csv")
			text := []byte("a,b,c,v\n" + strings.Join(cubeRows(n), "\n"))
			require.NoError(b, os.WriteFile(path, text, 0o600))
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				_, err := tensorio.ReadData([]string{path}, nil)
				require.NoError(b, err)
			}
		})
	}
}
