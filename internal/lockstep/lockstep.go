// Package lockstep stands in for the processes of an MPI job, in tests and benchmarks.
package lockstep

import (
	"errors"
	"slices"
	"sync"
)

// ErrMismatch is what MPI would not report, but hang or crash on.
var ErrMismatch = errors.New("the processes' sums differ in length or number")

// Run calls process on that many goroutines, with a function that sums over all of them, and waits for them.
func Run(count int, process func(rank int, allReduce func(x []float64) error)) {
	var (
		lock         sync.Mutex
		turned       = sync.NewCond(&lock)
		given        = make([][]float64, count)
		round, ready int
		broken       bool
		all          sync.WaitGroup
	)
	for rank := range count {
		all.Add(1)
		go func() {
			defer all.Done()
			defer turned.Broadcast()
			defer func() {
				lock.Lock()
				defer lock.Unlock()
				broken = true
			}()
			process(rank, func(x []float64) error {
				lock.Lock()
				defer lock.Unlock()
				mine := round
				given[rank] = x
				ready++
				if ready == count && !slices.ContainsFunc(given, func(y []float64) bool { return len(y) != len(x) }) {
					sum(given)
					round, ready = round+1, 0
				}
				broken = broken || ready == count
				turned.Broadcast()
				for round == mine && !broken {
					turned.Wait()
				}
				if round == mine {
					return ErrMismatch
				}
				return nil
			})
		}()
	}
	all.Wait()
}

func sum(given [][]float64) {
	for _, y := range given[1:] {
		for i, v := range y {
			given[0][i] += v
		}
	}
	for _, y := range given[1:] {
		copy(y, given[0])
	}
}
