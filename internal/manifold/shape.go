package manifold

import (
	"math/rand/v2"
	"slices"

	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// clearance is the least ratio of singular values that Truncate leaves in a core or
// bond. Any closer to the edge of the manifold, and rounding could push the term over.
const clearance = 1e-13

// Shape names a manifold of hierarchical Tucker terms: it is a Node without its numbers.
type Shape struct {
	Mode, Rank int
	Padded     bool
	Children   []Shape
}

// TuckerShape returns the Shape of Tucker terms with that multilinear rank.
func TuckerShape(ranks []int) Shape {
	s := Shape{Rank: 1}
	for d, l := range ranks {
		s.Children = append(s.Children, Shape{Mode: d, Rank: l})
	}
	return s
}

// TrainShape returns the Shape of the trains that NewTrain makes, given one bond rank
// fewer than dims.
func TrainShape(dims, bonds []int) (chain Shape) {
	before := 1
	for d, after := range append(slices.Clone(bonds), 1) {
		leaf := Shape{Mode: d, Rank: min(dims[d], before*after), Padded: true}
		chain, before = Shape{Rank: after, Children: []Shape{chain, leaf}[1-min(d, 1):]}, after
	}
	return chain
}

// Shape returns the manifold of t, unless t is Custom.
func (t *Term) Shape() Shape {
	if t.root == nil {
		return TuckerShape(t.Ranks)
	}
	return t.root.shape()
}

func (n *node) shape() Shape {
	s := Shape{Mode: n.mode, Rank: n.r.Cols, Padded: n.padded}
	for _, c := range n.children {
		s.Children = append(s.Children, c.shape())
	}
	return s
}

func (s Shape) leaves() (leaves []Shape) {
	if s.Children == nil {
		return []Shape{s}
	}
	for _, c := range s.Children {
		leaves = append(leaves, c.leaves()...)
	}
	return leaves
}

// Ranks returns the rank of each mode's leaf.
func (s Shape) Ranks() []int {
	leaves := s.leaves()
	ranks := make([]int, len(leaves))
	for _, leaf := range leaves {
		ranks[leaf.Mode] = leaf.Rank
	}
	return ranks
}

// CoreDimension is that of a Term of this shape.
func (s Shape) CoreDimension() float64 {
	dim := work.Size(s.transferDims())
	for _, c := range s.Children {
		if c.Children != nil {
			dim += c.CoreDimension() - float64(c.Rank)*float64(c.Rank)
		}
	}
	return dim
}

// Renamed returns s with each mode d called to[d].
func (s Shape) Renamed(to []int) Shape {
	s.Mode, s.Children = to[s.Mode], slices.Clone(s.Children)
	for i, c := range s.Children {
		s.Children[i] = c.Renamed(to)
	}
	return s
}

// Random returns a term of size dims whose arrays have standard normal entries.
func (s Shape) Random(rng *rand.Rand, dims []int) (Term, error) {
	draw := func(x []float64) {
		for i := range x {
			x[i] = rng.NormFloat64()
		}
	}
	var build func(Shape) Node
	build = func(s Shape) Node {
		n := Node{Mode: s.Mode, Padded: s.Padded}
		if s.Children == nil {
			n.Factor = kernels.NewMatrix(dims[s.Mode], s.Rank)
			draw(n.Factor.Data)
			return n
		}
		for _, c := range s.Children {
			n.Children = append(n.Children, build(c))
		}
		n.Transfer = kernels.NewTensor(s.transferDims()...)
		draw(n.Transfer.Data)
		return n
	}
	return NewTree(build(s), len(dims))
}

func (s Shape) transferDims() (dims []int) {
	for _, c := range s.Children {
		dims = append(dims, c.Rank)
	}
	return append(dims, s.Rank)
}

// Truncate returns the term of this shape that Split finds. A core of a single number
// gives a rank-1 term, whatever the tree. The term shares nothing with the arguments.
func (s Shape) Truncate(env *work.Env, core kernels.Tensor, factors []kernels.Matrix) (Term, error) {
	if len(core.Data) == 1 {
		dims, vectors := make([]int, len(factors)), make([][]float64, len(factors))
		for d, u := range factors {
			dims[d], vectors[d] = u.Rows, u.Col(0)
		}
		segre := NewSegre(dims, 1)
		return segre.Term(core.Data[0], vectors)
	}
	if !Finite(core.Data) {
		return Term{}, NewFault(NoMode, ErrNotFinite, "the core holds NaN or Inf")
	}
	root, err := s.Split(env, core, factors)
	if err != nil {
		return Term{}, err
	}
	t, err := NewTree(root, len(factors))
	if err == nil && t.root.weakest() < clearance {
		err = NewFault(NoMode, ErrRank, "the core is at the edge of its manifold")
	}
	return t, err
}

func (n *node) weakest() float64 {
	least := 1.0
	for _, c := range n.children {
		if !c.padded {
			least = min(least, c.ratio, c.weakest())
		}
	}
	return least
}

// Split writes the Tucker term of orthonormal factors and the leaves' ranks as a tree
// of this shape, by the hierarchical SVD of its core, truncated from the leaves to the
// root. The tree shares nothing with the arguments.
func (s Shape) Split(env *work.Env, core kernels.Tensor, factors []kernels.Matrix) (Node, error) {
	defer env.Release(env.Mark())
	var order []int
	for _, leaf := range s.leaves() {
		order = append(order, leaf.Mode)
	}
	if !slices.IsSorted(order) {
		core = core.Permute(order...)
	}
	h := hierarchicalSVD{env, factors, core.Data}
	root, err := h.children(s, 1)
	if err == nil {
		copy(root.Transfer.Data, h.rest)
	}
	return root, err
}

// hierarchicalSVD holds what is left of a core as its subtrees are split off.
type hierarchicalSVD struct {
	env     *work.Env
	factors []kernels.Matrix
	rest    []float64
}

// children splits off the subtrees below s. The axes before theirs have left entries
// in all.
func (h *hierarchicalSVD) children(s Shape, left int) (Node, error) {
	n := Node{Transfer: kernels.NewTensor(s.transferDims()...)}
	for _, c := range s.Children {
		child, err := h.subtree(c, left)
		if err != nil {
			return Node{}, err
		}
		n.Children, left = append(n.Children, child), left*c.Rank
	}
	return n, nil
}

func (h *hierarchicalSVD) subtree(s Shape, left int) (Node, error) {
	if s.Children == nil {
		return Node{Mode: s.Mode, Factor: kernels.MatrixOf(h.factors[s.Mode]), Padded: s.Padded}, nil
	}
	n, err := h.children(s, left)
	if err != nil {
		return Node{}, err
	}
	frame := unfoldLast(n.Transfer)
	unfolding := kernels.Unfolding{Left: left, Rows: frame.Rows, Right: len(h.rest) / (left * frame.Rows), Data: h.rest}
	a := h.env.Matrix(unfolding.Dims())
	work.Unfold(a, unfolding)
	basis, err := h.env.Dominant(a, s.Rank)
	if err != nil {
		return Node{}, err
	}
	work.Copy(frame, basis)
	h.rest = h.env.Multiply(work.T, frame, unfolding)
	return n, nil
}
