package simd

import (
	"runtime"

	"github.com/go-sbtd/terracini/kernels"
)

const (
	// An A of up to residentSize entries stays in cache where it is, so packing
	// it gains nothing. A transposed one of up to stackSize is copied to the stack.
	residentSize = 8192
	stackSize    = 64

	// panelDepth is the depth of a packed block: a tile's share of B fills half
	// of a 32 KiB L1 cache.
	panelDepth = 256

	// Rows of op(B) more than farStride entries apart crowd a few cache sets and
	// many pages. They are packed if more than packTiles tiles will read them.
	farStride = 240
	packTiles = 3

	// With up to streamCols columns in C, A is used too few times to repay
	// packing. It is read in place, streamDepth columns at a time, which is as
	// many streams as a hardware prefetcher follows, and streamBand rows long.
	streamCols  = 16
	streamDepth = 16
	streamBand  = 960

	// Aᵀ·B with a side of up to dotSide is formed by inner products, if they have
	// dotLength entries for each unit of that side to repay summing the lanes.
	// They run dotDepth entries at a time, so that the short side stays in cache.
	dotSide   = 4
	dotLength = 8
	dotDepth  = 2048

	// threadWork is the multiply-adds that repay sharing with a thread, about 25 µs.
	// Reading an entry from beyond the L1 cache takes as long as readWork of them.
	threadWork = 1 << 20
	readWork   = 8

	// A product of blockedWork multiply-adds is cut into blocks, however small A is.
	blockedWork = 1 << 21
)

// product is C = alpha·op(A)·op(B) + beta·C, with entry (p, j) of op(B) at
// b[p*bRow+j*bCol]. None of m, n and k is zero.
type product struct {
	a, b, c              []float64
	lda, bRow, bCol, ldc int
	m, n, k              int
	alpha, beta          float64
	tA, byDots, packed   bool
}

// Gemm computes c = alpha·op(a)·op(b) + beta·c, where op transposes if tA or tB
// is set. With beta = 0, c is not read. It uses at most [Threads](limit)
// threads, and the result does not depend on their number. Large products are
// blocked and packed as in Goto and van de Geijn, "Anatomy of high-performance
// matrix multiplication" (2008).
func Gemm(limit int, tA, tB bool, alpha float64, a, b *kernels.Matrix, beta float64, c *kernels.Matrix) {
	m, n, k := c.Rows, c.Cols, CheckGemm(tA, tB, a, b, c)
	if m == 0 || n == 0 {
		return
	}
	if k == 0 || alpha == 0 {
		scale(c, beta)
		return
	}
	bRow, bCol := 1, b.Stride
	if tB {
		bRow, bCol = bCol, bRow
	}
	side := min(m, n)
	byDots := tA && bRow == 1 && side <= dotSide && k >= dotLength*side
	if byDots || m*k > residentSize || n >= blockedWork || int64(m*k)*int64(n) >= blockedWork {
		p := product{
			a: a.Data, b: b.Data, c: c.Data, lda: a.Stride, bRow: bRow, bCol: bCol, ldc: c.Stride,
			m: m, n: n, k: k, alpha: alpha, beta: beta, tA: tA, byDots: byDots, packed: tA || n > streamCols,
		}
		p.run(limit)
		return
	}
	var t tile
	t.lda, t.bRow, t.bCol, t.ldc = a.Stride, bRow, bCol, c.Stride
	t.depth, t.alpha, t.beta = k, alpha, beta
	switch {
	case !tA:
		t.cover(m, n, a.Data, 1, b.Data, c.Data)
	case m*k <= stackSize:
		var at [stackSize]float64
		cpu.transpose(at[:], m, a.Data, a.Stride, k, m)
		t.lda = m
		t.cover(m, n, at[:], 1, b.Data, c.Data)
	default:
		s := NewScratch(m * k)
		at := s.Vector(m * k)
		cpu.transpose(at, m, a.Data, a.Stride, k, m)
		t.lda = m
		t.cover(m, n, at, 1, b.Data, c.Data)
		s.Release()
	}
}

