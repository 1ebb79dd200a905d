package tensorio

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/modeljson"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// modelOf builds the model that the entries of a JSON file describe.
func modelOf(entries []modeljson.Entry) (*sbtd.Model, error) {
	var terms []sbtd.Term
	var entryOf []int // by term: a cp entry stands for several
	for i, e := range entries {
		terms = append(terms, termsOf(e)...)
		for len(entryOf) < len(terms) {
			entryOf = append(entryOf, i)
		}
	}
	m, err := sbtd.NewModel(terms...)
	var termErr *sbtd.TermError
	if errors.As(err, &termErr) && termErr.Term >= 0 && entryOf[termErr.Term] != termErr.Term {
		return nil, fmt.Errorf("in terms[%d]: %w", entryOf[termErr.Term], err)
	}
	return m, err
}

func termsOf(e modeljson.Entry) []sbtd.Term {
	switch e.Kind {
	case modeljson.CP:
		terms := make([]sbtd.Term, e.Factors[0].Dims[1])
		for r := range terms {
			term := sbtd.Rank1{Weight: 1, Vectors: make([][]float64, len(e.Factors))}
			if e.Weights.Data != nil {
				term.Weight = e.Weights.Data[r]
			}
			for d, f := range e.Factors {
				term.Vectors[d] = matrixOf(f).Col(r)
			}
			terms[r] = term
		}
		return terms
	case modeljson.Tucker:
		factors := make([]mat.Matrix, len(e.Factors))
		for d, f := range e.Factors {
			factors[d] = matrixOf(f)
		}
		return []sbtd.Term{sbtd.Tucker{Core: e.Core, Factors: factors}}
	case modeljson.Train:
		return []sbtd.Term{sbtd.Train{Cores: e.Cores}}
	default:
		return []sbtd.Term{treeOf(e.Root)}
	}
}

func treeOf(n modeljson.Node) sbtd.Tree {
	if n.Children == nil {
		return sbtd.Tree{Mode: n.Mode, Factor: matrixOf(n.Factor)}
	}
	children := make([]sbtd.Tree, len(n.Children))
	for i, child := range n.Children {
		children[i] = treeOf(child)
	}
	return sbtd.Tree{Children: children, Transfer: n.Transfer}
}

// matrixOf views a tensor with two axes as a matrix.
func matrixOf(t kernels.Tensor) kernels.Matrix {
	return kernels.Matrix{Rows: t.Dims[0], Cols: t.Dims[1], Stride: t.Dims[0], Data: t.Data}
}
