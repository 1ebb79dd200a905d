// Package fit decomposes a data tensor: it compresses, fits the core by a damped
// Riemannian Gauss–Newton method, expands, and polishes on the full data.
package fit

import (
	"cmp"
	"context"
	"sync"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/solve/fit/algebraic"
	"github.com/go-sbtd/terracini/internal/system/workers"
	"github.com/go-sbtd/terracini/kernels"
)

// Stop says why an optimiser stopped.
type Stop int

// The reasons to stop. Package sbtd documents them.
const (
	Converged Stop = iota
	IterationLimit
	Diverging
	Interrupted
	TargetReached
)

// Settings steers a fit. Package sbtd documents the fields, and fills in all defaults.
type Settings struct {
	Starts, Workers, MaxIterations int
	Seed                           uint64
	Tolerance, Target              float64
	Compress                       bool
	Nonnegative                    []int
	// Settled, unless 0, takes a start past the tolerance, until its step is that many standard errors.
	Settled float64
	// Careful solves for each step so accurately that no heavy weight or faint direction hides a part of it.
	Careful bool
	// Spare is the memory that each worker may take beyond what Bytes says, and Limit what
	// one may take when the others are done.
	Spare, Limit float64
	// Unclaimed is the memory that is left when all workers take theirs.
	Unclaimed float64
	Progress  func(start, iteration int, compressed bool, relError float64)
}

// Result is the best that a fit has found.
type Result struct {
	Terms                 []manifold.Node
	Start, Iterations     int
	Reached               int
	Stop                  Stop
	Diverging, Negligible []int
	RelError              float64
}

// Fit is one tensor to fit with terms of given shapes.
type Fit struct {
	Settings
	backend backend.Backend
	outward []int // our number of each of the caller's modes
	full    *data
	shapes  []manifold.Shape
	bounds  bounds

	// core is the tensor that the starts work on first, and bases leads from it to full.
	// Without compression it is full itself.
	core   *data
	tensor kernels.Tensor // the entries of the core, if it is compressed
	bases  []kernels.Matrix
	// span, unless it is empty, nearly holds the factor of spanMode, for a list that is not compressed.
	span      kernels.Matrix
	spanMode  int
	reporting sync.Mutex
	// firstDrawn is the first start that is not given, and so the algebraic one.
	firstDrawn int
}

// New returns the fit of x.
func New(env *scratch.Env, x *observed.Data, shapes []manifold.Shape, s Settings) *Fit {
	f := &Fit{Settings: s, backend: env.Backend, full: newData(env, x), outward: x.Modes(scratch.Indices(len(x.Dims))...)}
	f.shapes, f.bounds = inward(x, shapes), x.Modes(s.Nonnegative...)
	return f
}

func inward(x *observed.Data, shapes []manifold.Shape) (renamed []manifold.Shape) {
	for _, shape := range shapes {
		renamed = append(renamed, shape.Renamed(x.Modes(scratch.Indices(len(x.Dims))...)))
	}
	return renamed
}

// Run returns the best of all starts, the first of which is given unless that is nil. A CPD
// with too few terms is grown.
// If ctx ends, it returns the best so far, if there is one, along with the error.
func (f *Fit) Run(ctx context.Context, given []manifold.Term) (Result, error) {
	env, attempts := scratch.New(ctx, f.backend), make([]attempt, f.Starts)
	for i := range attempts {
		attempts[i].index = i
	}
	var err error
	if given != nil {
		if attempts[0].terms, err = f.inside(env, given); err != nil {
			return Result{}, err
		}
		for rng := f.rng(&attempts[0]); len(attempts[0].terms) < len(f.shapes); {
			if attempts[0].terms, err = f.full.grown(env, attempts[0].terms, rng); err != nil {
				return Result{}, cmp.Or(ctx.Err(), err)
			}
		}
		attempts[0].on, f.firstDrawn = f.full, 1
	}
	f.core = f.full
	if f.Compress && (given == nil || f.Starts > 1) {
		if err := f.compress(env); err != nil {
			return Result{}, err
		}
	}
	if f.firstDrawn < f.Starts && f.Unclaimed < algebraic.MaxBytes {
		first := &attempts[f.firstDrawn]
		first.err = f.begin(scratch.New(ctx, f.backend), first) // alone, for the memory of the algebraic start
	}
	if f.Workers > 1 {
		defer backend.Share(f.backend, f.Workers)()
	}
	workers.Each(ctx, f.Starts, f.Workers, func(_, i int) {
		if a := &attempts[i]; a.terms == nil && a.err == nil {
			a.err = f.begin(scratch.New(ctx, f.backend), a)
		}
	})
	f.findTwins(attempts)
	workers.Each(ctx, f.Starts, f.Workers, func(_, i int) {
		if a := &attempts[i]; a.err == nil {
			a.err = f.finish(scratch.New(ctx, f.backend), a, a.twin != nil)
		}
	})
	return f.best(ctx, attempts)
}
