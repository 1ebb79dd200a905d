package bench_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// BenchmarkCoverage measures how often the 95% intervals hold the truth, in all runs and in those that are trusted:
// whose verdict is well determined.
func BenchmarkCoverage(b *testing.B) {
	type study = sbtdtest.Study
	order4, order5, table := []int{14, 10, 8, 6}, []int{12, 8, 6, 6, 5}, []int{40, 40, 30}
	blocks := func(s sbtdtest.Source, dims []int) []sbtd.Term {
		return []sbtd.Term{s.Tucker(dims, 2, 2, 2), s.LL1(dims, 2)}
	}
	peaks := func(s sbtdtest.Source, dims []int) (terms []sbtd.Term) {
		f := study{Dims: dims, Rank: 4}.Truth(s)
		for r := 0; r < 4; r += 2 {
			core := kernels.Tensor{Dims: []int{1, 2, 2}, Data: []float64{1, 0, 0, 1}}
			terms = append(terms, sbtd.Tucker{Core: core, Factors: []mat.Matrix{f[0].Slice(0, dims[0], r, r+1), f[1].Slice(0, dims[1], r, r+2), f[2].Slice(0, dims[2], r, r+2)}})
		}
		return terms
	}
	for _, c := range []struct {
		name string
		study
	}{
		{"even", study{}},
		{"proportional", study{Noise: sbtdtest.Proportional}},
		{"by-sample", study{Noise: sbtdtest.BySample}},
		{"heavy-tails", study{Noise: sbtdtest.HeavyTails}},
		{"outliers", study{Noise: sbtdtest.Outliers}},
		{"spikes", study{Noise: sbtdtest.Spikes}},
		{"counts", study{Noise: sbtdtest.Poisson}},
		{"counts-20", study{Noise: sbtdtest.Poisson, Mean: 20}},
		{"counts-own-weights", study{Noise: sbtdtest.Poisson | sbtdtest.SelfWeighted, Mean: 20}},
		{"counts-list", study{Dims: table, Noise: sbtdtest.Poisson | sbtdtest.Listed, Mean: 0.5, Width: 0.1}},
		{"counts-list-bounds", study{Dims: table, Noise: sbtdtest.Poisson | sbtdtest.Listed, Mean: 1, Width: 0.15, Nonnegative: true}},
		{"weights-holes", study{Noise: sbtdtest.Weighted | sbtdtest.Holes}},
		{"wrong-weights", study{Noise: sbtdtest.Misweighted | sbtdtest.Proportional}},
		{"missing-blocks", study{Noise: sbtdtest.Blocks | sbtdtest.Shot}},
		{"nonnegative", study{Width: 0.3, Nonnegative: true}},
		{"collinear", study{Width: 1, Noise: sbtdtest.Shot}},
		{"collinear-scores", study{Alike: 2, Noise: sbtdtest.Proportional}},
		{"order4", study{Dims: order4, Noise: sbtdtest.Proportional}},
		{"order5", study{Dims: order5, Noise: sbtdtest.Proportional | sbtdtest.Holes}},
		{"smooth", study{Noise: sbtdtest.Smooth}},
		{"smooth-6", study{Dims: []int{6, 24, 10}, Noise: sbtdtest.Smooth | sbtdtest.Proportional}},
		{"smooth-white", study{Noise: sbtdtest.Smooth | sbtdtest.White}},
		{"smooth-holes", study{Noise: sbtdtest.Smooth | sbtdtest.Holes}},
		{"smooth-missing-blocks", study{Noise: sbtdtest.Smooth | sbtdtest.Blocks}},
		{"smooth-weights", study{Noise: sbtdtest.Smooth | sbtdtest.Weighted}},
		{"smooth-wrong-weights", study{Noise: sbtdtest.Smooth | sbtdtest.Misweighted}},
		{"smooth-outliers", study{Noise: sbtdtest.Smooth | sbtdtest.Outliers}},
		{"smooth-collinear", study{Noise: sbtdtest.Smooth, Width: 0.8}},
		{"smooth-order4", study{Dims: order4, Noise: sbtdtest.Smooth | sbtdtest.White}},
		{"smooth-order5", study{Dims: order5, Noise: sbtdtest.Smooth}},
		{"unfitted-1%", study{Unfitted: 0.01}},
		{"unfitted-2%", study{Unfitted: 0.02}},
		{"unfitted-5%", study{Unfitted: 0.05}},
		{"unfitted-20%", study{Unfitted: 0.2}},
		{"unfitted-100%", study{Unfitted: 1}},
		{"unfitted-smooth", study{Unfitted: 0.2, Noise: sbtdtest.Smooth}},
		{"unfitted-holes", study{Unfitted: 0.1, Noise: sbtdtest.Weighted | sbtdtest.Holes}},
		{"unfitted-order4", study{Dims: order4, Unfitted: 0.05}},
		{"blocks", study{Terms: blocks, Noise: sbtdtest.Proportional | sbtdtest.Misweighted}},
		{"blocks-missing", study{Terms: blocks, Noise: sbtdtest.Blocks | sbtdtest.Outliers}},
		{"blocks-smooth", study{Terms: blocks, Noise: sbtdtest.Smooth}},
		{"blocks-peaks-unfitted", study{Terms: peaks, Unfitted: 0.1}},
		{"blocks-peaks", study{Terms: peaks, Noise: sbtdtest.Proportional}},
		{"blocks-peaks-smooth", study{Terms: peaks, Noise: sbtdtest.Smooth | sbtdtest.White}},
		{"blocks-unfitted", study{Terms: blocks, Unfitted: 0.2}},
	} {
		for _, c.Samples = range []bool{false, true} {
			b.Run(fmt.Sprintf("noise=%s/samples=%v", c.name, c.Samples), func(b *testing.B) {
				if c.Rank = 3; c.Dims == nil {
					c.Dims = []int{20, 24, 10}
				}
				all, trusted := c.Run(b, 25, sbtd.Options{}, 0, 1, 2, 3)
				for unit, share := range map[string]float64{
					"scores": all.Scores, "others": all.Others, "term": all.Term, "trusted": all.Trusted,
					"trusted-scores": trusted.Scores, "trusted-others": trusted.Others, "trusted-term": trusted.Term,
				} {
					if !math.IsNaN(share) {
						b.ReportMetric(math.Round(100*share), unit+"-%")
					}
				}
				b.ReportMetric(0, "ns/op")
			})
		}
	}
}
