package simd

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/kernels"
)

// eachInstructionSet runs test on every instruction set of this processor.
func eachInstructionSet(t *testing.T, test func(*testing.T, *rand.Rand)) {
	best := isa
	defer func() { isa = best }()
	for isa = plainGo; isa <= best; isa++ {
		t.Run(Kernel(), func(t *testing.T) { test(t, rand.New(rand.NewPCG(1, 2))) })
	}
}

// integers returns small whole numbers. Their sums of products are exact in any
// order, so results must agree to the last bit.
func integers(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(rng.IntN(17) - 8)
	}
	return x
}

func strided(rng *rand.Rand, rows, cols int, trans bool) kernels.Matrix {
	if trans {
		rows, cols = cols, rows
	}
	return kernels.Matrix{Rows: rows, Cols: cols, Stride: rows + 3, Data: integers(rng, (rows+3)*cols)}
}

func TestVectorLoopsMatchPortable(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		var ref portable
		for n := range 140 {
			x, y, got := integers(rng, n+9)[1:n+1], integers(rng, n+9), integers(rng, 3*n+9)
			want := slices.Clone(got)
			same := func(name string) { require.True(t, slices.Equal(want, got), "%s of %d", name, n) }
			require.Equal(t, ref.dot(x, y), Dot(x, y), n)
			ref.axpy(3, x, want)
			Axpy(3, x, got)
			same("Axpy")
			ref.mulAdd(want, x, y)
			MulAdd(got, x, y)
			same("MulAdd")
			ref.scaleTo(want, -2, x)
			ScaleTo(got, -2, x)
			same("ScaleTo")
			ref.mulTo(want, x, y)
			MulTo(got, x, y)
			same("MulTo")
			if n == 0 {
				continue
			}
			ref.kronecker(want, y[:3], x)
			cpu.kronecker(got, y[:3], x)
			same("kronecker")
			a := integers(rng, 4*(n+2))
			ref.dot4((*[4]float64)(want), x, a, n+2)
			cpu.dot4((*[4]float64)(got), x, a, n+2)
			same("dot4")
		}
	})
}

func TestShortOperandsPanic(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		x := integers(rng, 20)
		short := integers(rng, 20)[:19]
		require.Panics(t, func() { Dot(x, short) })
		require.Panics(t, func() { Axpy(1, x, short) })
		require.Panics(t, func() { ScaleTo(short, 1, x) })
		require.Panics(t, func() { MulTo(x, x, short) })
		require.Panics(t, func() { MulAdd(short, x, x) })
	})
}

func TestNormAtExtremeScales(t *testing.T) {
	for _, scale := range []float64{1e-300, 1e-170, 1e-160, 1, 1e170, 1e300} {
		require.InEpsilon(t, 13*scale, Norm([]float64{3 * scale, 0, -4 * scale, 0, 0, 0, 12 * scale}), 0x1p-50)
	}
	require.Zero(t, Norm(nil))
}

func TestEveryTileMatchesPortable(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		for rows := 1; rows <= geometries[isa].rows; rows++ {
			for cols := 1; cols <= geometries[isa].cols; cols++ {
				for depth, beta := range map[int]float64{1: 1, 5: 0, 50: -2} {
					got := tile{
						a: integers(rng, 27*depth), b: integers(rng, 2*depth+101*cols), c: integers(rng, 29*9),
						lda: 27, bRow: 2, bCol: 101, ldc: 29, rows: rows, cols: cols, depth: depth, alpha: 3, beta: beta,
					}
					want := got
					want.c = slices.Clone(got.c)
					cpu.multiply(&got)
					portable{}.multiply(&want)
					require.True(t, slices.Equal(want.c, got.c), "%d×%d×%d", rows, cols, depth)
				}
			}
		}
	})
}

func TestTranspose(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, rows := range []int{0, 1, 3, 4, 5, 6, 7, 8, 13, 258} {
			for cols := range 11 {
				a, got := strided(rng, rows, cols, false), strided(rng, rows, cols, true)
				want := got
				want.Data = slices.Clone(got.Data)
				want.Copy(a.T())
				Transpose(&got, &a)
				require.Equal(t, want, got)
			}
		}
	})
}

