package fit

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// widths returns the sum of the terms' ranks in each mode.
func widths(shapes []manifold.Shape) []int {
	sum := make([]int, len(shapes[0].Ranks()))
	for _, s := range shapes {
		for d, l := range s.Ranks() {
			sum[d] += l
		}
	}
	return sum
}

// dimension is the number of unknowns in a tensor of that size.
func dimension(dims []int, shapes []manifold.Shape) (q float64) {
	for _, shape := range shapes {
		q += shape.CoreDimension()
		for d, l := range shape.Ranks() {
			q += float64(l) * float64(dims[d]-l)
		}
	}
	return q
}

// Bytes bounds the memory that a fit shares among its workers, and the least that each of them takes. A worker
// has a use for up to wanted more.
func Bytes(x *observed.Data, shapes []manifold.Shape, s Settings) (shared, each, wanted float64) {
	shapes = inward(x, shapes)
	order, width := float64(len(x.Dims)), widths(shapes)
	model, gram, cores := 0.0, 0.0, 0.0
	for d, n := range x.Dims {
		model += float64(n) * float64(width[d])
		gram += (8 + order) * float64(width[d]) * float64(width[d])
	}
	for _, s := range shapes {
		core := scratch.Size(s.Ranks())
		model += core * (2*order + 4)
		if dimension := s.CoreDimension(); dimension < core {
			model += 2 * core * dimension
		}
		cores += s.CoreDimension() + float64(slices.Max(s.Ranks()))*order
	}
	if cores > float64(len(shapes))*(order+1) { // the couplings of terms that are not rank-1
		gram += min(cores*cores*order, 64*model*float64(len(shapes)))
	}
	// Beside its numbers and its gradient, each start keeps the headers of every term's slices.
	kept := 2*model + float64(len(shapes))*(48+16*order)
	const vectors = 40 // of a step, or of the assessment that ends a fit
	each = 8*(vectors*model+gram) + x.Bytes(width, manifold.IsCPDShape(shapes))
	if s.Nonnegative != nil {
		each += normaleq.SliceBytes(x.Dims, len(shapes))
	}
	return 8 * float64(s.Starts) * kept, each, chooseSolvers(x, shapes, math.Inf(1), x.Weighted).bytes
}

// solvers says which ways to solve for a step are in use, or affordable.
type solvers struct {
	dense      bool // factor the compressed H
	denseFits  bool // turn to that if conjugate gradients stall
	orthogonal bool
	// With entries missing or weighted, direct factors the whole H, and bySlice its blocks for each slice.
	direct, bySlice bool
	bytes           float64
}

const (
	// Up to denseOrder unknowns a Cholesky factorisation beats conjugate gradients.
	denseOrder = 500
	// A factorisation that takes more multiply-adds than this, some seconds' worth, is
	// too slow for every step.
	factorisationBudget = 5e10
	// A factorisation repays as many multiply-adds as this many products with H, for the steps of conjugate
	// gradients that it saves: that of the compressed block, and that of all H for stiff weights.
	denseProducts, stiffProducts = 4, 400
	// The slice blocks repay their cost up to sliceRank terms, or with fewer than sliceEntries entries for each unknown.
	sliceRank, sliceEntries = 32, 30
)

// chooseSolvers looks at the size of the compressed model, and at the bytes to spare.
func chooseSolvers(x *observed.Data, shapes []manifold.Shape, spare float64, careful bool) (s solvers) {
	width, compressed := widths(shapes), widths(shapes)
	for d, n := range x.Dims {
		compressed[d] = min(compressed[d], n)
	}
	q, product := dimension(compressed, shapes), x.Cost(4*float64(width[len(width)-1]))
	if bytes := 2 * 8 * q * q; bytes <= spare && q*q*q/6 <= factorisationBudget {
		s = solvers{dense: q <= denseOrder || !x.Complete && q*q*q/6 <= denseProducts*product, denseFits: true, bytes: bytes}
	}
	rows, others := scratch.Size(compressed)+q, x.Size()/float64(slices.Max(x.Dims))*float64(slices.Max(width))
	if bytes := 8 * (3*q*(rows+q) + 4*others); s.denseFits && bytes <= spare && 2*rows*q*q <= factorisationBudget && others <= 4*x.Stored {
		s.orthogonal, s.bytes = true, bytes
	}
	if x.Complete {
		return s
	}
	sparse := x.Entries < sliceEntries*dimension(x.Dims, shapes)
	if bytes := normaleq.SliceBytes(x.Dims, len(shapes)); manifold.IsCPDShape(shapes) && s.bytes+bytes <= spare && (len(shapes) <= sliceRank || sparse || x.Weighted) {
		s.bySlice, s.bytes = true, s.bytes+bytes
	}
	cores := 0.0
	for _, shape := range shapes {
		cores += shape.CoreDimension()
	}
	whole := normaleq.DirectFootprint(x, width, cores, manifold.IsCPDShape(shapes))
	if whole.Bytes <= spare && whole.Cost <= factorisationBudget && (careful || x.Stiff && whole.Cost <= stiffProducts*product) {
		s.direct, s.bytes = true, max(s.bytes, whole.Bytes)
	}
	return s
}
