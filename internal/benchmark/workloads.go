package benchmark

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Workload constructs a model from seeded arrays that are already in memory.
type Workload func() (*sbtd.Model, error)

// Source is the seeded source of all workloads.
func Source() sbtdtest.Source { return sbtdtest.NewSource(1) }

// CPD has standard normal factors. Unless it is nil, edit then changes each.
func CPD(dims []int, rank int, edit func(sbtdtest.Source, kernels.Matrix)) Workload {
	src := Source()
	factors := make([]mat.Matrix, len(dims))
	for d, n := range dims {
		a := src.Matrix(n, rank)
		if edit != nil {
			edit(src, a)
		}
		factors[d] = a
	}
	return func() (*sbtd.Model, error) { return sbtd.NewCPD(nil, factors...) }
}

// Collinear mixes one vector into all columns, so that any two are at about the
// given cosine. Exactly equal angles would leave few distinct singular values, an
// easier problem.
func Collinear(cosine float64) func(sbtdtest.Source, kernels.Matrix) {
	return func(src sbtdtest.Source, a kernels.Matrix) {
		shared := src.Vector(a.Rows)
		for j := range a.Cols {
			floats.Scale(math.Sqrt(1-cosine), a.Col(j))
			floats.AddScaled(a.Col(j), math.Sqrt(cosine), shared)
		}
	}
}

// ClosePair moves the second column to about the given relative distance from the
// first.
func ClosePair(distance float64) func(sbtdtest.Source, kernels.Matrix) {
	return func(src sbtdtest.Source, a kernels.Matrix) {
		floats.AddScaledTo(a.Col(1), a.Col(0), distance, src.Vector(a.Rows))
	}
}

// BTD has count Tucker terms of the given multilinear rank.
func BTD(dims []int, count int, ranks ...int) Workload {
	return Sum(count, func(src sbtdtest.Source) sbtd.Term { return src.Tucker(dims, ranks...) })
}

// Trains has count tensor trains of the given bond ranks.
func Trains(dims []int, count int, bonds ...int) Workload {
	return Sum(count, func(src sbtdtest.Source) sbtd.Term { return src.Train(dims, bonds...) })
}

// Sum has count terms from one source.
func Sum(count int, draw func(sbtdtest.Source) sbtd.Term) Workload {
	src := Source()
	terms := make([]sbtd.Term, count)
	for r := range terms {
		terms[r] = draw(src)
	}
	return func() (*sbtd.Model, error) { return sbtd.NewModel(terms...) }
}

// Cube returns the dimensions n×n×n.
func Cube(n int) []int { return []int{n, n, n} }

// PaperExample has the size and rank of the paper's sugar model.
func PaperExample() Workload { return CPD([]int{265, 371, 7}, 3, nil) }

// EachBackend runs a benchmark on every backend of this build.
func EachBackend(b *testing.B, name string, run func(*testing.B, *sbtd.Options)) {
	for _, be := range backend.Available() {
		b.Run(name+"/backend="+be.Info().Name, func(b *testing.B) { run(b, &sbtd.Options{Backend: be}) })
	}
}

// Model constructs it.
func (w Workload) Model(b *testing.B) *sbtd.Model {
	m, err := w()
	require.NoError(b, err)
	return m
}

// ToKappa goes from the arrays to κ, constructor included.
func (w Workload) ToKappa(b *testing.B, opts *sbtd.Options) func() error {
	ctx := b.Context()
	return func() error {
		m, err := w()
		if err == nil {
			_, err = sbtd.Condition(ctx, m, opts)
		}
		return err
	}
}

// Condition goes from the finished model to κ.
func Condition(b *testing.B, m *sbtd.Model, opts *sbtd.Options) func() error {
	ctx := b.Context()
	return func() error {
		_, err := sbtd.Condition(ctx, m, opts)
		return err
	}
}
