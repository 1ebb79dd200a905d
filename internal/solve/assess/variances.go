package assess

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/normaleq"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/kappa"
	"github.com/go-sbtd/terracini/kernels"
)

// standardErrors sets those for independent noise of one variance, which come from the diagonal of H⁻¹.
func (a *assessment) standardErrors(sharp bool) (err error) {
	h := &a.h
	if math.IsNaN(a.noise) {
		return a.withhold("no standard errors, since no degree of freedom is left to estimate the noise")
	}
	if !sharp {
		return a.withhold("no standard errors, since κ is too large for the normal equations and the data too large for a QR factorisation")
	}
	var variances []float64
	if h.exact {
		variances, err = h.variances()
	} else {
		variances, a.SEAccuracy, err = a.estimateVariances()
	}
	if err != nil {
		return err
	}
	a.TermSE = a.perTerm(variances, a.noise)
	if manifold.IsCPD(a.Terms) {
		a.FactorSE = observed.Outward(a.Data, perFactor(h.Chart, variances, a.norms, a.noise))
	}
	return nil
}

// sharpen replaces the factor of H by one whose error does not grow with κ², where that is needed and
// affordable. It reports whether H is then good enough for standard errors.
func (a *assessment) sharpen() (bool, error) {
	h := &a.h
	loss := max(h.rounding(), h.shift) / (a.h.sigma * a.h.sigma)
	switch {
	case loss <= accurate, loss <= legible && a.Depth < Everything:
		return true, nil
	case !h.exact && a.sizes.exact.fits(h.spare):
		return false, errNeedsFactor
	case !h.exact:
		return loss <= mostProbeError/10, nil
	}
	if c := a.sizes.compressed; h.schur == nil && (footprint{2 * c.Bytes, 4 * c.Cost}).fits(h.spare) {
		outer := 0.0
		for d := range h.Dims {
			_, largest := h.rough.Complete.OuterVariances(d)
			outer = max(outer, largest*max(h.rounding(), h.shift))
		}
		if outer <= accurate || outer <= legible && !a.qrFits() {
			return true, h.rough.Complete.FactorAccurately()
		}
	}
	if !a.qrFits() {
		return loss <= legible, nil
	}
	if h.schur == nil {
		h.schur = normaleq.NewSchur(h.Chart)
	}
	h.shift, h.byRoot = 0, false
	return true, h.schur.FactorByQR(h.data.Data)
}

const errNeedsFactor = kappa.Declined("κ is too large for an iteration")

func (a *assessment) qrFits() bool {
	qr := a.sizes.qr
	if a.h.schur == nil {
		qr.Bytes += a.sizes.schur.Bytes
	}
	return qr.fits(a.h.spare)
}

// variances returns the diagonal of H⁻¹ on tangent vectors, as the squared rows of a square root. H must
// have an exact factor.
func (h *normalMatrix) variances() ([]float64, error) {
	env, count := h.Env, h.Rest
	if h.schur == nil {
		count = h.rough.Complete.Dimension()
	}
	sum := env.Floats(h.Order)
	defer env.Release(env.Mark())
	buffer := env.Matrix(h.Order, h.chunk())
	for from := 0; from < count && env.Context.Err() == nil; from += buffer.Cols {
		mark, x := env.Mark(), scratch.Cols(buffer, 0, min(buffer.Cols, count-from))
		if h.schur == nil {
			h.rough.Complete.Root(&h.Space, x, from)
		} else {
			h.schur.Root(x, from)
			h.Project(x)
			h.ToTangent(x)
		}
		addSquares(sum, x)
		env.Release(mark)
	}
	if h.schur != nil {
		h.addRowVariances(sum, len(h.Dims)-1, h.schur.RowVariances(), true)
		return sum, env.Context.Err()
	}
	for d, x := range h.AsTangent(sum).X {
		outer, _ := h.rough.Complete.OuterVariances(d)
		simd.Axpy(1, outer.Data, x.Data)
	}
	return sum, env.Context.Err()
}

func addSquares(sum []float64, x kernels.Matrix) {
	for j := range x.Cols {
		simd.MulAdd(sum, x.Col(j), x.Col(j))
	}
}

// addRowVariances adds to the variances of a tangent vector those of an X_d whose rows are independent. For a
// rank-1 term, the part along its own vector goes to c if scaling is set, and is otherwise dropped. Of other
// terms only the sum is used.
func (h *normalMatrix) addRowVariances(sum []float64, d int, rows kernels.Matrix, scaling bool) {
	t := h.AsTangent(sum)
	for r := range h.Terms {
		from, to := h.Columns(r, d)
		own, x := scratch.Cols(rows, from, to), h.Block(t.X, r, d)
		if !h.Terms[r].IsRank1() {
			simd.Axpy(1, own.Data, x.Data)
			continue
		}
		u, along := h.Block(h.Factors, r, d).Data, 0.0
		for i, v := range own.Data {
			along += u[i] * u[i] * v
		}
		for i, v := range own.Data {
			square := u[i] * u[i]
			x.Data[i] += v*(1-square)*(1-square) + square*max(along-square*v, 0)
		}
		if scaling {
			h.CoreMove(t, r)[0] += along
		}
	}
}

// perTerm returns scale times the root of each term's sum of the squares of a tangent vector, over its norm.
func (a *assessment) perTerm(squares []float64, scale float64) (errors []float64) {
	for r, norm := range a.norms {
		sum := 0.0
		for d := -1; d < len(a.h.Dims); d++ {
			from, to := a.h.Part(r, d)
			sum += floats.Sum(squares[from:to])
		}
		errors = append(errors, scale*math.Sqrt(sum)/norm)
	}
	return errors
}

// perFactor returns scale times the root of each entry of the squares of a CPD's tangent vectors, over
// the norm of its term.
func perFactor(c *normaleq.Chart, squares, norms []float64, scale float64) []kernels.Matrix {
	for _, at := range c.Held {
		squares[at] = 0
	}
	var factors []kernels.Matrix
	for _, x := range c.AsTangent(squares).X {
		a := kernels.NewMatrix(x.Rows, x.Cols)
		for at, v := range x.Data {
			a.Data[at] = scale * math.Sqrt(v) / norms[at/x.Rows]
		}
		factors = append(factors, a)
	}
	return factors
}
