package tangent

import (
	"math"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Matrix overwrites dst with T, writing each entry once.
func (s *Space) Matrix(dst kernels.Matrix) error {
	defer s.Env.Release(s.Env.Mark())
	whole := s.firstBox(math.Inf(1))
	return s.form(dst, &whole)
}

// form overwrites dst with the rows of T in b.
func (s *Space) form(dst kernels.Matrix, b *box) error {
	env := s.Env
	for r := range s.Terms {
		if err := env.Context.Err(); err != nil {
			return err
		}
		mark := env.Mark()
		term, u := &s.Terms[r], b.rows(env, s.blocks(s.Factors, r))
		at := s.offsets[r] + term.CoreDimension
		s.formCoreMoves(scratch.Cols(dst, s.offsets[r], at), r, u)
		for d, l := range term.Ranks {
			free := term.Free(d, s.Dims[d])
			if free > 0 {
				s.formFactorMoves(scratch.Cols(dst, at, at+free*l), r, d, u, b)
			}
			at += free * l
		}
		env.Release(mark)
	}
	return nil
}

// formCoreMoves overwrites dst with (u_D⊗…⊗u₁)·B.
func (s *Space) formCoreMoves(dst kernels.Matrix, r int, u []kernels.Matrix) {
	env, term := s.Env, &s.Terms[r]
	if basis := term.Core().B; !basis.Empty() {
		for j := range basis.Cols {
			mark := env.Mark()
			copy(dst.Col(j), env.Multilinear(scratch.N, u, kernels.Tensor{Dims: term.Ranks, Data: basis.Col(j)}).Data)
			env.Release(mark)
		}
		return
	}
	product := scratch.Column(env.Floats(1))
	product.Data[0] = 1
	for d, factor := range u {
		next := dst
		if d < len(u)-1 {
			next = env.Matrix(product.Rows*factor.Rows, product.Cols*factor.Cols)
		}
		env.Kronecker(next, factor, product)
		product = next
	}
}

// formFactorMoves overwrites dst with the tensors (u₁,…,U_d^⊥·e_i·e_jᵀ,…,u_D)·V_d,
// i running fastest.
func (s *Space) formFactorMoves(dst kernels.Matrix, r, d int, u []kernels.Matrix, b *box) {
	env, term := s.Env, &s.Terms[r]
	defer env.Release(env.Mark())
	perp := s.complementRows(r, d, b.from[d], b.from[d]+b.dims[d])
	v := spread(env, term.Core(), u, d)
	for j := range term.Ranks[d] {
		moves := scratch.Cols(dst, j*perp.Cols, (j+1)*perp.Cols)
		if v.Left == 1 {
			row := env.Floats(v.Right)
			for k := range row {
				row[k] = v.Data[j+k*v.Rows]
			}
			env.Kronecker(moves, scratch.Column(row), perp)
			continue
		}
		slab := v.Left * perp.Rows
		for k := range v.Right {
			env.Kronecker(scratch.Rows(moves, k*slab, (k+1)*slab), perp, scratch.Column(v.Data[(j+k*v.Rows)*v.Left:][:v.Left]))
		}
	}
}

// Triangle returns the q×q factor R of T = Q·R, which has T's singular values
// and right singular vectors. It holds blockRows rows of T at a time. This is the sequential
// TSQR of Demmel, Grigori, Hoemmen and Langou, "Communication-optimal parallel and sequential QR
// and LU factorizations" (2012).
func (s *Space) Triangle(blockRows int) (kernels.Matrix, error) {
	env, q := s.Env, s.Dimension()
	b := s.firstBox(float64(blockRows))
	rows := int(min(float64(q+blockRows), max(scratch.Size(s.Dims), float64(q))))
	stack, filled := env.Matrix(rows, q), 0
	for more := true; more; {
		if err := s.form(scratch.Rows(stack, filled, filled+b.size()), &b); err != nil {
			return kernels.Matrix{}, err
		}
		filled += b.size()
		more = b.next()
		if more && filled+b.size() <= rows {
			continue
		}
		if err := env.QR(scratch.Rows(stack, 0, filled), kernels.Matrix{}); err != nil {
			return kernels.Matrix{}, err
		}
		filled = min(filled, q)
	}
	return scratch.Rows(stack, 0, q), nil
}
