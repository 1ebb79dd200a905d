package manifold

import (
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// Node is a node of a hierarchical Tucker term. A Tucker term is a root with only
// leaves, and a train is a chain, so this one form serves all three.
type Node struct {
	// A leaf has a Mode and an n×r Factor.
	Mode   int
	Factor kernels.Matrix
	// Padded marks a train's leaf, whose rank may exceed that of the tensor.
	Padded bool

	// An inner node has Children and a Transfer with one axis for each, and a last
	// axis for its own rank, which is 1 at the root.
	Children []Node
	Transfer kernels.Tensor
}

// node is a Node whose frame, the basis that it hands to its parent, is
// orthonormal.
type node struct {
	mode     int
	padded   bool
	factor   kernels.Matrix
	children []*node
	transfer kernels.Tensor

	// The frame as given is the orthonormal one times r·diag(2^exp).
	r   kernels.Matrix
	exp []int
	// left and right are the singular vectors of the parent's weighted transfer,
	// unfolded along this node. The rows of right span the node's environment.
	left, right kernels.Matrix
	used        int     // the rank of that unfolding
	ratio       float64 // of its least singular value to its largest
}

// NewTree returns the term that root describes, and destroys root's arrays. They
// must be finite and of matching shapes, with one leaf for each mode.
func NewTree(root Node, order int) (Term, error) {
	env := newEnv()
	top, err := orthogonalise(env, root)
	if err != nil {
		return Term{}, err
	}
	// The root's r is 1×1: the norm, up to a sign that the transfer takes.
	norm := top.r.Data[0]
	if norm < 0 {
		floats.Scale(-1, top.transfer.Data)
		norm = -norm
	}
	if err := top.weigh(env, top.transfer); err != nil {
		return Term{}, err
	}
	t := Term{
		u: make([]kernels.Matrix, order), Dims: make([]int, order), Ranks: make([]int, order),
		Norm: Scale{1, top.exp[0]}.Times(norm), CoreDimension: top.dimension(), root: top,
	}
	top.eachLeaf(func(leaf *node) {
		t.u[leaf.mode], t.Dims[leaf.mode], t.Ranks[leaf.mode] = leaf.factor, leaf.factor.Rows, leaf.factor.Cols
	})
	network, sizes := sync.OnceValue(func() *network { return newNetwork(top, order) }), t.FlatSizes()
	t.nested, t.network = top.nested(), network
	t.core = sync.OnceValue(func() *Core { return network().denseCore(sizes) })
	return t, nil
}

// orthogonalise makes every frame orthonormal, from the leaves to the root.
func orthogonalise(env *scratch.Env, given Node) (*node, error) {
	n := &node{mode: given.Mode, padded: given.Padded}
	frame := given.Factor
	if len(given.Children) == 0 {
		n.exp = balance(frame, nil)
	} else {
		for _, c := range given.Children {
			child, err := orthogonalise(env, c)
			if err != nil {
				return nil, err
			}
			n.children, n.mode = append(n.children, child), child.mode
		}
		n.transfer.Dims = given.Transfer.Dims
		frame, n.exp = n.absorb(env, given.Transfer)
	}
	q, r, err := env.Orthonormalise(frame)
	if err != nil {
		return nil, err
	}
	n.r = env.Clone(r)
	if n.children == nil {
		n.factor = q
	} else {
		n.transfer.Data = q.Data
	}
	return n, n.checkFrame(env, q.Rows)
}

// absorb rewrites the columns of x, given in the children's frames as they came,
// in their orthonormal frames. Column j comes out divided by 2^exp[j].
func (n *node) absorb(env *scratch.Env, x kernels.Tensor) (columns kernels.Matrix, exp []int) {
	rowExp, r := []int{0}, make([]kernels.Matrix, len(n.children))
	for i, c := range n.children {
		rowExp, r[i] = outerSum(rowExp, c.exp), c.r
	}
	exp = balance(unfoldLast(x), rowExp)
	return unfoldLast(env.Multilinear(scratch.N, r, x)), exp
}

// checkFrame reports a frame whose columns are dependent, whatever their lengths.
func (n *node) checkFrame(env *scratch.Env, rows int) error {
	defer env.Release(env.Mark())
	r := env.Clone(n.r)
	for j := range r.Cols {
		if norm := floats.Norm(r.Col(j), 2); norm > 0 {
			floats.Scale(1/norm, r.Col(j))
		}
	}
	s, err := env.SingularValues(r)
	if err != nil {
		return err
	}
	rank := numericalRank(s, rows)
	switch {
	case rank == r.Cols:
		return nil
	case rank == 0 && n.children == nil:
		return NewFault(n.mode, ErrZero, "its factor is zero")
	case rank == 0:
		return NewFault(NoMode, ErrZero, fmt.Sprintf("its core over modes %v is zero", n.modes()))
	case n.children == nil:
		return NewFault(n.mode, ErrRank, fmt.Sprintf("the factor has rank %d but %d columns: one is zero or depends on the others", rank, r.Cols))
	}
	return n.deficient(rank)
}

// weigh finds each child's environment, from the root to the leaves. weighted is
// the node's transfer times the weights that the rest of the tree puts on it, so
// its unfoldings have the singular values of the whole tensor's.
func (n *node) weigh(env *scratch.Env, weighted kernels.Tensor) error {
	for i, c := range n.children {
		unfolding := weighted.Unfold(i)
		a := env.Matrix(unfolding.Dims())
		scratch.Unfold(a, unfolding)
		s := env.Floats(min(a.Rows, a.Cols))
		c.left, c.right = env.Matrix(a.Rows, len(s)), env.Matrix(len(s), a.Cols)
		if err := env.SVD(a, s, c.left, c.right); err != nil {
			return err
		}
		c.used = numericalRank(s, max(a.Rows, a.Cols))
		if c.used < a.Rows && !c.padded {
			return c.deficient(c.used)
		}
		c.ratio = s[len(s)-1] / s[0]
		if c.children == nil {
			continue
		}
		weights := env.Clone(c.left)
		for j, v := range s {
			floats.Scale(v, weights.Col(j))
		}
		data := env.Product(scratch.N, scratch.N, unfoldLast(c.transfer), weights).Data
		if err := c.weigh(env, kernels.Tensor{Dims: c.transfer.Dims, Data: data}); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) deficient(rank int) error {
	what := "the core's unfolding"
	if n.children != nil {
		what = fmt.Sprintf("the bond between modes %v and the rest", n.modes())
	}
	return NewFault(n.mode, ErrRank, fmt.Sprintf("%s has rank %d, not %d", what, rank, n.r.Cols))
}

// dimension counts the ways in which the transfers under n can move: all of them
// at the root, and elsewhere those that change the span of the frame.
func (n *node) dimension() int {
	if n.children == nil {
		return 0
	}
	dim := len(n.transfer.Data)
	for _, c := range n.children {
		if c.children != nil {
			dim += c.dimension() - c.r.Cols*c.r.Cols
		}
	}
	return dim
}

// nested reports whether n has an inner node below it.
func (n *node) nested() bool {
	return slices.ContainsFunc(n.children, func(c *node) bool { return c.children != nil })
}

func (n *node) eachLeaf(visit func(*node)) {
	if n.children == nil {
		visit(n)
	}
	for _, c := range n.children {
		c.eachLeaf(visit)
	}
}

func (n *node) modes() (modes []int) {
	n.eachLeaf(func(leaf *node) { modes = append(modes, leaf.mode) })
	return modes
}

// unfoldLast views x as the matrix whose columns are indexed by its last axis.
func unfoldLast(x kernels.Tensor) kernels.Matrix {
	cols := x.Dims[len(x.Dims)-1]
	return scratch.Reshape(x.Data, len(x.Data)/cols, cols)
}
