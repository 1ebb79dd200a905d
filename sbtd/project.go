package sbtd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/kernels"
)

// ProjectOptions says how to score new samples. A nil pointer and the zero value both mean samples in mode 0.
type ProjectOptions struct {
	// Options gives the Backend, the MaxMemory and the Storage.
	Options
	// Samples is the mode of the samples.
	Samples int
	// Nonnegative lists the modes that the fit kept from being negative. If it has Samples, each score keeps the sign of
	// its term's weight.
	Nonnegative []int
	// Level is that of the intervals. Zero means 0.95.
	Level float64
}

// Projection is the scores of new samples. The row of a sample whose entries do not determine them is NaN.
type Projection struct {
	// Scores has a row for each sample and a column for each term, for columns of norm 1 in the other modes. They compare
	// with the scores in [Assessment.Loadings].
	Scores kernels.Matrix
	// Lower and Upper are the interval of each score, which holds the truth with the probability Level if the model's
	// other modes are exact. The noise may be uneven, and correlated within a sample. A sample with no more entries than
	// scores has none.
	Lower, Upper kernels.Matrix
	Level        float64
	// SampleError is the norm of each sample's residual over its own, both weighted.
	SampleError []float64
	// Undescribed lists the samples that the model does not describe, whose scores may be far off. Their residual stands
	// out from those of the samples of their size. Where there are too few to compare, or most are fitted badly, it is
	// over half of the sample.
	Undescribed []int
	// Dependent says that the residuals are visibly correlated, as by smooth noise or by a term that the model lacks.
	// The intervals are then widened, which makes up for the first cause only. So are those of fewer than 8 samples.
	Dependent bool
}

// Project finds the scores of new samples by least squares, with the other modes of a CPD fixed. The data has the
// model's size in those modes. An [Array] may also be one sample, without the samples' mode.
//
// It takes a few passes over the data, and R² numbers for each sample. It is safe for concurrent use.
func Project(ctx context.Context, data Data, m *Model, opts *ProjectOptions) (Projection, error) {
	o := cmp.Or(opts, &ProjectOptions{})
	if a, isArray := data.(Array); isArray && m != nil && len(a.Dims) == len(m.dims)-1 && checkMode("", o.Samples, len(m.dims)) == nil {
		a.Dims = slices.Insert(slices.Clone(a.Dims), o.Samples, 1)
		data = a
	}
	call := fmt.Sprintln("project", o.Samples, distinctModes(o.Nonnegative), cmp.Or(o.Level, defaultLevel))
	return withData(ctx, data, request{Options: &o.Options, call: call, model: m}, func(s *session) (Projection, error) { return s.project(m, o) })
}

func (s *session) checkProjection(m *Model, o *ProjectOptions) error {
	if err := m.check(); err != nil {
		return err
	}
	for _, d := range o.Nonnegative {
		if err := checkMode("non-negative factors", d, len(m.dims)); err != nil {
			return err
		}
	}
	if err := cmp.Or(checkMode("samples", o.Samples, len(m.dims)), checkLevel(o.Level)); err != nil {
		return err
	}
	want := m.Dims()
	if dims := s.dims(); len(dims) == len(want) {
		want[o.Samples] = dims[o.Samples]
	}
	if !slices.Equal(want, s.dims()) {
		return fmt.Errorf("%w: the model has size %s, but the new samples %s; they may differ only in mode %d", ErrShape, sizeText(m.dims), sizeText(s.dims()), o.Samples)
	}
	if need := assess.ProjectionBytes(s.x, want[o.Samples], m.Len()); need > float64(s.MaxMemory) {
		return &MemoryError{Need: need, Limit: s.MaxMemory, Advice: "project fewer samples at a time"}
	}
	return nil
}

