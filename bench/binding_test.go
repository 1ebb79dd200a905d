package bench_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
)

var caller = flag.String("caller", "", "the shell command that makes the calls of BenchmarkBinding in another language")

// BenchmarkBinding times the paper's example from another language, in turn with the same call from Go.
// The caller reads the factors, column by column. It answers each further byte with the mean seconds
// of a call in one turn.
func BenchmarkBinding(b *testing.B) {
	if *caller == "" {
		b.Skip("run 'make bench-c' or 'make bench-python'")
	}
	other := exec.Command("sh", "-c", *caller)
	other.Stderr = os.Stderr
	in, err := other.StdinPipe()
	require.NoError(b, err)
	out, err := other.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, other.Start())

	inGo := benchmark.Operation{Call: benchmark.CPD([]int{265, 371, 7}, 3, func(_ sbtdtest.Source, a kernels.Matrix) {
		require.NoError(b, binary.Write(in, binary.NativeEndian, a.Data))
	}).ToKappa(b, nil)}
	turn := func() (seconds, goSeconds float64) {
		_, err := fmt.Fprintln(in)
		require.NoError(b, err)
		_, err = fmt.Fscanln(out, &seconds)
		require.NoError(b, err)
		return seconds, inGo.Turn(b, benchmark.TurnLength)
	}

	turn()
	var seconds, goSeconds, turns float64
	for b.Loop() {
		theirs, ours := turn()
		seconds, goSeconds, turns = seconds+theirs, goSeconds+ours, turns+1
	}
	b.ReportMetric(1e9*seconds/turns, "ns/op")
	b.ReportMetric(1e9*goSeconds/turns, "baseline-ns")
	b.ReportMetric(seconds/goSeconds, "ratio")
	require.NoError(b, in.Close())
	require.NoError(b, other.Wait())
}
