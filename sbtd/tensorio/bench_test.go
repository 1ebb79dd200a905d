package tensorio_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// BenchmarkRead reads a CPD of rank 20 and size n³ in each format.
func BenchmarkRead(b *testing.B) {
	const rank = 20
	for _, n := range []int{2000, 20000} {
		run := func(format string, read func() (*sbtd.Model, error)) {
			b.Run(fmt.Sprintf("format=%s/n=%d", format, n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					_, err := read()
					require.NoError(b, err)
				}
			})
		}
		src, path := sbtdtest.NewSource(1), filepath.Join(b.TempDir(), "model.")
		m, err := sbtd.NewModel(src.CPD([]int{n, n, n}, rank)...)
		require.NoError(b, err)
		for _, f := range formats {
			require.NoError(b, tensorio.WriteModel(path+string(f), m))
			run(string(f), func() (*sbtd.Model, error) { return tensorio.ReadModel(path+string(f), nil) })
		}
		var text strings.Builder
		for range n {
			text.WriteString(strings.ReplaceAll(strings.Trim(fmt.Sprint(src.Vector(rank)), "[]"), " ", ",") + "\n")
		}
		csv := path + "csv"
		require.NoError(b, os.WriteFile(csv, []byte(text.String()), 0o600))
		run("csv", func() (*sbtd.Model, error) { return tensorio.ReadFactors([]string{csv, csv, csv}, nil) })
	}
}
