package workers

import (
	"sync"
	"time"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/system/memory"
)

// Budget divides a memory limit and the threads of a backend among workers.
type Budget struct {
	backend backend.Backend
	memory  int64
	workers int

	// turn is held for reading by a job on its share, and for writing by one that
	// runs alone.
	turn    sync.RWMutex
	release func()
	unhold  func()
}

// NewBudget divides limit bytes and the threads of b equally until Close, and keeps
// the garbage of past jobs within that limit.
func NewBudget(b backend.Backend, limit int64, workers int) *Budget {
	return &Budget{backend: b, memory: limit, workers: workers, release: backend.Share(b, workers), unhold: memory.Hold(limit)}
}

// Run calls job with one worker's share of the memory, at least a byte. If job
// reports that this is too little, Run waits for the other workers' jobs to end and
// calls it once more, alone, with all the memory and all the threads.
func (b *Budget) Run(job func(memory int64) (tooLittle bool)) {
	if !b.onShare(job) || b.workers == 1 {
		return
	}

	b.turn.Lock()
	defer b.turn.Unlock()
	b.reshare(1)
	memory.Expect(b.memory)()
	b.call(job, b.memory)
	b.reshare(b.workers)
}

func (b *Budget) onShare(job func(memory int64) bool) (tooLittle bool) {
	b.turn.RLock()
	defer b.turn.RUnlock()
	return b.call(job, max(1, b.memory/int64(b.workers)))
}

// briefJob is too short a time to leave much garbage, or to look at the heap after it.
const briefJob = time.Millisecond

// call runs job, and then makes room for the arrays that the next will not announce.
func (b *Budget) call(job func(memory int64) bool, share int64) (tooLittle bool) {
	start := time.Now()
	tooLittle = job(share)
	if time.Since(start) > briefJob {
		memory.Expect(b.memory / 4)()
	}
	return tooLittle
}

func (b *Budget) reshare(workers int) {
	b.release()
	b.release = backend.Share(b.backend, workers)
}

// Close gives the threads back. No call of Run may be in progress.
func (b *Budget) Close() {
	b.release()
	b.unhold()
}
