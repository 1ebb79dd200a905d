package bench_test

import (
	"fmt"
	"io"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/format/npy"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/atomicfile"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// BenchmarkProject times the scores of 10,000 samples of the sugar data's size, in readings of their .npz file.
func BenchmarkProject(b *testing.B) {
	dims := []int{10000, 53, 7}
	for _, missing := range []float64{0, 0.04} {
		benchmark.EachBackend(b, fmt.Sprint("missing=", missing), func(b *testing.B, opts *sbtd.Options) {
			m, path := measured{dims: dims, rank: 4}.sparse(b), filepath.Join(b.TempDir(), "new.npz")
			x := []value.Field{{Name: "x", Value: value.Array(measured{missing: missing}.measure(b, m, 0.05, nil))}}
			require.NoError(b, atomicfile.Write(path, func(w io.Writer) error { return npy.WriteArchive(w, x) }))
			var d tensorio.Data
			seconds, reading := benchmark.Alternate(b, benchmark.Operation{Call: func() error {
				_, err := sbtd.Project(b.Context(), d.Stored, m, &sbtd.ProjectOptions{Options: *opts, Nonnegative: []int{0}})
				return err
			}}, benchmark.Operation{Call: func() (err error) {
				d, err = tensorio.ReadData([]string{path}, &tensorio.Options{AsStored: true})
				return err
			}})
			b.ReportMetric(seconds/reading, "readings")
		})
	}
}
