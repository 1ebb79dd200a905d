package bench_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/sbtd"
)

// large is a data set of a CPD, drawn only if its benchmark runs. It returns the relative error of the truth too.
type large struct {
	name string
	rank int
	draw func(b *testing.B, rank int) (sbtd.Data, float64)
}

func dense(dims []int, cosine, noise, missing float64) func(*testing.B, int) (sbtd.Data, float64) {
	return func(b *testing.B, rank int) (sbtd.Data, float64) {
		truth := benchmark.CPD(dims, rank, benchmark.Collinear(cosine)).Model(b)
		x := measured{missing: missing}.measure(b, truth, noise, nil)
		return sbtd.Array{Dims: dims, Values: x.Data}, 1.01 * noise / math.Hypot(1, noise)
	}
}

var largeData = []large{
	{"200x200x200", 20, dense(benchmark.Cube(200), 0, 0.1, 0)},
	{"order5", 10, dense(hypercube(25, 5), 0, 0.1, 0)},
	{"collinear", 50, dense(benchmark.Cube(120), 0.9, 0.002, 0)},
	{"overcomplete", 150, dense(benchmark.Cube(100), 0, 0.1, 0)},
	{"holes", 5, dense([]int{265, 371, 7}, 0.5, 0.1, 0.1)},
	{"half", 10, dense(benchmark.Cube(150), 0, 0.1, 0.5)},
}

// BenchmarkData times one start of a fit, and the assessment of its model, in 300×300×300 matrix products. The
// memory is what each takes beside the data.
func BenchmarkData(b *testing.B) {
	for _, c := range largeData {
		benchmark.EachBackend(b, "data="+c.name, func(b *testing.B, opts *sbtd.Options) {
			var res sbtd.FitResult
			data, truthError := c.draw(b, c.rank)
			fit := func() (err error) {
				res, err = sbtd.FitData(b.Context(), data, sbtd.Spec(fmt.Sprint("cp:", c.rank)), &sbtd.FitOptions{Options: *opts})
				return err
			}
			require.NoError(b, fit())
			require.True(b, res.Stop == sbtd.Converged && res.RelError <= truthError, "%s at the error %g", res.Stop, res.RelError)
			for i, call := range []func() error{fit, func() error {
				_, err := sbtd.AssessData(b.Context(), data, res.Model, &sbtd.AssessOptions{Options: *opts})
				return err
			}} {
				b.Run("step="+[]string{"fit", "assess"}[i], func(b *testing.B) {
					peak := benchmark.PeakHeap(b, call)
					seconds, gemm := benchmark.Alternate(b, benchmark.Operation{Call: call}, benchmark.BareGemm(gemmSize)())
					b.ReportMetric(seconds/gemm, "dgemms")
					b.ReportMetric(peak, "peak-MB")
				})
			}
			if a, isDense := data.(sbtd.Array); isDense && *peer != "" {
				b.Run("step=tensorly", func(b *testing.B) { againstTensorLy(b, a, c.rank, res.RelError, fit) })
			}
		})
	}
}

var peer = flag.String("tensorly", "", "a Python that has TensorLy, whose fits BenchmarkData then times too")

// againstTensorLy reports how many of our fits one start of TensorLy takes to come near their error, or to give up.
func againstTensorLy(b *testing.B, a sbtd.Array, rank int, reached float64, fit func() error) {
	var values bytes.Buffer
	require.NoError(b, binary.Write(&values, binary.NativeEndian, a.Values))
	cmd := exec.CommandContext(b.Context(), *peer, "peer.py", fmt.Sprint(rank), fmt.Sprint(1.001*reached), fmt.Sprint(a.Dims))
	cmd.Stdin, cmd.Stderr = &values, os.Stderr
	out, err := cmd.Output()
	require.NoError(b, err)
	var seconds, relError float64
	_, err = fmt.Sscan(string(out), &seconds, &relError)
	require.NoError(b, err)
	for b.Loop() {
		require.NoError(b, fit())
	}
	b.ReportMetric(seconds/b.Elapsed().Seconds()*float64(b.N), "fits")
	b.ReportMetric(relError/reached, "x-error")
}
