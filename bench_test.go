// Runs are named key=value/…, so that "benchstat -col /backend" or "-col /method"
// sets them side by side.

package terracini_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/sbtd"
)

var paperDirect = flag.Bool("direct", false, "let BenchmarkPaper run the direct method, which takes minutes")

func eachBackend(b *testing.B, name string, run func(*testing.B, *sbtd.Options)) {
	for _, be := range backend.Available() {
		b.Run(name+"/backend="+be.Info().Name, func(b *testing.B) { run(b, &sbtd.Options{Backend: be}) })
	}
}

func (w workload) model(b *testing.B) *sbtd.Model {
	m, err := w()
	require.NoError(b, err)
	return m
}

// toKappa goes from the arrays to κ, constructor included.
func (w workload) toKappa(b *testing.B, opts *sbtd.Options) func() error {
	ctx := b.Context()
	return func() error {
		m, err := w()
		if err == nil {
			_, err = sbtd.Condition(ctx, m, opts)
		}
		return err
	}
}

// condition goes from the finished model to κ.
func condition(b *testing.B, m *sbtd.Model, opts *sbtd.Options) func() error {
	ctx := b.Context()
	return func() error {
		_, err := sbtd.Condition(ctx, m, opts)
		return err
	}
}

// BenchmarkTargets times the default method against the singular values of a matrix
// the size of the compressed Terracini matrix, which the paper's Algorithm 1 cannot
// do without. At rank 300 that matrix would fill 58 TB, so the time is counted in
// 300×300×300 matrix products.
func BenchmarkTargets(b *testing.B) {
	for _, c := range []struct {
		name     string
		model    workload
		baseline func() operation
	}{
		{"cp3-265x371x7", paperExample(), bareSVD(27, 21)},
		{"cp10-200x200x200", cpd(cube(200), 10, nil), bareSVD(1000, 280)},
		{"cp20-200x200x200", cpd(cube(200), 20, nil), bareSVD(8000, 1160)},
		{"cp20-collinear", cpd(cube(200), 20, collinear(0.9)), bareSVD(8000, 1160)},
		{"cp20-close-pair", cpd(cube(200), 20, closePair(1e-3)), bareSVD(8000, 1160)},
		{"btd6-60x40x40", btd([]int{60, 40, 40}, 6, 3, 3, 3), bareSVD(5832, 972)},
	} {
		eachBackend(b, "model="+c.name, func(b *testing.B, opts *sbtd.Options) {
			seconds, svd := alternate(b, operation{call: c.model.toKappa(b, opts)}, c.baseline())
			b.ReportMetric(svd/seconds, "speedup")
		})
	}
	eachBackend(b, "model=cp300-1000x1000x1000", func(b *testing.B, opts *sbtd.Options) {
		call := cpd(cube(1000), 300, nil).toKappa(b, opts)
		peak := peakHeap(b, call)
		seconds, gemm := alternate(b, operation{call: call}, bareGemm(300)())
		b.ReportMetric(seconds/gemm, "dgemms")
		b.ReportMetric(peak, "peak-MB")
	})
}

// BenchmarkScaling grows the size n, the rank and the order of a CPD in turn.
func BenchmarkScaling(b *testing.B) {
	run := func(grows string, n, rank, order int) {
		eachBackend(b, fmt.Sprintf("grows=%s/n=%d/rank=%d/order=%d", grows, n, rank, order), func(b *testing.B, opts *sbtd.Options) {
			call := cpd(slices.Repeat([]int{n}, order), rank, nil).toKappa(b, opts)
			peak := peakHeap(b, call)
			repeat(b, call)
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
	m := paperExample().model(b)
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
			repeat(b, condition(b, c.model, &sbtd.Options{Method: c.method}))
		})
	}
}

// BenchmarkCondition compares the methods on small models of each kind.
func BenchmarkCondition(b *testing.B) {
	for _, c := range []struct {
		name  string
		model workload
	}{
		{"cp3-30x20x10", cpd([]int{30, 20, 10}, 3, nil)},
		{"btd3-20x15x10", btd([]int{20, 15, 10}, 3, 2, 2, 2)},
		{"tt2-10x10x10x10", trains([]int{10, 10, 10, 10}, 2, 2, 2, 2)},
	} {
		for _, method := range []sbtd.Method{sbtd.Auto, sbtd.Direct, sbtd.Compressed, sbtd.Gram, sbtd.Iterative} {
			eachBackend(b, fmt.Sprintf("model=%s/method=%s", c.name, method), func(b *testing.B, opts *sbtd.Options) {
				b.ReportAllocs()
				opts.Method = method
				repeat(b, condition(b, c.model.model(b), opts))
			})
		}
	}
}

