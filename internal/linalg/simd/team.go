package simd

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/go-sbtd/terracini/internal/system/relay"
)

const (
	// lingerTime is how long a helper stays awake for more work, and a caller for
	// its helpers. Waking a thread takes about as long, which is more than most
	// products of a factorisation do.
	lingerTime = 200 * time.Microsecond
	// pollsPerYield polls take some microseconds. Then other goroutines get the core.
	pollsPerYield = 2048
)

// task is a piece of work whose parts may run in any order, and at once.
type task interface{ part(i int) }

// team is the state of one task. Whoever is there takes the next part, so the
// caller never waits for a helper that has yet to wake.
type team struct {
	task       task
	parts      int64
	next, done atomic.Int64
	finished   chan struct{}
	failure    relay.Panic
}

var (
	// lingering counts the helpers that poll offers and have not been promised one.
	lingering atomic.Int64
	offers    = make(chan *team, 64)
)

// Spread calls part(0), …, part(parts−1) on up to that many threads, the caller's among them. It suits parts of
// some microseconds, since the helpers stay awake between calls.
func Spread(parts, threads int, part func(i int)) {
	if min(parts, threads) > 1 {
		spread(taskFunc(part), parts, threads)
		return
	}
	for i := range parts {
		part(i)
	}
}

type taskFunc func(i int)

func (f taskFunc) part(i int) { f(i) }

// spread runs parts 0 to parts-1 of work on up to threads threads.
func spread(work task, parts, threads int) {
	t := &team{task: work, parts: int64(parts), finished: make(chan struct{})}
	for range min(threads, parts) - 1 {
		if claimLingering() {
			offers <- t
		} else {
			go help(t)
		}
	}
	t.work()
	if !poll(func() bool { return t.done.Load() == t.parts }) {
		<-t.finished
	}
	t.failure.Raise()
}

func (t *team) work() {
	for i := t.next.Add(1) - 1; i < t.parts; i = t.next.Add(1) - 1 {
		t.run(int(i))
		if t.done.Add(1) == t.parts {
			close(t.finished)
		}
	}
}

func (t *team) run(part int) {
	defer t.failure.Catch()
	t.task.part(part)
}

// help joins t, and then each team that is offered within lingerTime of the last.
func help(t *team) {
	offered := func() bool {
		select {
		case t = <-offers:
			return true
		default:
			return false
		}
	}
	for {
		t.work()
		lingering.Add(1)
		if poll(offered) {
			continue
		}
		if claimLingering() {
			return
		}
		t = <-offers // it was promised meanwhile
	}
}

// claimLingering takes one helper off the count, if there is one.
func claimLingering() bool {
	for n := lingering.Load(); n > 0; n = lingering.Load() {
		if lingering.CompareAndSwap(n, n-1) {
			return true
		}
	}
	return false
}

// yieldCore lets the system run another thread, which may be the one that is awaited.
var yieldCore = func() {}

// poll reports whether ready came true within lingerTime.
func poll(ready func() bool) bool {
	for start := time.Now(); time.Since(start) < lingerTime; runtime.Gosched() {
		for range pollsPerYield {
			if ready() {
				return true
			}
		}
		yieldCore()
	}
	return false
}
