package backend

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/lapack"
)

// subjects are the backends under test. The OpenBLAS build adds one without
// cutoffs, so that every shape reaches C too.
var subjects = func() map[string]Backend {
	all := map[string]Backend{}
	for _, b := range Available() {
		all[b.Info().Name] = b
	}
	return all
}()

func eachBackend(t *testing.T, test func(*testing.T, Backend, *rand.Rand)) {
	for name, b := range subjects {
		t.Run(name, func(t *testing.T) { test(t, b, rand.New(rand.NewPCG(3, 4))) })
	}
}

// tolerance is the error of a backward-stable method on a matrix of norm 1: a
// small multiple of ε that grows with the longest sum.
func tolerance(dims ...int) float64 { return 0x1p-52 * float64(16+4*slices.Max(dims)) }

var transposes = []blas.Transpose{blas.NoTrans, blas.Trans}

// padding fills the gaps between columns. As a NaN it spoils any result that
// reads it, and its payload shows whether it was written.
const padding = 0x7ff8_0000_dead_beef

// blank returns a strided matrix of padding whose buffer ends with its last entry.
func blank(rows, cols int) kernels.Matrix {
	a := kernels.Matrix{Rows: rows, Cols: cols, Stride: rows + 3}
	if !a.Empty() {
		a.Data = slices.Repeat([]float64{math.Float64frombits(padding)}, a.Stride*(cols-1)+rows)
	}
	return a
}

func filled(rows, cols int, entry func(i, j int) float64) kernels.Matrix {
	a := blank(rows, cols)
	for j := range cols {
		for i := range rows {
			a.Set(i, j, entry(i, j))
		}
	}
	return a
}

func random(rng *rand.Rand, rows, cols int) kernels.Matrix {
	return filled(rows, cols, func(int, int) float64 { return rng.NormFloat64() })
}

func scaled(a kernels.Matrix, by float64) kernels.Matrix {
	return filled(a.Rows, a.Cols, func(i, j int) float64 { return by * a.At(i, j) })
}

func op(t blas.Transpose, a kernels.Matrix) kernels.Matrix {
	if t == blas.NoTrans {
		return a
	}
	return filled(a.Cols, a.Rows, func(i, j int) float64 { return a.At(j, i) })
}

// times is the product by its definition.
func times(a, b kernels.Matrix) kernels.Matrix {
	c := kernels.NewMatrix(a.Rows, b.Cols)
	for j := range b.Cols {
		col := c.Col(j)
		for p, v := range b.Col(j) {
			for i, u := range a.Col(p) {
				col[i] += u * v
			}
		}
	}
	return c
}

// largest is the greatest magnitude in a, or NaN if a has one.
func largest(a kernels.Matrix) (top float64) {
	for j := range a.Cols {
		for _, v := range a.Col(j) {
			top = max(top, math.Abs(v))
		}
	}
	return top
}

func requireClose(t *testing.T, want, got kernels.Matrix, tol float64, what string) {
	t.Helper()
	diff := largest(filled(want.Rows, want.Cols, func(i, j int) float64 { return want.At(i, j) - got.At(i, j) }))
	require.True(t, diff <= tol*largest(want), "%s: error %g in entries up to %g", what, diff, largest(want))
}

// requireResidual holds Q·R to Householder QR's error bound, which is relative to
// the norm of each column of a.
func requireResidual(t *testing.T, a, qr kernels.Matrix, what string) {
	t.Helper()
	for j := range a.Cols {
		if diff := floats.Distance(a.Col(j), qr.Col(j), 2); !(diff <= tolerance(a.Rows)*floats.Norm(a.Col(j), 2)) {
			require.Failf(t, "residual too large", "%s: %g in column %d", what, diff, j)
		}
	}
}

func requireOrthonormal(t *testing.T, q kernels.Matrix, what string) {
	t.Helper()
	identity := kernels.NewMatrix(q.Cols, q.Cols)
	for j := range q.Cols {
		identity.Set(j, j, 1)
	}
	requireClose(t, identity, times(op(blas.Trans, q), q), tolerance(q.Rows), what+", orthogonality")
}

func requirePadding(t *testing.T, what string, all ...kernels.Matrix) {
	t.Helper()
	for _, a := range all {
		for at, v := range a.Data {
			if at%a.Stride >= a.Rows && math.Float64bits(v) != padding {
				require.Fail(t, "padding overwritten", what)
			}
		}
	}
}

