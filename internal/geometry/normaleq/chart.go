package normaleq

import (
	"github.com/go-sbtd/terracini/internal/geometry/tangent"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Chart has orthonormal coordinates for the directions in which the terms are free to move, chosen
// so that a row of the last mode's factors meets only its own slice of the data.
//
// A vector is laid out as the Data of a [tangent.Tangent]. The last mode's X is not orthogonal to its
// U, and stands in for the moves of the core that its part along U amounts to. The other X_d, the
// rest of c and the active set are confined by an orthogonal projector Π. Operators map
// what Π removes to itself, which adds eigenvalues of 1.
type Chart struct {
	tangent.Space
	// Order is the length of a vector. Its first Rest entries come before the last mode's X.
	Order, Rest int
	// Active is the active set: the entries of a vector that stay zero, since those of the factors are on their bound.
	Active []int

	starts []int            // of each X_d in a vector
	spans  []kernels.Matrix // for each term, the c of each entry of the last mode's UᵀX
}

// NewChart returns the Chart whose active set is the entries of the given modes' factors that are exactly
// zero. Only rank-1 terms can have any.
func NewChart(space tangent.Space, bounded []int) *Chart {
	c, env, last := &Chart{Space: space}, space.Env, len(space.Dims)-1
	for r := range c.Terms {
		core := c.Terms[r].Core()
		v := core.Toward(env, last).Unfold(last)
		span := env.Matrix(core.Dimension, v.Rows*v.Rows)
		for j := range span.Cols {
			mark := env.Mark()
			unit := env.Matrix(v.Rows, v.Rows)
			unit.Data[j] = 1
			core.AddCoordinates(env, span.Col(j), env.Multiply(scratch.N, unit, v))
			env.Release(mark)
		}
		c.spans, c.Order = append(c.spans, span), c.Order+core.Dimension
	}
	for _, a := range c.Factors {
		c.starts, c.Rest, c.Order = append(c.starts, c.Order), c.Order, c.Order+len(a.Data)
	}
	for _, d := range bounded {
		for at, v := range c.Factors[d].Data {
			if v == 0 {
				c.Active = append(c.Active, c.starts[d]+at)
			}
		}
	}
	return c
}

// Part returns where term r's X_d starts and ends in a vector, or its c if d is negative.
func (c *Chart) Part(r, d int) (from, to int) {
	if d < 0 {
		return c.CoreRange(r)
	}
	from, to = c.Columns(r, d)
	return c.starts[d] + from*c.Dims[d], c.starts[d] + to*c.Dims[d]
}

// Project overwrites x with Π·x. x may lack the rows from Rest on.
func (c *Chart) Project(x kernels.Matrix) {
	c.eachConstraint(x.Rows, func(at int, u kernels.Matrix) { c.Env.Remove(scratch.Rows(x, at, at+u.Rows), u) }, func(at int) {
		for j := range x.Cols {
			x.Data[at+j*x.Stride] = 0
		}
	})
}

// projectRows overwrites x with x·Π, for its Rest columns.
func (c *Chart) projectRows(x kernels.Matrix) {
	c.eachConstraint(x.Cols, func(at int, u kernels.Matrix) {
		mark, part := c.Env.Mark(), scratch.Cols(x, at, at+u.Rows)
		c.Env.Gemm(scratch.N, scratch.T, -1, c.Env.Product(scratch.N, scratch.N, part, u), u, 1, part)
		c.Env.Release(mark)
	}, func(at int) { clear(x.Col(at)) })
}

// eachConstraint visits the runs of entries that are orthogonal to some u, and the active entries
// before end.
func (c *Chart) eachConstraint(end int, orthogonal func(at int, u kernels.Matrix), active func(at int)) {
	for r := range c.Terms {
		from, _ := c.Part(r, -1)
		orthogonal(from, c.spans[r])
		for d, n := range c.Dims[:len(c.Dims)-1] {
			for at, to := c.Part(r, d); at < to; at += n {
				orthogonal(at, c.Block(c.Factors, r, d))
			}
		}
	}
	for _, at := range c.Active {
		if at < end {
			active(at)
		}
	}
}

// ToTangent rewrites the columns of x, which Π leaves alone, as tangent vectors whose last X is
// orthogonal to its U.
func (c *Chart) ToTangent(x kernels.Matrix) {
	c.eachLastColumn(x, func(column, u, move, span kernels.Matrix) {
		along := c.Env.Product(scratch.T, scratch.N, u, column)
		c.Env.Gemm(scratch.N, scratch.N, -1, u, along, 1, column)
		c.Env.Gemm(scratch.N, scratch.N, 1, span, along, 1, move)
	})
}

// FromTangent is the inverse of ToTangent.
func (c *Chart) FromTangent(x kernels.Matrix) {
	c.eachLastColumn(x, func(column, u, move, span kernels.Matrix) {
		along := c.Env.Product(scratch.T, scratch.N, span, move)
		c.Env.Gemm(scratch.N, scratch.N, -1, span, along, 1, move)
		c.Env.Gemm(scratch.N, scratch.N, 1, u, along, 1, column)
	})
}

// eachLastColumn visits the rows of x for each column of the last X, with the term's U, the rows of
// its c, and the c of that column's part along U.
func (c *Chart) eachLastColumn(x kernels.Matrix, visit func(column, u, move, span kernels.Matrix)) {
	last := len(c.Dims) - 1
	for r := range c.Terms {
		mark, u := c.Env.Mark(), c.Block(c.Factors, r, last)
		from, to := c.Part(r, -1)
		at, _ := c.Part(r, last)
		for j := range u.Cols {
			visit(scratch.Rows(x, at+j*u.Rows, at+(j+1)*u.Rows), u, scratch.Rows(x, from, to), scratch.Cols(c.spans[r], j*u.Cols, (j+1)*u.Cols))
		}
		c.Env.Release(mark)
	}
}

// Extend overwrites dst with op(Π·x) + (I − Π)·x, where op may destroy its argument. Both are
// without padding.
func (c *Chart) Extend(dst, x kernels.Matrix, op func(dst, x kernels.Matrix)) {
	defer c.Env.Release(c.Env.Mark())
	free, removed := c.Env.Clone(x), c.Env.Clone(x)
	c.Project(free)
	simd.Axpy(-1, free.Data, removed.Data)
	op(dst, free)
	c.Project(dst)
	simd.Axpy(1, removed.Data, dst.Data)
}
