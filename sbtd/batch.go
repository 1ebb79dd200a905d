package sbtd

import (
	"context"
	"errors"
	"slices"

	"github.com/go-sbtd/terracini/internal/parallel"
)

// ConditionBatch computes [Condition] of every model on opts.Workers goroutines,
// which divide the backend's threads among them. results[i] and errs[i] belong to
// models[i], and errs[i] is nil on success: a model that fails loses no other.
// After cancellation the models not yet done have ctx's error.
//
// opts.MaxMemory bounds the batch as a whole. Each worker has an equal share, and a
// model that needs more runs alone with the whole limit. It is safe for concurrent use.
func ConditionBatch(ctx context.Context, models []*Model, opts *Options) (results []Result, errs []error) {
	results = make([]Result, len(models))
	o, err := opts.resolve(ctx)
	if err != nil {
		return results, slices.Repeat([]error{err}, len(models))
	}

	errs = make([]error, len(models))
	spaces := make([]Workspace, parallel.Workers(o.Workers, len(models)))
	budget := parallel.NewBudget(o.Backend, o.MaxMemory, len(spaces))
	defer budget.Close()
	started := parallel.Each(ctx, len(models), len(spaces), func(worker, i int) {
		budget.Run(func(memory int64) (tooLittle bool) {
			share := o
			share.MaxMemory = memory
			res, err := spaces[worker].Condition(ctx, models[i], &share)
			// The workspace reuses these slices for its next model.
			res.CompressedDims, res.Terms = slices.Clone(res.CompressedDims), slices.Clone(res.Terms)
			results[i], errs[i] = res, err
			return err != nil && errors.As(err, new(*MemoryError))
		})
	})
	for i := started; i < len(models); i++ {
		errs[i] = ctx.Err()
	}
	return results, errs
}
