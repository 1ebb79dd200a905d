package assess

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// The normal matrix is either factored, which gives exact standard errors, or only multiplied with, which gives
// estimates. The choice rests on counts that no form of the data changes.
const (
	// A factorisation of more than affordable multiply-adds, about a minute's worth, is never made.
	affordable = 3e12
	// One of up to slightCost, some tens of milliseconds, is made for exact errors even if estimates are cheaper.
	slightCost = 2e9
	// Otherwise it must cost less than this many products with H, for σ_min alone or for the errors too.
	sigmaProducts, errorProducts = 60, 200
	// It may take modestBytes, or else as much as the entries do. Twice that goes for the one matrix of complete data.
	modestBytes = 40e6
	// The curvature of a CPD is stored up to this many entries, or as many as the data has.
	storedCurvature = 1 << 23
)

// chunk is how many vectors are solved for at a time: enough for products to run at full speed, while they stay
// in the last cache and within the memory.
func (h *normalMatrix) chunk() int {
	const arrays = 8 // of that size, in a solve
	return max(min((1<<19)/h.Order, 288, h.Order, int(min(h.spare/(8*arrays*float64(h.Order)), 288))), 1)
}

// sizes says what the ways of assessing take, in bytes and in multiply-adds, and which is taken.
type sizes struct {
	base            float64 // the bytes that every way needs
	product, stream float64 // the cost of one product with H through the data, and with its factor
	// compressed is the factorisation for complete data, schur and qr are those for any, and exact is the one that
	// applies.
	compressed, schur, qr, exact footprint
	curvature, slices            float64 // the entries of S; the bytes of the slice blocks, if the terms have them
	entries                      float64
	stiff                        bool // whether the weights lie too far apart for an iteration
	// factor says that H is factored. If not, dense says that the preconditioner factors its compressed block.
	factor, dense bool
}

type footprint normaleq.Footprint

// fits reports whether the work is affordable in the bytes to spare.
func (f footprint) fits(spare float64) bool { return f.Bytes <= spare && f.Cost <= affordable }

// newSizes counts for terms in the order of the data.
func newSizes(x *observed.Data, terms []manifold.Term, depth Depth) (s sizes) {
	dims, isCPD := x.Dims, manifold.IsCPD(terms)
	last, compressed, widths := len(dims)-1, make([]int, len(dims)), make([]int, len(dims))
	tangent.CompressedDims(compressed, terms)
	var cores, order, inner, largestPair float64
	for r := range terms {
		t := &terms[r]
		own := float64(t.CoreDimension)
		cores, inner = cores+own, inner+float64(t.Dimension(compressed))
		for d, n := range dims {
			size := float64(n) * float64(t.Ranks[d])
			s.curvature, own, widths[d] = s.curvature+size*own, own+size, widths[d]+t.Ranks[d]
			for e := range d {
				largestPair = max(largestPair, t.CoreSize()*float64(n)/float64(t.Ranks[d])*float64(dims[e])/float64(t.Ranks[e]))
			}
		}
		order += own
	}
	n, width := float64(dims[last]), float64(widths[last])
	rest, operator := order-n*width, tangent.NewCost(terms, &manifold.Layout{Host: manifold.FlatHost(new(scratch.Env), len(dims))}, dims)
	s.base = tangent.Bytes(terms) + x.Bytes(widths, isCPD) + 2*operator.Bytes + 8*16*order + krylov.DavidsonBytes(order)/2
	if isCPD {
		s.slices = normaleq.SliceBytes(dims, len(terms))
	} else if depth > KappaOnly { // the curvature, and the residual's product with the factors of one mode
		reduced := x.Size() * float64(slices.Max(widths)) / float64(slices.Max(dims[:max(last, 1)]))
		s.base += 8 * (3*max(reduced, largestPair*float64(len(terms))) + 2*s.curvature + 3*largestPair)
	}
	s.entries, s.stiff = x.Entries, x.Weighted && x.Coverage*x.Size() < 1e-3*x.Entries
	s.product, s.stream = x.Cost(4*width), 6*rest*(2*n*width+2*rest)
	s.compressed = footprint{8*inner*inner + operator.DenseBytes, inner * inner * inner / 2}
	s.schur = footprint(normaleq.DirectFootprint(x, widths, cores, isCPD))
	s.qr = footprint{8 * (rest*(4*rest+2*x.Size()/n) + x.Size()/n*(2*width+cores)), 3 * x.Size() * rest * rest}
	if x.Complete {
		s.product = 8 * order * width
	}
	return s
}

// patience is the number of products through the data after which a factorisation would have been the better way.
func (s *sizes) patience() float64 { return 2*errorProducts + 2*s.exact.Cost/s.product }

// choose decides on a way. It factors if it can and insist is set.
func (s *sizes) choose(plain bool, spare float64, depth Depth, insist bool) {
	modest, products := max(modestBytes, 8*s.entries), float64(sigmaProducts)
	if s.exact = s.schur; plain {
		s.exact, modest = s.compressed, 2*modestBytes
	}
	cheap := s.exact.Cost <= products*s.product
	if depth == Everything {
		cheap = s.exact.Cost <= max(slightCost, errorProducts*s.product) || plain
	}
	s.factor = s.exact.fits(spare) && (insist || s.stiff || cheap && s.exact.Bytes <= modest)
	s.dense = plain && s.factor || !plain && s.compressed.fits(min(spare, modestBytes)) && s.compressed.Cost <= products*s.product
}
