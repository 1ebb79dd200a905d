package fit

import (
	"cmp"
	"context"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// best picks the attempt of least residual, and the earliest among equals.
func (f *Fit) best(ctx context.Context, attempts []attempt) (Result, error) {
	env, start, failure := scratch.New(context.WithoutCancel(ctx), f.backend), -1, ctx.Err()
	interrupted := failure != nil
	for i := range attempts {
		a := &attempts[i]
		failure = cmp.Or(failure, a.err)
		if a.terms == nil || a.err != nil && !interrupted {
			continue
		}
		if interrupted { // its residual may be that of the core, or none yet
			if f.expand(env, a) != nil {
				continue
			}
			if f.bounds != nil && !a.bounded {
				terms, err := f.bounds.nearest(a.terms)
				if err != nil {
					continue
				}
				a.point = point{terms: terms}
			}
			o, err := f.optimiser(env, a)
			if err != nil {
				continue
			}
			a.point = o.point
		}
		if start < 0 || a.residual < (1-10*f.Tolerance)*attempts[start].residual {
			start = i
		}
	}
	if start < 0 {
		return Result{}, failure
	}
	a := &attempts[start]
	res := Result{Start: start, Iterations: a.iterations, Reached: f.reached(attempts, a.residual), Stop: a.stop, RelError: a.residual / f.full.Norm}
	var err error
	if res.Terms, err = f.outside(env, a.terms); err != nil {
		return Result{}, err
	}
	if !interrupted {
		failure = f.examine(scratch.New(ctx, f.backend), a, &res)
	}
	if ctx.Err() != nil {
		res.Stop, res.Negligible, res.Diverging = Interrupted, nil, nil
		return res, ctx.Err()
	}
	return res, failure
}

// examine names the terms of the best attempt that are negligible or diverge.
func (f *Fit) examine(env *scratch.Env, a *attempt, res *Result) (err error) {
	if res.Negligible, err = f.full.negligibleTerms(env, a.terms, a.residual); err != nil {
		return err
	}
	if f.Target > 0 && a.residual <= f.Target*f.full.Norm {
		res.Stop = TargetReached
		return nil
	}
	o, err := f.optimiser(env, a)
	if err == nil && a.residual > 0 {
		res.Diverging, err = o.diverging(f.Limit)
	}
	if res.Diverging != nil {
		res.Stop = Diverging
	}
	return err
}

// reached counts the attempts that ended at the least residual. One that was dropped counts with its twin.
func (f *Fit) reached(attempts []attempt, least float64) (count int) {
	const (
		same     = 1e-6  // of the residual: the gain a step below which diverging terms are left
		rounding = 1e-12 // of the data: exact fits differ by rounding alone
	)
	bound := max(least*(1+max(same, 10*f.Tolerance))+rounding*f.full.Norm, f.Target*f.full.Norm)
	for i := range attempts {
		a := &attempts[i]
		for a.terms == nil && a.twin != nil {
			a = a.twin
		}
		if a.terms != nil && a.on == f.full && a.residual <= bound {
			count++
		}
	}
	return count
}
