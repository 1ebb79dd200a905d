package bench_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// measured is a random CPD with 5% noise and a share of its entries missing. Mode 0 holds the samples.
type measured struct {
	name    string
	dims    []int
	rank    int
	spec    sbtd.Spec
	missing float64
}

var measurements = []measured{
	{"268x53x7", []int{268, 53, 7}, 4, "cp:4", 0.04},
	{"265x371x7", []int{265, 371, 7}, 5, "cp:5", 0.1},
	{"200x200x200", []int{200, 200, 200}, 20, "cp:20", 0},
}

const measuredNoise = 0.05

// measure returns the tensor of truth with the noise and the gaps.
func (c measured) measure(b *testing.B, truth *sbtd.Model, noise float64, opts *sbtd.Options) kernels.Tensor {
	src := sbtdtest.NewSource(2)
	x, err := sbtd.Full(b.Context(), truth, opts)
	require.NoError(b, err)
	deviation := noise * floats.Norm(x.Data, 2) / math.Sqrt(float64(len(x.Data)))
	for at := range x.Data {
		x.Data[at] += deviation * src.NormFloat64()
		if src.Float64() < c.missing {
			x.Data[at] = math.NaN()
		}
	}
	return x
}

// eachFit runs a benchmark on the data of each size, and the minimum next to the terms that made it. Their
// columns are nearly orthogonal, which a fit finds in a few steps, or overlap as spectra do.
func eachFit(b *testing.B, run func(b *testing.B, c measured, x kernels.Tensor, m *sbtd.Model, opts *sbtd.Options)) {
	for _, c := range measurements {
		for _, cosine := range []float64{0, 0.9} {
			benchmark.EachBackend(b, fmt.Sprintf("size=%s/cosine=%g", c.name, cosine), func(b *testing.B, opts *sbtd.Options) {
				truth := benchmark.CPD(c.dims, c.rank, benchmark.Collinear(cosine)).Model(b)
				x := c.measure(b, truth, measuredNoise, opts)
				fit, err := sbtd.FitFrom(b.Context(), x, truth, &sbtd.FitOptions{Options: *opts})
				require.NoError(b, err)
				run(b, c, x, fit.Model, opts)
			})
		}
	}
}

// jackknife assesses m with the samples in mode 0, and fails unless every figure is given.
func jackknife(b *testing.B, x kernels.Tensor, m *sbtd.Model, opts *sbtd.Options) benchmark.Operation {
	return benchmark.Operation{Call: func() error {
		a, err := sbtd.Assess(b.Context(), x, m, &sbtd.AssessOptions{Options: *opts, Jackknife: true})
		if err == nil && (a.Status != sbtd.Minimum || a.Withheld != "") {
			b.Fatalf("the status is %s: %s", a.Status, a.Withheld)
		}
		return err
	}}
}

// BenchmarkAssess times an assessment with the jackknife against one start of a fit. The
// ratio should be at most 3, and the aim is 0.5.
func BenchmarkAssess(b *testing.B) {
	eachFit(b, func(b *testing.B, c measured, x kernels.Tensor, m *sbtd.Model, opts *sbtd.Options) {
		seconds, fitSeconds := benchmark.Alternate(b, jackknife(b, x, m, opts), benchmark.Operation{Call: func() error {
			_, err := sbtd.Fit(b.Context(), x, c.spec, &sbtd.FitOptions{Options: *opts})
			return err
		}})
		b.ReportMetric(seconds/fitSeconds, "fits")
	})
}

// BenchmarkJackknife times the same against refits from the model that each leave out a
// sample. It times a few, and scales to all. The speedup should be at least 100.
func BenchmarkJackknife(b *testing.B) {
	eachFit(b, func(b *testing.B, c measured, x kernels.Tensor, m *sbtd.Model, opts *sbtd.Options) {
		var (
			rest   kernels.Tensor
			start  *sbtd.Model
			sample int
		)
		seconds, refitSeconds := benchmark.Alternate(b, jackknife(b, x, m, opts), benchmark.Operation{
			Prepare: func() {
				sample = (sample + 1) % c.dims[0]
				rest, start = withoutSample(b, x, m, sample)
			},
			Call: func() error {
				_, err := sbtd.FitFrom(b.Context(), rest, start, &sbtd.FitOptions{Options: *opts})
				return err
			},
		})
		b.ReportMetric(float64(c.dims[0])*refitSeconds/seconds, "speedup")
	})
}

// withoutSample removes a slice of mode 0 from a tensor and its CPD. To mark it as missing
// would slow the refits of complete data.
func withoutSample(b *testing.B, x kernels.Tensor, m *sbtd.Model, sample int) (kernels.Tensor, *sbtd.Model) {
	rest := kernels.Tensor{Dims: slices.Clone(x.Dims), Data: make([]float64, 0, len(x.Data))}
	rest.Dims[0]--
	for fibre := range slices.Chunk(x.Data, x.Dims[0]) {
		rest.Data = append(append(rest.Data, fibre[:sample]...), fibre[sample+1:]...)
	}
	terms := m.Terms()
	for _, t := range terms {
		vectors := t.(sbtd.Rank1).Vectors
		vectors[0] = slices.Delete(vectors[0], sample, sample+1)
	}
	start, err := sbtd.NewModel(terms...)
	require.NoError(b, err)
	return rest, start
}