// BenchmarkTerracini forms Terracini matrices of about 400 MB, far beyond the
// caches, in turn with clearing the same buffer on one core.
func BenchmarkTerracini(b *testing.B) {
	for _, c := range []struct {
		name  string
		model workload
	}{
		{"cp3-60x50x40", cpd([]int{60, 50, 40}, 3, nil)},
		{"btd2-50x40x40", btd([]int{50, 40, 40}, 2, 3, 3, 3)},
	} {
		eachBackend(b, "model="+c.name, func(b *testing.B, opts *sbtd.Options) {
			m := c.model.model(b)
			t, err := sbtd.Terracini(b.Context(), m, opts)
			require.NoError(b, err)
			seconds, fill := alternate(b,
				operation{call: func() error { return sbtd.TerraciniTo(b.Context(), t, m, opts) }},
				operation{call: func() error { clear(t.Data); return nil }})
			gigabytes := 8 * float64(len(t.Data)) / 1e9
			b.ReportMetric(gigabytes/seconds, "GB/s")
			b.ReportMetric(gigabytes/fill, "fill-GB/s")
		})
	}
}

// BenchmarkWorkspace compares Condition with a warm Workspace.
func BenchmarkWorkspace(b *testing.B) {
	m := paperExample().model(b)
	eachBackend(b, "workspace=none", func(b *testing.B, opts *sbtd.Options) {
		b.ReportAllocs()
		repeat(b, condition(b, m, opts))
	})
	eachBackend(b, "workspace=reused", func(b *testing.B, opts *sbtd.Options) {
		b.ReportAllocs()
		var w sbtd.Workspace
		call := func() error {
			_, err := w.Condition(b.Context(), m, opts)
			return err
		}
		require.NoError(b, errors.Join(call(), call()))
		repeat(b, call)
	})
}

// BenchmarkBatch compares one worker with one on each core.
func BenchmarkBatch(b *testing.B) {
	for _, c := range []struct {
		name  string
		model workload
		count int
	}{
		{"cp3-265x371x7", paperExample(), 4096},
		{"cp20-200x200x200", cpd(cube(200), 20, nil), 128},
	} {
		models := slices.Repeat([]*sbtd.Model{c.model.model(b)}, c.count)
		for workers, name := range []string{0: "all", 1: "1"} {
			eachBackend(b, "model="+c.name+"/workers="+name, func(b *testing.B, opts *sbtd.Options) {
				opts.Workers = workers
				repeat(b, func() error {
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

// BenchmarkFit fits a CPD with 1% noise from one start, with and without compression.
func BenchmarkFit(b *testing.B) {
	for _, c := range []struct {
		name    string
		dims    []int
		rank    int
		missing float64
	}{
		{"cp10-200x200x200", cube(200), 10, 0},
		{"cp4-268x53x7-missing", []int{268, 53, 7}, 4, 0.04},
	} {
		src := source()
		x, err := sbtd.Full(b.Context(), cpd(c.dims, c.rank, collinear(0.5)).model(b), nil)
		require.NoError(b, err)
		noise := 0.01 * floats.Norm(x.Data, 2) / math.Sqrt(float64(len(x.Data)))
		for i := range x.Data {
			if x.Data[i] += noise * src.NormFloat64(); src.Float64() < c.missing {
				x.Data[i] = math.NaN()
			}
		}
		for _, compress := range []bool{true, false} {
			eachBackend(b, fmt.Sprintf("model=%s/compress=%t", c.name, compress), func(b *testing.B, opts *sbtd.Options) {
				var res sbtd.FitResult
				repeat(b, func() (err error) {
					res, err = sbtd.Fit(b.Context(), x, sbtd.Spec(fmt.Sprint("cp:", c.rank)), &sbtd.FitOptions{Options: *opts, NoCompression: !compress})
					return err
				})
				b.ReportMetric(res.RelError, "rel-error")
			})
		}
	}
}
