package compare

import (
	"context"
	"math"

	"github.com/go-sbtd/terracini/kernels"
)

const free = -1

// Assign returns the permutation p with the least Σ_j cost(p[j], j). The matrix must
// be square and finite. It takes at most O(n³) operations, by shortest augmenting
// paths (Jonker and Volgenant, "A shortest augmenting path algorithm for dense and sparse
// linear assignment problems", 1987), and fails only when ctx is cancelled.
func Assign(ctx context.Context, cost kernels.Matrix) ([]int, error) {
	n := cost.Cols
	s := solver{
		cost: cost, rowOf: make([]int, n), colOf: make([]int, n), via: make([]int, n),
		price: make([]float64, n), length: make([]float64, n), settled: make([]bool, n),
	}
	for i := range n {
		s.rowOf[i], s.colOf[i] = free, free
	}
	for j := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s.augment(s.search(j))
	}
	return s.rowOf, nil
}

// solver holds a partial matching in which each column has a row with the least
// cost minus price.
type solver struct {
	cost         kernels.Matrix
	rowOf, colOf []int
	price        []float64

	// The shortest path found to each row, and the column that it comes from.
	length  []float64
	via     []int
	settled []bool
}

// search returns the free row nearest to column j, by Dijkstra's algorithm.
func (s *solver) search(j int) int {
	for i := range s.length {
		s.length[i], s.settled[i] = math.Inf(1), false
	}
	for offset := 0.0; ; {
		nearest := free
		for i, c := range s.cost.Col(j) {
			if s.settled[i] {
				continue
			}
			if length := offset + (c - s.price[i]); length < s.length[i] {
				s.length[i], s.via[i] = length, j
			}
			// Of equally near rows, a free one ends the search.
			if nearest == free || s.length[i] < s.length[nearest] ||
				s.length[i] == s.length[nearest] && s.colOf[i] == free && s.colOf[nearest] != free {
				nearest = i
			}
		}
		if j = s.colOf[nearest]; j == free {
			return nearest
		}
		s.settled[nearest] = true
		offset = s.length[nearest] - (s.cost.At(nearest, j) - s.price[nearest])
	}
}

// augment shifts the matching along the path that search found to row end.
func (s *solver) augment(end int) {
	for i, settled := range s.settled {
		if settled {
			s.price[i] += s.length[i] - s.length[end]
		}
	}
	for i := end; i != free; {
		j := s.via[i]
		s.colOf[i] = j
		i, s.rowOf[j] = s.rowOf[j], i
	}
}
