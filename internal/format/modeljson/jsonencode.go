package modeljson

import (
	"errors"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
)

// The jsonencode of MATLAB and Octave leaves out trailing axes of length 1, writes a row and
// a column alike as a flat list, and writes a list of one struct as that struct. The rest of a
// term tells what was dropped.

var errFlatFactors = errors.New(`the factors are flat lists of one length, which may be columns or rows; ` +
	`add "weights", with a number for each term, or write a column as [[1], [2]]`)

// restoreAxes gives the arrays of e the axes that its kind has. Shapes that still do not match are left to be found later.
func restoreAxes(e *modelfile.Entry) error {
	pad(&e.Weights, 1)
	pad(&e.Core, len(e.Factors))
	restoreNode(&e.Root, 0)
	for i, core := range e.Cores {
		if len(core.Dims) == 1 { // along a bond, a lone vector would be rank-deficient
			e.Cores[i].Dims = []int{1, core.Dims[0]}
		}
		pad(&e.Cores[i], 3)
	}
	rank := 1 // a factor of full column rank is no row, and only those of a CPD need not be
	if e.Kind == modelfile.CP && len(e.Factors) > 0 {
		if rank = rankOf(e); rank == 0 {
			return errFlatFactors
		}
	}
	for i, f := range e.Factors {
		if rank > 1 && slices.Equal(f.Dims, []int{rank}) {
			e.Factors[i].Dims = []int{1, rank}
		}
		pad(&e.Factors[i], 2)
	}
	return nil
}

// rankOf returns the number of terms of a CPD, or 0 if nothing tells.
func rankOf(e *modelfile.Entry) int {
	if i := slices.IndexFunc(e.Factors, func(f tensor) bool { return len(f.Dims) == 2 }); i >= 0 {
		return e.Factors[i].Dims[1]
	}
	if slices.ContainsFunc(e.Factors, func(f tensor) bool { return len(f.Data) == 1 || len(f.Data) != len(e.Factors[0].Data) }) {
		return 1
	}
	return len(e.Weights.Data)
}

func restoreNode(n *modelfile.Node, depth int) {
	pad(&n.Factor, 2)
	pad(&n.Transfer, len(n.Children)+min(depth, 1))
	for i := range n.Children {
		restoreNode(&n.Children[i], depth+1)
	}
}

// pad adds trailing axes of length 1 to an array that is there.
func pad(t *tensor, axes int) {
	for t.Data != nil && len(t.Dims) < axes {
		t.Dims = append(t.Dims, 1)
	}
}

// atObject reports whether the next value is an object.
func (d *decoder) atObject() bool {
	ahead := d.scanner
	t, ok := ahead.scan()
	return ok && t.kind == object
}
