package tangent

import (
	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/doubled"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Network is a term of norm 1 as a hierarchical Tucker tensor on a host.
type Network struct {
	Factors   []kernels.Matrix
	Transfers []kernels.Tensor
}

// Networks writes each term on the layout's host.
func Networks(terms []manifold.Term, layout *manifold.Layout) []Network {
	networks := make([]Network, len(terms))
	for r := range terms {
		networks[r].Factors = terms[r].Factors()
		if layout.Embeddings == nil {
			networks[r].Transfers = []kernels.Tensor{{Dims: terms[r].Ranks, Data: terms[r].Core().C}}
		} else {
			networks[r].Transfers = layout.Embeddings[r].Transfers()
		}
	}
	return networks
}

// Inner returns ⟨a, b⟩ in double-double arithmetic. It does not take the bases to be orthonormal,
// since they are so only to ε. No array is larger than a transfer tensor.
func Inner(env *scratch.Env, host *manifold.Host, a, b Network) doubled.Number {
	defer env.Release(env.Mark())
	overlaps := make([]doubled.Matrix, host.Edges()+1)
	for d, u := range a.Factors {
		overlaps[d] = newWide(env, u.Cols, b.Factors[d].Cols)
		doubled.Gemm(scratch.T, scratch.N, 1, doubled.Matrix{Matrix: u}, doubled.Matrix{Matrix: b.Factors[d]}, 0, overlaps[d])
	}
	for n := range host.Nodes() {
		x, y, size := single(a.Transfers[n]), single(b.Transfers[n]), 1
		for axis, e := range host.Children(n) {
			// The tensor of higher rank moves to the other's basis, so neither ever grows.
			u := overlaps[e]
			size *= min(u.Rows, u.Cols)
			if u.Rows > u.Cols {
				x = x.along(env, scratch.T, u, axis)
			} else {
				y = y.along(env, scratch.N, u, axis)
			}
		}
		above := newWide(env, x.Cols/size, y.Cols/size)
		doubled.Gemm(scratch.T, scratch.N, 1, view(x.Matrix, 0, size, above.Rows, size), view(y.Matrix, 0, size, above.Cols, size), 0, above)
		overlaps[host.Order+n] = above
	}
	return overlaps[host.Edges()].Number(0, 0)
}
