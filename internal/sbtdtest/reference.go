package sbtdtest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// negligible separates a Jacobian's rounding noise, near 1e-16 of its norm, from
// its true singular values. The reference therefore holds for terms whose own
// parameters are well scaled and well conditioned.
const negligible = 1e-11

// Jacobian returns the derivative of t's entries by its parameters. A term is
// linear in each parameter, so central differences with a unit step are exact.
func Jacobian(t sbtd.Term) kernels.Matrix {
	t = Clone(t)
	var data []float64
	for _, block := range parameters(t) {
		for i, x := range block {
			block[i] = x + 1
			column := slices.Clone(entries(t))
			block[i] = x - 1
			floats.Sub(column, entries(t))
			floats.Scale(0.5, column)
			block[i], data = x, append(data, column...)
		}
	}
	if t, ok := t.(sbtd.Structured); ok {
		tangent := t.Tangent.(kernels.Matrix)
		for j := range tangent.Cols {
			t.Core.Data = tangent.Col(j)
			data = append(data, entries(t)...)
		}
	}
	rows := size(Dims(t))
	return kernels.Matrix{Rows: rows, Cols: len(data) / rows, Stride: rows, Data: data}
}

// Tangent returns an orthonormal basis of the tangent space at t.
func Tangent(t sbtd.Term) *mat.Dense { return Range(Jacobian(t)) }

// Kappa returns the condition number of the decomposition.
func Kappa(terms ...sbtd.Term) float64 {
	return InverseSigmaMin(Join(tangents(terms)...), len(terms))
}

// TermKappa returns κ_r = 1/σ_min((I − P)·T_r) for each term, where P projects
// onto the other terms' tangent spaces. Those must be either dependent or far
// from it: their own condition number is infinite or below 1e10.
func TermKappa(terms ...sbtd.Term) []float64 {
	bases, kappa := tangents(terms), make([]float64, len(terms))
	for r, basis := range bases {
		rest := mat.DenseCopyOf(basis)
		if others := slices.Concat(bases[:r], bases[r+1:]); len(others) > 0 {
			q := Range(Join(others...))
			rest.Sub(rest, times(q, times(q.T(), rest)))
		}
		kappa[r] = InverseSigmaMin(rest, len(terms))
	}
	return kappa
}

// Shares returns the squared norm of each term's part of the right singular
// vector of σ_min, which must be simple. If T has a null space, it returns the
// mean over an orthonormal basis of that.
func Shares(terms ...sbtd.Term) []float64 {
	bases := tangents(terms)
	f := svd(Join(bases...), mat.SVDFullV)
	var v mat.Dense
	f.VTo(&v)
	q, _ := v.Dims()
	from, at, shares := min(f.Rank(negligible), q-1), 0, make([]float64, len(terms))
	for r, basis := range bases {
		_, cols := basis.Dims()
		norm := mat.Norm(v.Slice(at, at+cols, from, q), 2)
		shares[r], at = norm*norm/float64(q-from), at+cols
	}
	return shares
}

func tangents(terms []sbtd.Term) []mat.Matrix {
	bases := make([]mat.Matrix, len(terms))
	for r, t := range terms {
		bases[r] = Tangent(t)
	}
	return bases
}

// InverseSigmaMin returns 1/σ_min of a matrix made of orthonormal blocks. It is
// +Inf if the columns are dependent to working precision.
func InverseSigmaMin(a mat.Matrix, blocks int) float64 {
	const illPosed = 1e-14 // times √blocks, which bounds the norm of a
	if rows, cols := a.Dims(); rows < cols {
		return math.Inf(1)
	}
	sigma := slices.Min(svd(a, mat.SVDNone).Values(nil))
	if sigma <= illPosed*math.Sqrt(float64(blocks)) {
		return math.Inf(1)
	}
	return 1 / sigma
}

// Tolerance returns the relative error that a condition number may have.
func Tolerance(kappa float64) float64 { return 1e-8 + 10*0x1p-52*kappa }

// Range returns an orthonormal basis of the numerical column space of a.
func Range(a mat.Matrix) *mat.Dense {
	f := svd(a, mat.SVDThinU)
	var u mat.Dense
	f.UTo(&u)
	rows, _ := a.Dims()
	return mat.DenseCopyOf(u.Slice(0, rows, 0, f.Rank(negligible)))
}

// Join returns the matrices side by side.
func Join(blocks ...mat.Matrix) *mat.Dense {
	joined := mat.DenseCopyOf(blocks[0])
	for _, block := range blocks[1:] {
		var wider mat.Dense
		wider.Augment(joined, block)
		joined = &wider
	}
	return joined
}

func svd(a mat.Matrix, kind mat.SVDKind) *mat.SVD {
	var f mat.SVD
	if !f.Factorize(a, kind) {
		panic("sbtdtest: the SVD did not converge")
	}
	return &f
}

// Dimension returns the dimension of t's manifold: its parameters, less l² for
// each change of basis of size l that leaves the tensor as it is.
func Dimension(t sbtd.Term) int {
	n := len(slices.Concat(parameters(Clone(t))...))
	var ranks []int
	switch t := t.(type) {
	case sbtd.Rank1:
		n -= len(t.Vectors) - 1
	case sbtd.Tucker:
		ranks = t.Core.Dims
	case sbtd.Structured:
		n, ranks = n+Range(t.Tangent).RawMatrix().Cols, t.Core.Dims
	case sbtd.Train:
		for _, core := range t.Cores[1:] {
			ranks = append(ranks, core.Dims[0])
		}
	case sbtd.Tree:
		for nodes := t.Children; len(nodes) > 0; nodes = slices.Concat(nodes[1:], nodes[0].Children) {
			ranks = append(ranks, nodeRank(nodes[0]))
		}
	}
	for _, l := range ranks {
		n -= l * l
	}
	return n
}
