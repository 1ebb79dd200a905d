package observed

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// A sum of a model over all entries needs no data: it is made of the inner products of the factors.

// nested reports whether each factor of the model is a single mode, or has the modes of a factor of the product.
func (p *product) nested() bool {
	return !slices.ContainsFunc(p.model, func(m Factor) bool {
		return len(m.Modes) > 1 && p.with != nil && !slices.ContainsFunc(p.with, func(f Factor) bool { return slices.Equal(f.Modes, m.Modes) })
	})
}

// inClosedForm overwrites the results of a nested product with those for the field −M, and returns ‖M‖².
func (p *product) inClosedForm(env *scratch.Env) (squares float64) {
	for _, f := range p.into {
		f.Zero()
	}
	summands := p.summands()
	for _, factors := range summands {
		p.add(env, -1, factors)
		for _, others := range summands {
			squares += innerProduct(env, factors, others)
		}
	}
	return squares
}

// summands writes a derivative as a sum of models, in each of which one factor has moved.
func (p *product) summands() (all [][]Factor) {
	if p.moves == nil && p.model != nil {
		return [][]Factor{p.model}
	}
	for g, move := range p.moves {
		all = append(all, slices.Clone(p.model))
		all[g][g].Matrix = move
	}
	return all
}

// innerProduct returns that of two models whose factors have the same modes.
func innerProduct(env *scratch.Env, a, b []Factor) float64 {
	defer env.Release(env.Mark())
	all := env.Floats(a[0].Cols * b[0].Cols)
	fill(all, 1)
	for g := 1; g < len(a); g++ {
		simd.MulTo(all, all, env.Product(scratch.T, scratch.N, a[g].Matrix, b[g].Matrix).Data)
	}
	return simd.Dot(all, env.Product(scratch.T, scratch.N, a[0].Matrix, b[0].Matrix).Data)
}

// add adds a multiple of the MTTKRPs of a model to the results.
func (p *product) add(env *scratch.Env, times float64, model []Factor) {
	defer env.Release(env.Mark())
	own, grams := env.Matrices(len(p.with)), env.Matrices(len(p.with))
	for g, f := range p.with {
		own[g] = merged(env, model, f.Modes)
		if !f.Empty() {
			grams[g] = env.Product(scratch.T, scratch.N, own[g], f.Matrix)
		}
	}
	for g, f := range p.into {
		if f.Empty() {
			continue
		}
		others := env.Matrix(own[g].Cols, f.Cols)
		fill(others.Data, 1)
		for h, gram := range grams {
			if h != g {
				simd.MulTo(others.Data, others.Data, gram.Data)
			}
		}
		env.Gemm(scratch.N, scratch.N, times, own[g], others, 1, f.Matrix)
	}
}

// merged returns the model's factor for those modes: its own, or the Khatri–Rao product of one for each.
func merged(env *scratch.Env, model []Factor, modes []int) kernels.Matrix {
	if g := slices.IndexFunc(model, func(f Factor) bool { return slices.Equal(f.Modes, modes) }); g >= 0 {
		return model[g].Matrix
	}
	whole := env.Matrix(1, model[0].Cols)
	fill(whole.Data, 1)
	for k := range modes {
		a, before := merged(env, model, modes[k:k+1]), whole
		whole = env.Matrix(a.Rows*before.Rows, a.Cols)
		kernels.KhatriRao(whole, a, before)
	}
	return whole
}
