package simd

import (
	features "golang.org/x/sys/cpu"

	"github.com/go-sbtd/terracini/kernels"
)

// shortVector is the length below which a Go loop ends sooner than a call into
// assembly.
const shortVector = 6

// detect follows GODEBUG's cpu.* settings. They turn off one feature each, and not
// those built on it, so every feature that the assembly uses is asked for.
func (m machine) detect() instructionSet {
	switch has := &features.X86; {
	case !has.HasAVX || !has.HasAVX2 || !has.HasFMA:
		return m.portable.detect()
	case !has.HasAVX512 || !has.HasAVX512F:
		return avx2
	}
	return avx512
}

func (m machine) dot(x, y []float64) float64 {
	if len(x) < shortVector {
		return serialDot(x, y)
	}
	if isa == plainGo {
		return m.portable.dot(x, y)
	}
	_ = y[len(x)-1]
	return dotAVX(&x[0], &y[0], len(x))
}

func (m machine) axpy(alpha float64, x, y []float64) {
	if len(x) < shortVector || isa == plainGo {
		m.portable.axpy(alpha, x, y)
		return
	}
	_ = y[len(x)-1]
	axpyAVX(&y[0], &x[0], len(x), alpha)
}

func (m machine) scaleTo(dst []float64, alpha float64, x []float64) {
	if len(x) < shortVector || isa == plainGo {
		m.portable.scaleTo(dst, alpha, x)
		return
	}
	_ = dst[len(x)-1]
	kroneckerAVX(&dst[0], &alpha, 1, &x[0], len(x))
}

func (m machine) mulTo(dst, x, y []float64) {
	if len(x) < shortVector || isa == plainGo {
		m.portable.mulTo(dst, x, y)
		return
	}
	_, _ = dst[len(x)-1], y[len(x)-1]
	mulToAVX(&dst[0], &x[0], &y[0], len(x))
}

func (m machine) mulAdd(dst, x, y []float64) {
	if len(x) < shortVector || isa == plainGo {
		m.portable.mulAdd(dst, x, y)
		return
	}
	_, _ = dst[len(x)-1], y[len(x)-1]
	mulAddAVX(&dst[0], &x[0], &y[0], len(x))
}

func (m machine) kronecker(dst, x, y []float64) {
	if isa == plainGo {
		m.portable.kronecker(dst, x, y)
		return
	}
	_ = dst[len(x)*len(y)-1]
	kroneckerAVX(&dst[0], &x[0], len(x), &y[0], len(y))
}

func (m machine) dot4(sums *[4]float64, x, a []float64, lda int) {
	_ = a[3*lda+len(x)-1]
	switch isa {
	case avx512:
		dot4AVX512(sums, &x[0], &a[0], lda, len(x))
	case avx2:
		dot4AVX2(sums, &x[0], &a[0], lda, len(x))
	default:
		m.portable.dot4(sums, x, a, lda)
	}
}

func (m machine) transpose(dst []float64, ldd int, src []float64, lds, rows, cols int) {
	if rows < 4 || cols < 4 || isa == plainGo {
		m.portable.transpose(dst, ldd, src, lds, rows, cols)
		return
	}
	_, _ = dst[cols-1+(rows-1)*ldd], src[rows-1+(cols-1)*lds]
	for j := 0; j < cols; j += 4 {
		at := min(j, cols-4) // the last four columns may overlap those before
		transpose4AVX(&dst[at], ldd, &src[at*lds], lds, rows)
	}
}

func (m machine) copyPanel(dst []float64, ldd int, src []float64, lds, rows, cols int) {
	if isa == plainGo {
		m.portable.copyPanel(dst, ldd, src, lds, rows, cols)
		return
	}
	_, _ = dst[rows-1+(cols-1)*ldd], src[rows-1+(cols-1)*lds]
	copyPanelAVX(&dst[0], ldd, &src[0], lds, rows, cols)
}

func (m machine) multiply(t *tile) {
	switch isa {
	case avx512:
		multiplyAVX512(t)
	case avx2:
		multiplyAVX2(t)
	default:
		m.portable.multiply(t)
	}
}

func (m machine) multiplyDoubled(p *doubledProduct) {
	switch isa {
	case avx512:
		multiplyDoubledAVX512(p)
	case avx2:
		multiplyDoubledAVX2(p)
	default:
		m.portable.multiplyDoubled(p)
	}
}

func (m machine) mulDoubled(n int, dst, x, y *Parts, add bool) {
	_, _, _, _ = dst.Lo[n-1], dst.at(n-1), x.at(n-1), y.at(n-1)
	switch isa {
	case avx512:
		mulDoubledAVX512(n, dst, x, y, add)
	case avx2:
		mulDoubledAVX2(n, dst, x, y, add)
	default:
		m.portable.mulDoubled(n, dst, x, y, add)
	}
}