func TestGemmOnEveryPath(t *testing.T) {
	shapes := [][3]int{
		{1, 1, 1}, {3, 3, 9}, {8, 5, 8}, {8, 5, 9}, {54, 54, 1}, {9, 1, 7}, {9, 1, 8}, {4, 11, 32}, {11, 5, 40},
		{6, 2, dotDepth + 5}, {64, 20, 128}, {65, 20, 128}, {streamBand + 7, streamCols, 35}, {streamBand + 7, streamCols + 1, 35},
		{197, farStride + 5, 45}, {30, 19, 2*panelDepth + 1},
	}
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, shape := range shapes {
			for form := range 4 {
				m, n, k, tA, tB := shape[0], shape[1], shape[2], form&1 != 0, form&2 != 0
				a, b, c := strided(rng, m, k, tA), strided(rng, k, n, tB), strided(rng, m, n, false)
				rowsA, colsB := kernels.MatrixOf(a.T()), b
				if tA {
					rowsA = a
				}
				if tB {
					colsB = kernels.MatrixOf(b.T())
				}
				want := slices.Clone(c.Data)
				for j := range n {
					for i := range m {
						want[i+j*c.Stride] = 2*portable{}.dot(rowsA.Col(i), colsB.Col(j)) - 3*c.At(i, j)
					}
				}
				Gemm(0, tA, tB, 2, &a, &b, -3, &c)
				require.True(t, slices.Equal(want, c.Data), "%v, tA %v, tB %v", shape, tA, tB)
			}
		}
	})
}

func TestGemmDoesNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		for _, shape := range [][3]int{{205, 250, 270}, {1001, 3, 1500}, {3, 1001, 1500}, {301, 41, 250}, {50, 500, 130}} {
			m, n, k := shape[0], shape[1], shape[2]
			for form := range 4 {
				tA, tB := form&1 != 0, form&2 != 0
				a, b := strided(rng, m, k, tA), strided(rng, k, n, tB)
				ScaleTo(a.Data, math.Pi, a.Data) // so that sums round
				one, many := kernels.NewMatrix(m, n), kernels.NewMatrix(m, n)
				Gemm(1, tA, tB, 0.3, &a, &b, 0, &one)
				Gemm(5, tA, tB, 0.3, &a, &b, 0, &many)
				require.True(t, slices.Equal(one.Data, many.Data), "%v, tA %v, tB %v", shape, tA, tB)
			}
		}
	})
}

func TestSolveDoesNotDependOnThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		const n, cols = 203, 163
		l, b := strided(rng, n, n, false), strided(rng, n, cols, false)
		for i := range n {
			l.Set(i, i, n*math.Pi)
		}
		for _, trans := range []bool{false, true} {
			one, many := kernels.MatrixOf(b), kernels.MatrixOf(b)
			SolveLower(1, trans, &l, &one)
			SolveLower(5, trans, &l, &many)
			require.True(t, slices.Equal(one.Data, many.Data), "trans %v", trans)
		}
	})
}

func TestReflectColumns(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		const cols, padding = 3, 2
		for rows := range 27 {
			matrix := func(rows int) kernels.Matrix {
				return kernels.Matrix{Rows: rows, Cols: cols, Stride: rows + padding, Data: integers(rng, (rows+padding)*cols)}
			}
			dst, src, w, heads := matrix(rows), matrix(rows), matrix(rows+1), integers(rng, cols)
			want, wantHeads := slices.Clone(dst.Data), slices.Clone(heads)
			for j := range cols {
				x := append([]float64{heads[j]}, src.Col(j)...)
				floats.AddScaled(x, -floats.Dot(w.Col(j), x), w.Col(j))
				wantHeads[j] = x[0]
				copy(want[j*dst.Stride:], x[1:])
			}
			ReflectColumns(&dst, &src, &w, heads)
			assert.InDeltaSlice(t, want, dst.Data, 0)
			assert.InDeltaSlice(t, wantHeads, heads, 0)
		}
	})
}

func TestPackedSkipsOnlyZeros(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		for trial := range 200 {
			m, n, shape, tB := 1+rng.IntN(60), 1+rng.IntN(30), Shape(trial%3), rng.IntN(2) == 0
			if trial < 12 { // deeper than a block, with the rows of a transposed B far apart
				m, n = m+packedDepth, n+farStride*(trial%2)
			}
			k := m + rng.IntN(m+1)
			a, b, c := strided(rng, m, k, false), strided(rng, k, n, tB), strided(rng, m, n, false)
			for i := range m {
				for p := range k {
					if shape == Upper && p < i || shape == Lower && p > i {
						a.Set(i, p, 0)
					}
				}
			}
			var want mat.Dense
			want.Mul(a, map[bool]mat.Matrix{false: b, true: b.T()}[tB])
			packed, cut := NewPacked(func(n int) []float64 { return make([]float64, n) }, m, k, shape), rng.IntN(k)
			left, right := a.Slice(0, m, 0, cut), a.Slice(0, m, cut, k)
			packed.SetCols(cut, &right)
			packed.SetCols(0, &left)
			packed.Multiply(tB, &b, &c)
			require.True(t, mat.Equal(&want, c), "%d×%d×%d, shape %d", m, n, k, shape)
		}
	})
}