// GemmInCache is Gemm with alpha = 1 and A as it stands, for operands that the caller has cut to fit the
// cache. It packs nothing, and runs on the caller's thread.
func GemmInCache(tB bool, a, b *kernels.Matrix, beta float64, c *kernels.Matrix) {
	t := tile{lda: a.Stride, bRow: 1, bCol: b.Stride, ldc: c.Stride, depth: CheckGemm(false, tB, a, b, c), alpha: 1, beta: beta}
	if tB {
		t.bRow, t.bCol = t.bCol, t.bRow
	}
	if t.depth == 0 {
		scale(c, beta)
		return
	}
	t.cover(c.Rows, c.Cols, a.Data, 1, b.Data, c.Data)
}

// Threads is how many threads a call may use under a limit. Zero is no limit.
func Threads(limit int) int {
	cores := runtime.GOMAXPROCS(0)
	if limit > 0 {
		return min(limit, cores)
	}
	return cores
}

func scale(c *kernels.Matrix, beta float64) {
	if beta == 0 {
		c.Zero()
		return
	}
	for j := range c.Cols {
		ScaleTo(c.Col(j), beta, c.Col(j))
	}
}

// cover tiles an m×n block of C, with the strides, depth and scalars of t.
// The tile at row i takes its A from a[i*aStep:].
func (t *tile) cover(m, n int, a []float64, aStep int, b, c []float64) {
	// A copy keeps a off the heap. A copy of the whole would wait for the caller's stores.
	var u tile
	u.lda, u.bRow, u.bCol, u.ldc = t.lda, t.bRow, t.bCol, t.ldc
	u.depth, u.alpha, u.beta = t.depth, t.alpha, t.beta
	g := &geometries[isa]
	for j := 0; j < n; j += u.cols {
		// The last tiles share their columns evenly: a narrow one has too few sums to hide their latency.
		switch left := n - j; {
		case left <= g.cols:
			u.cols = left
		case left <= 2*g.cols:
			u.cols = (left + 1) / 2
		case left < 3*g.cols:
			u.cols = (left + 2) / 3
		default:
			u.cols = g.cols
		}
		u.b = b[j*u.bCol:]
		for i := 0; i < m; i += g.rows {
			u.a, u.c, u.rows = a[i*aStep:], c[i+j*u.ldc:], min(g.rows, m-i)
			cpu.multiply(&u)
		}
	}
}

// band is the height of a block of C, a multiple of every tile's.
func (p *product) band() int {
	if p.packed {
		return geometries[isa].band
	}
	return streamBand
}

func (p *product) run(limit int) {
	work := float64(max(p.m, readWork)) * float64(max(p.n, readWork)) * float64(p.k)
	if threads := threadsFor(work, limit); threads > 1 {
		if g := p.cut(threads, work); g.blocks > 1 {
			shared := g // only this copy is on the heap
			spread(&shared, g.blocks, threads)
			return
		}
	}
	for i, band := 0, p.band(); i < p.m; i += band {
		p.block(i, min(i+band, p.m), 0, p.n)
	}
}

// threadsFor is how many threads repay their cost on work multiply-adds.
func threadsFor(work float64, limit int) int {
	if work < 2*threadWork {
		return 1
	}
	return int(min(work/threadWork, float64(Threads(limit))))
}

// grid is a product cut into blocks of C. Their edges fall on those of tiles and
// no sum is split, so every entry is rounded as it is on one thread.
type grid struct {
	product
	height, width, down, blocks int
}

// cut divides the rows first, because blocks side by side each pack the same A.
func (p *product) cut(threads int, work float64) grid {
	const (
		colUnit  = 48      // a multiple of every tile's width, and of dot4's
		longWork = 1 << 25 // for each thread: enough to repay more blocks, which even out the finish
	)
	wanted, rows := 2*threads, geometries[isa].rows
	height := min(p.band(), rows*ceilDiv(p.m, rows*wanted))
	if work > longWork*float64(threads) {
		wanted, height = 4*threads, rows*ceilDiv(p.m, rows*ceilDiv(p.m, p.band()))
	}
	down := ceilDiv(p.m, height)
	width := colUnit * ceilDiv(p.n, colUnit*ceilDiv(wanted, down))
	return grid{product: *p, height: height, width: width, down: down, blocks: down * ceilDiv(p.n, width)}
}

