package matfile

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
)

func fixture(t testing.TB, name string) []byte {
	file, err := os.ReadFile(filepath.Join("testdata", name+".mat"))
	require.NoError(t, err)
	return file
}

func TestFilesOfSciPyAndOctave(t *testing.T) {
	g := sevenths
	common := fmt.Sprintf("<chars=other T=2×3×4%v nest=1×3{2×2%v 1×3{other other 1×3%v} 0×3[]} fit=<U=3×2%v note='héllo κ'> "+
		"runs=1×2(<a=1×1%v> <a=1×2%v>) S=2×3[0 -2 1.5 0 0 0] mask=2×2[1 0 0 1] flags=1×2[1 0] small=1×2[-3 4] single=1×1[%v] z=other",
		g(24), g(4), g(3), g(6), g(1), g(2), float64(float32(0.1)))
	object := fmt.Sprintf(" K=ktensor<lambda=2×1%v u=1×2{3×2%v 4×2%v}>>", g(2), g(6), g(8))
	old := fmt.Sprintf("<A=2×3%v note='hello' z=other S=2×3[0 -2 1.5 0 0 0]>", g(6))
	for name, want := range map[string]string{
		"scipy-v4": old, "scipy-v6": common + object, "scipy-v7": common + object,
		"octave-v4": old, "octave-v6": common + ">", "octave-v7": common + ">",
	} {
		t.Run(name, func(t *testing.T) {
			file := fixture(t, name)
			requireContent(t, want, file)
			whole, _ := read(file, 1<<20)
			z, _ := whole.Field("z")
			assert.ErrorIs(t, z.Refusal, value.ErrComplex)

			// Only a cut between two variables leaves a sound file.
			sound := 0
			for n := range file {
				if _, err := read(file[:n], 1<<20); err == nil {
					sound++
				}
			}
			assert.LessOrEqual(t, sound, len(whole.Fields))
		})
	}
}

func TestStorageTypes(t *testing.T) {
	for _, a := range []assembler{le, be} {
		for _, c := range []struct {
			typ  uint32
			data any
			want [2]float64
		}{
			{1, []int8{-128, 1}, [2]float64{-128, 1}}, {2, []uint8{255, 1}, [2]float64{255, 1}},
			{3, []int16{-300, 1}, [2]float64{-300, 1}}, {4, []uint16{65000, 1}, [2]float64{65000, 1}},
			{5, []int32{-1e9, 1}, [2]float64{-1e9, 1}}, {6, []uint32{4e9, 1}, [2]float64{4e9, 1}},
			{7, []float32{-0.25, 1}, [2]float64{-0.25, 1}}, {9, []float64{math.Pi, 1}, [2]float64{math.Pi, 1}},
			{12, []int64{-1e18, 1}, [2]float64{-1e18, 1}}, {13, []uint64{1e19, 1}, [2]float64{1e19, 1}},
		} {
			x := a.array(6, "x", []int32{2, 1}, a.element(c.typ, c.data))
			requireContent(t, fmt.Sprintf("<x=2×1%v>", c.want), a.file(x))
			requireContent(t, fmt.Sprintf("<x=2×1%v>", c.want), a.file(a.deflate(x)))
		}
		for typ, data := range map[uint32]any{
			2: []byte{'h', 0xe9}, 4: []uint16{'h', 'é'}, 16: []byte("hé"), 17: []uint16{'h', 'é'}, 18: []uint32{'h', 'é'},
		} {
			requireContent(t, "<s='hé'>", a.file(a.array(4, "s", []int32{1, 2}, a.element(typ, data))))
		}
	}
	requireContent(t, "<x=1×2[-300 1] y=1×1[0.5]>",
		slices.Concat(be.matrix4(1030, 1, 2, "x", []int16{-300, 1}), be.matrix4(1000, 1, 1, "y", 0.5)))
}

