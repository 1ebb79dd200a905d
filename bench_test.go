package terracini_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// BenchmarkCondition names its runs model=…/method=…/backend=…, so that
// "benchstat -col /method" or "-col /backend" sets them side by side.
func BenchmarkCondition(b *testing.B) {
	both := []sbtd.Method{sbtd.Direct, sbtd.Compressed}
	for _, c := range []struct {
		name    string
		terms   int
		term    func(*rand.Rand) sbtd.Term
		methods []sbtd.Method
	}{
		{"cp3-30x20x10", 3, rank1(30, 20, 10), both},
		{"cp3-265x371x7", 3, rank1(265, 371, 7), []sbtd.Method{sbtd.Compressed}}, // the full Terracini matrix has 1.3e9 entries
		{"cp12-100x100x100", 12, rank1(100, 100, 100), []sbtd.Method{sbtd.Compressed}},
		{"btd3-20x15x10", 3, tucker(2, 20, 15, 10), both},
		{"tt2-10x10x10x10", 2, train(2, 10, 10, 10, 10), both},
	} {
		b.Run("model="+c.name, func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			terms := make([]sbtd.Term, c.terms)
			for r := range terms {
				terms[r] = c.term(rng)
			}
			m, err := sbtd.NewModel(terms...)
			require.NoError(b, err)
			for _, method := range c.methods {
				for _, be := range backend.Available() {
					b.Run(fmt.Sprintf("method=%s/backend=%s", method, be.Info().Name), func(b *testing.B) {
						b.ReportAllocs()
						opts := &sbtd.Options{Method: method, Backend: be}
						for b.Loop() {
							_, err := sbtd.Condition(b.Context(), m, opts)
							require.NoError(b, err)
						}
					})
				}
			}
		})
	}
}

func gaussian(rng *rand.Rand, dims ...int) kernels.Tensor {
	t := kernels.NewTensor(dims...)
	for i := range t.Data {
		t.Data[i] = rng.NormFloat64()
	}
	return t
}

func rank1(dims ...int) func(*rand.Rand) sbtd.Term {
	return func(rng *rand.Rand) sbtd.Term {
		term := sbtd.Rank1{Weight: 1}
		for _, n := range dims {
			term.Vectors = append(term.Vectors, gaussian(rng, n).Data)
		}
		return term
	}
}

func tucker(rank int, dims ...int) func(*rand.Rand) sbtd.Term {
	return func(rng *rand.Rand) sbtd.Term {
		var factors []mat.Matrix
		var ranks []int
		for _, n := range dims {
			factors = append(factors, mat.NewDense(n, rank, gaussian(rng, n, rank).Data))
			ranks = append(ranks, rank)
		}
		return sbtd.Tucker{Core: gaussian(rng, ranks...), Factors: factors}
	}
}

func train(bond int, dims ...int) func(*rand.Rand) sbtd.Term {
	return func(rng *rand.Rand) sbtd.Term {
		var term sbtd.Train
		left := 1
		for d, n := range dims {
			right := bond
			if d == len(dims)-1 {
				right = 1
			}
			term.Cores = append(term.Cores, gaussian(rng, left, n, right))
			left = right
		}
		return term
	}
}
