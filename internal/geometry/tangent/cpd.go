package tangent

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

const (
	// Up to serialRank, a product with H does not repay threads, nor the lock that counting them takes.
	serialRank = 64
	// Above it, threads take the terms in bands: of bandTerms, a multiple of every tile's width, for each
	// bandRank terms. A wider band makes up for factors that have left the cache.
	bandTerms = 24
	bandRank  = 320
)

// cpdOperator holds what H takes when every term has rank 1. H then maps X_d to A_d·N_d + X_d·Γ_d, with
//
//	M_e = A_eᵀ·X_e,    N_dᵀ = Σ_{e≠d} Γ_{d,e} ∘ M_e,
//
// where Γ_{d,e} is the entrywise product of the cosines in the other modes. Each c is stored in X₁, along U₁.
//
// A product has two stages, couple and image. In each, a term's column needs no other's result, so
// a band of terms stays in one core's cache for the whole stage.
type cpdOperator struct {
	pairs []kernels.Matrix // Γ_{d,e}, by pairIndex
	signs []float64        // of the unit vectors that the reflectors take the U_d to
	ones  []float64        // one for each term
	width int              // of a band
	// A_dᵀ and [A_d, X_d]. They are nil where the backend multiplies, and then all terms are one band.
	transposed, left []simd.Packed

	in, out []kernels.Matrix // the X_d of the product under way, and their images
	moves   []kernels.Matrix // room for the X_d
	m       []kernels.Matrix // M_d, with room for an image
	right   []kernels.Matrix // [N_dᵀ, Γ_d]
	// For ApplyEmbedded: an R×R matrix, an entry for each term, and a column of them for each band.
	square, totals kernels.Matrix
	along          []float64
}

func (g *Gram) newCPDOperator() cpdOperator {
	env, order, rank := g.Env, len(g.Dims), len(g.Terms)
	op := cpdOperator{pairs: env.Matrices(pairIndex(order, 0)), signs: env.Floats(order * rank), ones: env.Floats(rank), width: rank}
	for r := range op.ones {
		op.ones[r] = 1
	}
	others := env.Floats(rank * rank)
	for d, a := range g.Factors {
		for r := range rank {
			op.signs[d*rank+r] = -math.Copysign(1, a.Data[r*a.Stride])
		}
		// Γ_{d,e} is the product of the modes before e, and of those after it but d.
		hadamard(others, nil, -1)
		for e := range d {
			op.pairs[pairIndex(d, e)] = env.Clone(scratch.Reshape(others, rank, rank))
			simd.MulTo(others, others, g.cosines[e].Data)
		}
		hadamard(others, g.cosines[d+1:], -1)
		for e := d - 1; e >= 0; e-- {
			pair := op.pairs[pairIndex(d, e)].Data
			simd.MulTo(pair, pair, others)
			simd.MulTo(others, others, g.cosines[e].Data)
		}
	}
	// Factors with a long mode are left to the backend, and so are all if it has a triangular product.
	if _, has := env.Backend.(scratch.UpperMultiplier); !has && slices.Max(g.Dims) <= rank {
		op.transposed = env.Packed(order)
		for d, a := range g.Factors {
			at := scratch.Reshape(others, rank, a.Rows)
			scratch.Transpose(at, a)
			op.transposed[d] = simd.NewPacked(env.Floats, rank, a.Rows, g.shape(d, simd.Lower))
			op.transposed[d].SetCols(0, &at)
		}
		if rank > serialRank {
			op.width = bandTerms * (1 + rank/bandRank)
		}
	}
	op.allocate(g)
	return op
}

// shape returns triangle if A_d is triangular.
func (g *Gram) shape(d int, triangle simd.Shape) simd.Shape {
	if g.triangular[d] != 0 {
		return triangle
	}
	return simd.Full
}

