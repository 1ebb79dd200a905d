//go:build openblas && cgo

package backend

// char *openblas_get_corename(void);
import "C"

import (
	"errors"
	"math"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/netlib/blas/netlib"

	"github.com/go-sbtd/terracini/internal/linalg/blasthreads"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/lapack"
)

func openBLAS() (Backend, error) {
	if memory.Cramped() { // OpenBLAS would try for ever to map them
		return nil, errors.New("ulimit -v or -d leaves too little memory for the buffers of OpenBLAS; raise it, or use the backend gonum")
	}
	if err := (lapack.OpenBLAS{}).Check(); err != nil {
		return nil, err
	}
	return sharedHybrid(), nil
}

var sharedHybrid = sync.OnceValue(func() Backend { return hybridFor(C.GoString(C.openblas_get_corename())) })

// hybridFor divides the work between Go and the kernel of OpenBLAS with that name.
func hybridFor(kernel string) Backend {
	c := cutoffsFor(simd.Lanes(), kernelLanes(kernel))
	if simd.Vectorized() {
		return newHybrid(kernel, c)
	}
	return &triangularHybrid{newHybrid(kernel, c)}
}

// hybrid sends large calls to OpenBLAS. Small ones, and those that do not fit
// its integers, run in Go, on as many threads. netlib is row-major, so it sees the
// transpose of every operand.
type hybrid struct {
	cutoffs
	c      lapack.OpenBLAS
	blas   netlib.Implementation
	gate   *blasthreads.Gate
	kernel string
}

func newHybrid(kernel string, c cutoffs) *hybrid {
	return &hybrid{cutoffs: c, gate: blasthreads.OpenBLAS(), kernel: kernel}
}

func (h *hybrid) inGo() lapack.Gonum { return lapack.Gonum{Threads: h.gate.Threads()} }

func (h *hybrid) Info() Info {
	return Info{Name: openBLASName, Kernel: h.kernel, Threads: h.gate.Threads()}
}

func (h *hybrid) Share(workers int) (release func()) { return h.gate.Share(workers) }

func (h *hybrid) Gemm(tA, tB blas.Transpose, alpha float64, a, b kernels.Matrix, beta float64, c kernels.Matrix) {
	transA, transB := transposed(tA), transposed(tB)
	k := a.Cols
	if transA {
		k = a.Rows
	}
	if work(c.Rows, c.Cols, k) <= h.gemmWork || alpha == 0 || !fits(&a) || !fits(&b) || !fits(&c) {
		simd.Gemm(h.gate.Threads(), transA, transB, alpha, &a, &b, beta, &c)
		return
	}
	simd.CheckGemm(transA, transB, &a, &b, &c)
	if c.Cols > 1 {
		h.gate.Do(func() {
			h.blas.Dgemm(tB, tA, c.Cols, c.Rows, k, alpha, b.Data, b.Stride, a.Data, a.Stride, beta, c.Data, c.Stride)
		})
		return
	}
	step := 1
	if transB {
		step = b.Stride
	}
	if beta == 0 {
		c.Zero() // dgemv scales by beta, which need not remove a NaN
	}
	h.gate.Do(func() {
		h.blas.Dgemv(opposite(transA), a.Cols, a.Rows, alpha, a.Data, a.Stride, b.Data, step, beta, c.Data, 1)
	})
}

// Kronecker is bound by memory, so BLAS has nothing to add.
func (*hybrid) Kronecker(dst, a, b kernels.Matrix) { simd.Kronecker(&dst, &a, &b) }

func (h *hybrid) QR(a, q kernels.Matrix) error {
	if width := max(a.Cols, q.Cols); width > h.qrWidth && work(a.Rows, width, min(a.Rows, a.Cols)) > h.qrWork {
		if err := h.c.QR(a, q); !errors.Is(err, lapack.ErrTooLarge) {
			return err
		}
	}
	return h.inGo().QR(a, q)
}

func (h *hybrid) SVD(a kernels.Matrix, s []float64, u, vt kernels.Matrix) error {
	if !h.svdInGo(a.Rows, a.Cols, !u.Empty() || !vt.Empty()) {
		if err := h.c.SVD(a, s, u, vt); !errors.Is(err, lapack.ErrTooLarge) {
			return err
		}
	}
	return h.inGo().SVD(a, s, u, vt)
}

func (h *hybrid) Cholesky(a kernels.Matrix) bool {
	if a.Rows > h.choleskyOrder {
		if err := h.c.Cholesky(a); !errors.Is(err, lapack.ErrTooLarge) {
			return err == nil
		}
	}
	return h.inGo().Cholesky(a) == nil
}

func (h *hybrid) SolveLower(tL blas.Transpose, l, b kernels.Matrix) {
	trans := transposed(tL)
	if work(l.Rows, l.Rows, b.Cols) <= h.solveWork || !fits(&l) || !fits(&b) {
		simd.SolveLower(h.gate.Threads(), trans, &l, &b)
		return
	}
	simd.CheckSolve(&l, &b)
	h.gate.Do(func() {
		if b.Cols == 1 {
			h.blas.Dtrsv(blas.Upper, opposite(trans), blas.NonUnit, l.Rows, l.Data, l.Stride, b.Data, 1)
			return
		}
		h.blas.Dtrsm(blas.Right, blas.Upper, tL, blas.NonUnit, b.Cols, b.Rows, 1, l.Data, l.Stride, b.Data, b.Stride)
	})
}

// triangularHybrid also offers OpenBLAS's triangular product, for processors on which the module has no vector code.
type triangularHybrid struct{ *hybrid }

// MultiplyUpper overwrites b with op(u)·b, where u is square and zero below the diagonal.
// It is an optional operation: on other backends the library uses its own kernels.
func (h *triangularHybrid) MultiplyUpper(tU blas.Transpose, u, b kernels.Matrix) {
	simd.CheckSolve(&u, &b)
	if !fits(&u) || !fits(&b) {
		h.Gemm(tU, blas.NoTrans, 1, u, kernels.MatrixOf(b), 0, b)
		return
	}
	h.gate.Do(func() {
		h.blas.Dtrmm(blas.Right, blas.Lower, tU, blas.NonUnit, b.Cols, b.Rows, 1, u.Data, u.Stride, b.Data, b.Stride)
	})
}

// fits reports whether a has entries and BLAS's 32-bit integers can describe it.
func fits(a *kernels.Matrix) bool { return !a.Empty() && max(a.Cols, a.Stride) <= math.MaxInt32 }

func opposite(trans bool) blas.Transpose {
	if trans {
		return blas.NoTrans
	}
	return blas.Trans
}
