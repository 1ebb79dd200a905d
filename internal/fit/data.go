package fit

import (
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/manifold"
	"github.com/go-sbtd/terracini/internal/simd"
	"github.com/go-sbtd/terracini/internal/terracini"
	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// data is a tensor to fit. It is never changed, so starts may share it.
type data struct {
	kernels.Tensor       // with zeros for the missing entries
	missing        []int // their offsets
	norm           float64
}

// mask zeroes the entries of y that are missing from the data.
func (x *data) mask(y []float64) {
	for _, at := range x.missing {
		y[at] = 0
	}
}

// residual overwrites dst with the data less the terms, on the entries present, and
// returns its norm.
func (x *data) residual(env *work.Env, dst []float64, terms []manifold.Term) (float64, error) {
	defer env.Release(env.Mark())
	space, err := terracini.New(env, terms)
	if err != nil {
		return 0, err
	}
	negated := env.Floats(len(terms))
	for r := range terms {
		negated[r] = -normOf(&terms[r])
	}
	space.Sum(dst, negated)
	simd.Axpy(1, x.Data, dst)
	x.mask(dst)
	return simd.Norm(dst), nil
}

// wholeNorm estimates the norm that the tensor has with its missing entries.
func (x *data) wholeNorm() float64 {
	return x.norm / math.Sqrt(1-float64(len(x.missing))/float64(len(x.Data)))
}

// imputed returns the tensor with the mean of the entries present in place of the others.
func (x *data) imputed() kernels.Tensor {
	if x.missing == nil {
		return x.Tensor
	}
	filled, sum := x.Clone(), 0.0
	for _, v := range x.Data {
		sum += v
	}
	for _, at := range x.missing {
		filled.Data[at] = kFill * sum / float64(len(x.Data)-len(x.missing))
	}
	return filled
}

func normOf(t *manifold.Term) float64 { return t.Norm.Shifted(0) }

// frame relates the caller's tensor to the one that is fitted. That one has entries
// below 1, so that no square overflows, and its longest mode last, so that products
// with T spend their time in one large matrix product.
type frame struct {
	exp     int   // the caller's tensor is 2^exp times as large
	inward  []int // the caller's mode for each of ours
	outward []int // ours for each of the caller's
}

func newData(x kernels.Tensor) (*data, frame, error) {
	f := frame{inward: make([]int, len(x.Dims)), outward: make([]int, len(x.Dims))}
	for d := range f.inward {
		f.inward[d] = d
	}
	slices.SortStableFunc(f.inward, func(d, e int) int { return x.Dims[d] - x.Dims[e] })
	for d, from := range f.inward {
		f.outward[from] = d
	}
	own, largest := &data{Tensor: x.Permute(f.inward...)}, 0.0
	for at, v := range own.Data {
		if v != v {
			own.Data[at], own.missing = 0, append(own.missing, at)
		} else if math.Abs(v) > largest {
			largest = math.Abs(v)
		}
	}
	switch {
	case math.IsInf(largest, 0):
		return nil, f, fmt.Errorf("%w: the tensor holds Inf; only NaN marks a missing entry", manifold.ErrNotFinite)
	case len(own.missing) == len(own.Data):
		return nil, f, fmt.Errorf("%w: every entry of the tensor is NaN", manifold.ErrNotFinite)
	case largest == 0:
		return nil, f, fmt.Errorf("%w: every entry of the tensor is zero or missing", manifold.ErrZero)
	}
	_, f.exp = math.Frexp(largest)
	for _, exp := range []int{f.exp / 2, f.exp - f.exp/2} { // 2^-exp itself may overflow
		simd.ScaleTo(own.Data, math.Ldexp(1, -exp), own.Data)
	}
	own.norm = simd.Norm(own.Data)
	return own, f, nil
}

// tucker returns t times 2^exp, with its modes in the given order.
func tucker(t *manifold.Term, exp int, order []int) (kernels.Tensor, []kernels.Matrix) {
	core, factors := kernels.Tensor{Dims: t.Ranks, Data: t.Core().C}.Permute(order...), make([]kernels.Matrix, len(order))
	simd.ScaleTo(core.Data, t.Norm.Shifted(-exp), core.Data)
	for d, from := range order {
		factors[d] = t.U[from]
	}
	return core, factors
}

var kFill = knob("FILL", 1)
