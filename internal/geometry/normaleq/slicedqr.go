package normaleq

import (
	"math"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// FactorByQR overwrites f with the factor of TᵀW²T from a QR factorisation of W·T, one slice of the
// last mode at a time. Its error grows with κ and not with κ², at a cost of N·Rest².
func (f *Schur) FactorByQR(x *observed.Data) error {
	env, n, width := f.Env, f.rows.Rows, f.rows.Width
	defer env.Release(env.Mark())
	j := f.newJacobian()
	height := j.fibres + width
	stack, filled := env.Matrix(3*f.Rest+height, f.Rest), f.Rest
	// The rows of I − Π give the eigenvalues of 1.
	for k := range f.Rest {
		stack.Set(k, k, 1)
	}
	free := env.Clone(scratch.Rows(stack, 0, f.Rest))
	f.Project(free)
	for k := range f.Rest {
		simd.Axpy(-1, free.Col(k), stack.Col(k))
	}
	active, fibres, squares := env.Matrix(n, width), env.Ints(j.fibres), env.Floats(j.fibres)
	for i := range fibres {
		fibres[i] = i
	}
	for _, at := range f.Active {
		if at >= f.Rest {
			active.Data[at-f.Rest] = 1
		}
	}
	for i := range n {
		if err := env.Context.Err(); err != nil {
			return err
		}
		mark := env.Mark()
		own, rest := env.Matrix(height, width), scratch.Rows(stack, filled, filled+height)
		x.SquaredWeights(env, scratch.Column(squares), fibres, i)
		j.slice(own, rest, i, squares)
		for k := range width {
			if active.At(i, k) != 0 {
				clear(own.Col(k))
				own.Set(j.fibres+k, k, 1)
			}
		}
		if err := f.eliminate(i, own, rest); err != nil {
			return err
		}
		filled += height
		if filled+height > stack.Rows || i == n-1 {
			if err := env.QR(scratch.Rows(stack, 0, filled), kernels.Matrix{}); err != nil {
				return err
			}
			filled = f.Rest
		}
		env.Release(mark)
	}
	scratch.Transpose(f.lower, scratch.Rows(stack, 0, f.Rest))
	return nil
}

// slice overwrites own and rest with the rows of W·T·Π for index i of the last mode.
func (j *jacobian) slice(own, rest kernels.Matrix, i int, squares []float64) {
	last, weights := j.Factors[len(j.Dims)-1], j.Env.Floats(j.fibres)
	for fibre, v := range squares {
		weights[fibre] = math.Sqrt(v)
	}
	for k := range own.Cols {
		simd.MulTo(own.Col(k), weights, j.prefix.Col(k))
	}
	rest.Zero()
	for _, c := range j.columns {
		mark := j.Env.Mark()
		values := j.Env.Product(scratch.N, scratch.T, c.part, last.Slice(i, i+1, c.first, c.first+c.part.Cols)).Data
		for fibre, weight := range weights {
			index, row := c.split(fibre)
			rest.Data[fibre+(c.at+index)*rest.Stride] = weight * values[row]
		}
		j.Env.Release(mark)
	}
	j.projectRows(rest)
}

// eliminate fills in row i of L and C, and leaves in rest what is orthogonal to own.
func (f *Schur) eliminate(i int, own, rest kernels.Matrix) error {
	env := f.Env
	q, r, err := env.Orthonormalise(own)
	if err != nil {
		return err
	}
	block, along := env.Matrix(r.Rows, r.Rows), env.Product(scratch.T, scratch.N, q, rest)
	scratch.Transpose(block, r)
	f.rows.set(i, block)
	env.Gemm(scratch.N, scratch.N, -1, q, along, 1, rest)
	env.Remove(rest, q)
	for k := range along.Rows {
		for j := range along.Cols {
			f.cross.Set(i+k*f.rows.Rows, j, along.At(k, j))
		}
	}
	return nil
}
