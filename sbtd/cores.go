package sbtd

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/solve/kappa"
	"github.com/go-sbtd/terracini/kernels"
)

// RecoverCores returns the cores C_r that bring Σ_r (U₁ʳ,…,U_Dʳ)·C_r closest to t,
// where U_dʳ is subspaces[r][d], of full column rank. If the subspaces do not
// determine the cores, the error is [ErrRank]. After compressing t, it costs
// ∏m_d·k² for k core entries in all. It is safe for concurrent use.
func RecoverCores(ctx context.Context, t kernels.Tensor, subspaces [][]mat.Matrix, opts *Options) ([]kernels.Tensor, error) {
	if err := checkTensor(manifold.NoMode, "tensor", t); err != nil {
		return nil, err
	}
	if len(subspaces) == 0 {
		return nil, fmt.Errorf("%w: no subspaces", ErrShape)
	}
	terms, entries := make([]manifold.Term, len(subspaces)), 0.0
	for r, factors := range subspaces {
		var err error
		if terms[r], err = subspaceTerm(t.Dims, factors); err != nil {
			return nil, inTerm(r, err)
		}
		entries += terms[r].CoreSize()
	}
	dims := make([]int, len(t.Dims))
	tangent.CompressedDims(dims, terms)
	errNotUnique := fmt.Errorf("%w: the terms' subspaces overlap, so the cores are not unique", ErrRank)
	if entries > scratch.Size(dims) {
		return nil, errNotUnique
	}
	env, err := opts.start(ctx, tangent.Bytes(terms)+8*(3*(scratch.Size(dims)+entries)*(entries+1)+2*scratch.Size(t.Dims)), raiseLimit)
	if err != nil {
		return nil, err
	}
	bases := make([]kernels.Matrix, len(dims))
	s, err := tangent.Compress(env, terms, bases)
	if err != nil {
		return nil, err
	}
	x, sigmaMin, err := leastSquares(&s, env.Multilinear(scratch.T, bases, t).Data)
	if err != nil {
		return nil, err
	}
	if sigmaMin <= kappa.IllPosed(len(terms)) {
		return nil, errNotUnique
	}
	cores := make([]kernels.Tensor, len(terms))
	for r := range terms {
		from, to := s.Range(r)
		cores[r] = terms[r].GivenCore(env, x[from:to])
		if err := checkFinite(manifold.NoMode, "core", cores[r].Data); err != nil {
			return nil, inTerm(r, err)
		}
	}
	return cores, nil
}

// leastSquares returns the x that minimises ‖T·x − b‖, and the smallest singular value of T.
func leastSquares(s *tangent.Space, b []float64) (x []float64, sigmaMin float64, err error) {
	t := s.Env.Matrix(len(b), s.Dimension())
	if err := s.Matrix(t); err != nil {
		return nil, 0, err
	}
	qr, err := s.Env.Ridge(t, 0)
	if err != nil {
		return nil, 0, err
	}
	x = qr.Solve(s.Env, scratch.N, scratch.Column(b), kernels.Matrix{}).Data
	sigma, err := s.Env.SingularValues(qr.Lower)
	return x, sigma[len(sigma)-1], err
}

func subspaceTerm(dims []int, factors []mat.Matrix) (manifold.Term, error) {
	if len(factors) != len(dims) {
		return manifold.Term{}, badShape(manifold.NoMode, fmt.Sprintf("%d subspaces for a tensor of %d modes", len(factors), len(dims)))
	}
	copies := make([]kernels.Matrix, len(dims))
	for d, a := range factors {
		var err error
		if copies[d], err = copyMatrix(d, "factor", a); err != nil {
			return manifold.Term{}, err
		}
		if copies[d].Rows != dims[d] {
			return manifold.Term{}, badShape(d, fmt.Sprintf("its size is %d, but that of the tensor is %d", copies[d].Rows, dims[d]))
		}
	}
	return manifold.NewSubspaces(copies)
}
