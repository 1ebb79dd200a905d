package normaleq

import (
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Sandwich takes those pairs of other blocks M, as [observed.Data.SliceSums] gives them. With G for the inverse of a
// slice's block B, it overwrites inverse with the diagonal of G, and ratio with that of G·M·G over that of G·B·G,
// both on those pairs alone.
func (b SliceBlocks) Sandwich(env *scratch.Env, pairs []observed.ColumnPair, meat, inverse, ratio kernels.Matrix) {
	defer env.Release(env.Mark())
	if b.Rows == 1 {
		b.sandwichOfOne(env, pairs, meat, inverse, ratio)
		return
	}
	for from := 0; from < b.Rows && env.Context.Err() == nil; from += sliceBand {
		mark, to := env.Mark(), min(from+sliceBand, b.Rows)
		band, f := SliceBlocks{scratch.Rows(b.Matrix, from, to), b.Width}, NewSliceFactors(env, to-from, b.Width)
		f.Factor(band, 0, nil)
		g, both, plain := env.Matrix(f.Rows, b.Width), env.Floats(f.Rows), env.Floats(f.Rows)
		for r := range b.Width {
			g.Zero()
			floats.AddConst(1, g.Col(r))
			f.Solve(g.Data)
			noisy := ratio.Col(r)[from:to]
			copy(inverse.Col(r)[from:], g.Col(r))
			clear(noisy)
			clear(plain)
			for k, pair := range pairs {
				simd.MulTo(both, g.Col(pair.R), g.Col(pair.S))
				if pair.R != pair.S {
					simd.ScaleTo(both, 2, both)
				}
				simd.MulAdd(noisy, both, meat.Col(k)[from:to])
				simd.MulAdd(plain, both, band.Entry(pair.R, pair.S))
			}
			for i, v := range plain {
				noisy[i] /= v
				if !(noisy[i] > 0 && v > 0) {
					noisy[i] = 0
				}
			}
		}
		env.Release(mark)
	}
}

func (b SliceBlocks) sandwichOfOne(env *scratch.Env, pairs []observed.ColumnPair, meat, inverse, ratio kernels.Matrix) {
	g, lower, both := env.Identity(b.Width), env.Matrix(b.Width, b.Width), env.Matrix(len(pairs), b.Width)
	for shift := 0.0; shift < 1; shift = max(16*shift, scratch.Epsilon) {
		for k, pair := range observed.ColumnPairs(b.Width) {
			lower.Set(pair.R, pair.S, b.Data[k]*(1+shift*g.At(pair.R, pair.S)))
		}
		if env.Cholesky(lower) {
			env.SolveCholesky(lower, g)
			break
		}
	}
	for r := range b.Width {
		plain := 0.0
		for k, pair := range pairs {
			v := g.At(r, pair.R) * g.At(r, pair.S)
			if pair.R != pair.S {
				v *= 2
			}
			both.Set(k, r, v)
			plain += v * b.Entry(pair.R, pair.S)[0]
		}
		simd.ScaleTo(both.Col(r), 1/max(plain, g.At(r, r)*scratch.Epsilon), both.Col(r))
		clear(inverse.Col(r))
		floats.AddConst(g.At(r, r), inverse.Col(r))
	}
	env.Gemm(scratch.N, scratch.N, 1, meat, both, 0, ratio)
	for at, v := range ratio.Data {
		ratio.Data[at] = max(v, 0)
	}
}
