package scratch

import (
	"context"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/system/workers"
)

// Each calls job for i = 0, …, n−1 on up to count goroutines, which divide the backend's threads.
// A job has an Env to itself, and what it takes from that is released after it. The first
// error stops the other jobs, and is returned.
func (e *Env) Each(n, count int, job func(env *Env, i int) error) error {
	run := func(env *Env, i int) error {
		defer env.Release(env.Mark())
		if err := job(env, i); err != nil {
			return err
		}
		return env.Context.Err()
	}
	count = min(count, n)
	if count <= 1 {
		for i := range n {
			if err := run(e, i); err != nil {
				return err
			}
		}
		return nil
	}
	ctx, cancel := context.WithCancelCause(e.Context)
	defer cancel(nil)
	defer backend.Share(e.Backend, count)()
	for len(e.helpers) < count {
		e.helpers = append(e.helpers, new(Env))
	}
	for _, helper := range e.helpers {
		helper.Backend, helper.Context = e.Backend, ctx
	}
	workers.Each(ctx, n, count, func(worker, i int) {
		if err := run(e.helpers[worker], i); err != nil {
			cancel(err)
		}
	})
	if err := e.Context.Err(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// Reset takes back all scratch memory, and drops references to other memory.
func (e *Env) Reset() {
	e.Arena.Reset()
	e.helpers = nil
}
