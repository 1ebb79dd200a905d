package bench_test

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/benchmark"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

const (
	sweepMemory = 2 << 30
	// autoPatience ends a run of Auto, so that one cliff does not hold up the sweep.
	autoPatience = 10 * time.Second
	// A forced method is stopped after forcedPatience times the best time so far, since
	// it cannot win. leastPatience is above the resolution of a timer.
	forcedPatience = 1.5
	leastPatience  = 5 * time.Millisecond
	// A call is repeated for timingLength, and the least time counts. The first call of a method faults
	// in its memory, so one that is shorter than coldLength is always repeated.
	timingLength, coldLength = 40 * time.Millisecond, 200 * time.Millisecond
	// worstShown is the length of the lists of outliers.
	worstShown = 8
	// gemmSize is that of the matrix product that is the unit of time.
	gemmSize  = 300
	gemmFlops = 2 * gemmSize * gemmSize * gemmSize
)

// job is a model, drawn only if its benchmark runs, and whether κ per term is asked for.
type job struct {
	name  string
	terms bool
	draw  func() benchmark.Workload
}

func (j job) String() string { return fmt.Sprintf("model=%s/terms=%t", j.name, j.terms) }

// BenchmarkWorkloads times models that are hard in one way each, in 300×300×300 matrix
// products. Reading the arrays into a Model is not counted.
func BenchmarkWorkloads(b *testing.B) {
	pair, balanced := benchmark.ClosePair(1e-3), tree(sbtdtest.Balanced)
	for _, j := range []job{
		{"cp50", true, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(200), 50, nil) }},
		{"cp100", true, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(300), 100, nil) }},
		{"cp300", false, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(1000), 300, nil) }},
		{"cp40-positive", true, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(200), 40, positive) }},
		{"cp50-collinear", false, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(200), 50, benchmark.Collinear(0.99)) }},
		{"cp30-close-pair", true, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(200), 30, pair) }},
		{"cp50-close-pair", false, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(200), 50, pair) }},
		{"cp150-close-pair", false, func() benchmark.Workload { return benchmark.CPD(benchmark.Cube(300), 150, pair) }},
		{"cp6-order8-close-pair", true, func() benchmark.Workload { return benchmark.CPD(hypercube(10, 8), 6, pair) }},
		{"cp8-order8-close-pair", false, func() benchmark.Workload { return benchmark.CPD(hypercube(12, 8), 8, pair) }},
		{"cp4-order16-close-pair", false, func() benchmark.Workload { return benchmark.CPD(hypercube(6, 16), 4, pair) }},
		{"btd10-rank10", false, func() benchmark.Workload { return benchmark.BTD(benchmark.Cube(200), 10, 10, 10, 10) }},
		{"tt3-order6", false, func() benchmark.Workload { return nearby(train, 10, 6, 3, 3, 0.3) }},
		{"tt4-order20", false, func() benchmark.Workload { return nearby(train, 4, 20, 3, 4, 0.15) }},
		{"tt3-order24", true, func() benchmark.Workload { return nearby(train, 3, 24, 2, 3, 0.1) }},
		{"tt3-order64", false, func() benchmark.Workload { return nearby(train, 3, 64, 2, 3, 0.1) }},
		{"tt2-order24-close-pair", false, func() benchmark.Workload { return nearby(train, 2, 24, 2, 2, 1e-3) }},
		{"tree3-order32", false, func() benchmark.Workload { return nearby(balanced, 4, 32, 2, 3, 0.1) }},
	} {
		benchmark.EachBackend(b, j.String(), func(b *testing.B, opts *sbtd.Options) {
			opts.Terms, opts.MaxMemory = j.terms, sweepMemory
			seconds, gemm := benchmark.Alternate(b, benchmark.Operation{Call: benchmark.Condition(b, j.draw().Model(b), opts)}, benchmark.BareGemm(gemmSize)())
			b.ReportMetric(seconds/gemm, "dgemms")
		})
	}
}

// cpdJobs varies the size n, rank, order, gap and cosine of a CPD.
func cpdJobs(terms bool) (jobs []job) {
	add := func(n, rank, order int, variant string, edit func(sbtdtest.Source, kernels.Matrix)) {
		name := fmt.Sprintf("cp%d-n%d-order%d%s", rank, n, order, variant)
		jobs = append(jobs, job{name, terms, func() benchmark.Workload { return benchmark.CPD(hypercube(n, order), rank, edit) }})
	}
	for _, rank := range []int{3, 10, 25, 60} {
		add(200, rank, 3, "", nil)
		add(200, rank, 3, "-cosine0.9", benchmark.Collinear(0.9))
		add(200, rank, 3, "-gap0.001", benchmark.ClosePair(1e-3))
	}
	for _, gap := range []float64{0.3, 3e-2, 1e-4, 0} {
		add(100, 20, 3, fmt.Sprint("-gap", gap), benchmark.ClosePair(gap))
	}
	for _, cosine := range []float64{0.5, 0.99, 0.999} {
		add(100, 20, 3, fmt.Sprint("-cosine", cosine), benchmark.Collinear(cosine))
	}
	for _, order := range []int{4, 8, 16} {
		add(10, 6, order, "-positive", positive)
		add(10, 6, order, "-gap0.001", benchmark.ClosePair(1e-3))
	}
	add(12, 30, 3, "", nil)
	add(4, 20, 6, "", nil)
	add(10000, 10, 3, "", nil)
	return jobs
}