func (g *grid) part(at int) {
	i, j := at%g.down*g.height, at/g.down*g.width
	g.block(i, min(i+g.height, g.m), j, min(j+g.width, g.n))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// block computes rows i0 to i1-1 of columns j0 to j1-1 of C.
func (p *product) block(i0, i1, j0, j1 int) {
	m, n, b, c := i1-i0, j1-j0, p.b[j0*p.bCol:], p.c[i0+j0*p.ldc:]
	switch {
	case p.byDots && p.m >= p.n:
		p.dots(p.a[i0*p.lda:], p.lda, m, 1, b, p.bCol, n, p.ldc, c)
	case p.byDots:
		p.dots(b, p.bCol, n, p.ldc, p.a[i0*p.lda:], p.lda, m, 1, c)
	case p.packed:
		p.packedBlock(i0, m, n, b, c)
	default:
		t := tile{lda: p.lda, bRow: p.bRow, bCol: p.bCol, ldc: p.ldc, alpha: p.alpha, beta: p.beta}
		for l := 0; l < p.k; l += streamDepth {
			t.depth = min(streamDepth, p.k-l)
			t.cover(m, n, p.a[i0+l*p.lda:], 1, b[l*p.bRow:], c)
			t.beta = 1
		}
	}
}

// dots updates c[i*xStep+j*yStep] with the inner product of column i of x and
// column j of y, for nx and ny columns.
func (p *product) dots(x []float64, ldx, nx, xStep int, y []float64, ldy, ny, yStep int, c []float64) {
	var sums [4]float64
	for l, beta := 0, p.beta; l < p.k; l, beta = l+dotDepth, 1 {
		depth, i := min(dotDepth, p.k-l), 0
		for ; i+len(sums) <= nx; i += len(sums) {
			for j := range ny {
				cpu.dot4(&sums, y[l+j*ldy:][:depth], x[l+i*ldx:], ldx)
				for d := range sums {
					update(&c[(i+d)*xStep+j*yStep], p.alpha*sums[d], beta)
				}
			}
		}
		for ; i < nx; i++ {
			for j := range ny {
				update(&c[i*xStep+j*yStep], p.alpha*Dot(y[l+j*ldy:][:depth], x[l+i*ldx:]), beta)
			}
		}
	}
}

// packedBlock multiplies m rows of op(A), from row i0, with n columns of op(B).
// A is packed once for all columns. A transposed B, whose rows lie far apart, is
// packed a tile's width at a time if several tiles will read it.
func (p *product) packedBlock(i0, m, n int, b, c []float64) {
	g := &geometries[isa]
	depth := ceilDiv(p.k, ceilDiv(p.k, panelDepth))
	height := g.rows * ceilDiv(m, g.rows)
	s := NewScratch((height + g.cols) * depth)
	pa, pb := s.Vector(height*depth), s.Vector(g.cols*depth)
	t := tile{lda: g.rows, bRow: p.bRow, bCol: p.bCol, ldc: p.ldc, alpha: p.alpha, beta: p.beta}
	packB := p.bRow > farStride && m > packTiles*g.rows
	if packB {
		t.bRow, t.bCol = g.cols, 1
	}
	for l := 0; l < p.k; l += depth {
		t.depth = min(depth, p.k-l)
		p.packA(pa, i0, m, l, t.depth)
		if packB {
			for j := 0; j < n; j += g.cols {
				cols := min(g.cols, n-j)
				cpu.copyPanel(pb, g.cols, b[j+l*p.bRow:], p.bRow, cols, t.depth)
				t.cover(m, cols, pa, t.depth, pb, c[j*p.ldc:])
			}
		} else {
			t.cover(m, n, pa, t.depth, b[l*p.bRow:], c)
		}
		t.beta = 1
	}
	s.Release()
}

// packA copies the m×depth block of op(A) at (i0, l) to dst, as consecutive
// column-major panels as high as a tile.
func (p *product) packA(dst []float64, i0, m, l, depth int) {
	rows := geometries[isa].rows
	if p.tA {
		for i := 0; i < m; i += rows {
			cpu.transpose(dst[i*depth:], rows, p.a[l+(i0+i)*p.lda:], p.lda, depth, min(rows, m-i))
		}
		return
	}
	// A few columns at a time are read as that many streams, and fill whole cache lines of each panel.
	const streams = 8
	for d := 0; d < depth; d += streams {
		for i := 0; i < m; i += rows {
			cpu.copyPanel(dst[i*depth+d*rows:], rows, p.a[i0+i+(l+d)*p.lda:], p.lda, min(rows, m-i), min(streams, depth-d))
		}
	}
}
