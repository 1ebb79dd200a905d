package observed

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// ColumnPair names two columns of a factor, R ≥ S.
type ColumnPair struct{ R, S int }

// ColumnPairs lists the lower triangle of a matrix of that order, row by row.
func ColumnPairs(order int) (pairs []ColumnPair) {
	for r := range order {
		for s := range r + 1 {
			pairs = append(pairs, ColumnPair{r, s})
		}
	}
	return pairs
}

// ColumnProducts returns for each factor the entrywise product of each of those pairs of its columns.
func ColumnProducts(env *scratch.Env, factors []kernels.Matrix, pairs []ColumnPair) []kernels.Matrix {
	products := env.Matrices(len(factors))
	for d, a := range factors {
		products[d] = env.Matrix(a.Rows, len(pairs))
		for k, pair := range pairs {
			simd.MulTo(products[d].Col(k), a.Col(pair.R), a.Col(pair.S))
		}
	}
	return products
}

// DiagonalPairs lists the diagonal of a matrix of that order.
func DiagonalPairs(order int) (pairs []ColumnPair) {
	for r := range order {
		pairs = append(pairs, ColumnPair{r, r})
	}
	return pairs
}

// SliceSums sums f·z·zᵀ over each slice, where z is the entry's row of the Khatri–Rao product of a CPD's factors in the
// other modes. For the field W² those are the diagonal blocks of the normal matrix. Each of into that is not empty gets
// a row for each slice of its mode, and a column for each of the pairs.
func (x *Data) SliceSums(env *scratch.Env, f Field, factors []kernels.Matrix, pairs []ColumnPair, into []kernels.Matrix) {
	const (
		resident           = 1 << 19 // entries of the factors that stay in the cache
		leastStep, topStep = 16, 240
	)
	rows := 0
	for _, n := range x.Dims {
		rows += n
	}
	step := min(max(resident/rows/leastStep, 1)*leastStep, topStep)
	for from := 0; from < len(pairs) && env.Context.Err() == nil; from += step {
		mark, to, some := env.Mark(), min(from+step, len(pairs)), env.Matrices(len(into))
		for d, sums := range into {
			if !sums.Empty() {
				some[d] = scratch.Cols(sums, from, to)
			}
		}
		x.MTTKRP(env, f, ColumnProducts(env, factors, pairs[from:to]), some)
		env.Release(mark)
	}
}

// Diagonal returns the SliceSums of the DiagonalPairs, in the shape of the factors.
func (x *Data) Diagonal(env *scratch.Env, f Field, factors []kernels.Matrix) []kernels.Matrix {
	sums := x.NewFactors(env, factors[0].Cols)
	x.SliceSums(env, f, factors, DiagonalPairs(factors[0].Cols), sums)
	return sums
}

// NewFactors returns a matrix of zeros for each mode, with a row for each slice.
func (x *Data) NewFactors(env *scratch.Env, columns int) []kernels.Matrix {
	factors := env.Matrices(len(x.Dims))
	for d, n := range x.Dims {
		factors[d] = env.Matrix(n, columns)
	}
	return factors
}

// Pair sums a field against each column of the factors in all modes but d and e. Column k of the result is an
// n_d×n_e matrix. The field's model must be a CPD.
func (x *Data) Pair(env *scratch.Env, f Field, factors []kernels.Matrix, d, e int) kernels.Matrix {
	sums := env.Matrix(x.Dims[d]*x.Dims[e], factors[0].Cols)
	others := slices.DeleteFunc(byMode(factors), func(f Factor) bool { return f.Modes[0] == d || f.Modes[0] == e })
	x.Contract(env, f, append(others, Factor{Modes: []int{d, e}}), append(env.Matrices(len(others)), sums))
	return sums
}

// Multiply overwrites fibres with Fᵀ·own, or if back is set own with F·fibres, for the unfolding F of a field
// along mode d. The rows of fibres run over the Others.
func (x *Data) Multiply(env *scratch.Env, f Field, d int, fibres, own kernels.Matrix, back bool) {
	with, into := []Factor{{Modes: x.Others(d)}, {[]int{d}, own}}, []kernels.Matrix{fibres, {}}
	if back {
		with[0].Matrix, with[1].Matrix, into = fibres, kernels.Matrix{}, []kernels.Matrix{{}, own}
	}
	x.Contract(env, f, with, into)
}

