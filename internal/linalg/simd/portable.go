package simd

// portable holds the innermost loops in plain Go. It is the reference for the
// assembly. Vector operands are at least as long as x.
type portable struct{}

func (portable) detect() instructionSet { return plainGo }

// dot keeps four sums, which overlap in time and each gather less rounding error.
func (portable) dot(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for len(x) >= 4 && len(y) >= 4 {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
		x, y = x[4:], y[4:]
	}
	return (s0 + s1) + (s2 + s3) + serialDot(x, y)
}

func serialDot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func (portable) axpy(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

func (portable) scaleTo(dst []float64, alpha float64, x []float64) {
	for i, v := range x {
		dst[i] = alpha * v
	}
}

func (portable) mulTo(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

func (portable) mulAdd(dst, x, y []float64) {
	for i, v := range x {
		dst[i] += v * y[i]
	}
}

// kronecker computes dst = x⊗y for vectors that are not empty.
func (p portable) kronecker(dst, x, y []float64) {
	for i, v := range x {
		p.scaleTo(dst[i*len(y):], v, y)
	}
}

// dot4 multiplies x with each of four columns of a.
func (portable) dot4(sums *[4]float64, x, a []float64, lda int) {
	a0, a1, a2, a3 := a[:len(x)], a[lda:][:len(x)], a[2*lda:][:len(x)], a[3*lda:][:len(x)]
	var s0, s1, s2, s3 float64
	for i, v := range x {
		s0 += v * a0[i]
		s1 += v * a1[i]
		s2 += v * a2[i]
		s3 += v * a3[i]
	}
	*sums = [4]float64{s0, s1, s2, s3}
}

// transpose writes the transpose of the rows×cols matrix src to dst.
func (portable) transpose(dst []float64, ldd int, src []float64, lds, rows, cols int) {
	for j := range cols {
		for i, v := range src[j*lds:][:rows] {
			dst[j+i*ldd] = v
		}
	}
}

func (portable) multiply(t *tile) {
	for j := range t.cols {
		b, c := t.b[j*t.bCol:], t.c[j*t.ldc:][:t.rows]
		i := 0
		for ; i+4 <= len(c); i += 4 {
			var s0, s1, s2, s3 float64
			for p := range t.depth {
				a, v := (*[4]float64)(t.a[i+p*t.lda:]), b[p*t.bRow]
				s0 += a[0] * v
				s1 += a[1] * v
				s2 += a[2] * v
				s3 += a[3] * v
			}
			update(&c[i], t.alpha*s0, t.beta)
			update(&c[i+1], t.alpha*s1, t.beta)
			update(&c[i+2], t.alpha*s2, t.beta)
			update(&c[i+3], t.alpha*s3, t.beta)
		}
		for ; i < len(c); i++ {
			var sum float64
			for p := range t.depth {
				sum += t.a[i+p*t.lda] * b[p*t.bRow]
			}
			update(&c[i], t.alpha*sum, t.beta)
		}
	}
}

// update computes c = v + beta·c, without reading c if beta is zero.
func update(c *float64, v, beta float64) {
	if beta != 0 {
		v += beta * *c
	}
	*c = v
}

// copyPanel copies a rows×cols matrix.
func (portable) copyPanel(dst []float64, ldd int, src []float64, lds, rows, cols int) {
	for j := range cols {
		copy(dst[j*ldd:], src[j*lds:][:rows])
	}
}
