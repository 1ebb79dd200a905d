// Package simd holds the vector loops that the module spends its time in.
package simd

// Dot returns xᵀy. y is at least as long as x.
func Dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Axpy computes y += alpha·x.
func Axpy(alpha float64, x, y []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

// ScaleTo computes dst = alpha·x.
func ScaleTo(dst []float64, alpha float64, x []float64) {
	for i, v := range x {
		dst[i] = alpha * v
	}
}

// MulTo computes dst = x∘y.
func MulTo(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

// MulAdd computes dst += x∘y.
func MulAdd(dst, x, y []float64) {
	for i, v := range x {
		dst[i] += v * y[i]
	}
}
