// Package workers runs numbered jobs on a fixed number of workers, and divides
// memory and BLAS threads among them.
package workers

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/go-sbtd/terracini/internal/system/relay"
)

// perCore workers keep a core busy while some wait for files. More would only take
// memory, and threads that the system may refuse.
const perCore = 8

// Workers returns how many workers n jobs get when wanted are asked for: no more
// than there are jobs or than the cores can use, and at least one. Zero asks for one on
// each core.
func Workers(wanted, n int) int {
	if wanted == 0 {
		wanted = runtime.GOMAXPROCS(0)
	}
	return max(1, min(wanted, n, perCore*runtime.GOMAXPROCS(0)))
}

// Each calls job for i = 0, …, n−1, and returns when the calls have. Calls with the
// same worker, which is below workers, do not overlap. Once ctx is cancelled no job
// starts, and those from started on are left undone. A single worker is the caller's goroutine.
func Each(ctx context.Context, n, workers int, job func(worker, i int)) (started int) {
	var next atomic.Int64
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	work := func(worker int) {
		for ctx.Err() == nil {
			i := int(next.Add(1) - 1)
			if i >= n {
				return
			}
			job(worker, i)
		}
	}
	if workers == 1 {
		work(0)
	} else {
		spawn(workers, cancel, work)()
	}
	return min(n, int(next.Load()))
}

// spawn starts a goroutine for each worker. If one panics it calls stop, and wait
// panics once all have ended.
func spawn(workers int, stop func(), work func(worker int)) (wait func()) {
	var (
		running sync.WaitGroup
		failure relay.Panic
	)
	running.Add(workers)
	for worker := range workers {
		go func() {
			defer func() {
				if failure.Caught() {
					stop()
				}
				running.Done()
			}()
			defer failure.Catch()
			work(worker)
		}()
	}
	return func() {
		running.Wait()
		failure.Raise()
	}
}
