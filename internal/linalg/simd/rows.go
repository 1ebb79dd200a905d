package simd

// Rows lists rows of a row-major table: row k is Data[Index[k]*width:][:width]. The width is a multiple of
// [Lanes]. The assembly does not check the indices.
type Rows struct {
	Data  []float64
	Index []int32
}

func (r *Rows) row(k, width int) []float64 { return r.Data[int(r.Index[k])*width:][:width] }

// RowDots adds to each dst[k] the sum of the entrywise product of row k of a, b and c. For the factors of a
// CPD, that is one of its entries.
func RowDots(dst []float64, width int, a, b, c Rows) {
	if n := len(dst); n > 0 {
		_, _, _ = a.Index[n-1], b.Index[n-1], c.Index[n-1]
		cpu.rowDots(dst, width, &a, &b, &c)
	}
}

// AddRows adds to row k of dst the entrywise product of row k of a and b, times scale[k]. For the factors of a
// CPD and the entries of a tensor, that is their MTTKRP. A row of dst may be listed more than once.
func AddRows(dst Rows, width int, scale []float64, a, b Rows) {
	if n := len(scale); n > 0 {
		_, _, _ = dst.Index[n-1], a.Index[n-1], b.Index[n-1]
		cpu.addRows(scale, width, &dst, &a, &b)
	}
}

// Triple is the rows of three factors, each with a second table of the same shape. Its kernels do the work of three
// calls of those above in one loop, for a tensor of order 3.
type Triple struct {
	Rows   [3]Rows
	Second [3][]float64
}

func (t *Triple) holds(n int) bool {
	return n > 0 && t.Rows[0].Index[n-1]|t.Rows[1].Index[n-1]|t.Rows[2].Index[n-1] >= 0
}

func (t *Triple) second(g int) *Rows { return &Rows{t.Second[g], t.Rows[g].Index} }

// MovedDots overwrites dst with the derivative of [RowDots], as the rows move by those of the second tables.
func (t *Triple) MovedDots(dst []float64, width int) {
	if t.holds(len(dst)) {
		cpu.movedDots(dst, width, t)
	}
}

// AddAllRows is [AddRows] into each second table, from the rows of the other two factors.
func (t *Triple) AddAllRows(scale []float64, width int) {
	if t.holds(len(scale)) {
		cpu.addAllRows(scale, width, t)
	}
}

func (p portable) movedDots(dst []float64, width int, t *Triple) {
	clear(dst)
	for g := range t.Rows {
		p.rowDots(dst, width, t.second(g), &t.Rows[(g+1)%3], &t.Rows[(g+2)%3])
	}
}

func (p portable) addAllRows(scale []float64, width int, t *Triple) {
	for g := range t.Rows {
		p.addRows(scale, width, t.second(g), &t.Rows[(g+1)%3], &t.Rows[(g+2)%3])
	}
}

func (portable) rowDots(dst []float64, width int, a, b, c *Rows) {
	for k := range dst {
		sum, y, z := 0.0, b.row(k, width), c.row(k, width)
		for j, x := range a.row(k, width) {
			sum += x * y[j] * z[j]
		}
		dst[k] += sum
	}
}

func (portable) addRows(scale []float64, width int, dst, a, b *Rows) {
	for k, s := range scale {
		y, z := b.row(k, width), dst.row(k, width)
		for j, x := range a.row(k, width) {
			z[j] += s * x * y[j]
		}
	}
}
