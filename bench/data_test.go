package bench_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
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

// listed draws that many entries. With AbsentMissing they are noisy entries of a CPD. With AbsentZero they are events
// of a mixture, each term of which favours a few indices of each mode; its error is not known, and given as 1.
func listed(dims []int, count int, absent sbtd.Absent) func(*testing.B, int) (sbtd.Data, float64) {
	return func(_ *testing.B, rank int) (sbtd.Data, float64) {
		const noise = 0.1
		s := sbtdtest.NewSource(1)
		e := sbtd.Entries{Dims: dims, Indices: make([][]int, len(dims)), Absent: absent, SumRepeats: true}
		factors, seen := make([][]float64, len(dims)), map[[3]int]bool{}
		for d, n := range dims {
			factors[d] = s.Vector(n * rank)
		}
		for k := 0; len(e.Values) < count; k++ {
			index, terms, value := [3]int{}, slices.Repeat([]float64{1}, rank), 1.0
			for d, n := range dims {
				if index[d] = s.IntN(n); absent == sbtd.AbsentZero {
					index[d] = (int(math.Pow(float64(n), float64(index[d])/float64(n))) + k%rank*(n/rank)) % n
				}
				floats.Mul(terms, factors[d][index[d]*rank:][:rank])
			}
			if absent == sbtd.AbsentMissing {
				if seen[index] {
					continue
				}
				seen[index], value = true, floats.Sum(terms)+noise*math.Sqrt(float64(rank))*s.Vector(1)[0]
			}
			for d, i := range index {
				e.Indices[d] = append(e.Indices[d], i)
			}
			e.Values = append(e.Values, value)
		}
		if absent == sbtd.AbsentZero {
			return e, 1
		}
		return e, 1.05 * noise
	}
}

var largeData = []large{
	{"200x200x200", 20, dense(benchmark.Cube(200), 0, 0.1, 0)},
	{"order5", 10, dense(hypercube(25, 5), 0, 0.1, 0)},
	{"collinear", 50, dense(benchmark.Cube(120), 0.9, 0.002, 0)},
	{"overcomplete", 150, dense(benchmark.Cube(100), 0, 0.1, 0)},
	{"holes", 5, dense([]int{265, 371, 7}, 0.5, 0.1, 0.1)},
	{"half", 10, dense(benchmark.Cube(150), 0, 0.1, 0.5)},
	{"completion", 10, listed(benchmark.Cube(300), 27e4, sbtd.AbsentMissing)},
	{"completion-x10", 10, listed([]int{3000, 3000, 300}, 27e5, sbtd.AbsentMissing)},
	{"counts", 10, listed([]int{2000, 2000, 500}, 5e5, sbtd.AbsentZero)},
	{"counts-x10", 10, listed([]int{20000, 20000, 5000}, 5e6, sbtd.AbsentZero)},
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
