package lapack

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// negligible is a norm that counts as zero in a matrix whose largest entry is
// near 1: ε², far below rounding errors and far above underflow.
const negligible = 0x1p-104

// singularValues destroys a, which is not wide and whose norm is zero or near 1.
func singularValues(a *kernels.Matrix, s []float64) error {
	m, n := a.Rows, a.Cols
	w := simd.NewScratch(6*n + 2*m)
	defer w.Release()
	e := w.Vector(n)
	bidiagonalize(a, s, e, w.Vector(n), w.Vector(m), w.Vector(m))
	if !(gonum.Implementation{}).Dbdsqr(blas.Upper, n, 0, 0, 0, s, e, nil, 1, nil, 1, nil, 1, w.Vector(4*n)) {
		return ErrConvergence
	}
	return nil
}

// bidiagonalize reduces a by reflectors from both sides to the diagonal d and
// the superdiagonal e. It reads the matrix once a step: the right reflector is
// left pending as a −= y·uᵀ, and the next y is summed in z from the unscaled row
// while each column is in cache. u has a.Cols entries, y and z have a.Rows.
//
// See Howell, Demmel, Fulton, Hammarling and Marmol, "Cache efficient
// bidiagonalization using BLAS 2.5 operators", ACM TOMS 34(3), 2008.
func bidiagonalize(a *kernels.Matrix, d, e, u, y, z []float64) {
	clear(e)
	clear(u)
	clear(y)
	for j := range a.Cols {
		v := column(a, j, j)
		simd.Axpy(-u[j], y[j:], v)
		var tau float64
		tau, d[j] = makeReflector(v)
		if j+1 == a.Cols {
			return
		}
		sum := z[j+1:]
		clear(sum)
		for c := j + 1; c < a.Cols; c++ {
			col := column(a, j, c)
			simd.Axpy(-u[c], y[j:], col)
			reflect(tau, v, col)
			u[c] = col[0]
			if c > j+1 {
				simd.Axpy(u[c], col[1:], sum)
			}
		}
		row := u[j+1:]
		alpha := row[0]
		if simd.Norm(row[1:]) < negligible {
			e[j] = alpha
			clear(row)
			continue
		}
		tau, e[j] = makeReflector(row)
		simd.ScaleTo(y[j+1:], tau/(alpha-e[j]), sum)
		simd.Axpy(tau, column(a, j+1, j+1), y[j+1:])
	}
}
