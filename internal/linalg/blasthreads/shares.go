// Package blasthreads divides the cores among goroutines that call a threaded BLAS.
// The cores are GOMAXPROCS.
package blasthreads

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Shares counts the workers that divide the cores. The zero value has none.
type Shares struct {
	mu      sync.Mutex
	workers int64
	limit   atomic.Int64
}

// maxWorkers exceeds any number of cores, and keeps a sum of workers from wrapping.
const maxWorkers = 1 << 20

// Add counts workers, at least one, until release is first called.
func (s *Shares) Add(workers int) (release func()) {
	n := int64(min(max(workers, 1), maxWorkers))
	s.add(n)
	return sync.OnceFunc(func() { s.add(-n) })
}

func (s *Shares) add(n int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.workers += n
	if s.workers == 0 {
		s.limit.Store(0)
		return
	}
	s.limit.Store(max(1, int64(runtime.GOMAXPROCS(0))/s.workers))
}

// Limit is the threads that each worker may use, or 0 if there is no worker. It
// takes no lock.
func (s *Shares) Limit() int { return int(s.limit.Load()) }