// tuckerJobs varies the number and the size of dense cores.
func tuckerJobs(terms bool) (jobs []job) {
	for _, c := range []struct {
		count, n int
		ranks    []int
	}{
		{3, 20, benchmark.Cube(2)}, {20, 100, benchmark.Cube(2)}, {6, 60, benchmark.Cube(4)}, {4, 100, benchmark.Cube(8)}, {5, 12, benchmark.Cube(3)},
		{10, 100, []int{4, 4, 1}}, {3, 12, hypercube(3, 4)}, {3, 8, hypercube(2, 7)},
	} {
		name := fmt.Sprintf("btd%d-n%d-order%d-rank%d", c.count, c.n, len(c.ranks), c.ranks[0])
		jobs = append(jobs, job{name, terms, func() benchmark.Workload { return benchmark.BTD(hypercube(c.n, len(c.ranks)), c.count, c.ranks...) }})
	}
	block := func(a sbtdtest.Aligned, rank int) sbtd.Term { return a.Tucker(rank, 0, 1, 2) }
	for _, gap := range []float64{0.1, 1e-3} {
		name := fmt.Sprint("btd2-n30-order3-rank4-gap", gap)
		jobs = append(jobs, job{name, terms, func() benchmark.Workload { return nearby(block, 30, 3, 4, 2, gap) }})
	}
	return jobs
}

// networkJobs varies the order, rank and gap of trains and trees, and mixes the kinds.
func networkJobs(terms bool) (jobs []job) {
	add := func(kind string, draw shape, n, order, rank, count int, gap float64) {
		name := fmt.Sprintf("%s%d-n%d-order%d-rank%d-gap%g", kind, count, n, order, rank, gap)
		jobs = append(jobs, job{name, terms, func() benchmark.Workload { return nearby(draw, n, order, rank, count, gap) }})
	}
	balanced, ternary := tree(sbtdtest.Balanced), tree(sbtdtest.Ternary)
	for _, order := range []int{4, 8, 32, 128} {
		add("tt", train, 3, order, 2, 3, 0.1)
		add("tt", train, 3, order, 2, 2, 1e-3)
		add("tree", balanced, 4, order, 2, 3, 0.1)
	}
	add("tt", train, 4, 12, 6, 3, 0.2)
	add("tt", train, 40, 6, 3, 3, 0.3)
	add("tt", train, 3, 12, 2, 12, 0.3)
	add("tree", balanced, 4, 24, 2, 2, 1e-3)
	add("tree", balanced, 8, 16, 4, 3, 0.2)
	add("ternary", ternary, 4, 27, 2, 3, 0.1)
	for _, mix := range []struct {
		name   string
		shapes []shape
	}{
		{"tt+cp", []shape{train, rank1}}, {"tt+tree", []shape{train, balanced}},
		{"tt+btd", []shape{train, thinTucker}}, {"tree+ternary", []shape{balanced, ternary}},
	} {
		for _, order := range []int{5, 24} {
			name := fmt.Sprintf("%s-n4-order%d-rank2", mix.name, order)
			jobs = append(jobs, job{name, terms, func() benchmark.Workload { return mixed(4, order, 2, 4, mix.shapes...) }})
		}
	}
	return jobs
}

// BenchmarkSweep looks for models on which Auto is slow, on the default backend.
//
// x-best is Auto's time over that of the fastest forced method, and 1 if none of those is
// faster. products is Auto's time over that of productFlops at the rate of a large matrix
// product. The log names the methods. With -v the worst of both ratios follow at the end.
func BenchmarkSweep(b *testing.B) {
	gemm := benchmark.BareGemm(gemmSize)()
	gemm.Turn(b, 0)
	unit := gemm.Turn(b, benchmark.TurnLength)
	var all []outcome
	for _, terms := range []bool{false, true} {
		for _, j := range slices.Concat(cpdJobs(terms), tuckerJobs(terms), networkJobs(terms)) {
			b.Run(j.String(), func(b *testing.B) {
				m := j.draw().Model(b)
				var o outcome
				for b.Loop() {
					o = race(b.Context(), m, j)
				}
				o.products = o.seconds / unit * gemmFlops / productFlops(m)
				all = append(all, o)
				require.NoError(b, o.err)
				b.ReportMetric(1e9*o.seconds, "ns/op")
				b.ReportMetric(o.seconds/unit, "dgemms")
				b.ReportMetric(o.overBest, "x-best")
				b.ReportMetric(o.products, "products")
				b.Log(o.methods())
			})
		}
	}
	logWorst(b, "x-best", all, func(o outcome) float64 { return o.overBest })
	logWorst(b, "products", all, func(o outcome) float64 { return o.products })
}

