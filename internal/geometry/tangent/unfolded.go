package tangent

import (
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Unfolded along its last mode, the tensor T·t is P·A_Dᵀ + Q·X_Dᵀ. P and Q have a row for each fibre, which is
// an index of all the other modes, and Q is the same for every t. So products with T and its transpose are
// matrix products, and need no T.

// Prefix returns Q.
func (s *Space) Prefix() kernels.Matrix {
	last := len(s.Dims) - 1
	return s.byTerm(last, func(r int) kernels.Unfolding {
		return spread(s.Env, s.Terms[r].Core(), s.blocks(s.Factors, r), last)
	})
}

// MovedPrefix returns the P of t.
func (s *Space) MovedPrefix(t Tangent) kernels.Matrix {
	last := len(s.Dims) - 1
	return s.byTerm(last, func(r int) kernels.Unfolding {
		core := s.Terms[r].Core()
		return sweep(s.Env, core, core.Move(s.Env, s.CoreMove(t, r)), s.blocks(s.Factors, r), s.blocks(t.X, r), last).Unfold(last)
	})
}

// Unfolded returns the matrix whose product with A_dᵀ is the sum of the terms, unfolded along d and transposed.
// Each term is multiplied by its entry of norms in place of its own norm.
func (s *Space) Unfolded(norms []float64, d int) kernels.Matrix {
	return s.byTerm(d, func(r int) kernels.Unfolding {
		u, core := s.blocks(s.Factors, r), s.Env.Floats(len(s.Terms[r].Core().C))
		u[d] = kernels.Matrix{}
		simd.ScaleTo(core, norms[r], s.Terms[r].Core().C)
		return s.Env.Multilinear(scratch.N, u, kernels.Tensor{Dims: s.Terms[r].Ranks, Data: core}).Unfold(d)
	})
}

// byTerm returns the transposes of an unfolding along mode d for each term, side by side.
func (s *Space) byTerm(d int, unfolding func(r int) kernels.Unfolding) kernels.Matrix {
	all := s.Env.Matrix(int(scratch.Size(s.Dims))/s.Dims[d], s.Factors[d].Cols)
	for r := range s.Terms {
		mark, x := s.Env.Mark(), unfolding(r)
		from, to := s.Columns(r, d)
		for b := range x.Right {
			scratch.Copy(all.Slice(b*x.Left, (b+1)*x.Left, from, to), scratch.Slab(x, b))
		}
		s.Env.Release(mark)
	}
	return all
}

// Distribute overwrites all but the last X of dst with Tᵀ·y, given the product of the unfolded y with A_D. The
// X_d are not yet orthogonal to the U_d.
func (s *Space) Distribute(dst Tangent, reduced kernels.Matrix) {
	env, last, u, x := s.Env, len(s.Dims)-1, s.Factors, dst.X
	dims := env.Ints(len(u))
	copy(dims, s.Dims)
	clear(dst.C)
	for r := range s.Terms {
		mark := env.Mark()
		from, to := s.Columns(r, last)
		dims[last] = to - from
		y, own := kernels.Tensor{Dims: dims, Data: scratch.Cols(reduced, from, to).Data}, s.blocks(u, r)
		own[last] = kernels.Matrix{}
		core := y.Data
		for d, factor := range own[:last] {
			own[d] = kernels.Matrix{}
			partial := env.Multilinear(scratch.T, own, y).Unfold(d)
			own[d] = factor
			env.Contract(s.Block(x, r, d), partial, s.rowBasis(r, d).Unfold(d))
			if d == 0 {
				core = env.Multiply(scratch.T, factor, partial)
			}
		}
		s.Terms[r].Core().AddCoordinates(env, s.CoreMove(dst, r), core)
		env.Release(mark)
	}
}

// Sum overwrites dst with the sum of the terms, at those norms.
func (s *Space) Sum(dst, norms []float64) {
	last := len(s.Dims) - 1
	defer s.Env.Release(s.Env.Mark())
	prefix := s.Unfolded(norms, last)
	s.Env.Gemm(scratch.N, scratch.T, 1, prefix, s.Factors[last], 0, scratch.Reshape(dst, prefix.Rows, s.Dims[last]))
}

// ProductBytes bounds the memory that a Space of terms and a product with its T
// take, beside the dense tensor of size dims.
func ProductBytes(terms []manifold.Term, dims []int) float64 {
	last := len(dims) - 1
	return Bytes(terms) + 6*8*scratch.Size(dims[:last])*float64(stackedWidth(terms, last))
}