func (m machine) reflectColumns(dst, src, w *kernels.Matrix, heads []float64) {
	switch {
	case isa == plainGo || src.Empty():
		m.portable.reflectColumns(dst, src, w, heads)
	case isa == avx512:
		reflectAVX512(&dst.Data[0], &src.Data[0], &w.Data[0], &heads[0], dst.Stride, src.Stride, w.Stride, src.Rows, src.Cols)
	default:
		reflectAVX2(&dst.Data[0], &src.Data[0], &w.Data[0], &heads[0], dst.Stride, src.Stride, w.Stride, src.Rows, src.Cols)
	}
}

func (m machine) rowDots(dst []float64, width int, a, b, c *Rows) {
	switch isa {
	case avx512:
		rowDotsAVX512(&dst[0], len(dst), width, a, b, c)
	case avx2:
		rowDotsAVX2(&dst[0], len(dst), width, a, b, c)
	default:
		m.portable.rowDots(dst, width, a, b, c)
	}
}

func (m machine) addRows(scale []float64, width int, dst, a, b *Rows) {
	switch isa {
	case avx512:
		addRowsAVX512(&scale[0], len(scale), width, dst, a, b)
	case avx2:
		addRowsAVX2(&scale[0], len(scale), width, dst, a, b)
	default:
		m.portable.addRows(scale, width, dst, a, b)
	}
}

func (m machine) movedDots(dst []float64, width int, t *Triple) {
	if isa == plainGo {
		m.portable.movedDots(dst, width, t)
	} else {
		t.run(dst, width, movedDotsAVX2, movedDotsAVX512)
	}
}

func (m machine) addAllRows(scale []float64, width int, t *Triple) {
	if isa == plainGo {
		m.portable.addAllRows(scale, width, t)
	} else {
		t.run(scale, width, addAllRowsAVX2, addAllRowsAVX512)
	}
}

type tripleKernel func(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)

func (t *Triple) run(x []float64, width int, kernel, wide tripleKernel) {
	if isa == avx512 {
		kernel = wide
	}
	a, b, c := &t.Rows[0], &t.Rows[1], &t.Rows[2]
	kernel(&x[0], len(x), width, &a.Data[0], &b.Data[0], &c.Data[0], &a.Index[0], &b.Index[0], &c.Index[0], &t.Second[0][0], &t.Second[1][0], &t.Second[2][0])
}

func (m machine) weigh(p *Weighing, model, y, w []float64) float64 {
	whole := len(model) &^ (Lanes() - 1)
	if isa == plainGo || whole == 0 {
		return m.portable.weigh(p, model, y, w)
	}
	var weights *float64
	if w != nil {
		weights, w = &w[0], w[whole:]
	}
	rest := m.portable.weigh(p, model[whole:], y[whole:], w)
	if isa == avx512 {
		return rest + weighAVX512(p, &model[0], &y[0], weights, whole)
	}
	return rest + weighAVX2(p, &model[0], &y[0], weights, whole)
}

//go:noescape
func rowDotsAVX2(x *float64, n, width int, a, b, c *Rows)

//go:noescape
func rowDotsAVX512(x *float64, n, width int, a, b, c *Rows)

//go:noescape
func addRowsAVX2(x *float64, n, width int, a, b, c *Rows)

//go:noescape
func addRowsAVX512(x *float64, n, width int, a, b, c *Rows)

//go:noescape
func weighAVX2(p *Weighing, m, y, w *float64, n int) float64

//go:noescape
func weighAVX512(p *Weighing, m, y, w *float64, n int) float64

//go:noescape
func reflectAVX2(dst, src, w, heads *float64, ldd, lds, ldw, rows, cols int)

//go:noescape
func reflectAVX512(dst, src, w, heads *float64, ldd, lds, ldw, rows, cols int)

//go:noescape
func dotAVX(x, y *float64, n int) float64

//go:noescape
func axpyAVX(y, x *float64, n int, alpha float64)

//go:noescape
func mulToAVX(dst, x, y *float64, n int)

//go:noescape
func mulAddAVX(dst, x, y *float64, n int)

//go:noescape
func kroneckerAVX(dst, x *float64, nx int, y *float64, ny int)

//go:noescape
func copyPanelAVX(dst *float64, ldd int, src *float64, lds, rows, cols int)

//go:noescape
func transpose4AVX(dst *float64, ldd int, src *float64, lds, rows int)

//go:noescape
func dot4AVX2(sums *[4]float64, x, a *float64, lda, n int)

//go:noescape
func dot4AVX512(sums *[4]float64, x, a *float64, lda, n int)

//go:noescape
func multiplyAVX2(t *tile)

//go:noescape
func multiplyAVX512(t *tile)

//go:noescape
func multiplyDoubledAVX2(p *doubledProduct)

//go:noescape
func multiplyDoubledAVX512(p *doubledProduct)

//go:noescape
func mulDoubledAVX2(n int, dst, x, y *Parts, add bool)

//go:noescape
func mulDoubledAVX512(n int, dst, x, y *Parts, add bool)

//go:noescape
func movedDotsAVX2(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)

//go:noescape
func addAllRowsAVX2(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)

//go:noescape
func movedDotsAVX512(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)

//go:noescape
func addAllRowsAVX512(x *float64, n, width int, a, b, c *float64, i, j, k *int32, p, q, r *float64)