// eachMatrix visits hard and easy m×n matrices, with a scale to factor them at.
func eachMatrix(rng *rand.Rand, m, n int, visit func(what string, a kernels.Matrix, scale float64)) {
	name := func(kind string) string { return fmt.Sprintf("%d×%d %s", m, n, kind) }
	a := random(rng, m, n)
	visit(name("random"), a, 1)
	visit(name("huge"), a, 1e170)
	visit(name("tiny"), a, 1e-170)
	visit(name("zero"), scaled(a, 0), 1)
	visit(name("ones"), filled(m, n, func(int, int) float64 { return 1 }), 1)
	rank := min(m, n) / 2
	visit(name("deficient"), times(random(rng, m, rank), random(rng, rank, n)), 1e-170)
	visit(name("graded"), filled(m, n, func(i, j int) float64 { return a.At(i, j) * math.Pow(1e-9, float64((i+j)%20)) }), 1)
	visit(name("zero rows and columns"), filled(m, n, func(i, j int) float64 { return a.At(i, j) * float64(i%2*(j%3)) }), 1)
}

func TestGemm(t *testing.T) {
	shapes := [][3]int{
		{0, 0, 0}, {0, 3, 2}, {3, 0, 2}, {3, 2, 0}, {400, 400, 0}, {1, 1, 1}, {3, 3, 9}, {20, 20, 20}, {54, 54, 1}, {25, 9, 7},
		{128, 128, 64}, {129, 128, 64}, {256, 1, 512}, {257, 1, 512}, {1, 300, 500}, {2, 3, 20000}, {200, 250, 90},
	}
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, shape := range shapes {
			m, n, k := shape[0], shape[1], shape[2]
			x, y, c := random(rng, m, k), random(rng, k, n), random(rng, m, n)
			xy := times(x, y)
			for form := range 4 {
				tA, tB := transposes[form%2], transposes[form/2]
				for _, s := range [][2]float64{{1, 0}, {-0.5, 2}, {0, 3}} {
					alpha, beta := s[0], s[1]
					what := fmt.Sprintf("%v %c%c alpha %v beta %v", shape, tA, tB, alpha, beta)
					got := scaled(c, 1)
					if beta == 0 {
						got = blank(m, n)
					}
					b.Gemm(tA, tB, alpha, op(tA, x), op(tB, y), beta, got)
					want := filled(m, n, func(i, j int) float64 { return alpha*xy.At(i, j) + beta*c.At(i, j) })
					requireClose(t, want, got, tolerance(k), what)
					requirePadding(t, what, got)
				}
			}
		}
	})
}

func TestKronecker(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, s := range [][4]int{{0, 2, 3, 2}, {2, 2, 3, 0}, {1, 1, 1, 1}, {3, 2, 3, 4}, {19, 2, 1, 3}, {4, 3, 39, 2}} {
			x, y, got := random(rng, s[0], s[1]), random(rng, s[2], s[3]), blank(s[0]*s[2], s[1]*s[3])
			b.Kronecker(got, x, y)
			want := filled(got.Rows, got.Cols, func(i, j int) float64 { return x.At(i/y.Rows, j/y.Cols) * y.At(i%y.Rows, j%y.Cols) })
			requireClose(t, want, got, 0, fmt.Sprint(s))
			requirePadding(t, fmt.Sprint(s), got)
		}
	})
}

func TestQR(t *testing.T) {
	shapes := [][2]int{
		{0, 0}, {0, 3}, {4, 0}, {1, 1}, {5, 1}, {1, 5}, {3, 9}, {265, 3}, {200, 20}, {64, 64}, {65, 64}, {600, 8}, {600, 9},
		{100, 49}, {101, 101}, {102, 102}, {70, 150}, {3, 2100}, {230, 70},
	}
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, shape := range shapes {
			m, n, k := shape[0], shape[1], min(shape[0], shape[1])
			eachMatrix(rng, m, n, func(what string, a kernels.Matrix, scale float64) {
				alone := scaled(a, scale)
				require.NoError(t, b.QR(alone, kernels.Matrix{}), what)
				gram := times(op(blas.Trans, a.Slice(0, m, 0, k)), a)
				alone = scaled(alone, 1/scale)
				requireClose(t, gram, times(op(blas.Trans, alone.Slice(0, m, 0, k)), alone), tolerance(m, n), what+", RᵀR")
				for _, cols := range slices.Compact([]int{k, min(m, k+40)}) {
					r, q := scaled(a, scale), blank(m, cols)
					require.NoError(t, b.QR(r, q), what)
					requirePadding(t, what, r, q)
					for j := range k {
						require.Zero(t, largest(r.Slice(j+1, m, j, j+1)), what)
					}
					requireOrthonormal(t, q, what)
					requireResidual(t, a, times(q, scaled(r.Slice(0, cols, 0, n), 1/scale)), what)
				}
			})
		}
	})
}

