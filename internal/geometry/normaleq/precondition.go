package normaleq

import (
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// evenWithin is the ratio up to which the slices of a mode count as equally well observed.
const evenWithin = 8

// Preconditioner approximates the inverse of TᵀW²T + μ·I without a pass over the data.
//
// It has two levels. The slice blocks of a CPD know how well each slice is observed, and give the block Jacobi
// method. They miss how the modes make up for each other, which happens within the span of the factors and is
// what makes overlapping terms hard. There the matrix of complete data, times the mean of W², stands in. Where
// the slices are observed evenly each level keeps to its own subspace. Otherwise the two are added, as in the
// additive Schwarz method, which is safe and takes about twice the steps.
type Preconditioner struct {
	space    *tangent.Space
	coverage float64
	uniform  bool // all of W is one number
	// Complete is nil if it would not help.
	Complete *Solver
	// Blocks and Factors are nil unless the terms are a CPD, and the blocks were asked for.
	Blocks  []SliceBlocks
	Factors []SliceFactors
	// Free, unless nil, is 0 for each entry of a vector in the active set, and otherwise 1.
	Free        *tangent.Tangent
	dense, even bool
}

// NewPreconditioner returns that of the data at the terms of space. It factors the compressed block if dense is
// set. The slice blocks may be nil, or those of terms nearby. The entries of the active set stay 0.
func NewPreconditioner(space *tangent.Space, x *observed.Data, dense bool, blocks []SliceBlocks, active []int) (*Preconditioner, error) {
	p := &Preconditioner{space: space, dense: dense, Blocks: blocks, even: Even(blocks), coverage: x.Coverage, uniform: x.Complete && active == nil}
	if active != nil {
		free := space.NewTangent()
		for i := range free.Data {
			free.Data[i] = 1
		}
		for _, at := range active {
			free.Data[at] = 0
		}
		p.Free = &free
	}
	return p.Twin()
}

// Twin returns the same preconditioner with room for factors of its own.
func (p *Preconditioner) Twin() (_ *Preconditioner, err error) {
	twin := *p
	twin.Factors = nil
	for _, b := range p.Blocks {
		twin.Factors = append(twin.Factors, NewSliceFactors(p.space.Env, b.Rows, b.Width))
	}
	if p.Blocks == nil || p.dense && p.Free == nil {
		twin.Complete, err = New(p.space, p.dense)
	}
	return &twin, err
}

// Even reports whether the slices of each mode are about equally well observed.
func Even(blocks []SliceBlocks) bool {
	return !slices.ContainsFunc(blocks, func(b SliceBlocks) bool {
		traces := make([]float64, b.Rows)
		for k := range b.Width {
			simd.Axpy(1, b.Entry(k, k), traces)
		}
		return slices.Max(traces) > evenWithin*slices.Min(traces)
	})
}

// Factor sets μ, and reports false if that is too small. A negative μ suits the search for an eigenvalue just above −μ.
func (p *Preconditioner) Factor(damping float64) (bool, error) {
	for d, f := range p.Factors {
		var free []float64
		if p.Free != nil {
			free = p.Free.X[d].Data
		}
		if !f.Factor(p.Blocks[d], damping, free) && damping < 0 {
			return false, nil
		}
	}
	if p.Complete == nil {
		return true, nil
	}
	return p.Complete.Factor(damping / p.coverage)
}

// Apply overwrites each column of dst with its approximation for that of g. Both are the Data of tangent vectors.
func (p *Preconditioner) Apply(dst, g kernels.Matrix) {
	env := p.space.Env
	defer env.Release(env.Mark())
	if p.Complete == nil {
		dst.Zero()
	} else {
		outer := p.Complete.divideByGamma
		if p.Factors != nil {
			outer = p.solveOuter
		}
		p.Complete.solveAll(p.space, dst, g, outer)
		simd.ScaleTo(dst.Data, 1/p.coverage, dst.Data)
	}
	for j := 0; j < g.Cols && p.Factors != nil && (p.Complete == nil || !p.even); j++ {
		p.AddBlockJacobi(p.space.AsTangent(dst.Col(j)), p.space.AsTangent(g.Col(j)), true)
	}
}

func (p *Preconditioner) solveOuter(x kernels.Matrix, d int) {
	if !p.even {
		x.Zero()
		return
	}
	p.Factors[d].Solve(x.Data)
	simd.ScaleTo(x.Data, p.coverage, x.Data)
}

// AddBlockJacobi adds to dst the moves by which each slice alone would answer the gradient g. Their parts along
// the terms' own vectors are added to c if scaling is set, and are otherwise dropped.
func (p *Preconditioner) AddBlockJacobi(dst, g tangent.Tangent, scaling bool) {
	env := p.space.Env
	for d, u := range p.space.Factors {
		mark := env.Mark()
		x := env.Clone(g.X[d])
		for r, c := range g.C {
			simd.Axpy(c-simd.Dot(u.Col(r), x.Col(r)), u.Col(r), x.Col(r))
		}
		if p.Free != nil {
			simd.MulTo(x.Data, x.Data, p.Free.X[d].Data)
		}
		if p.Factors != nil {
			p.Factors[d].Solve(x.Data)
		} else {
			p.Complete.divideByGamma(x, d)
			simd.ScaleTo(x.Data, 1/p.coverage, x.Data)
		}
		for r := range g.C {
			along := simd.Dot(u.Col(r), x.Col(r))
			simd.Axpy(1, x.Col(r), dst.X[d].Col(r))
			simd.Axpy(-along, u.Col(r), dst.X[d].Col(r))
			if scaling {
				dst.C[r] += along
			}
		}
		env.Release(mark)
	}
}

// SliceVariances returns the diagonals of the inverses of the slice blocks of mode d, laid out as X_d, and with 0
// where an entry is active. It is empty unless the terms are a CPD whose blocks are known.
func (p *Preconditioner) SliceVariances(d int) (variances kernels.Matrix) {
	env, u := p.space.Env, p.space.Factors[d]
	switch {
	case p.Factors != nil:
		variances = p.Factors[d].InverseDiagonal(env)
		if p.Free != nil {
			simd.MulTo(variances.Data, variances.Data, p.Free.X[d].Data)
		}
	case p.uniform && manifold.IsCPD(p.space.Terms):
		variances = env.Matrix(u.Rows, u.Cols)
		for at, inverse := 0, p.Complete.InverseGamma(d); at < len(variances.Data); at++ {
			variances.Data[at] = inverse.At(at/u.Rows, at/u.Rows) / p.coverage
		}
	}
	return variances
}

// SliceBytes is the memory of the slice blocks of a CPD of that rank, with their factors.
func SliceBytes(dims []int, rank int) (bytes float64) {
	for _, n := range dims {
		bytes += 8 * float64(n) * float64(rank) * float64(rank+1)
	}
	return bytes
}
