package terracini

import (
	"github.com/go-sbtd/terracini/internal/manifold"
	"github.com/go-sbtd/terracini/internal/simd"
	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// Sum overwrites dst with the sum of the terms, each multiplied by its entry of
// norms in place of its own norm.
func (s *Space) Sum(dst, norms []float64) {
	env, last := s.Env, len(s.Dims)-1
	defer env.Release(env.Mark())
	rows := len(dst) / s.Dims[last]
	prefix := env.Matrix(rows, s.Factors[last].Cols)
	for r := range s.Terms {
		mark := env.Mark()
		u := s.blocks(s.Factors, r)
		u[last] = kernels.Matrix{}
		core := kernels.Tensor{Dims: s.Terms[r].Ranks, Data: s.Terms[r].Core().C}
		from, to := s.Columns(r, last)
		simd.ScaleTo(prefix.Data[from*rows:to*rows], norms[r], env.Multilinear(work.N, u, core).Data)
		env.Release(mark)
	}
	env.Gemm(work.N, work.T, 1, prefix, s.Factors[last], 0, work.Reshape(dst, rows, s.Dims[last]))
}

// ProductBytes bounds the memory that a Space of terms and a product with its T
// take, beside the dense tensor of size dims.
func ProductBytes(terms []manifold.Term, dims []int) float64 {
	last := len(dims) - 1
	return Bytes(terms) + 6*8*work.Size(dims[:last])*float64(stackedWidth(terms, last))
}