func (s *session) project(m *Model, o *ProjectOptions) (Projection, error) {
	if err := s.checkProjection(m, o); err != nil {
		return Projection{}, err
	}
	weights, factors := m.CPD()
	if weights == nil {
		return Projection{}, fmt.Errorf("%w: only a CPD has scores, and the model has other terms", ErrOption)
	}
	// The scores are found for terms of positive weight.
	for r, weight := range weights {
		for d, f := range factors {
			column, norm := f.Col(r), simd.Norm(f.Col(r))
			if d == (o.Samples+1)%len(factors) {
				norm = math.Copysign(norm, weight)
			}
			for i := range column {
				column[i] /= norm
			}
		}
	}
	p, bounded := Projection{Level: cmp.Or(o.Level, defaultLevel)}, slices.Contains(o.Nonnegative, o.Samples)
	found, err := assess.Project(s.env, s.x, factors, o.Samples, bounded, p.Level)
	if err != nil {
		return Projection{}, err
	}
	p.Scores, p.Lower, p.Upper, p.Dependent = found.Scores, kernels.NewMatrix(found.Scores.Dims()), found.Margins, found.Dependent
	for r, weight := range weights {
		lower, upper, scores := p.Lower.Col(r), p.Upper.Col(r), p.Scores.Col(r)
		for i, score := range scores {
			low, high := score-upper[i], score+upper[i]
			if bounded {
				low = max(low, 0)
			}
			if weight < 0 {
				low, score, high = -high, 0-score, 0-low
			}
			lower[i], scores[i], upper[i] = math.Ldexp(low, s.x.Exp), math.Ldexp(score, s.x.Exp), math.Ldexp(high, s.x.Exp)
		}
	}
	p.SampleError = floats.DivTo(make([]float64, len(found.Size)), found.Misfit, found.Size)
	for i, size := range found.Size {
		if size == 0 {
			p.SampleError[i] = 0
		}
	}
	p.Undescribed = undescribed(found.Size, found.Misfit)
	return p, nil
}

// undescribed takes the root mean squares of each sample and of its residual.
//
// The noise may grow with the sample, so it fits a resistant line, of slope 0 to 1, to their logarithms: Tukey,
// "Exploratory data analysis" (1977). Below the smaller samples the line is level, as a floor of noise would make it.
func undescribed(size, misfit []float64) (found []int) {
	const (
		leastCompared, mostCompared = 8, 1000
		badError, roundingError     = 0.5, 1e-9
		leastRatio, deviations      = 1.5, 4.5
		madToSD                     = 1.4826
	)
	var points [][2]float64
	bad, stride := 0, len(size)/mostCompared+1
	for i := 0; i < len(size); i += stride {
		if size[i] > 0 {
			points = append(points, [2]float64{math.Log(size[i]), math.Log(max(misfit[i], roundingError*size[i]))})
		}
		if misfit[i] > badError*size[i] {
			bad++
		}
	}
	allowed := func(size float64) float64 { return badError * size }
	if len(points) >= leastCompared && 2*bad < len(points) {
		median := func(of [][2]float64, value func(p [2]float64) float64) float64 {
			values := make([]float64, len(of))
			for k, p := range of {
				values[k] = value(p)
			}
			slices.Sort(values)
			return values[len(values)/2]
		}
		x, y := func(p [2]float64) float64 { return p[0] }, func(p [2]float64) float64 { return p[1] }
		slices.SortFunc(points, func(p, q [2]float64) int { return cmp.Compare(p[0], q[0]) })
		small, large := points[:len(points)/2], points[len(points)/2:]
		floor := median(small, x)
		slope := min(max((median(large, y)-median(small, y))/(median(large, x)-floor+roundingError), 0), 1)
		above := func(p [2]float64) float64 { return p[1] - slope*max(p[0], floor) }
		level := median(points, above)
		spread := madToSD * median(points, func(p [2]float64) float64 { return math.Abs(above(p) - level) })
		level += max(math.Log(leastRatio), deviations*spread)
		allowed = func(size float64) float64 {
			return max(math.Exp(level+slope*max(math.Log(size), floor)), roundingError*size)
		}
	}
	for i := range size {
		if misfit[i] > allowed(size[i]) {
			found = append(found, i)
		}
	}
	return found
}
