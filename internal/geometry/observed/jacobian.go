package observed

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Sum returns the sum of the terms of a space, at those norms. Like all models made here, it lies in the
// scratch memory of the space.
func Sum(space *tangent.Space, norms []float64) Model {
	if !manifold.IsCPD(space.Terms) {
		return Model{unfold: func(d int) []Factor {
			return unfolding(len(space.Dims), d, space.Unfolded(norms, d), space.Factors[d])
		}}
	}
	factors := slices.Clone(space.Factors)
	factors[0] = space.Env.Clone(factors[0])
	for r, norm := range norms {
		simd.ScaleTo(factors[0].Col(r), norm, factors[0].Col(r))
	}
	return CPD(factors)
}

// Jacobian multiplies by the Terracini matrix T of some terms, on the entries of the data.
type Jacobian struct {
	*Data
	// Accurate has ApplyNormal give tᵀ·TᵀW²T·t to ε times the length of T·t in every form. Absent zeros then take
	// double-double arithmetic, which is many times slower.
	Accurate bool

	space *tangent.Space
	with  []Factor
	isCPD bool
}

// Jacobian returns that of the terms of a space, in whose scratch memory it works.
func (x *Data) Jacobian(space *tangent.Space) *Jacobian {
	j := &Jacobian{Data: x, space: space, with: byMode(space.Factors), isCPD: manifold.IsCPD(space.Terms)}
	if last := len(x.Dims) - 1; !j.isCPD {
		j.with = unfolding(len(x.Dims), last, space.Prefix(), space.Factors[last])
	}
	return j
}

// Apply returns T·t, whose X_d need not be orthogonal to the U_d.
func (j *Jacobian) Apply(t tangent.Tangent) Model {
	if !j.isCPD {
		return Model{factors: j.with, moves: []kernels.Matrix{j.space.MovedPrefix(t), t.X[len(t.X)-1]}}
	}
	moves := slices.Clone(t.X)
	moves[0] = j.space.Env.Clone(moves[0])
	for r, c := range t.C {
		simd.Axpy(c, j.space.Factors[0].Col(r), moves[0].Col(r))
	}
	return Model{factors: j.with, moves: moves}
}

// ApplyTransposed overwrites dst with the product of Tᵀ and a field, except that its X_d are not yet orthogonal
// to the U_d. It returns what [Data.Contract] does.
func (j *Jacobian) ApplyTransposed(dst tangent.Tangent, f Field) (squares float64) {
	env := j.space.Env
	defer env.Release(env.Mark())
	if !j.isCPD {
		reduced := env.Matrix(j.with[0].Dims())
		squares = j.Contract(env, f, j.with, []kernels.Matrix{reduced, dst.X[len(dst.X)-1]})
		j.space.Distribute(dst, reduced)
		return squares
	}
	squares = j.Contract(env, f, j.with, dst.X)
	for r := range dst.C {
		dst.C[r] = simd.Dot(j.space.Factors[0].Col(r), dst.X[0].Col(r))
	}
	return squares
}

// ApplyNormal overwrites dst with TᵀW²T·t, as ApplyTransposed would.
func (j *Jacobian) ApplyNormal(dst, t tangent.Tangent) {
	defer j.space.Env.Release(j.space.Env.Mark())
	f := Weighted(j.Apply(t))
	f.accurate = j.Accurate
	j.ApplyTransposed(dst, f)
}

// Bytes bounds the memory of the passes for terms whose ranks add up to those widths in the modes of x.
func (x *Data) Bytes(widths []int, isCPD bool) float64 {
	const (
		copies = 8       // of the factors: model, moves, and results in the hands of the threads
		tiles  = 1 << 19 // the panels and tiles of a thread, if the data fills them
	)
	last, floats := len(widths)-1, 0.0
	for d, n := range x.Dims {
		floats += copies * float64(n) * float64(padded(widths[d]))
	}
	if !isCPD {
		floats += 4 * scratch.Size(x.Dims[:last]) * float64(widths[last])
	}
	return 8 * (floats + min(tiles, 4*x.Stored))
}
