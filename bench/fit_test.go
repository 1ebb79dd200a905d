package bench_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/sbtd"
)

// BenchmarkFit fits a CPD with 1% noise from one start, with and without compression.
func BenchmarkFit(b *testing.B) {
	for _, c := range []struct {
		name    string
		dims    []int
		rank    int
		missing float64
	}{
		{"cp10-200x200x200", benchmark.Cube(200), 10, 0},
		{"cp4-268x53x7-missing", []int{268, 53, 7}, 4, 0.04},
	} {
		src := benchmark.Source()
		x, err := sbtd.Full(b.Context(), benchmark.CPD(c.dims, c.rank, benchmark.Collinear(0.5)).Model(b), nil)
		require.NoError(b, err)
		noise := 0.01 * floats.Norm(x.Data, 2) / math.Sqrt(float64(len(x.Data)))
		for i := range x.Data {
			if x.Data[i] += noise * src.NormFloat64(); src.Float64() < c.missing {
				x.Data[i] = math.NaN()
			}
		}
		for _, compress := range []bool{true, false} {
			benchmark.EachBackend(b, fmt.Sprintf("model=%s/compress=%t", c.name, compress), func(b *testing.B, opts *sbtd.Options) {
				var res sbtd.FitResult
				benchmark.Repeat(b, func() (err error) {
					res, err = sbtd.Fit(b.Context(), x, sbtd.Spec(fmt.Sprint("cp:", c.rank)), &sbtd.FitOptions{Options: *opts, NoCompression: !compress})
					return err
				})
				b.ReportMetric(res.RelError, "rel-error")
			})
		}
	}
}