func TestSVD(t *testing.T) {
	shapes := [][2]int{
		{0, 0}, {0, 3}, {4, 0}, {1, 1}, {2, 2}, {20, 1}, {1, 20}, {3, 3}, {3, 9}, {9, 3}, {12, 12}, {13, 3}, {15, 12}, {16, 12},
		{13, 13}, {27, 21}, {21, 27}, {25, 21}, {600, 5}, {5, 600}, {150, 40}, {40, 150}, {70, 70}, {7281, 12}, {7282, 12},
	}
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, shape := range shapes {
			m, n, k := shape[0], shape[1], min(shape[0], shape[1])
			eachMatrix(rng, m, n, func(what string, a kernels.Matrix, scale float64) {
				want := kernels.NewMatrix(k, 1)
				if k > 0 {
					var ref mat.SVD
					require.True(t, ref.Factorize(a, mat.SVDNone))
					ref.Values(want.Data)
				}
				for form := range 4 {
					wantU, wantV := form%2, form/2
					work, s, u, vt := scaled(a, scale), blank(k, 1), blank(m, k*wantU), blank(k*wantV, n)
					require.NoError(t, b.SVD(work, s.Data, u, vt), what)
					requirePadding(t, what, work, u, vt)
					s = scaled(s, 1/scale)
					requireClose(t, want, s, tolerance(m, n), what+", values")
					require.True(t, slices.IsSortedFunc(s.Data, func(x, y float64) int { return cmp.Compare(y, x) }), what)
					requireOrthonormal(t, u, what)
					requireOrthonormal(t, op(blas.Trans, vt), what)
					switch form {
					case 1:
						requireRowNorms(t, s, times(op(blas.Trans, u), a), tolerance(m, n), what)
					case 2:
						requireRowNorms(t, s, times(vt, op(blas.Trans, a)), tolerance(m, n), what)
					case 3:
						svt := filled(k, n, func(i, j int) float64 { return s.Data[i] * vt.At(i, j) })
						requireClose(t, a, times(u, svt), tolerance(m, n), what)
					}
				}
			})
		}
	})
}

// requireRowNorms requires the rows of x to be orthogonal with norms s.
func requireRowNorms(t *testing.T, s, x kernels.Matrix, tol float64, what string) {
	t.Helper()
	want := kernels.NewMatrix(s.Rows, s.Rows)
	for i, v := range s.Data {
		want.Set(i, i, v*v)
	}
	requireClose(t, want, times(x, op(blas.Trans, x)), tol, what+", one side")
}

func TestSmallSVDOnTiesAndDeficientRanks(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 5000 {
		m, n, levels := 1+rng.IntN(15), 1+rng.IntN(12), 2+rng.IntN(2)
		k := min(m, n)
		a := filled(m, n, func(int, int) float64 { return float64(rng.IntN(levels) - 1) })
		s, u, vt := make([]float64, k), blank(m, k), blank(k, n)
		require.NoError(t, Gonum().SVD(scaled(a, 1), s, u, vt))
		requireOrthonormal(t, u, "U")
		requireOrthonormal(t, op(blas.Trans, vt), "V")
		requireClose(t, a, times(u, filled(k, n, func(i, j int) float64 { return s[i] * vt.At(i, j) })), tolerance(m, n), "U·S·Vᵀ")
	}
}

func TestSVDRejectsNonFinite(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, n := range []int{3, 30} {
			for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
				a := random(rng, n, n)
				a.Set(2, 1, bad)
				require.ErrorIs(t, b.SVD(a, make([]float64, n), kernels.Matrix{}, kernels.Matrix{}), lapack.ErrNotFinite)
			}
		}
	})
}

// triangle returns a well-conditioned lower triangle with a positive diagonal.
func triangle(rng *rand.Rand, n int) kernels.Matrix {
	return filled(n, n, func(i, j int) float64 {
		if i == j {
			return 2 + rng.Float64()
		}
		return rng.NormFloat64() / float64(n) * float64(min(max(i-j, 0), 1))
	})
}

// lower returns the lower triangle of a, with above in the rest.
func lower(a kernels.Matrix, above float64) kernels.Matrix {
	return filled(a.Rows, a.Cols, func(i, j int) float64 {
		if i < j {
			return above
		}
		return a.At(i, j)
	})
}

func TestCholesky(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, n := range []int{0, 1, 2, 8, 9, 21, 32, 33, 64, 131, 320, 321} {
			l := triangle(rng, n)
			a := lower(times(l, op(blas.Trans, l)), math.NaN())
			for _, root := range []float64{1, 1e85, 1e-85} {
				what, got := fmt.Sprint(n, root), scaled(a, root*root)
				require.True(t, b.Cholesky(got), what)
				requirePadding(t, what, got)
				requireClose(t, scaled(l, root), lower(got, 0), tolerance(n), what)
			}
			if n == 0 {
				continue
			}
			require.False(t, b.Cholesky(kernels.NewMatrix(n, n)), n)
			for _, bad := range []float64{-1, math.NaN(), math.Inf(1)} {
				got := scaled(a, 1)
				got.Set(n/2, n/2, bad)
				require.False(t, b.Cholesky(got), "order %d with %v", n, bad)
			}
		}
	})
}