// allocate gives op the arrays that a product writes to.
func (op *cpdOperator) allocate(g *Gram) {
	env, order, rank := g.Env, len(g.Dims), len(g.Terms)
	op.in, op.out, op.moves, op.m, op.right = env.Matrices(order), env.Matrices(order), env.Matrices(order), env.Matrices(order), env.Matrices(order)
	op.square, op.totals, op.along = env.Matrix(rank, rank), env.Matrix(rank, (rank+op.width-1)/op.width), env.Floats(rank)
	if op.transposed != nil {
		op.left = env.Packed(order)
	}
	for d, n := range g.Dims {
		op.moves[d], op.right[d] = env.Matrix(n, rank), env.Matrix(rank, 2*rank)
		op.m[d] = kernels.Matrix{Rows: rank, Cols: rank, Stride: rank, Data: env.Floats(rank * max(rank, n))}
		scratch.Copy(scratch.Cols(op.right[d], rank, 2*rank), g.gamma[d])
		if op.left != nil {
			op.left[d] = simd.NewPacked(env.Floats, n, 2*rank, g.shape(d, simd.Upper))
			op.left[d].SetCols(0, &g.Factors[d])
		}
	}
}

// hadamard overwrites dst with the entrywise product of all matrices but number d.
func hadamard(dst []float64, matrices []kernels.Matrix, d int) {
	for i := range dst {
		dst[i] = 1
	}
	for f, a := range matrices {
		if f != d {
			simd.MulTo(dst, dst, a.Data)
		}
	}
}

func (g *Gram) applyCPD(dst, x []float64) {
	op := &g.cpd
	for d, at := 0, 0; d < len(g.Dims); d, at = d+1, at+g.Dims[d]-1 {
		g.liftCPD(op.moves[d], x, at, d, d == 0)
		op.in[d], op.out[d] = op.moves[d], scratch.Reshape(op.m[d].Data, g.Dims[d], len(g.Terms))
	}
	g.eachBand((*Gram).couple)
	g.eachBand((*Gram).image)
	for d, at := 0, 0; d < len(g.Dims); d, at = d+1, at+g.Dims[d]-1 {
		g.lowerCPD(dst, op.out[d], at, d, d == 0)
	}
}

// ApplyToFactors is Apply for a CPD, where x has c = 0 and X_d that need not be orthogonal to the U_d.
// The X_d of dst are not orthogonal to them either.
func (g *Gram) ApplyToFactors(dst, x Tangent) {
	clear(dst.C)
	copy(g.cpd.in, x.X)
	copy(g.cpd.out, dst.X)
	g.eachBand((*Gram).couple)
	g.eachBand((*Gram).image)
}

// band is the terms from one number up to another.
type band struct{ from, to int }

// of returns their columns of a.
func (b band) of(a *kernels.Matrix) kernels.Matrix {
	return kernels.Matrix{Rows: a.Rows, Cols: b.to - b.from, Stride: a.Stride, Data: a.Data[b.from*a.Stride:]}
}

// entries returns those columns of a matrix without padding, as one vector.
func (b band) entries(a *kernels.Matrix) []float64 { return a.Data[b.from*a.Rows : b.to*a.Rows] }

// eachBand runs a stage of a product.
func (g *Gram) eachBand(stage func(*Gram, band)) {
	rank, width := len(g.Terms), g.cpd.width
	if width == rank {
		stage(g, band{0, rank})
		return
	}
	simd.Spread(g.cpd.totals.Cols, g.Env.Info().Threads, func(i int) { stage(g, band{i * width, min((i+1)*width, rank)}) })
}

// couple computes the band's columns of each M_d and N_dᵀ.
func (g *Gram) couple(b band) {
	g.fillM(b)
	g.fillN(b)
}

func (g *Gram) fillM(b band) {
	op := &g.cpd
	for d := range g.Dims {
		x, m := b.of(&op.in[d]), b.of(&op.m[d])
		if op.left != nil {
			op.transposed[d].Multiply(false, &x, &m)
			op.left[d].SetCols(len(g.Terms)+b.from, &x)
		} else if own := g.upperMultiplier(d); own != nil {
			scratch.Copy(m, x)
			own.MultiplyUpper(scratch.T, g.Factors[d], m)
		} else {
			g.Env.Gemm(scratch.T, scratch.N, 1, g.Factors[d], x, 0, m)
		}
	}
}

