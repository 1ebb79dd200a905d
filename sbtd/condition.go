package sbtd

import (
	"context"
	"errors"
	"slices"

	"github.com/go-sbtd/terracini/internal/kappa"
	"github.com/go-sbtd/terracini/internal/manifold"
	"github.com/go-sbtd/terracini/internal/work"
)

// Result is a condition number and how it was found.
type Result struct {
	// Kappa is the condition number κ ≥ 1. It is +Inf if the tensor does not
	// determine the terms, even locally, to working precision.
	Kappa float64
	// SigmaMin is 1/Kappa, the smallest singular value of the Terracini matrix.
	SigmaMin float64
	// Method is the method that answered. It is never Auto.
	Method Method
	// Backend is the name of the backend that ran it.
	Backend string
	// CompressedDims is the size of the tensor that it worked on.
	CompressedDims []int
}

// Condition returns the condition number κ of m, with relative error at most
// 1e-8 + 10·ε·κ, where ε = 2⁻⁵².
func Condition(ctx context.Context, m *Model, opts *Options) (Result, error) {
	if err := m.check(); err != nil {
		return Result{}, err
	}
	return condition(ctx, m.points, opts)
}

func condition(ctx context.Context, terms []manifold.Term, opts *Options) (Result, error) {
	o, err := opts.resolve(ctx)
	if err != nil {
		return Result{}, err
	}
	var ans kappa.Answer
	done := make(chan error, 1)
	go func() {
		var err error
		ans, err = kappa.Solve(work.New(ctx, o.Backend), terms, kappa.Request{Method: kappa.Method(o.Method), Limit: float64(o.MaxMemory)})
		done <- err
	}()
	select {
	case err = <-done:
	case <-ctx.Done():
		return Result{}, ctx.Err()
	}
	if over := (*kappa.OverLimit)(nil); errors.As(err, &over) {
		advice := raiseLimit
		if over.Method == kappa.Direct {
			advice = "try the method compressed, or " + advice
		}
		return Result{}, &MemoryError{Need: over.Bytes, Limit: o.MaxMemory, Advice: advice}
	}
	if err != nil {
		return Result{}, err
	}
	return Result{
		Kappa: 1 / ans.SigmaMin, SigmaMin: ans.SigmaMin, Method: Method(ans.Method),
		Backend: o.Backend.Info().Name, CompressedDims: slices.Clone(ans.CompressedDims),
	}, nil
}
