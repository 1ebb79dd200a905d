package tangent

import (
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// EmbeddedOrder is the order of the operator ApplyEmbedded, or zero unless the model is a CPD.
// Prepare must come first.
func (g *Gram) EmbeddedOrder() (order int) {
	if g.cpd.m != nil {
		for _, n := range g.Dims {
			order += n * len(g.Terms)
		}
	}
	return order
}

// ApplyEmbedded is Apply for a CPD, on vectors that list the X_d themselves. It spares the
// reflections of each column, which at a low rank cost as much as the products.
//
// Past the first mode, the part of a column of X_d along its term's vector is no tangent
// direction, and is mapped to itself. That adds eigenvalues of 1 to those of H, whose
// diagonal is 1, and so keeps the smallest.
func (g *Gram) ApplyEmbedded(dst, x []float64) {
	op, rank := &g.cpd, len(g.Terms)
	for d, n := range g.Dims {
		op.in[d], op.out[d] = scratch.Reshape(x, n, rank), scratch.Reshape(dst, n, rank)
		x, dst = x[n*rank:], dst[n*rank:]
	}
	g.eachBand((*Gram).coupleEmbedded)
	total := op.totals.Col(0)
	for i := 1; i < op.totals.Cols; i++ {
		simd.Axpy(1, op.totals.Col(i), total)
	}
	for d := 1; d < len(g.Dims); d++ {
		n, m := op.right[d].Data, op.m[d].Data
		for r, sum := range total {
			n[r*(rank+1)] += m[r*(rank+1)] - sum
		}
	}
	g.eachBand((*Gram).image)
}

// coupleEmbedded is couple, less the parts of the X_d that are no tangent directions.
func (g *Gram) coupleEmbedded(b band) {
	op, rank := &g.cpd, len(g.Terms)
	g.fillM(b)
	// Those parts only scale the term, so adding A₁·diag(along) to X₁ cancels them.
	along := op.along[b.from:b.to]
	clear(along)
	for d := 1; d < len(g.Dims); d++ {
		diagonal := op.m[d].Data[b.from*(rank+1):]
		for r := range along {
			along[r] -= diagonal[r*(rank+1)]
		}
	}
	square, m, n := b.entries(&op.square), b.entries(&op.m[0]), b.entries(&op.right[0])
	cosines, gamma := b.entries(&g.cosines[0]), b.entries(&g.gamma[0])
	simd.Outer(square, along, op.ones)
	simd.MulAdd(m, cosines, square)
	g.fillN(b)

	// In every mode, the image's part along a term's vector is the inner product of the tangent vector
	// with that term. That is a row sum of Σ_d Γ_d ∘ M_d, which equals Γ₁ ∘ M₁ + A₁ᵀA₁ ∘ N₁ᵀ.
	simd.MulTo(m, gamma, m)
	simd.MulAdd(m, cosines, n)
	simd.MulAdd(n, gamma, square)
	summands, ones, total := b.of(&op.m[0]), scratch.Column(op.ones[:len(along)]), scratch.Column(op.totals.Col(b.from/op.width))
	simd.GemmInCache(false, &summands, &ones, 0, &total)
}
