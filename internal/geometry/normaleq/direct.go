package normaleq

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// Direct factors the whole normal matrix of a step. It preconditions where nothing less would: under weights
// that span many decades, or a mask that barely determines the terms.
type Direct struct {
	*Schur
	blocks *Blocks
}

// NewDirect returns that of the tangent vectors of space.
func NewDirect(space tangent.Space, x *observed.Data) (*Direct, error) {
	d, err := newUnconfined(space, x)
	d.blocks.Confine()
	return d, err
}

func newUnconfined(space tangent.Space, x *observed.Data) (*Direct, error) {
	chart := NewChart(space, nil)
	blocks, err := NewBlocks(chart, x)
	return &Direct{NewSchur(chart), blocks}, err
}

// Factor takes a shift of at least μ, and raises it until rounding leaves the matrix definite.
func (d *Direct) Factor(damping float64, active []int) {
	for shift, done := damping, false; !done && !math.IsInf(shift, 1) && d.Env.Context.Err() == nil; shift *= 16 {
		_, done = d.blocks.Factor(d.Schur, shift, active)
	}
}

// SolveTangent overwrites dst with the solution for g, whose X_d need not be orthogonal to the U_d. Both are the
// Data of tangent vectors.
func (d *Direct) SolveTangent(dst, g []float64) {
	x := scratch.Column(dst)
	copy(dst, g)
	d.Orthogonalise(dst)
	d.FromTangent(x)
	d.Project(x)
	d.Solve(x)
	d.Project(x)
	d.ToTangent(x)
}

// Footprint is what some work takes, in bytes and in multiply-adds.
type Footprint struct{ Bytes, Cost float64 }

// DirectFootprint is that of Blocks and their Schur factor, for terms whose ranks add up to those widths, and
// whose cores have that many unknowns in all.
func DirectFootprint(x *observed.Data, widths []int, cores float64, isCPD bool) Footprint {
	last := len(widths) - 1
	n, width, rest, columns := float64(x.Dims[last]), float64(widths[last]), cores, cores
	for d, size := range x.Dims[:last] {
		rest, columns = rest+float64(size)*float64(widths[d]), columns+float64(widths[d])
	}
	f := Footprint{2 * 8 * (rest*rest + n*width*(rest+width)), rest * rest * (n*width/2 + rest/6)}
	if pairs := width * (width + 1) / 2; isCPD {
		f.Bytes += 2*8*min(pairs, pairStep)*n*float64(slices.Max(append([]int{1}, x.Dims[:last]...))) + SliceBytes(x.Dims, widths[last])
		f.Cost += x.Cost(2*pairs) + float64(last*(last+1)/2)*x.Cost(pairs)
		return f
	}
	// A column moves one term, by as many vectors as its rank in the last mode.
	fibres, parts := x.Size()/n, columns*math.Ceil(math.Sqrt(width))
	f.Bytes += 8 * (fibres*(parts+width) + (n+4*min(fibreBand, fibres))*(width*parts+width*width+n))
	f.Cost += x.Size()*width*(parts+2*width) + 20*fibres*parts*parts
	return f
}
