// Package kappa holds the methods that find κ = 1/σ_min(T), and chooses among
// them.
package kappa

import (
	"math"

	"github.com/go-sbtd/terracini/internal/manifold"
	"github.com/go-sbtd/terracini/internal/terracini"
	"github.com/go-sbtd/terracini/internal/work"
)

// Method is a way to find σ_min.
type Method int

// The methods, in the order of the public constants.
const (
	Auto Method = iota
	Direct
	Compressed
)

// Request says what to compute, and how.
type Request struct {
	Method Method
	Limit  float64 // bytes
}

// Answer is the outcome. Its slices belong to the arena.
type Answer struct {
	Method         Method
	SigmaMin       float64 // 0 if the terms are ill-posed to working precision
	CompressedDims []int
}

// OverLimit is the error for a method that needs more than the memory limit.
type OverLimit struct {
	Method Method
	Bytes  float64
}

func (*OverLimit) Error() string { return "over the memory limit" }

// problem holds the sizes of a computation. They are float64 so that none can
// wrap around.
type problem struct {
	dims      []int   // of the tensor that T's columns belong to
	q         float64 // columns of T
	baseBytes float64 // what every method needs: cores and stacked factors
}

func newProblem(env *work.Env, terms []manifold.Term, compress bool) problem {
	p := problem{dims: env.Ints(len(terms[0].U)), baseBytes: terracini.Bytes(terms)}
	for d := range p.dims {
		p.dims[d] = terms[0].U[d].Rows
	}
	if compress {
		terracini.CompressedDims(p.dims, terms)
	}
	for r := range terms {
		p.q += float64(terms[r].Dimension(p.dims))
	}
	return p
}

// IllPosed is the σ_min at or below which rounding T's entries could have made T
// singular. ‖T‖ is at most √R.
func IllPosed(terms int) float64 { return 1e-14 * math.Sqrt(float64(terms)) }

// Solve finds σ_min of the terms' Terracini matrix.
func Solve(env *work.Env, terms []manifold.Term, req Request) (Answer, error) {
	p := newProblem(env, terms, req.Method != Direct)
	ans := Answer{Method: req.Method, CompressedDims: p.dims}
	if ans.Method == Auto {
		ans.Method = Compressed
	}
	if p.q > work.Size(p.dims) {
		return ans, nil // more columns than rows
	}
	blockRows, bytes := p.svdPlan(p.dims, req.Limit)
	if bytes > req.Limit {
		return Answer{}, &OverLimit{ans.Method, bytes}
	}
	var s terracini.Space
	var err error
	if req.Method == Direct {
		s, err = terracini.New(env, terms)
	} else {
		s, err = terracini.Compress(env, terms, nil)
	}
	if err != nil {
		return Answer{}, err
	}
	sigma, err := bySVD(&s, blockRows)
	if sigma > IllPosed(len(terms)) {
		ans.SigmaMin = min(sigma, 1) // T's columns have norm 1
	}
	return ans, err
}
