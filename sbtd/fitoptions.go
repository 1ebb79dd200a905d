package sbtd

import (
	"cmp"
	"fmt"

	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/internal/solve/fit"
	"github.com/go-sbtd/terracini/kernels"
)

// FitOptions steers a fit. A nil pointer and the zero value both mean the defaults.
type FitOptions struct {
	// Options gives the Backend, the MaxMemory, and the Workers that share the starts.
	Options
	// Starts is how many starts are tried. Zero means 1.
	Starts int
	// Seed determines the random starts.
	Seed uint64
	// MaxIterations bounds the steps of each start. Zero means 1,000.
	MaxIterations int
	// Tolerance ends a start when no step lowers its error by this fraction. Zero means 1e-10. At that or
	// less, a start also goes on until its step is a small part of a standard error.
	Tolerance float64
	// Target ends a start when its relative error is this low. At zero, an exact fit goes on
	// to the rounding error.
	Target float64
	// NoCompression takes every step on the tensor itself.
	NoCompression bool
	// Progress, unless nil, is called after each step, by one goroutine at a time.
	Progress func(FitProgress)
	// Weights, unless it has no data, is the W of a fit that minimises ‖W∘(Y − Σ A_r)‖. It has the
	// size of the data, and holds 1/σ for noise σ. An entry of weight 0 is left out.
	Weights kernels.Tensor
	// Nonnegative lists the modes of a CPD whose factors may not be negative. The fit then ends where
	// the Karush–Kuhn–Tucker conditions hold, with the entries on their bound exactly 0, and no term's
	// weight is negative. A start need not keep the bounds. Terms for which the data has no use, even
	// when they are started again, are [FitResult.Negligible].
	Nonnegative []int
}

// FitProgress is where one start stands.
type FitProgress struct {
	Start, Iteration int
	// Compressed says that RelError is that on the core, and not yet on the tensor.
	Compressed bool
	RelError   float64
}

const (
	defaultIterations = 1000
	// defaultTolerance leaves the terms 1e-5 of κ times the residual from the minimum, far
	// less than the residual itself lets them be known.
	defaultTolerance = 1e-10
	maxStarts        = 1 << 20
)

// settings checks the options and fills in the defaults.
func (o *FitOptions) settings() (s fit.Settings, err error) {
	s = fit.Settings{
		Starts: cmp.Or(o.Starts, 1), Seed: o.Seed, MaxIterations: cmp.Or(o.MaxIterations, defaultIterations),
		Tolerance: cmp.Or(o.Tolerance, defaultTolerance), Target: o.Target, Compress: !o.NoCompression,
		Nonnegative: distinctModes(o.Nonnegative),
	}
	if report := o.Progress; report != nil {
		s.Progress = func(start, iteration int, compressed bool, relError float64) {
			report(FitProgress{Start: start, Iteration: iteration, Compressed: compressed, RelError: relError})
		}
	}
	if s.Tolerance <= defaultTolerance {
		s.Settled = assess.SettledStep / 5 // the curvature can lengthen a step
	}
	switch {
	case o.Starts < 0 || o.Starts > maxStarts:
		err = fmt.Errorf("%w: %d starts, not between 1 and %d", ErrOption, o.Starts, maxStarts)
	case o.MaxIterations < 0:
		err = fmt.Errorf("%w: %d iterations", ErrOption, o.MaxIterations)
	case !(o.Tolerance >= 0 && o.Tolerance < 1 && o.Target >= 0 && o.Target < 1):
		err = fmt.Errorf("%w: the tolerance %v and the target %v must lie between 0 and 1", ErrOption, o.Tolerance, o.Target)
	}
	return s, err
}

func (o *FitOptions) request(what string, anyTerms bool, start *Model) request {
	s, _ := o.settings() // the call reports the error
	return request{&o.Options, o.Weights, anyTerms, fmt.Sprintln(what, s.Starts, s.Seed, s.MaxIterations, s.Tolerance, s.Target, s.Compress, s.Nonnegative), start}
}
