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

// standardErrors sets those for independent noise of one variance, and returns the diagonal of H⁻¹ that they come from.
func (a *assessment) standardErrors(sharp bool) (variances []float64, err error) {
	h := &a.h
	if math.IsNaN(a.noise) {
		return nil, a.withhold("no standard errors, since no degree of freedom is left to estimate the noise")
	}
	if !sharp {
		return nil, a.withhold("no standard errors, since κ is too large for the normal equations and the data too large for a QR factorisation")
	}
	if h.exact {
		variances, err = h.variances()
	} else {
		variances, a.SEAccuracy, err = a.estimateVariances()
	}
	if err != nil {
		return nil, err
	}
	a.TermSE = a.perTerm(variances, a.noise)
	if manifold.IsCPD(a.Terms) {
		a.FactorSE = observed.Outward(a.Data, perFactor(h.Chart, variances, a.norms, a.noise))
	}
	return variances, nil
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
	sum := h.newVariances()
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
		h.addMoves(sum, x)
		env.Release(mark)
	}
	if h.schur != nil {
		h.addRowVariances(sum, len(h.Dims)-1, h.schur.RowVariances(), true)
		return sum, env.Context.Err()
	}
	for d, x := range h.AsTangent(sum[:h.Order]).X {
		outer, _ := h.rough.Complete.OuterVariances(d)
		simd.Axpy(1, outer.Data, x.Data)
		if d == h.scoreMode {
			simd.Axpy(1, outer.Data, sum[h.Order:])
		}
	}
	return sum, env.Context.Err()
}

// newVariances returns zeros for the variances of a tangent vector. For a CPD those of its scores follow, which are
// the X of that mode plus c times the term's vector.
func (h *normalMatrix) newVariances() []float64 {
	if h.scoreMode < 0 {
		return h.Env.Floats(h.Order)
	}
	return h.Env.Floats(h.Order + len(h.Factors[h.scoreMode].Data))
}

// eachPart visits the runs of such variances that belong to one term and one mode.
func (h *normalMatrix) eachPart(visit func(from, to int)) {
	for r := range h.Terms {
		for d := -1; d < len(h.Dims); d++ {
			visit(h.Part(r, d))
			if d >= 0 && d == h.scoreMode {
				visit(h.Order+r*h.Dims[d], h.Order+(r+1)*h.Dims[d])
			}
		}
	}
}

// addMoves adds the squares of tangent vectors to variances.
func (h *normalMatrix) addMoves(sum []float64, x kernels.Matrix) {
	addSquares(sum[:h.Order], x)
	if h.scoreMode < 0 {
		return
	}
	defer h.Env.Release(h.Env.Mark())
	u := h.Factors[h.scoreMode]
	score := h.Env.Floats(u.Rows)
	for j := range x.Cols {
		t := h.AsTangent(x.Col(j))
		for r, c := range t.C {
			copy(score, t.X[h.scoreMode].Col(r))
			simd.Axpy(c, u.Col(r), score)
			simd.MulAdd(sum[h.Order+r*u.Rows:][:u.Rows], score, score)
		}
	}
}

func addSquares(sum []float64, x kernels.Matrix) {
	for j := range x.Cols {
		simd.MulAdd(sum, x.Col(j), x.Col(j))
	}
}

// addRowVariances adds the variances of an X_d whose rows are independent, and destroys them. For a rank-1 term, the
// part along its own vector goes to c if scaling is set. Otherwise it is left to be estimated with the rest, and the
// scores get their covariance with that. Of other terms only the sum is used.
func (h *normalMatrix) addRowVariances(sum []float64, d int, rows kernels.Matrix, scaling bool) {
	t := h.AsTangent(sum[:h.Order])
	if d == h.scoreMode {
		simd.Axpy(1, rows.Data, sum[h.Order:])
	}
	for r := range h.Terms {
		from, to := h.Columns(r, d)
		own, along := scratch.Cols(rows, from, to).Data, 0.0
		if h.Terms[r].IsRank1() {
			along = normalise(own, h.Block(h.Factors, r, d).Data)
		}
		simd.Axpy(1, own, h.Block(t.X, r, d).Data)
		if scaling {
			h.CoreMove(t, r)[0] += along
		} else {
			along = -along
		}
		if h.scoreMode >= 0 && scaling != (d == h.scoreMode) {
			for i, u := range h.Factors[h.scoreMode].Col(r) {
				sum[h.Order+r*h.Dims[h.scoreMode]+i] += along * u * u
			}
		}
	}
}

// normalise overwrites the variances of independent entries with those of their part orthogonal to the unit vector
// u, and returns the variance along u.
func normalise(variances, u []float64) (along float64) {
	for i, v := range variances {
		along += u[i] * u[i] * v
	}
	for i, v := range variances {
		square := u[i] * u[i]
		variances[i] = v*(1-square)*(1-square) + square*max(along-square*v, 0)
	}
	return along
}

// perTerm returns scale times the root of each term's sum of the squares of a tangent vector, over its norm.
func (a *assessment) perTerm(squares []float64, scale float64) (errors []float64) {
	for r, norm := range a.norms {
		errors = append(errors, scale*math.Sqrt(a.termSum(squares, r))/norm)
	}
	return errors
}

func (a *assessment) termSum(squares []float64, r int) (sum float64) {
	for d := -1; d < len(a.h.Dims); d++ {
		from, to := a.h.Part(r, d)
		sum += floats.Sum(squares[from:to])
	}
	return sum
}

// perFactor returns scale times the root of each entry of the squares of a CPD's tangent vectors, over
// the norm of its term.
func perFactor(c *normaleq.Chart, squares, norms []float64, scale float64) []kernels.Matrix {
	for _, at := range c.Active {
		squares[at] = 0
	}
	var factors []kernels.Matrix
	for _, x := range c.AsTangent(squares[:c.Order]).X {
		a := kernels.NewMatrix(x.Rows, x.Cols)
		for at, v := range x.Data {
			a.Data[at] = scale * math.Sqrt(v) / norms[at/x.Rows]
		}
		factors = append(factors, a)
	}
	return factors
}
