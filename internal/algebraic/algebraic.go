// Package algebraic decomposes a tensor into Tucker terms by linear algebra alone.
package algebraic

import (
	"math/rand/v2"

	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// Block is a Tucker term whose factors have orthonormal columns.
type Block struct {
	Core    kernels.Tensor
	Factors []kernels.Matrix
}

// Decompose reports that no method applies.
func Decompose(env *work.Env, x kernels.Tensor, ranks [][]int, rng *rand.Rand) (blocks []Block, ok bool) {
	return nil, false
}
