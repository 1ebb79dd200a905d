package observed

import (
	"iter"
	"slices"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// list is the form of a list of entries, roughly in the order of its longest mode. A pass costs a row of each factor
// for each entry, and nothing has the size of the tensor. It is the coordinate format of Bader and Kolda, "Efficient
// MATLAB computations with sparse and factored tensors" (2007).
type list struct {
	index [][]int32
	y, w  []float64
	dims  []int
}

// listed is how many multiply-adds of a matrix product a column is worth for an entry of a list, in each mode.
const listed = 8

// batch begins that of the entries from to to-1, and returns their values and weights.
func (f *list) batch(w *workspace, from, to int) (y, weights []float64) {
	w.begin(to - from)
	for d, index := range f.index {
		w.index[d] = index[from:to]
	}
	if f.w != nil {
		weights = f.w[from:to]
	}
	return f.y[from:to], weights
}

// newWorkspace has one more mode, of size 1. It stands in for a factor that has no mode.
func (f *list) newWorkspace() *workspace {
	w := newWorkspace(append(slices.Clone(f.dims), 1))
	w.index[len(f.dims)] = origin[:]
	return w
}

// tables returns row-major copies of factors, or with output set zeros in their shape.
func (f *list) tables(w *workspace, factors []Factor, output bool) (tables []table) {
	for _, factor := range factors {
		if len(factor.Modes) == 0 {
			factor.Modes = []int{len(f.dims)}
		}
		if output {
			tables = append(tables, w.output(factor, false))
		} else {
			tables = append(tables, w.input(factor, false))
		}
	}
	return tables
}

// share calls sweep for each of that many stretches of the list, with a batch at a time.
func (f *list) share(env *scratch.Env, shares int, sweep func(share int, batches iter.Seq2[int, int])) {
	simd.Spread(shares, env.Info().Threads, func(share int) {
		sweep(share, func(yield func(from, to int) bool) {
			end := int(int64(share+1) * int64(len(f.y)) / int64(shares))
			for from := int(int64(share) * int64(len(f.y)) / int64(shares)); from < end && env.Context.Err() == nil; from += batchSize {
				if !yield(from, min(from+batchSize, end)) {
					return
				}
			}
		})
	})
}

func (f *list) contract(env *scratch.Env, p *product) (squares float64) {
	w := f.newWorkspace()
	defer w.release()
	model, with := f.tables(w, p.model, false), []table(nil)
	if p.columns() > 0 && slices.EqualFunc(p.model, p.with, sameFactor) {
		with = model
	} else if p.columns() > 0 {
		with = f.tables(w, p.with, false)
	}
	var moves []table
	for g, move := range p.moves {
		moves = append(moves, w.input(Factor{model[g].Modes, move}, false))
	}
	copied, entries := 1.0, float64(len(f.y))
	for _, into := range p.into {
		copied += float64(into.Rows)
	}
	shares := make([]share, shareCount(entries*listed*float64(len(f.dims)*(p.columns()+8)), entries, copied))
	results := make([][]table, len(shares))
	f.share(env, len(shares), func(i int, batches iter.Seq2[int, int]) {
		w := f.newWorkspace()
		into, values, background, sum := f.tables(w, p.into, true), w.floats(batchSize), w.floats(batchSize), 0.0
		for from, to := range batches {
			y, weights := f.batch(w, from, to)
			m := values[:len(y)]
			w.entriesOf(m, model, moves)
			if p.background {
				copy(background, m)
			}
			sum += p.weigh(m, y, weights)
			if p.background {
				sum -= p.weighAbsent(background[:len(m)], weights != nil)
				simd.Axpy(-1, background[:len(m)], m)
			}
			if t, fused := w.triple(with, into); fused {
				t.AddAllRows(m, with[0].width)
			} else {
				w.distribute(into, with, m, nil)
			}
		}
		shares[i], results[i] = share{workspace: w, squares: sum}, into
	})
	for _, s := range shares {
		defer s.release()
		squares += s.squares
	}
	collect(results)
	return squares
}

func sameFactor(a, b Factor) bool {
	return slices.Equal(a.Modes, b.Modes) && !a.Empty() && !b.Empty() && a.Cols == b.Cols && &a.Data[0] == &b.Data[0]
}

// triple pairs three tables with three others, if that is what they are.
func (w *workspace) triple(first, second []table) (t simd.Triple, ok bool) {
	for g := 0; len(first) == 3 && len(second) == 3; g++ {
		if g == 3 || first[g].rows == nil || second[g].rows == nil {
			return t, g == 3
		}
		t.Rows[g], t.Second[g] = w.pick(&first[g]), second[g].rows
	}
	return t, false
}

// entriesOf overwrites m with the batch's entries of a model, or with moves of its derivative.
func (w *workspace) entriesOf(m []float64, model, moves []table) {
	if t, fused := w.triple(model, moves); fused {
		t.MovedDots(m, model[0].width)
		return
	}
	clear(m)
	add := func(g int, with *table) {
		rows := w.operands(model, g, with, model[0].width, 3)
		simd.RowDots(m, model[0].width, rows[0], rows[1], rows[2])
	}
	if moves == nil && model != nil {
		add(none, nil)
	}
	for g := range moves {
		add(g, &moves[g])
	}
}

// gramBand is how many columns a thread takes in gram: a cache line.
const gramBand = 8

// gram overwrites image with Y·Yᵀ·q, for the unfolding Y along mode d of a product that has no model but its cap. The
// fibres are hashed into that many buckets, unless there are no more of them. total sums over all who hold a part.
func (f *list) gram(env *scratch.Env, p *product, d, buckets int, q, image kernels.Matrix, total func([]float64)) {
	others := slices.Delete(scratch.Indices(len(f.dims)), d, d+1)
	exact := scratch.Size(f.dims)/float64(f.dims[d]) <= float64(buckets)
	const width = gramBand
	bands := (q.Cols + width - 1) / width
	sums, ones := env.Floats(bands*buckets*width), simd.Rows{Data: slices.Repeat([]float64{1}, width), Index: origin[:]}
	for _, back := range []bool{false, true} {
		simd.Spread(bands, env.Info().Threads, func(band int) {
			w := f.newWorkspace()
			defer w.release()
			own := table{Factor{[]int{d}, scratch.Cols(q, band*width, min((band+1)*width, q.Cols))}, w.zeros(q.Rows * width), width}
			if !back {
				scratch.Transpose(own.transposed(), own.Matrix)
			}
			model, values, hashed := f.tables(w, p.model, false), w.floats(batchSize), make([]int32, batchSize)
			for from := 0; from < len(f.y) && env.Context.Err() == nil; from += batchSize {
				y, weights := f.batch(w, from, min(from+batchSize, len(f.y)))
				m, fibres := values[:len(y)], simd.Rows{Data: sums[band*buckets*width:], Index: hashed}
				w.entriesOf(m, model, nil)
				p.weigh(m, y, weights)
				if exact && len(others) > 0 {
					fibres.Index = w.indexOf(others)
				}
				for k := 0; k < len(m) && !exact; k++ {
					var h uint64
					for _, e := range others {
						h = mix(h + uint64(w.index[e][k]) + 1)
					}
					hashed[k] = int32(h >> 32 * uint64(buckets) >> 32)
				}
				if back {
					simd.AddRows(w.pick(&own), width, m, fibres, ones)
				} else {
					simd.AddRows(fibres, width, m, w.pick(&own), ones)
				}
			}
			if back {
				scratch.Transpose(scratch.Cols(image, band*width, band*width+own.Cols), own.transposed())
			}
		})
		if back {
			total(image.Data)
		} else {
			total(sums)
		}
	}
}

func (f *list) weightOf(k int) float64 {
	switch {
	case f.y[k] != f.y[k]:
		return 0
	case f.w == nil:
		return 1
	}
	return f.w[k]
}

func (f *list) weights(dst kernels.Matrix, order, fibres []int, from int, absent float64) {
	rows, last := make(map[int]int, len(fibres)), order[len(order)-1]
	for row, fibre := range fibres {
		rows[fibre] = row
	}
	dst.Zero()
	for k, j := range f.index[last] {
		if int(j) < from || int(j) >= from+dst.Cols {
			continue
		}
		fibre := 0
		for _, d := range slices.Backward(order[:len(order)-1]) {
			fibre = fibre*f.dims[d] + int(f.index[d][k])
		}
		if row, wanted := rows[fibre]; wanted {
			dst.Set(row, int(j)-from, f.weightOf(k)-absent)
		}
	}
}

func (f *list) sample(share float64) weightSample {
	s := newWeightSample(len(f.dims), share)
	for k := range f.y {
		s.offer(f.index, k, f.weightOf(k))
	}
	return s
}

func (f *list) keeping(rows [][]int32, dims []int) form {
	kept, stays := &list{dims: dims}, make([]bool, len(f.y))
	count := 0
	for k := range stays {
		stays[k] = true
		for d, index := range f.index {
			stays[k] = stays[k] && rows[d][index[k]] >= 0
		}
		if stays[k] {
			count++
		}
	}
	kept.y, kept.w = those(f.y, stays, count), those(f.w, stays, count)
	for d, index := range f.index {
		index = those(index, stays, count)
		if dims[d] < f.dims[d] {
			if count == len(f.y) {
				index = slices.Clone(index)
			}
			for k, i := range index {
				index[k] = rows[d][i]
			}
		}
		kept.index = append(kept.index, index)
	}
	return kept
}

// those returns the count items that stay, which is the list itself if all do.
func those[T int32 | float64](items []T, stays []bool, count int) []T {
	if count == len(items) || items == nil {
		return items
	}
	kept := make([]T, 0, count)
	for k, item := range items {
		if stays[k] {
			kept = append(kept, item)
		}
	}
	return kept
}

func (f *list) survey(*scratch.Env) (survey, error) {
	s := newSurvey(f.w != nil)
	var buffer [surveyRun]float64
	for from := 0; from < len(f.y); from += surveyRun {
		if y := f.y[from:min(from+surveyRun, len(f.y))]; f.w == nil {
			s.addValues(y, buffer[:len(y)])
		} else if at := s.addWeighted(y, f.w[from:]); at != none {
			return s, badWeight(f.w[from+at], f.indexAt(from+at))
		}
	}
	s.stored, s.cheapest = float64(len(f.y)), float64(len(f.y))
	return s, nil
}

func (f *list) indexAt(k int) (index []int) {
	for _, own := range f.index {
		index = append(index, int(own[k]))
	}
	return index
}
