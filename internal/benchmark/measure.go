// Package benchmark has the workloads and the timing that the benchmarks share.
package benchmark

import (
	"runtime"
	"testing"
	"time"

	"gonum.org/v1/gonum/blas"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/kernels"
)

// Operation is something to time. Unless it is nil, Prepare runs before each call,
// off the clock.
type Operation struct {
	Prepare func()
	Call    func() error
}

// The baselines run on OpenBLAS in a build that has it.
var (
	baselineSVD  = backend.Gonum().SVD
	baselineGemm = func(a, b, c kernels.Matrix) { backend.Gonum().Gemm(blas.NoTrans, blas.NoTrans, 1, a, b, 0, c) }
)

// BareSVD takes the singular values of a standard normal matrix.
func BareSVD(rows, cols int) func() Operation {
	return func() Operation {
		input, a, s := Source().Matrix(rows, cols), kernels.NewMatrix(rows, cols), make([]float64, cols)
		return Operation{
			Prepare: func() { copy(a.Data, input.Data) },
			Call:    func() error { return baselineSVD(a, s, kernels.Matrix{}, kernels.Matrix{}) },
		}
	}
}

// BareGemm multiplies two n×n matrices.
func BareGemm(n int) func() Operation {
	return func() Operation {
		src := Source()
		x, y, product := src.Matrix(n, n), src.Matrix(n, n), kernels.NewMatrix(n, n)
		return Operation{Call: func() error {
			baselineGemm(x, y, product)
			return nil
		}}
	}
}

// TurnLength is short enough for two operations to meet the same state of the
// machine, and long enough to dwarf the cold caches at the start of a turn.
const TurnLength = 250 * time.Millisecond

// Turn repeats op for at least length, and returns the mean seconds of a call.
func (op Operation) Turn(b *testing.B, length time.Duration) float64 {
	var spent time.Duration
	for calls := 1.0; ; calls++ {
		if op.Prepare != nil {
			op.Prepare()
		}
		start := time.Now()
		err := op.Call()
		spent += time.Since(start)
		if err != nil {
			b.Fatal(err)
		}
		if spent >= length {
			return spent.Seconds() / calls
		}
	}
}

// Alternate gives op and baseline a turn each in every iteration, after one call
// of each to warm up. It returns the mean seconds of a call of each, and reports
// that of op as ns/op.
func Alternate(b *testing.B, op, baseline Operation) (seconds, baselineSeconds float64) {
	baseline.Turn(b, 0)
	op.Turn(b, 0)
	turns := 0.0
	for b.Loop() {
		baselineSeconds += baseline.Turn(b, TurnLength)
		seconds += op.Turn(b, TurnLength)
		turns++
	}
	seconds, baselineSeconds = seconds/turns, baselineSeconds/turns
	b.ReportMetric(1e9*seconds, "ns/op")
	b.ReportMetric(1e9*baselineSeconds, "baseline-ns")
	return seconds, baselineSeconds
}

// Repeat is the plain benchmark loop.
func Repeat(b *testing.B, call func() error) {
	for b.Loop() {
		if err := call(); err != nil {
			b.Fatal(err)
		}
	}
}

// PeakHeap returns by how many megabytes the Go heap grows at most during one call,
// uncollected garbage included. It samples every millisecond and at the end, which
// disturbs the call too much to time it.
func PeakHeap(b *testing.B, call func() error) float64 {
	heap := func() uint64 {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	runtime.GC()
	runtime.GC() // a sync.Pool keeps its buffers through one collection
	tick, done := time.NewTicker(time.Millisecond), make(chan error)
	defer tick.Stop()
	before := heap()
	go func() { done <- call() }()
	for peak := before; ; {
		select {
		case <-tick.C:
			peak = max(peak, heap())
		case err := <-done:
			if err != nil {
				b.Fatal(err)
			}
			return float64(max(peak, heap())-before) / 1e6
		}
	}
}
