// Runs are named key=value/…, so that "benchstat -col /backend" or "-col /method"
// sets them side by side.

package terracini_test

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/sbtd"
)

var paperDirect = flag.Bool("direct", false, "let BenchmarkPaper run the direct method, which takes minutes")

// BenchmarkTargets times the default method against the singular values of a matrix
// the size of the compressed Terracini matrix, which the paper's Algorithm 1 cannot
// do without. At rank 300 that matrix would fill 58 TB, so the time is counted in
// 300×300×300 matrix products.
func BenchmarkTargets(b *testing.B) {
	for _, c := range []struct {
		name     string
		model    benchmark.Workload
		baseline func() benchmark.Operation
	}{
		{"cp3-265x371x7", benchmark.PaperExample(), benchmark.BareSVD(27, 21)},
		{"cp10-200x200x200", benchmark.CPD(benchmark.Cube(200), 10, nil), benchmark.BareSVD(1000, 280)},
		{"cp20-200x200x200", benchmark.CPD(benchmark.Cube(200), 20, nil), benchmark.BareSVD(8000, 1160)},
		{"cp20-collinear", benchmark.CPD(benchmark.Cube(200), 20, benchmark.Collinear(0.9)), benchmark.BareSVD(8000, 1160)},
		{"cp20-close-pair", benchmark.CPD(benchmark.Cube(200), 20, benchmark.ClosePair(1e-3)), benchmark.BareSVD(8000, 1160)},
		{"btd6-60x40x40", benchmark.BTD([]int{60, 40, 40}, 6, 3, 3, 3), benchmark.BareSVD(5832, 972)},
	} {
		benchmark.EachBackend(b, "model="+c.name, func(b *testing.B, opts *sbtd.Options) {
			seconds, svd := benchmark.Alternate(b, benchmark.Operation{Call: c.model.ToKappa(b, opts)}, c.baseline())
			b.ReportMetric(svd/seconds, "speedup")
		})
	}
	benchmark.EachBackend(b, "model=cp300-1000x1000x1000", func(b *testing.B, opts *sbtd.Options) {
		call := benchmark.CPD(benchmark.Cube(1000), 300, nil).ToKappa(b, opts)
		peak := benchmark.PeakHeap(b, call)
		seconds, gemm := benchmark.Alternate(b, benchmark.Operation{Call: call}, benchmark.BareGemm(300)())
		b.ReportMetric(seconds/gemm, "dgemms")
		b.ReportMetric(peak, "peak-MB")
	})
}

// BenchmarkScaling grows the size n, the rank and the order of a CPD in turn.
func BenchmarkScaling(b *testing.B) {
	run := func(grows string, n, rank, order int) {
		benchmark.EachBackend(b, fmt.Sprintf("grows=%s/n=%d/rank=%d/order=%d", grows, n, rank, order), func(b *testing.B, opts *sbtd.Options) {
			call := benchmark.CPD(slices.Repeat([]int{n}, order), rank, nil).ToKappa(b, opts)
			peak := benchmark.PeakHeap(b, call)
			benchmark.Repeat(b, call)
			b.ReportMetric(peak, "peak-MB")
		})
	}
	for _, n := range []int{200, 2000, 20000} {
		run("n", n, 20, 3)
	}
	for _, rank := range []int{3, 30, 300} {
		run("rank", 1000, rank, 3)
	}
	for _, order := range []int{3, 10, 30} {
		run("order", 200, 20, order)
	}
}

// BenchmarkPaper repeats the paper's comparison on the default backend.
func BenchmarkPaper(b *testing.B) {
	m := benchmark.PaperExample().Model(b)
	compressed, err := sbtd.Compress(b.Context(), m, nil)
	require.NoError(b, err)
	for _, c := range []struct {
		name   string
		model  *sbtd.Model
		method sbtd.Method
	}{
		{"direct", m, sbtd.Direct},
		{"compressed", m, sbtd.Compressed},
		{"already-compressed", compressed.Core, sbtd.Compressed},
	} {
		b.Run("method="+c.name, func(b *testing.B) {
			if c.method == sbtd.Direct && !*paperDirect {
				b.Skip("takes minutes: run 'make bench-paper'")
			}
			benchmark.Repeat(b, benchmark.Condition(b, c.model, &sbtd.Options{Method: c.method}))
		})
	}
}