func TestQuirks(t *testing.T) {
	one := []int32{1, 1}
	requireContent(t, "<x=1×1[3] y=1×1[2]>", le.file(le.row("x", 1), le.row("y", 2), le.row("x", 3), le.row("", 4)))
	requireContent(t, "<c=1×2{0×0[] 1×1[1]}>", le.file(le.cell("c", le.element(14, []byte{}), le.row("", 1))))
	requireContent(t, "<s=<a=other b=1×1[2]>>", le.file(le.array(2, "s", one, le.element(5, int32(2)),
		le.element(1, []byte("a\x00b\x00a\x00")), le.row("", 1), le.row("", 2), le.row("", 3))))
	requireContent(t, "<m=2×1[0 1]>", le.file(le.array(5|1<<9, "m", []int32{2, 1},
		le.element(5, int32(1)), le.element(5, []int32{0, 1}), le.element(9, uint8(1)))))

	opaque := func(name string) []byte {
		return le.element(14, slices.Concat(le.element(6, []uint32{17, 0}), le.element(1, []byte(name)),
			le.element(1, []byte("MCOS")), le.element(1, []byte("table")), le.row("", 1)))
	}
	file := le.file(le.deflate(opaque("t")), le.cell("c", opaque(""), le.array(16, "", one, le.row("", 1)), le.row("", 2)))
	requireContent(t, "<t=other c=1×3{other other 1×1[2]}>", file)
	v, _ := read(file, 1<<20)
	assert.ErrorContains(t, v.Fields[0].Refusal, "class table")
	assert.ErrorContains(t, v.Fields[1].Items[1].Refusal, "function handle")
}

func TestOtherFormats(t *testing.T) {
	for head, want := range map[string]string{
		"# Created by Octave 7.3.0": "text format", "# name: a\n# type: matrix": "text format",
		"Octave-1-L": "binary format", "\x1f\x8b\x08": "gzip",
		fmt.Sprintf("%-124s\x00\x02IM", "MATLAB 7.3 MAT-file"): "version 7.3",
	} {
		assert.True(t, Is([]byte(head), int64(len(head))))
		_, err := read([]byte(head), 1<<20)
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "save('file.mat', '-v7')")
	}
	for _, head := range [][]byte{nil, make([]byte, 200), []byte("# name: a\n1,2\n"), bytes.Repeat([]byte("1\x00,\x00"), 50), le.raw(sevenths(30))} {
		assert.False(t, Is(head, int64(len(head))))
	}
}

type badFile struct {
	file  []byte
	cause string
}

func badFiles() []badFile {
	huge, one := []int32{1 << 30, 1 << 30}, le.element(9, 1.0)
	deep := le.row("", 1)
	for range value.MaxDepth {
		deep = le.cell("", deep)
	}
	// claim is the start of an array of n zeros, and so many of them.
	claim := func(n uint32, present int) []byte {
		head := le.array(6, "x", []int32{1, int32(n)})[8:]
		return slices.Concat(le.raw([]uint32{14, uint32(len(head)) + 8 + n}), head, le.raw([]uint32{2, n}), make([]byte, present))
	}
	flipped := func(file []byte) []byte { file[len(file)-1] ^= 1; return file }
	sparse := func(dims []int32, row int32, starts ...int32) []byte {
		return le.file(le.array(5, "x", dims, le.element(5, row), le.element(5, starts), one))
	}
	return []badFile{
		{le.file(le.array(6, "x", huge, one)), "has 8 bytes"},
		{le.file(le.array(6, "x", []int32{-1, -1}, one)), "negative"},
		{le.file(le.array(6, "x", make([]int32, 65), one)), "65 axes"},
		{le.file(le.array(1, "x", huge)), "has only 0 bytes"},
		{le.file(le.array(2, "x", huge, le.element(5, int32(32)), le.element(1, []byte{}))), "over the limit"},
		{le.file(le.array(1, "x", []int32{1, 1}, le.row("", 1), le.row("", 2))), "more than they take"},
		{le.file(le.cell("x", deep)), "nesting"},
		{le.file(claim(1<<28, 8)), "truncated"},
		{le.file(le.deflate(claim(1<<28, 8))), "cannot hold"},
		{le.file(le.deflate(claim(1<<24, 1<<24-1))), "truncated"},
		{flipped(le.file(le.deflate(le.row("x", 1)))), "checksum"},
		{flipped(le.file(le.deflate(claim(1<<24, 1<<24)))), "checksum"},
		{flipped(le.file(le.deflate(le.cell("x", le.row("", 1))))), "checksum"},
		{sparse([]int32{2, 1}, 2, 0, 1), "outside"},
		{sparse([]int32{2, 1}, 0, 0, 2), "column offsets"},
		{sparse([]int32{1 << 30, 1}, 0, 0, 1), "over the limit"},
		{le.matrix4(0, 1<<30, 1<<30, "x", 1.0), "truncated"},
		{le.matrix4(2, 2, 3, "x", []float64{3, 2, 1, 2, 5, 0}), "outside"},
		{bytes.Repeat(le.matrix4(0, 1, 1, "x", 1.0), value.MaxValues+1), "over the limit"},
		{le.file(bytes.Repeat(le.deflate(le.row("x", 1)), value.MaxValues+1)), "over the limit"},
	}
}