// Gram overwrites image with Y·Yᵀ·q, for the unfolding Y of the Values, clipped or not, along mode d. It needs no matrix with a row
// for each fibre, but where there are very many it takes some for one, which adds noise.
func (x *Data) Gram(env *scratch.Env, values Field, d int, q, image kernels.Matrix) {
	defer env.Release(env.Mark())
	f, isList := x.form.(*list)
	if fibres := x.Size() / float64(x.Dims[d]); isList {
		p, gain, _, _ := x.product(env, values, nil, nil)
		f.gram(env, x.outward(p), x.Order[d], int(min(fibres, x.buckets())), q, image, func(sums []float64) { x.group.sum(sums, 0) })
		simd.ScaleTo(image.Data, gain*gain, image.Data)
	} else {
		rows := env.Matrix(int(fibres), q.Cols)
		x.Multiply(env, values, d, rows, q, false)
		x.Multiply(env, values, d, rows, image, true)
	}
}

// GramBytes bounds the memory of Gram for that many columns, on data that does not unfold.
func (x *Data) GramBytes(columns int) float64 {
	return 8 * float64(columns+gramBand) * x.buckets()
}

func (x *Data) buckets() float64 { return min(max(x.Stored/2, 1<<18), math.MaxInt32) }

// Project multiplies a field by the transpose of each basis that is not empty, along its mode.
func (x *Data) Project(env *scratch.Env, f Field, bases []kernels.Matrix) kernels.Tensor {
	first := len(bases) - 1
	for first > 0 && bases[first].Empty() {
		first--
	}
	basis := bases[first]
	if !x.Unfolds(first, basis.Cols) && !slices.ContainsFunc(bases, kernels.Matrix.Empty) {
		return x.projectByColumns(env, f, bases)
	}
	if basis.Empty() {
		basis = env.Identity(x.Dims[first])
	}
	order, own := append(x.Others(first), first), env.Matrices(len(bases))
	projected := kernels.Tensor{Dims: env.Ints(len(order))}
	for k, d := range order {
		projected.Dims[k], own[k] = x.Dims[d], bases[d]
	}
	last := len(order) - 1
	fibres := env.Matrix(int(scratch.Size(projected.Dims[:last])), basis.Cols)
	x.Multiply(env, f, first, fibres, basis, false)
	projected.Dims[last], projected.Data = basis.Cols, fibres.Data
	return Restore(env.Multilinear(scratch.T, own[:last], projected), order)
}

// Restore returns the tensor whose mode order[k] is mode k of x. It may be x itself.
func Restore(x kernels.Tensor, order []int) kernels.Tensor {
	if slices.IsSorted(order) {
		return x
	}
	back := make([]int, len(order))
	for k, d := range order {
		back[d] = k
	}
	return x.Permute(back...)
}

// Tucker returns the product of a core with a basis along each mode.
func (x *Data) Tucker(env *scratch.Env, core kernels.Tensor, bases []kernels.Matrix) Model {
	last := len(bases) - 1
	if fibres := len(core.Data) / bases[last].Cols; x.zeros || !x.Unfolds(last, bases[last].Cols) {
		factors := combinations(env, bases[:last], 0, fibres)
		return CPD(append(factors, env.Product(scratch.N, scratch.T, bases[last], scratch.Reshape(core.Data, fibres, bases[last].Cols))))
	}
	prefix := env.Multilinear(scratch.N, bases[:last], core).Data
	return Model{factors: unfolding(len(bases), last, scratch.Reshape(prefix, len(prefix)/bases[last].Cols, bases[last].Cols), bases[last])}
}

// combinations returns the factors of those columns of the Kronecker product of the bases, the first fastest.
func combinations(env *scratch.Env, bases []kernels.Matrix, from, to int) (factors []kernels.Matrix) {
	run := 1
	for _, basis := range bases {
		a := env.Matrix(basis.Rows, to-from)
		for j := range a.Cols {
			copy(a.Col(j), basis.Col((from+j)/run%basis.Cols))
		}
		factors, run = append(factors, a), run*basis.Cols
	}
	return factors
}

// projectByColumns is Project with an MTTKRP for each fibre of the result.
func (x *Data) projectByColumns(env *scratch.Env, f Field, bases []kernels.Matrix) kernels.Tensor {
	const step = 32
	last, core := len(bases)-1, kernels.Tensor{Dims: env.Ints(len(bases))}
	for d, basis := range bases {
		core.Dims[d] = basis.Cols
	}
	fibres := env.Matrix(int(scratch.Size(core.Dims[:last])), core.Dims[last])
	for from := 0; from < fibres.Rows && env.Context.Err() == nil; from += step {
		mark, to, into := env.Mark(), min(from+step, fibres.Rows), env.Matrices(len(bases))
		into[last] = env.Matrix(x.Dims[last], to-from)
		x.MTTKRP(env, f, append(combinations(env, bases[:last], from, to), kernels.Matrix{}), into)
		env.Gemm(scratch.T, scratch.N, 1, into[last], bases[last], 0, scratch.Rows(fibres, from, to))
		env.Release(mark)
	}
	core.Data = fibres.Data
	return core
}
