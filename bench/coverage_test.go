package bench_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

// BenchmarkCoverage measures how often the 95% intervals hold the truth, and how often the verdict is well determined.
func BenchmarkCoverage(b *testing.B) {
	const truths, runs = 4, 25
	usual := []int{20, 24, 10}
	for _, c := range []struct {
		name string
		sbtdtest.Study
	}{
		{"even", sbtdtest.Study{Dims: usual}},
		{"proportional", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Proportional}},
		{"by-sample", sbtdtest.Study{Dims: usual, Noise: sbtdtest.BySample}},
		{"heavy-tails", sbtdtest.Study{Dims: usual, Noise: sbtdtest.HeavyTails}},
		{"outliers", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Outliers}},
		{"counts", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Poisson}},
		{"weights-holes", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Weighted | sbtdtest.Holes}},
		{"nonnegative", sbtdtest.Study{Dims: usual, Width: 0.3, Nonnegative: true}},
		{"collinear", sbtdtest.Study{Dims: usual, Width: 1, Noise: sbtdtest.Shot}},
		{"smooth", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Smooth}},
		{"smooth-6", sbtdtest.Study{Dims: []int{6, 24, 10}, Noise: sbtdtest.Smooth | sbtdtest.Proportional}},
		{"smooth-white", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Smooth | sbtdtest.White}},
		{"smooth-holes", sbtdtest.Study{Dims: usual, Noise: sbtdtest.Smooth | sbtdtest.Holes}},
		{"smooth-order5", sbtdtest.Study{Dims: []int{12, 8, 6, 6, 5}, Noise: sbtdtest.Smooth}},
		{"unfitted-2%", sbtdtest.Study{Dims: usual, Unfitted: 0.02}},
		{"unfitted-20%", sbtdtest.Study{Dims: usual, Unfitted: 0.2}},
	} {
		for _, c.Samples = range []bool{false, true} {
			b.Run(fmt.Sprintf("noise=%s/samples=%v", c.name, c.Samples), func(b *testing.B) {
				c.Rank = 3
				shares := map[string]float64{}
				for seed := range uint64(truths) {
					found := c.Run(b, seed, runs, sbtd.Options{})
					for unit, share := range map[string]float64{"scores-%": found.Scores, "others-%": found.Others, "trusted-%": found.Trusted, "term-%": found.Term} {
						shares[unit] += 100 * share / truths
					}
				}
				for unit, share := range shares {
					b.ReportMetric(math.Round(share), unit)
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