func TestBadFilesAreRefusedInLittleMemory(t *testing.T) {
	for i, c := range badFiles() {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := content(c.file, value.DefaultMaxBytes)
		runtime.ReadMemStats(&after)
		assert.ErrorContains(t, err, c.cause, i)
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(16<<20), i)
	}
}

func TestUnusedArrayIsFree(t *testing.T) {
	v, err := read(le.file(le.deflate(le.row("X", sevenths(1000)...)), le.deflate(le.row("w", 2))), 1000)
	require.NoError(t, err)
	w, err := v.Fields[1].Load()
	require.NoError(t, err)
	assert.Equal(t, []float64{2}, w)
	_, err = v.Fields[0].Load()
	assert.ErrorIs(t, err, value.ErrLimit)
}

// The sizes take each way to the numbers: kept, a pass of their own, and the shared copy.
func TestLargeCompressedCell(t *testing.T) {
	arrays := [][]float64{sevenths(3), sevenths(maxOnTrust / 7), sevenths(maxKept/8 + 1), sevenths(5)}
	var items [][]byte
	for _, data := range arrays {
		items = append(items, le.row("", data...))
	}
	v, err := read(le.file(le.deflate(le.cell("c", items...))), value.DefaultMaxBytes)
	require.NoError(t, err)
	for _, i := range []int{3, 1, 2, 1, 0} {
		got, err := v.Fields[0].Items[i].Load()
		require.NoError(t, err)
		assert.True(t, slices.Equal(arrays[i], got), i)
	}
}

func FuzzRead(f *testing.F) {
	for _, name := range []string{"scipy-v4", "scipy-v6", "scipy-v7", "octave-v4", "octave-v6", "octave-v7"} {
		f.Add(fixture(f, name))
	}
	f.Add(be.file(be.cell("c", be.row("", 1))))
	for _, c := range badFiles() {
		if len(c.file) < 1<<10 {
			f.Add(c.file)
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := content(file, 1<<16); err != nil {
			require.Equal(t, value.Printable(err.Error()), err.Error())
		} else {
			require.True(t, Is(file, int64(len(file))))
		}
	})
}

func BenchmarkRead(b *testing.B) {
	for _, n := range []int{2e6, 2e7} {
		array := le.row("X", sevenths(n)...)
		for i, file := range [][]byte{le.file(array), le.file(le.deflate(array))} {
			b.Run(fmt.Sprintf("v%d/entries=%d", 6+i, n), func(b *testing.B) {
				b.SetBytes(int64(8 * n))
				b.ReportAllocs()
				for b.Loop() {
					v, err := read(file, value.DefaultMaxBytes)
					require.NoError(b, err)
					_, err = v.Fields[0].Load()
					require.NoError(b, err)
				}
			})
		}
	}
}
