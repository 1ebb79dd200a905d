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