// BenchmarkCondition compares the methods on small models of each kind.
func BenchmarkCondition(b *testing.B) {
	for _, c := range []struct {
		name  string
		model benchmark.Workload
	}{
		{"cp3-30x20x10", benchmark.CPD([]int{30, 20, 10}, 3, nil)},
		{"btd3-20x15x10", benchmark.BTD([]int{20, 15, 10}, 3, 2, 2, 2)},
		{"tt2-10x10x10x10", benchmark.Trains([]int{10, 10, 10, 10}, 2, 2, 2, 2)},
	} {
		for _, method := range []sbtd.Method{sbtd.Auto, sbtd.Direct, sbtd.Compressed, sbtd.Gram, sbtd.Iterative} {
			benchmark.EachBackend(b, fmt.Sprintf("model=%s/method=%s", c.name, method), func(b *testing.B, opts *sbtd.Options) {
				b.ReportAllocs()
				opts.Method = method
				benchmark.Repeat(b, benchmark.Condition(b, c.model.Model(b), opts))
			})
		}
	}
}

// BenchmarkTerracini forms Terracini matrices of about 400 MB, far beyond the
// caches, in turn with clearing the same buffer on one core.
func BenchmarkTerracini(b *testing.B) {
	for _, c := range []struct {
		name  string
		model benchmark.Workload
	}{
		{"cp3-60x50x40", benchmark.CPD([]int{60, 50, 40}, 3, nil)},
		{"btd2-50x40x40", benchmark.BTD([]int{50, 40, 40}, 2, 3, 3, 3)},
	} {
		benchmark.EachBackend(b, "model="+c.name, func(b *testing.B, opts *sbtd.Options) {
			m := c.model.Model(b)
			t, err := sbtd.Terracini(b.Context(), m, opts)
			require.NoError(b, err)
			seconds, fill := benchmark.Alternate(b,
				benchmark.Operation{Call: func() error { return sbtd.TerraciniTo(b.Context(), t, m, opts) }},
				benchmark.Operation{Call: func() error { clear(t.Data); return nil }})
			gigabytes := 8 * float64(len(t.Data)) / 1e9
			b.ReportMetric(gigabytes/seconds, "GB/s")
			b.ReportMetric(gigabytes/fill, "fill-GB/s")
		})
	}
}

// BenchmarkWorkspace compares Condition with a warm Workspace.
func BenchmarkWorkspace(b *testing.B) {
	m := benchmark.PaperExample().Model(b)
	benchmark.EachBackend(b, "workspace=none", func(b *testing.B, opts *sbtd.Options) {
		b.ReportAllocs()
		benchmark.Repeat(b, benchmark.Condition(b, m, opts))
	})
	benchmark.EachBackend(b, "workspace=reused", func(b *testing.B, opts *sbtd.Options) {
		b.ReportAllocs()
		var w sbtd.Workspace
		call := func() error {
			_, err := w.Condition(b.Context(), m, opts)
			return err
		}
		require.NoError(b, errors.Join(call(), call()))
		benchmark.Repeat(b, call)
	})
}

// BenchmarkBatch compares one worker with one on each core.
func BenchmarkBatch(b *testing.B) {
	for _, c := range []struct {
		name  string
		model benchmark.Workload
		count int
	}{
		{"cp3-265x371x7", benchmark.PaperExample(), 4096},
		{"cp20-200x200x200", benchmark.CPD(benchmark.Cube(200), 20, nil), 128},
	} {
		models := slices.Repeat([]*sbtd.Model{c.model.Model(b)}, c.count)
		for workers, name := range []string{0: "all", 1: "1"} {
			benchmark.EachBackend(b, "model="+c.name+"/workers="+name, func(b *testing.B, opts *sbtd.Options) {
				opts.Workers = workers
				benchmark.Repeat(b, func() error {
					for _, res := range sbtd.ConditionBatch(b.Context(), models, opts) {
						if res.Err != nil {
							return res.Err
						}
					}
					return nil
				})
				b.ReportMetric(float64(b.N*c.count)/b.Elapsed().Seconds(), "models/s")
			})
		}
	}
}