func TestSolveLower(t *testing.T) {
	shapes := [][2]int{{0, 0}, {0, 2}, {400, 0}, {1, 1}, {7, 3}, {8, 1}, {9, 2}, {21, 1}, {128, 64}, {128, 65}, {362, 1}, {363, 1}}
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, shape := range shapes {
			l, x := triangle(rng, shape[0]), random(rng, shape[0], shape[1])
			for _, tL := range transposes {
				for _, scale := range []float64{1, 1e170, 1e-170} {
					what, got := fmt.Sprintf("%v %c %g", shape, tL, scale), scaled(times(op(tL, l), x), scale)
					b.SolveLower(tL, lower(scaled(l, scale), math.NaN()), got)
					requirePadding(t, what, got)
					requireClose(t, x, got, tolerance(shape[0]), what)
				}
			}
		}
	})
}

func TestMalformedOperandsPanic(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		for _, n := range []int{4, 330} {
			a, wide, short, none := random(rng, n, n), random(rng, n, n+1), random(rng, n, n), kernels.Matrix{}
			short.Data = short.Data[:len(short.Data)-1]
			for i, call := range []func(){
				func() { b.Gemm(blas.NoTrans, blas.NoTrans, 1, wide, a, 0, a) },
				func() { b.Gemm(blas.NoTrans, blas.NoTrans, 1, a, a, 0, short) },
				func() { b.Gemm(0, blas.NoTrans, 1, a, a, 0, a) },
				func() { b.Kronecker(a, a, a) },
				func() { _ = b.QR(a, wide) },
				func() { _ = b.QR(short, none) },
				func() { _ = b.SVD(a, make([]float64, n-1), none, none) },
				func() { _ = b.SVD(a, make([]float64, n), none, wide) },
				func() { b.Cholesky(wide) },
				func() { b.Cholesky(short) },
				func() { b.SolveLower(blas.NoTrans, wide, a) },
				func() { b.SolveLower(blas.NoTrans, short, a) },
			} {
				require.Panics(t, call, "call %d of order %d", i, n)
			}
		}
	})
}

func TestStrideBeyond32Bits(t *testing.T) {
	const n = 20000
	eachBackend(t, func(t *testing.T, b Backend, _ *rand.Rand) {
		ones := func() kernels.Matrix {
			return kernels.Matrix{Rows: n, Cols: 1, Stride: math.MaxInt / 16, Data: slices.Repeat([]float64{1}, n)}
		}
		c, r, s := blank(1, 1), ones(), []float64{0}
		b.Gemm(blas.Trans, blas.NoTrans, 1, ones(), ones(), 0, c)
		require.EqualValues(t, n, c.Data[0])
		require.NoError(t, b.QR(r, kernels.Matrix{}))
		require.InEpsilon(t, math.Sqrt(n), math.Abs(r.Data[0]), tolerance(1))
		require.NoError(t, b.SVD(ones(), s, kernels.Matrix{}, kernels.Matrix{}))
		require.InEpsilon(t, math.Sqrt(n), s[0], tolerance(1))
	})
}

func TestThousandGoroutines(t *testing.T) {
	eachBackend(t, func(t *testing.T, b Backend, rng *rand.Rand) {
		const n = 104 // beyond the cutoff
		x, y := random(rng, n, n), random(rng, n, n)
		want, values := times(x, y), make([]float64, 14)
		var ref mat.SVD
		require.True(t, ref.Factorize(want.Slice(0, 20, 0, 14), mat.SVDNone))
		ref.Values(values)
		var wg sync.WaitGroup
		for i := range 1000 {
			wg.Add(1)
			go func() {
				defer wg.Done()
				if i%100 == 50 {
					defer Share(b, 4)()
				}
				c, s := kernels.NewMatrix(n, n), make([]float64, 14)
				b.Gemm(blas.NoTrans, blas.NoTrans, 1, x, y, 0, c)
				assert.InDelta(t, want.At(n-1, i%n), c.At(n-1, i%n), n*tolerance(n))
				assert.NoError(t, b.SVD(c.Slice(0, 20, 0, 14), s, kernels.Matrix{}, kernels.Matrix{}))
				assert.InDeltaSlice(t, values, s, values[0]*tolerance(n))
			}()
		}
		wg.Wait()
	})
}
