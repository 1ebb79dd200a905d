package normaleq

import (
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Terms other than those of a CPD have no Khatri–Rao structure, so their Blocks are summed from the weights
// themselves.

// fibreBand is how many fibres are summed at a time.
const fibreBand = 1024

// jacobian gives the columns of T for the rest of the coordinates. A fibre is a line of the
// tensor along the last mode.
type jacobian struct {
	*Chart
	fibres  int
	prefix  kernels.Matrix // with a row for each fibre: the last X moves the tensor by prefix·Xᵀ
	columns []column
}

// column stands for one entry of c, or for a column of X_d. Its entry i moves the fibres whose
// index in that mode is i, by part·Uᵀ for its term's U in the last mode.
type column struct {
	at           int // in a vector
	stride, size int // of its index among the fibres
	first        int // of its term's columns in the last mode
	// part has a row for each fibre that shares one index.
	part kernels.Matrix
}

// split returns the index of a fibre in the column's mode, and its row of part.
func (c *column) split(fibre int) (index, row int) {
	return fibre / c.stride % c.size, fibre%c.stride + fibre/(c.stride*c.size)*c.stride
}

func (c *Chart) newJacobian() *jacobian {
	last := len(c.Dims) - 1
	j := &jacobian{Chart: c, fibres: int(scratch.Size(c.Dims[:last])), prefix: c.Prefix()}
	for r := range c.Terms {
		j.addCoreColumns(r)
	}
	for d, stride := 0, 1; d < last; d, stride = d+1, stride*c.Dims[d] {
		for r := range c.Terms {
			j.addFactorColumns(r, d, stride)
		}
	}
	return j
}

// spread multiplies a core of term r by its factors in all modes but the last and d.
func (j *jacobian) spread(r, d int, core []float64) kernels.Tensor {
	u := j.Env.Matrices(len(j.Dims) - 1)
	for e := range u {
		if e != d {
			u[e] = j.Block(j.Factors, r, e)
		}
	}
	return j.Env.Multilinear(scratch.N, u, kernels.Tensor{Dims: j.Terms[r].Ranks, Data: core})
}

func (j *jacobian) addCoreColumns(r int) {
	if span := j.spans[r]; span.Rows == span.Cols { // the last X stands in for them all
		return
	}
	first, end := j.Columns(r, len(j.Dims)-1)
	at, _ := j.Part(r, -1)
	basis := j.Terms[r].Core().Basis(j.Env)
	for k := range basis.Cols {
		part, mark := j.Env.Matrix(j.fibres, end-first), j.Env.Mark()
		copy(part.Data, j.spread(r, -1, basis.Col(k)).Data)
		j.Env.Release(mark)
		j.columns = append(j.columns, column{at: at + k, stride: 1, size: 1, first: first, part: part})
	}
}

func (j *jacobian) addFactorColumns(r, d, stride int) {
	first, end := j.Columns(r, len(j.Dims)-1)
	at, _ := j.Part(r, d)
	v := j.spread(r, d, j.Terms[r].Core().V[d]).Unfold(d)
	for k := range v.Rows {
		part := j.Env.Matrix(j.fibres/j.Dims[d], end-first)
		for b := range v.Right {
			copy(part.Data[b*v.Left:], scratch.Slab(v, b).Col(k))
		}
		j.columns = append(j.columns, column{at: at + k*j.Dims[d], stride: stride, size: j.Dims[d], first: first, part: part})
	}
}

// assemble fills in the lower triangle.
func (b *Blocks) assemble(x *observed.Data) {
	env, last := b.Env, b.Factors[len(b.Dims)-1]
	defer env.Release(env.Mark())
	j, triangle := b.newJacobian(), observed.ColumnPairs(last.Cols)
	pairs := columnProducts(env, last, last)
	for from := 0; from < j.fibres && env.Context.Err() == nil; from += fibreBand {
		mark, fibres := env.Mark(), env.Ints(min(fibreBand, j.fibres-from))
		for i := range fibres {
			fibres[i] = from + i
		}
		band, prefix := squaredWeights(env, x, fibres), []kernels.Matrix{scratch.Rows(j.prefix, from, from+len(fibres))}
		env.Gemm(scratch.T, scratch.N, 1, band, observed.ColumnProducts(env, prefix, triangle)[0], 1, b.rows.Matrix)
		b.addInner(j, from, env.Product(scratch.N, scratch.N, band, pairs))
		env.Release(mark)
	}
	for columns := j.columns; len(columns) > 0; {
		same := 1
		for same < len(columns) && columns[same].stride == columns[0].stride && columns[same].size == columns[0].size {
			same++
		}
		b.addCross(j, columns[:same], x)
		columns = columns[same:]
	}
}

// squaredWeights returns W² with a row for each of those fibres.
func squaredWeights(env *scratch.Env, x *observed.Data, fibres []int) kernels.Matrix {
	squares := env.Matrix(len(fibres), x.Dims[len(x.Dims)-1])
	x.SquaredWeights(env, squares, fibres, 0)
	return squares
}

// columnProducts returns the entrywise product of each column of a with each of b.
func columnProducts(env *scratch.Env, a, b kernels.Matrix) kernels.Matrix {
	products := env.Matrix(a.Rows, a.Cols*b.Cols)
	for k := range products.Cols {
		simd.MulTo(products.Col(k), a.Col(k%a.Cols), b.Col(k/a.Cols))
	}
	return products
}

// addInner adds a band of fibres to the lower triangle of Inner. Row i of grams holds UᵀW²U along
// fibre from+i, for the last mode's stacked U.
func (b *Blocks) addInner(j *jacobian, from int, grams kernels.Matrix) {
	env, count, width := b.Env, grams.Rows, j.prefix.Cols
	parts, indices := env.Matrices(len(j.columns)), make([][]int, len(j.columns))
	var rows []int
	for k, c := range j.columns {
		if k == 0 || c.stride != j.columns[k-1].stride || c.size != j.columns[k-1].size {
			indices[k], rows = env.Ints(count), env.Ints(count)
			for i := range rows {
				indices[k][i], rows[i] = c.split(from + i)
			}
		} else {
			indices[k] = indices[k-1]
		}
		parts[k] = gatherRows(env, c.part, rows)
	}
	weighted, sum := env.Matrix(count, width), env.Floats(count)
	for k, c := range j.columns {
		weighted.Zero()
		for l := range c.part.Cols {
			for m := range width {
				simd.MulAdd(weighted.Col(m), grams.Col(m+(c.first+l)*width), parts[k].Col(l))
			}
		}
		for n := k; n < len(j.columns); n++ {
			other := &j.columns[n]
			clear(sum)
			for l := range other.part.Cols {
				simd.MulAdd(sum, weighted.Col(other.first+l), parts[n].Col(l))
			}
			block, down, across := b.Inner.Data[other.at+c.at*b.Rest:], indices[n], indices[k]
			for i, v := range sum {
				block[down[i]+across[i]*b.Rest] += v
			}
		}
	}
}

func gatherRows(env *scratch.Env, a kernels.Matrix, rows []int) kernels.Matrix {
	gathered := env.Matrix(len(rows), a.Cols)
	for k := range a.Cols {
		dst, src := gathered.Col(k), a.Col(k)
		for i, row := range rows {
			dst[i] = src[row]
		}
	}
	return gathered
}

// addCross fills in Cross for the columns of one mode, an index at a time.
func (b *Blocks) addCross(j *jacobian, columns []column, x *observed.Data) {
	env, mode, last, width := b.Env, columns[0], b.Factors[len(b.Dims)-1], j.prefix.Cols
	parts := 0
	for _, c := range columns {
		parts += c.part.Cols
	}
	for index := 0; index < mode.size && env.Context.Err() == nil; index++ {
		outer, sums := env.Mark(), env.Matrix(last.Rows, width*parts)
		for from := 0; from < mode.part.Rows; from += fibreBand {
			mark := env.Mark()
			fibres := env.Ints(min(fibreBand, mode.part.Rows-from))
			for i := range fibres {
				fibres[i] = (from+i)%mode.stride + (index+(from+i)/mode.stride*mode.size)*mode.stride
			}
			all, at := env.Matrix(len(fibres), parts), 0
			for _, c := range columns {
				scratch.Copy(scratch.Cols(all, at, at+c.part.Cols), scratch.Rows(c.part, from, from+len(fibres)))
				at += c.part.Cols
			}
			env.Gemm(scratch.T, scratch.N, 1, squaredWeights(env, x, fibres), columnProducts(env, gatherRows(env, j.prefix, fibres), all), 1, sums)
			env.Release(mark)
		}
		at := 0
		for _, c := range columns {
			for k := range width * c.part.Cols {
				simd.MulAdd(b.Cross.Col(c.at + index)[k%width*last.Rows:], sums.Col(at+k), last.Col(c.first+k/width))
			}
			at += width * c.part.Cols
		}
		env.Release(outer)
	}
}
