package normaleq

import (
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Schur is the Cholesky factor of Blocks, with the last mode's X eliminated first, as in the Schur
// complement method of bundle adjustment (Triggs, McLauchlan, Hartley and Fitzgibbon, "Bundle
// adjustment: a modern synthesis", 2000). In that order it is
//
//	G = [ L        ]
//	    [ Cᵀ  lower ],
//
// where L is block diagonal.
type Schur struct {
	*Chart
	rows         SliceFactors
	cross, lower kernels.Matrix
}

// schurPanel is how many columns of the Schur complement are formed at a time.
const schurPanel = 192

// Factor overwrites f with the factor of b + shift·I, in which those entries are active too, and reports whether
// there is one. If f is nil it takes the memory of b, which it destroys.
func (b *Blocks) Factor(f *Schur, shift float64, active []int) (*Schur, bool) {
	env := b.Env
	if f == nil {
		f = b.asSchur()
	} else {
		copy(f.rows.Data, b.rows.Data)
		copy(f.cross.Data, b.Cross.Data)
		copy(f.lower.Data, b.Inner.Data)
	}
	(&Blocks{f.Chart, f.rows.SliceBlocks, f.cross, f.lower}).activate(active)
	if !f.rows.Factor(f.rows.SliceBlocks, shift, nil) {
		return f, false
	}
	f.forward(f.cross, 0, f.rows.Rows)
	for j := 0; j < f.Rest && env.Context.Err() == nil; j += schurPanel {
		end := min(j+schurPanel, f.Rest)
		env.Gemm(scratch.T, scratch.N, -1, scratch.Cols(f.cross, j, f.Rest), scratch.Cols(f.cross, j, end), 1, f.lower.Slice(j, f.Rest, j, end))
	}
	for j := range f.Rest {
		f.lower.Col(j)[j] += shift
	}
	if env.Context.Err() != nil || !env.Cholesky(f.lower) {
		return f, false
	}
	for j := range f.Rest {
		clear(f.lower.Col(j)[:j])
	}
	return f, true
}

// NewSchur makes room for a factor.
func NewSchur(c *Chart) *Schur { return newBlocks(c).asSchur() }

func (b *Blocks) asSchur() *Schur { return &Schur{b.Chart, SliceFactors{b.rows}, b.Cross, b.Inner} }

// forward overwrites x with L⁻¹·x, where only rows from to to-1 of each X are not zero.
func (f *Schur) forward(x kernels.Matrix, from, to int) {
	for j := range x.Cols {
		f.rows.forward(x.Col(j), from, to)
	}
}

// backward overwrites x with L⁻ᵀ·x.
func (f *Schur) backward(x kernels.Matrix) {
	for j := range x.Cols {
		f.rows.backward(x.Col(j), 0, f.rows.Rows)
	}
}

func (f *Schur) split(x kernels.Matrix) (rest, last kernels.Matrix) {
	return scratch.Rows(x, 0, f.Rest), scratch.Rows(x, f.Rest, f.Order)
}

// Solve overwrites x with (G·Gᵀ)⁻¹·x.
func (f *Schur) Solve(x kernels.Matrix) {
	rest, last := f.split(x)
	f.forward(last, 0, f.rows.Rows)
	f.Env.Gemm(scratch.T, scratch.N, -1, f.cross, last, 1, rest)
	f.Env.SolveCholesky(f.lower, rest)
	f.Env.Gemm(scratch.N, scratch.N, -1, f.cross, rest, 1, last)
	f.backward(last)
}

// SolveRest is Solve where only rows from to to-1 of the last X are not zero, and that X is not
// wanted. Its cost does not grow with the last mode.
func (f *Schur) SolveRest(x kernels.Matrix, from, to int) {
	rest, last := f.split(x)
	f.forward(last, from, to)
	for at := 0; at < last.Rows; at += f.rows.Rows {
		f.Env.Gemm(scratch.T, scratch.N, -1, scratch.Rows(f.cross, at+from, at+to), scratch.Rows(last, at+from, at+to), 1, rest)
	}
	f.Env.SolveCholesky(f.lower, rest)
}

// Root overwrites x with the columns of G⁻ᵀ that belong to the rest of the coordinates, from the
// given one on. With those that RowVariances sums up, they are a square root of the inverse.
func (f *Schur) Root(x kernels.Matrix, from int) {
	x.Zero()
	end := from + x.Cols
	rest, last := scratch.Rows(x, 0, end), scratch.Rows(x, f.Rest, f.Order)
	for j := range x.Cols {
		rest.Set(from+j, j, 1)
	}
	f.Env.SolveLower(scratch.T, f.lower.Slice(0, end, 0, end), rest)
	f.Env.Gemm(scratch.N, scratch.N, -1, scratch.Cols(f.cross, 0, end), rest, 0, last)
	f.backward(last)
}

// RowVariances returns the diagonal of (L·Lᵀ)⁻¹ in the shape of the last X, with zeros where it is active.
func (f *Schur) RowVariances() kernels.Matrix {
	variances := f.rows.InverseDiagonal(f.Env)
	for _, at := range f.Active {
		if at >= f.Rest {
			variances.Data[at-f.Rest] = 0
		}
	}
	return variances
}

// Multiply overwrites dst with G·Gᵀ·x.
func (f *Schur) Multiply(dst, x []float64) {
	env, n, width := f.Env, f.rows.Rows, f.rows.Width
	defer env.Release(env.Mark())
	rest := scratch.Column(x[:f.Rest])
	half := env.Product(scratch.N, scratch.N, f.cross, rest)
	clear(dst[f.Rest:])
	for _, transposed := range [2]bool{true, false} {
		for k := range width * width {
			row, col, from, to := k%width, k/width, half.Data, dst[f.Rest:]
			if row < col {
				continue
			}
			if transposed {
				row, col, from, to = col, row, x[f.Rest:], half.Data
			}
			for i, v := range f.rows.Entry(k%width, k/width) {
				v = -v
				if row == col {
					v = -1 / v
				}
				to[row*n+i] += v * from[col*n+i]
			}
		}
	}
	env.Gemm(scratch.T, scratch.N, 1, f.cross, half, 0, scratch.Column(dst[:f.Rest]))
	env.Gemm(scratch.N, scratch.N, 1, f.lower, env.Product(scratch.T, scratch.N, f.lower, rest), 1, scratch.Column(dst[:f.Rest]))
}
