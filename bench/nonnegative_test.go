package bench_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

// sparse returns a CPD whose factors are uniform between 0 and 1, but for 30% of zeros.
func (c measured) sparse(b *testing.B) *sbtd.Model {
	src, terms := sbtdtest.NewSource(1), make([]sbtd.Term, c.rank)
	for r := range terms {
		vectors := make([][]float64, len(c.dims))
		for d, n := range c.dims {
			for range n {
				vectors[d] = append(vectors[d], max(0, src.Float64()-0.3)/0.7)
			}
		}
		terms[r] = sbtd.Rank1{Weight: 1, Vectors: vectors}
	}
	m, err := sbtd.NewModel(terms...)
	require.NoError(b, err)
	return m
}

// BenchmarkNonnegative times a non-negative start against an unconstrained one. The ratio
// should be at most 3, and the aim is 1.
func BenchmarkNonnegative(b *testing.B) {
	for _, c := range measurements {
		benchmark.EachBackend(b, "size="+c.name, func(b *testing.B, opts *sbtd.Options) {
			x := c.measure(b, c.sparse(b), measuredNoise, opts)
			start := func(modes ...int) benchmark.Operation {
				return benchmark.Operation{Call: func() error {
					res, err := sbtd.Fit(b.Context(), x, c.spec, &sbtd.FitOptions{Options: *opts, Nonnegative: modes})
					if err == nil && (res.Stop != sbtd.Converged || res.RelError > 1.01*measuredNoise) {
						b.Fatalf("bounds on %v: %s at the error %g", modes, res.Stop, res.RelError)
					}
					return err
				}}
			}
			seconds, freeSeconds := benchmark.Alternate(b, start(0, 1, 2), start())
			b.ReportMetric(seconds/freeSeconds, "fits")
		})
	}
}
