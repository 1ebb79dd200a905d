package sbtdtest

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

const unknownKind = "sbtdtest: not a term value"

// Dims returns the dimensions of the tensor that t stands for.
func Dims(t sbtd.Term) []int {
	var dims []int
	switch t := t.(type) {
	case sbtd.Rank1:
		for _, v := range t.Vectors {
			dims = append(dims, len(v))
		}
	case sbtd.Tucker:
		for _, u := range t.Factors {
			n, _ := u.Dims()
			dims = append(dims, n)
		}
	case sbtd.Structured:
		return Dims(sbtd.Tucker{Factors: t.Factors})
	case sbtd.Train:
		for _, core := range t.Cores {
			dims = append(dims, core.Dims[1])
		}
	case sbtd.Tree:
		all := leaves(t)
		dims = make([]int, len(all))
		for _, leaf := range all {
			dims[leaf.Mode], _ = leaf.Factor.Dims()
		}
	default:
		panic(unknownKind)
	}
	return dims
}

// Dense returns the sum of the terms, evaluated by their definitions.
func Dense(terms ...sbtd.Term) kernels.Tensor {
	sum := kernels.NewTensor(Dims(terms[0])...)
	for _, t := range terms {
		floats.Add(sum.Data, entries(t))
	}
	return sum
}

func entries(t sbtd.Term) []float64 {
	switch t := t.(type) {
	case sbtd.Rank1:
		x := []float64{t.Weight}
		for _, v := range t.Vectors {
			x = product(x, v, 1)
		}
		return x
	case sbtd.Tucker:
		x := t.Core
		for d, u := range t.Factors {
			x = ModeProduct(x, d, u)
		}
		return x.Data
	case sbtd.Structured:
		return entries(sbtd.Tucker{Core: t.Core, Factors: t.Factors})
	case sbtd.Train:
		x := []float64{1}
		for _, core := range t.Cores {
			x = product(x, core.Data, core.Dims[0])
		}
		return x
	case sbtd.Tree:
		var dims []int
		order := make([]int, len(leaves(t)))
		for i, leaf := range leaves(t) {
			n, _ := leaf.Factor.Dims()
			dims, order[leaf.Mode] = append(dims, n), i
		}
		return kernels.Tensor{Dims: dims, Data: frame(t).Data}.Permute(order...).Data
	default:
		panic(unknownKind)
	}
}

// frame returns the basis that a node stands for, with a row for each index of
// its leaves, the leftmost running fastest.
func frame(t sbtd.Tree) kernels.Matrix {
	if len(t.Children) == 0 {
		return kernels.MatrixOf(t.Factor)
	}
	x := t.Transfer
	for i, child := range t.Children {
		x = ModeProduct(x, i, frame(child))
	}
	rows := size(x.Dims[:len(t.Children)])
	return kernels.Matrix{Rows: rows, Cols: len(x.Data) / rows, Stride: rows, Data: x.Data}
}

func leaves(t sbtd.Tree) []sbtd.Tree {
	if len(t.Children) == 0 {
		return []sbtd.Tree{t}
	}
	var all []sbtd.Tree
	for _, child := range t.Children {
		all = append(all, leaves(child)...)
	}
	return all
}

// product multiplies column-major matrices, a with inner columns and b with
// inner rows.
func product(a, b []float64, inner int) []float64 {
	rows := len(a) / inner
	c := make([]float64, rows*len(b)/inner)
	for at, v := range b {
		floats.AddScaled(c[at/inner*rows:][:rows], v, a[at%inner*rows:][:rows])
	}
	return c
}

// ModeProduct returns x multiplied by a along mode.
func ModeProduct(x kernels.Tensor, mode int, a mat.Matrix) kernels.Tensor {
	rows, cols := a.Dims()
	if cols != x.Dims[mode] {
		panic(mat.ErrShape)
	}
	dims := slices.Clone(x.Dims)
	dims[mode] = rows
	y, left := kernels.NewTensor(dims...), size(dims[:mode])
	for b := range size(dims[mode+1:]) {
		for i := range rows {
			for j := range cols {
				floats.AddScaled(y.Data[left*(i+rows*b):][:left], a.At(i, j), x.Data[left*(j+cols*b):][:left])
			}
		}
	}
	return y
}
