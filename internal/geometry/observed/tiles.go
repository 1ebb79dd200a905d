package observed

import (
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// The MTTKRPs of a dense tensor take one pass for all modes. The modes are divided into two sides, which makes
// the tensor a matrix. Three matrix products on each tile of it give the model, and the field's product with the
// Khatri–Rao product of either side. Those partial sums are then shared out among the modes of the other side.
// This is the dimension tree of Phan, Tichavský and Cichocki, "Fast alternating LS algorithms for high order
// CANDECOMP/PARAFAC tensor factorizations" (2013), with one level.

const (
	// A tile has about tileEntries entries, and its rows of a Khatri–Rao product no more than panelEntries.
	// Together they fit a second-level cache.
	tileEntries, panelEntries = 1 << 14, 3 << 13
	// tileUnit is a multiple of the height and the width of the matrix kernels.
	tileUnit = 24
	// Entries that lie in shorter runs than longRun are gathered before they are weighed.
	longRun = 32
)

// side is some modes of an array, fastest first. Its positions are the combinations of their slices.
type side struct {
	*dense
	modes []int
	size  int
	// The factors that belong to it, and the results.
	model, moves, with []table
	into               []Factor
	// needed says that the other side has a result, and wanted that this one has.
	needed, wanted bool
}

func (f *dense) side(modes []int) *side {
	s := &side{dense: f, modes: modes, size: 1}
	for _, d := range modes {
		s.size *= len(f.axes[d].rows)
	}
	return s
}

// locate begins the batch of positions from to to-1, and returns their offsets.
func (s *side) locate(w *workspace, from, to int) []int {
	w.begin(to - from)
	w.offsets = slices.Grow(w.offsets[:0], w.count)[:w.count]
	clear(w.offsets)
	run := 1 // how many positions share a slice of the mode
	for _, d := range s.modes {
		a, index := s.axes[d], slices.Grow(w.index[d][:0], w.count)[:w.count]
		i, left := from/run%len(a.rows), run-from%run
		for k := range index {
			index[k] = a.rows[i]
			w.offsets[k] += a.offsets[i]
			left--
			if left == 0 {
				i, left = i+1, run
				if i == len(a.rows) {
					i = 0
				}
			}
		}
		w.index[d], run = index, run*len(a.rows)
	}
	return w.offsets
}

// divide returns the sides whose tiles come out best, among those that cut through no factor. The first has
// the fastest mode.
func (f *dense) divide(p *product) (rows, cols *side) {
	// tie[d] is the place in memory of the fastest mode that mode d must stay with.
	tie := make([]int, len(f.dims))
	for place, d := range f.stored {
		tie[d] = place
	}
	for _, factor := range slices.Concat(p.model, p.with) {
		for _, d := range factor.Modes {
			for _, e := range factor.Modes {
				tie[d] = min(tie[d], tie[e])
			}
		}
	}
	best := math.Inf(1)
	for cut := range f.stored {
		var left, right []int
		for _, d := range f.stored {
			if tie[d] <= cut {
				left = append(left, d)
			} else {
				right = append(right, d)
			}
		}
		// The work for each position of one side is spread over those of the other.
		a, b := f.side(left), f.side(right)
		if overhead := 2/float64(min(a.size, batchSize)) + 1/float64(b.size); overhead < best {
			rows, cols, best = a, b, overhead
		}
	}
	return rows, cols
}

// holds reports whether a factor belongs to the side, and whether it is all of it.
func (s *side) holds(f Factor) (held, whole bool) {
	whole = len(f.Modes) == len(s.modes)
	return whole && len(s.modes) == 0 || len(f.Modes) > 0 && slices.Contains(s.modes, f.Modes[0]), whole
}

// take finds the side's factors in a product.
func (s *side) take(w *workspace, p *product) {
	if p.moves != nil {
		s.moves = []table{}
	}
	for g, f := range p.model {
		if held, whole := s.holds(f); held {
			s.model = append(s.model, w.input(f, whole))
			if p.moves != nil {
				s.moves = append(s.moves, w.input(Factor{f.Modes, p.moves[g]}, whole))
			}
		}
	}
	for g, f := range p.with {
		held, whole := s.holds(f)
		if wanted := !p.into[g].Empty(); !held {
			s.needed = s.needed || wanted
		} else {
			s.with, s.into, s.wanted = append(s.with, w.input(f, whole)), append(s.into, p.into[g]), s.wanted || wanted
		}
	}
}

func (s *side) outputs(w *workspace) (into []table) {
	for _, f := range s.into {
		_, whole := s.holds(f)
		into = append(into, w.output(f, whole))
	}
	return into
}

// panel holds, for some consecutive positions of a side, what the tiles through them need. Its matrices have a
// column for each position, but on the side of the tiles' rows, model and sum have a row for each.
type panel struct {
	offsets []int
	// breaks lists where a run of neighbouring entries starts, and ends with the number of positions.
	breaks []int
	// model is the side's Khatri–Rao product of the model, followed by its derivative if there is one.
	model, with, sum kernels.Matrix
}

// pass is one product on a dense form.
type pass struct {
	*product
	env          *scratch.Env
	rows, cols   *side
	rank, result int // columns of the model and of the results
}

func (f *dense) contract(env *scratch.Env, p *product) (squares float64) {
	held := f.side(f.stored).size
	for g := 0; g < len(p.into) && float64(held) < scratch.Size(f.dims); g++ {
		p.into[g].Zero()
	}
	if held == 0 {
		return 0
	}
	t, w := pass{product: p, env: env, result: p.columns()}, newWorkspace(f.dims)
	defer w.release()
	if p.model != nil {
		t.rank = p.model[0].Cols
	}
	t.rows, t.cols = f.divide(p)
	t.rows.take(w, p)
	t.cols.take(w, p)
	height := evenly(t.rows.size, min(batchSize, panelEntries/max(t.rank, t.result, 1)))
	long, short, step, shortStep := t.cols, t.rows, evenly(t.cols.size, min(batchSize, tileEntries/height)), height
	if long.size < short.size {
		long, short, step, shortStep = short, long, shortStep, step
	}

	// The panels of the short side are made once. Each share takes a stretch of the long side, a panel at a time.
	fixed := make([]panel, (short.size+shortStep-1)/shortStep)
	for i := range fixed {
		fixed[i] = t.newPanel(w, short, shortStep)
		t.fillPanel(w, short, &fixed[i], i*shortStep, min((i+1)*shortStep, short.size))
	}
	entries, copied := float64(long.size)*float64(short.size), float64(short.size)
	for _, into := range long.into {
		if _, whole := long.holds(into); !whole {
			copied += float64(into.Rows)
		}
	}
	shares := make([]share, shareCount(entries*float64(t.rank+2*t.result+16), entries, copied))
	steps := (long.size + step - 1) / step
	simd.Spread(len(shares), env.Info().Threads, func(i int) {
		shares[i] = t.sweep(long, slices.Clone(fixed), i*steps/len(shares)*step, min((i+1)*steps/len(shares)*step, long.size), step)
	})

	var results [][]table
	for i, s := range shares {
		defer s.release()
		squares, results = squares+s.squares, append(results, s.into)
		for k := 0; i > 0 && k < len(fixed); k++ {
			simd.Axpy(1, s.fixed[k].sum.Data, shares[0].fixed[k].sum.Data)
		}
	}
	collect(results)
	into := short.outputs(w)
	for i := 0; short.wanted && i < len(fixed); i++ {
		short.locate(w, i*shortStep, min((i+1)*shortStep, short.size))
		t.distribute(w, short, into, shares[0].fixed[i].sum)
	}
	collect([][]table{into})
	return squares
}

// evenly returns the size of like parts of n that are no larger than most, or than one tileUnit.
func evenly(n, most int) int {
	most = max(most/tileUnit, 1) * tileUnit
	parts := (n + most - 1) / most
	return min(n, ((n+parts-1)/parts+tileUnit-1)/tileUnit*tileUnit)
}

// share is the sums over a stretch of the long side.
type share struct {
	*workspace
	squares float64
	into    []table
	fixed   []panel
}

func (t *pass) sweep(long *side, fixed []panel, from, to, step int) share {
	w := newWorkspace(long.dims)
	s, own, short := share{workspace: w, into: long.outputs(w), fixed: fixed}, t.newPanel(w, long, step), t.rows
	if long == t.rows {
		short = t.cols
	}
	for i := range fixed {
		fixed[i].sum = t.newSum(short, w.floats(padded(t.result)*len(fixed[i].offsets)), len(fixed[i].offsets))
	}
	tile, sum := w.floats(padded(step)*padded(len(fixed[0].offsets))), w.floats(padded(t.result)*step)
	w.gathered = w.floats(2 * batchSize)
	for ; from < to; from += step {
		t.fillPanel(w, long, &own, from, min(from+step, to))
		own.sum = t.newSum(long, sum, len(own.offsets))
		for i := range fixed {
			if t.env.Context.Err() != nil {
				return s
			}
			if long == t.rows {
				s.squares += t.tile(w, tile, &own, &fixed[i])
			} else {
				s.squares += t.tile(w, tile, &fixed[i], &own)
			}
		}
		if long.wanted {
			t.distribute(w, long, s.into, own.sum)
		}
	}
	return s
}

func (t *pass) parts() int {
	if t.moves != nil {
		return 2
	}
	return 1
}

func (t *pass) newPanel(w *workspace, s *side, count int) (p panel) {
	p.model.Data = w.floats(t.parts() * padded(t.rank) * padded(count))
	if s.needed {
		p.with.Data = w.floats(padded(t.result) * count)
	}
	return p
}

// newSum returns zeros for the partial sums of count positions, if the side has a result.
func (t *pass) newSum(s *side, buffer []float64, count int) (sum kernels.Matrix) {
	if !s.wanted {
		return sum
	}
	sum = scratch.Reshape(buffer, padded(t.result), count)
	if s == t.rows {
		sum = scratch.Reshape(buffer, count, t.result)
	}
	clear(sum.Data)
	return sum
}

func (t *pass) fillPanel(w *workspace, s *side, p *panel, from, to int) {
	count := to - from
	p.offsets, p.breaks = append(p.offsets[:0], s.locate(w, from, to)...), p.breaks[:0]
	if s.needed {
		p.with = kernels.Matrix{Rows: t.result, Cols: count, Stride: padded(t.result), Data: p.with.Data[:padded(t.result)*count]}
		clear(p.with.Data)
		w.khatriRao(p.with.Data, p.with.Stride, s.with, nil)
	}
	// A derivative is L'·Rᵀ + L·R'ᵀ.
	width, parts := padded(t.rank), [2][]table{nil, s.moves}
	p.model.Rows, p.model.Cols, p.model.Stride = t.parts()*t.rank, count, t.parts()*t.rank
	if s == t.rows {
		p.model.Rows, p.model.Cols, p.model.Stride, parts = count, p.model.Rows, padded(count), [2][]table{s.moves, nil}
		for k, at := range p.offsets {
			if k == 0 || at != p.offsets[k-1]+1 {
				p.breaks = append(p.breaks, k)
			}
		}
		p.breaks = append(p.breaks, count)
	}
	for k := 0; k < t.parts() && t.rank > 0; k++ {
		part := kernels.Matrix{Rows: t.rank, Cols: count, Stride: width, Data: w.buffer(width).Data}
		w.khatriRao(part.Data, width, s.model, parts[k])
		if s == t.rows {
			scratch.Transpose(scratch.Cols(p.model, k*t.rank, (k+1)*t.rank), part)
		} else {
			scratch.Copy(scratch.Rows(p.model, k*t.rank, (k+1)*t.rank), part)
		}
	}
}

// distribute adds the partial sums of the batch to the results of its side.
func (t *pass) distribute(w *workspace, s *side, into []table, sum kernels.Matrix) {
	if into[0].rows == nil && !into[0].Empty() { // a large result is all of its side
		if s == t.cols {
			turned := scratch.Reshape(w.buffer(t.result).Data, w.count, t.result)
			scratch.Transpose(turned, scratch.Rows(sum, 0, t.result))
			sum = turned
		}
		w.store(&into[0], sum)
		return
	}
	if s == t.rows {
		turned := kernels.Matrix{Rows: t.result, Cols: w.count, Stride: padded(t.result), Data: w.buffer(padded(t.result)).Data}
		scratch.Transpose(turned, sum)
		sum = turned
	}
	w.distribute(into, s.with, units()[:w.count], sum.Data)
}

// tile adds one tile to the sums of its panels, and returns its share of the sum of squares.
func (t *pass) tile(w *workspace, buffer []float64, rows, cols *panel) (squares float64) {
	field := kernels.Matrix{Rows: len(rows.offsets), Cols: len(cols.offsets), Stride: padded(len(rows.offsets)), Data: buffer}
	t.multiply(false, rows.model, cols.model, 0, field)
	for j, start := range cols.offsets {
		squares += t.weighColumn(w, field.Col(j), rows, start)
	}
	if t.rows.wanted {
		t.multiply(true, field, cols.with, 1, rows.sum)
	}
	if t.cols.wanted {
		t.multiply(false, rows.with, field, 1, scratch.Rows(cols.sum, 0, t.result))
	}
	return squares
}

func (t *pass) weighColumn(w *workspace, m []float64, rows *panel, start int) (squares float64) {
	y, weights := t.rows.y[start:], t.rows.w
	if runs := len(rows.breaks) - 1; runs > 1 && len(m) < longRun*runs {
		values := gather(w.gathered, y, rows.offsets)
		if weights != nil {
			weights = gather(w.gathered[batchSize:], weights[start:], rows.offsets)
		}
		return t.weigh(m, values, weights)
	}
	for k, from := range rows.breaks[:len(rows.breaks)-1] {
		at, run := rows.offsets[from], m[from:rows.breaks[k+1]]
		if t.rows.w != nil {
			weights = t.rows.w[start+at:][:len(run)]
		}
		squares += t.weigh(run, y[at:][:len(run)], weights)
	}
	return squares
}

func gather(dst, src []float64, offsets []int) []float64 {
	dst = dst[:len(offsets)]
	for k, at := range offsets {
		dst[k] = src[at]
	}
	return dst
}

// multiply computes c = a·op(b) + beta·c. Without vector kernels of its own, the backend may be faster.
func (t *pass) multiply(transposed bool, a, b kernels.Matrix, beta float64, c kernels.Matrix) {
	switch {
	case simd.Vectorized():
		simd.GemmInCache(transposed, &a, &b, beta, &c)
	case transposed:
		t.env.Gemm(scratch.N, scratch.T, 1, a, b, beta, c)
	default:
		t.env.Gemm(scratch.N, scratch.N, 1, a, b, beta, c)
	}
}
