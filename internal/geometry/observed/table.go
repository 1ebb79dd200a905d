package observed

import (
	"slices"
	"sync"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// A pass over the data takes the positions a batch at a time, and needs one row of each factor for each
// position. So it works on copies of the factors whose rows are contiguous.

// batchSize is the most positions in a batch. Their rows stay in the cache.
const batchSize = 512

// The indices 0, 1, 2, … and 0, 0, 0, …, and ones, for a whole batch.
var (
	ascending = sync.OnceValue(func() []int32 {
		all := make([]int32, batchSize)
		for i := range all {
			all[i] = int32(i)
		}
		return all
	})
	origin [batchSize]int32
	units  = sync.OnceValue(func() []float64 { return slices.Repeat([]float64{1}, batchSize) })
)

// table is a Factor with a row-major copy, unless it is too large for one.
type table struct {
	Factor
	rows  []float64
	width int
}

// padded is the width of a row of that many entries.
func padded(columns int) int { return (columns + simd.Lanes() - 1) / simd.Lanes() * simd.Lanes() }

// workspace is the memory of one goroutine in one pass.
type workspace struct {
	taken []*simd.Scratch
	// index has the indices of the batch in each mode, of which there are count.
	index [][]int32
	count int
	dims  []int

	// A batch takes its rows from the start of spare, and its indices from that of merges.
	spare        [][]float64
	merges       [][]int32
	used, merged int
	ones         []float64

	// offsets and gathered serve the tiles of an array.
	offsets  []int
	gathered []float64
}

func newWorkspace(dims []int) *workspace {
	return &workspace{dims: dims, index: make([][]int32, len(dims))}
}

// floats returns n entries of any value, which start on a cache line.
func (w *workspace) floats(n int) []float64 {
	w.taken = append(w.taken, simd.NewScratch(n))
	return w.taken[len(w.taken)-1].Vector(n)
}

func (w *workspace) zeros(n int) []float64 {
	x := w.floats(n)
	clear(x)
	return x
}

func (w *workspace) release() {
	for _, s := range w.taken {
		s.Release()
	}
}

// begin starts a batch, and takes back the memory of the last.
func (w *workspace) begin(count int) { w.count, w.used, w.merged = count, 0, 0 }

// buffer returns a row of zeros for each position of the batch.
func (w *workspace) buffer(width int) simd.Rows {
	if w.used == len(w.spare) {
		w.spare = append(w.spare, nil)
	}
	if len(w.spare[w.used]) < w.count*width {
		w.spare[w.used] = w.floats(w.count * width)
	}
	rows := w.spare[w.used][:w.count*width]
	clear(rows)
	w.used++
	return simd.Rows{Data: rows, Index: ascending()}
}

// input returns the table of a factor. A large one is read where it is.
func (w *workspace) input(f Factor, large bool) table {
	t := table{Factor: f, width: padded(f.Cols)}
	if !large && !f.Empty() {
		t.rows = w.floats(f.Rows * t.width)
		if t.width > f.Cols {
			clear(t.rows)
		}
		scratch.Transpose(t.transposed(), f.Matrix)
	}
	return t
}

// output returns a table of zeros that sums a result. A large one is the result itself.
func (w *workspace) output(f Factor, large bool) table {
	t := table{Factor: f, width: padded(f.Cols)}
	if !large && !f.Empty() {
		t.rows = w.zeros(f.Rows * t.width)
	}
	return t
}

func (t *table) transposed() kernels.Matrix {
	return kernels.Matrix{Rows: t.Cols, Cols: t.Rows, Stride: t.width, Data: t.rows}
}

// indexOf returns the row of a factor of those modes for each position of the batch. A table of no modes has a
// row for each position.
func (w *workspace) indexOf(modes []int) []int32 {
	switch len(modes) {
	case 0:
		return ascending()
	case 1:
		return w.index[modes[0]]
	}
	if w.merged == len(w.merges) {
		w.merges = append(w.merges, nil)
	}
	index := slices.Grow(w.merges[w.merged][:0], w.count)[:w.count]
	w.merges[w.merged], w.merged = index, w.merged+1
	clear(index)
	for _, d := range slices.Backward(modes) {
		n, own := int32(w.dims[d]), w.index[d][:len(index)]
		for k, i := range index {
			index[k] = i*n + own[k]
		}
	}
	return index
}

// pick returns the batch's rows of a table.
func (w *workspace) pick(t *table) simd.Rows {
	index := w.indexOf(t.Modes)
	if t.rows != nil {
		return simd.Rows{Data: t.rows, Index: index}
	}
	rows := w.buffer(t.width)
	if from := int(index[0]); consecutive(index[:w.count]) {
		scratch.Transpose(kernels.Matrix{Rows: t.Cols, Cols: w.count, Stride: t.width, Data: rows.Data}, scratch.Rows(t.Matrix, from, from+w.count))
		return rows
	}
	for j := range t.Cols {
		col := t.Col(j)
		for k, i := range index[:w.count] {
			rows.Data[j+k*t.width] = col[i]
		}
	}
	return rows
}

func consecutive(index []int32) bool {
	for k, i := range index {
		if i != index[0]+int32(k) {
			return false
		}
	}
	return true
}

// store overwrites the batch's rows of a large table with those of a.
func (w *workspace) store(t *table, a kernels.Matrix) {
	index := w.indexOf(t.Modes)[:w.count]
	if consecutive(index) {
		scratch.Copy(scratch.Rows(t.Matrix, int(index[0]), int(index[0])+w.count), a)
		return
	}
	for j := range t.Cols {
		col := t.Col(j)
		for k, v := range a.Col(j) {
			col[index[k]] = v
		}
	}
}

// operands returns n lists of rows whose product is that of the tables, with with in place of table g, or without
// that table if with is nil.
func (w *workspace) operands(tables []table, g int, with *table, width, n int) (rows [3]simd.Rows) {
	found := 0
	for h := range tables {
		t := &tables[h]
		if h == g {
			t = with
			if t == nil {
				continue
			}
		}
		if found == n {
			both := w.buffer(width)
			simd.AddRows(both, width, units()[:w.count], rows[n-2], rows[n-1])
			rows[n-2], found = both, n-1
		}
		rows[found], found = w.pick(t), found+1
	}
	if found < n && len(w.ones) < width {
		w.ones = slices.Repeat([]float64{1}, width)
	}
	for ; found < n; found++ {
		rows[found] = simd.Rows{Data: w.ones, Index: origin[:]}
	}
	return rows
}

// none is no table's number.
const none = -1

// khatriRao adds to dst the batch's rows of the Khatri–Rao product of the tables, or with moves of its derivative.
func (w *workspace) khatriRao(dst []float64, width int, tables, moves []table) {
	add := func(g int, with *table) {
		rows := w.operands(tables, g, with, width, 2)
		simd.AddRows(simd.Rows{Data: dst, Index: ascending()}, width, units()[:w.count], rows[0], rows[1])
	}
	if moves == nil {
		add(none, nil)
	}
	for g := range moves {
		add(g, &moves[g])
	}
}

// distribute adds to each result the batch's rows of the other tables, times scale, and times the rows of
// partial unless that is nil.
func (w *workspace) distribute(into, with []table, scale, partial []float64) {
	for g := range into {
		t := &into[g]
		if t.Empty() {
			continue
		}
		var instead *table
		if partial != nil {
			instead = &table{rows: partial}
		}
		rows := w.operands(with, g, instead, t.width, 2)
		simd.AddRows(w.pick(t), t.width, scale, rows[0], rows[1])
	}
}

// collect overwrites each result that has copies with their sum, in the order of the shares.
func collect(shares [][]table) {
	for g, t := range shares[0] {
		if t.rows == nil {
			continue
		}
		for _, share := range shares[1:] {
			simd.Axpy(1, share[g].rows, t.rows)
		}
		scratch.Transpose(t.Matrix, t.transposed())
	}
}

// shareCount is how many shares a pass of that many multiply-adds is cut into, if each has its own copy of the
// results. It does not depend on the number of threads, and so neither does the rounding.
func shareCount(work, entries, copied float64) int {
	const (
		leastWork  = 1e6 // repays a thread
		amortised  = 64  // entries for each number that is copied
		mostShares = 64
	)
	if work < 2*leastWork {
		return 1
	}
	return 2 * int(max(1, min(work/leastWork/16, entries/copied/amortised, mostShares)/2))
}