// outcome is how Auto did on a job. If it failed, its time is infinite.
type outcome struct {
	job                         job
	result                      sbtd.Result
	err                         error
	best                        sbtd.Method
	seconds, overBest, products float64
}

func (o outcome) methods() string {
	if o.err != nil {
		return "auto failed: " + o.err.Error()
	}
	return fmt.Sprintf("κ = %.2g, auto took %v, fastest %v", o.result.Kappa, o.result.Method, o.best)
}

// race times Auto and each forced method. One that declines or runs out of time loses.
func race(ctx context.Context, m *sbtd.Model, j job) outcome {
	o, opts := outcome{job: j, overBest: math.Inf(1)}, sbtd.Options{Terms: j.terms, MaxMemory: sweepMemory}
	if o.result, o.seconds, o.err = leastTime(ctx, m, &opts, autoPatience); o.err != nil {
		return o
	}
	least := o.seconds
	for _, opts.Method = range []sbtd.Method{sbtd.Iterative, sbtd.Gram, sbtd.Compressed} {
		patience := max(leastPatience, time.Duration(forcedPatience*least*float64(time.Second)))
		if _, seconds, err := leastTime(ctx, m, &opts, patience); err == nil && seconds < least {
			least, o.best = seconds, opts.Method
		}
	}
	o.overBest = o.seconds / least
	return o
}

// leastTime returns the seconds of the fastest of some calls, of which each may take patience.
func leastTime(ctx context.Context, m *sbtd.Model, opts *sbtd.Options, patience time.Duration) (res sbtd.Result, seconds float64, err error) {
	seconds = math.Inf(1)
	for began, calls := time.Now(), 0; time.Since(began) < timingLength || calls == 1 && time.Since(began) < coldLength; calls++ {
		limited, cancel := context.WithTimeout(ctx, patience)
		start := time.Now()
		got, failure := sbtd.Condition(limited, m, opts)
		spent := time.Since(start).Seconds()
		cancel()
		if failure == nil {
			res, seconds = got, min(seconds, spent)
		} else if math.IsInf(seconds, 1) {
			return res, seconds, failure
		}
	}
	return res, seconds, nil
}

// productFlops is the operation count of one product with H = TᵀT, up to a small factor, and
// of the compression before it. After compression, each of the R² pairs of terms meets each
// parameter of one term about three times, once for each index of a rank of the other.
func productFlops(m *sbtd.Model) (flops float64) {
	dims, terms := m.Dims(), m.Terms()
	ranks, widths := 0, make([]int, len(dims))
	for _, t := range terms {
		modes, largest := ranksOf(t)
		ranks += largest
		for d, l := range modes {
			widths[d] += l
		}
	}
	parameters := float64(m.Dimension())
	for d, n := range dims {
		compressed := min(n, widths[d])
		parameters -= float64((n - compressed) * widths[d])
		if compressed < n {
			flops += float64(2 * n * compressed * compressed)
		}
	}
	return flops + 6*parameters*float64(ranks)
}

// ranksOf returns the dimension of t's subspace in each mode, and its largest rank.
func ranksOf(t sbtd.Term) (modes []int, largest int) {
	modes, largest = hypercube(1, len(sbtdtest.Dims(t))), 1
	switch t := t.(type) {
	case sbtd.Tucker:
		return t.Core.Dims, slices.Max(t.Core.Dims)
	case sbtd.Train:
		for d, core := range t.Cores {
			modes[d], largest = min(core.Dims[1], core.Dims[0]*core.Dims[2]), max(largest, core.Dims[0])
		}
	case sbtd.Tree:
		for nodes := []sbtd.Tree{t}; len(nodes) > 0; nodes = append(nodes[1:], nodes[0].Children...) {
			if node := nodes[0]; node.Factor != nil {
				_, modes[node.Mode] = node.Factor.Dims()
			} else {
				largest = max(largest, slices.Max(node.Transfer.Dims))
			}
		}
	}
	return modes, largest
}

func logWorst(b *testing.B, unit string, all []outcome, ratio func(outcome) float64) {
	slices.SortStableFunc(all, func(x, y outcome) int { return cmp.Compare(ratio(y), ratio(x)) })
	for _, o := range all[:min(len(all), worstShown)] {
		b.Logf("%10.1f %s: %v, %.3g s; %s", ratio(o), unit, o.job, o.seconds, o.methods())
	}
}