func (g *Gram) fillN(b band) {
	op := &g.cpd
	for d := range g.Dims {
		n, combine := b.entries(&op.right[d]), simd.MulTo
		if len(g.Dims) == 1 {
			clear(n)
		}
		for e := range g.Dims {
			if e != d {
				combine(n, b.entries(&op.pairs[pairIndex(max(d, e), min(d, e))]), b.entries(&op.m[e]))
				combine = simd.MulAdd
			}
		}
	}
}

// image computes the band's columns of each A_d·N_d + X_d·Γ_d.
func (g *Gram) image(b band) {
	op, rank := &g.cpd, len(g.Terms)
	for d := range g.Dims {
		z := b.of(&op.out[d])
		if op.left != nil {
			rows := kernels.Matrix{Rows: z.Cols, Cols: 2 * rank, Stride: rank, Data: op.right[d].Data[b.from:]}
			op.left[d].Multiply(true, &rows, &z)
			continue
		}
		if nt, own := scratch.Cols(op.right[d], 0, rank), g.upperMultiplier(d); own != nil {
			scratch.Transpose(z, nt)
			own.MultiplyUpper(scratch.N, g.Factors[d], z)
		} else {
			g.Env.Gemm(scratch.N, scratch.T, 1, g.Factors[d], nt, 0, z)
		}
		g.Env.Gemm(scratch.N, scratch.N, 1, op.in[d], g.gamma[d], 1, z)
	}
}

// upperMultiplier returns the backend if it can skip the zeros of A_d, and A_d is large enough to repay that.
func (g *Gram) upperMultiplier(d int) scratch.UpperMultiplier {
	if own, has := g.Env.Backend.(scratch.UpperMultiplier); has && g.triangular[d] != 0 && len(g.Terms) > serialRank {
		return own
	}
	return nil
}

// freeRows views the Y_d of all terms in x, where each starts skip+1 entries into its term's part.
func (g *Gram) freeRows(x []float64, skip, d int) kernels.Matrix {
	return kernels.Matrix{Rows: g.Dims[d] - 1, Cols: len(g.Terms), Stride: g.offsets[1], Data: x[skip+1:]}
}

// liftCPD is Lift for one mode. If scaled, each c enters along U_d. The reflector takes the first
// unit vector to ∓U_d, so that is the first entry.
func (g *Gram) liftCPD(moves kernels.Matrix, x []float64, skip, d int, scaled bool) {
	heads, signs, size := g.cpd.along, g.cpd.signs[d*len(g.Terms):], g.offsets[1]
	for r := range heads {
		heads[r] = 0
		if scaled {
			heads[r] = signs[r] * x[r*size]
		}
	}
	tails, free := kernels.Matrix{Rows: moves.Rows - 1, Cols: moves.Cols, Stride: moves.Stride, Data: moves.Data[1:]}, g.freeRows(x, skip, d)
	simd.ReflectColumns(&tails, &free, &g.reflectors[d], heads)
	for r, v := range heads {
		moves.Data[r*moves.Stride] = v
	}
}

// lowerCPD is the transpose of liftCPD. Past the first mode it adds to each c.
func (g *Gram) lowerCPD(x []float64, moves kernels.Matrix, skip, d int, scaled bool) {
	heads, signs, size := g.cpd.along, g.cpd.signs[d*len(g.Terms):], g.offsets[1]
	for r := range heads {
		heads[r] = moves.Data[r*moves.Stride]
	}
	tails, free := kernels.Matrix{Rows: moves.Rows - 1, Cols: moves.Cols, Stride: moves.Stride, Data: moves.Data[1:]}, g.freeRows(x, skip, d)
	simd.ReflectColumns(&free, &tails, &g.reflectors[d], heads)
	for r := 0; scaled && r < len(heads); r++ {
		if d == 0 {
			x[r*size] = 0
		}
		x[r*size] += signs[r] * heads[r]
	}
}
