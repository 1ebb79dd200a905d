package krylov

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Davidson finds the smallest eigenvalue of an operator whose products are dear, by the generalised Davidson
// method. A restart keeps the best Ritz vectors and that of the step before: GD+k of Stathopoulos, "Nearly
// optimal preconditioned methods for Hermitian eigenproblems under limited memory" (2007).
type Davidson struct {
	// Precondition approximates a positive definite inverse of the operator less a shift. It may vary.
	Apply, Precondition Operator
	// Enough says whether a Ritz value will do, given the norm of its residual.
	Enough func(theta, residual float64) bool
}

// basisBytes is the memory up to which the basis has more than its least size.
const basisBytes = 16 << 20

// DavidsonBytes is the memory that Minimise takes for vectors of that length.
func DavidsonBytes(n float64) float64 { return 8 * n * float64(2*basisSize(int(min(n, 1<<30)))+6) }

func basisSize(n int) int { return min(max(basisBytes/16/n, 4), 16, n) }

// Minimise returns the eigenvalue, and overwrites the start x with its eigenvector.
func (d Davidson) Minimise(env *scratch.Env, x []float64, maxSteps int) (theta float64, err error) {
	defer env.Release(env.Mark())
	n, most := len(x), basisSize(len(x))
	v, image, projected := env.Matrix(n, most), env.Matrix(n, most), env.Matrix(most, most)
	residual, previous := env.Matrix(n, 1), env.Floats(most)
	copy(v.Col(0), x)
	for size, step := 0, 0; ; step++ {
		if !orthonormalise(env, scratch.Cols(v, 0, size), v.Col(size)) {
			return theta, ErrStalled
		}
		d.Apply(image.Col(size), v.Col(size))
		size++
		basis, images, small := scratch.Cols(v, 0, size), scratch.Cols(image, 0, size), projected.Slice(0, size, 0, size)
		env.Gemm(scratch.T, scratch.N, 1, basis, scratch.Cols(image, size-1, size), 0, scratch.Cols(small, size-1, size))
		values, vectors := ritzPairs(small)
		if err := env.Context.Err(); err != nil {
			return theta, err
		}
		if values == nil || step > maxSteps {
			return theta, ErrStalled
		}
		theta = values[0]
		env.Gemm(scratch.N, scratch.N, 1, basis, scratch.Cols(vectors, 0, 1), 0, scratch.Column(x))
		env.Gemm(scratch.N, scratch.N, 1, images, scratch.Cols(vectors, 0, 1), 0, residual)
		simd.Axpy(-theta, x, residual.Data)
		if size == n || d.Enough(theta, simd.Norm(residual.Data)) {
			return theta, nil
		}
		if size == most {
			size = restart(env, basis, images, small, vectors, previous)
			clear(previous)
			previous[0] = 1
		} else {
			copy(previous, vectors.Col(0))
		}
		d.Precondition(v.Col(size), residual.Data)
	}
}

// orthonormalise makes x a unit vector orthogonal to the basis, and reports whether anything of it was left.
func orthonormalise(env *scratch.Env, basis kernels.Matrix, x []float64) bool {
	for before, round := simd.Norm(x), 0; round < 3; round++ {
		env.Remove(scratch.Column(x), basis)
		after := simd.Norm(x)
		if !(after > 0) {
			return false
		}
		simd.ScaleTo(x, 1/after, x)
		if after > before/4 {
			return true
		}
		before = 1
	}
	return false
}

// ritzPairs returns the rising eigenvalues of the symmetric matrix with that upper triangle, or nil, and their vectors.
func ritzPairs(upper kernels.Matrix) ([]float64, kernels.Matrix) {
	sym := mat.NewSymDense(upper.Rows, nil)
	for j := range upper.Cols {
		for i, v := range upper.Col(j)[:j+1] {
			sym.SetSym(i, j, v)
			if math.IsNaN(v - v) {
				return nil, kernels.Matrix{}
			}
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	if !eigen.Factorize(sym, true) {
		return nil, kernels.Matrix{}
	}
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), kernels.MatrixOf(&vectors)
}

// restart shrinks the basis to its best Ritz vectors and the previous one, and returns its new size.
func restart(env *scratch.Env, basis, images, small, vectors kernels.Matrix, previous []float64) (size int) {
	const band = 2048 // rows at a time, so that the basis needs no copy
	defer env.Release(env.Mark())
	size = max(basis.Cols/3, 1)
	copy(vectors.Col(size), previous)
	if orthonormalise(env, scratch.Cols(vectors, 0, size), vectors.Col(size)) {
		size++
	}
	turn, buffer := scratch.Cols(vectors, 0, size), env.Matrix(min(band, basis.Rows), size)
	for _, a := range []kernels.Matrix{basis, images} {
		for from := 0; from < a.Rows; from += band {
			rows := scratch.Rows(a, from, min(from+band, a.Rows))
			env.Gemm(scratch.N, scratch.N, 1, rows, turn, 0, scratch.Rows(buffer, 0, rows.Rows))
			scratch.Copy(scratch.Cols(rows, 0, size), buffer)
		}
	}
	scratch.Mirror(small, true)
	env.Gemm(scratch.T, scratch.N, 1, turn, env.Product(scratch.N, scratch.N, small, turn), 0, small.Slice(0, size, 0, size))
	return size
}
