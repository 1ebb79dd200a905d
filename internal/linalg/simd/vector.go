package simd

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The vector loops run over len(x) entries and panic if another operand is
// shorter. A destination may be an operand, but may not overlap one in part.

// Dot returns xᵀy.
func Dot(x, y []float64) float64 { return cpu.dot(x, y) }

// Axpy computes y += alpha·x.
func Axpy(alpha float64, x, y []float64) { cpu.axpy(alpha, x, y) }

// ScaleTo computes dst = alpha·x.
func ScaleTo(dst []float64, alpha float64, x []float64) { cpu.scaleTo(dst, alpha, x) }

// MulTo computes dst = x∘y.
func MulTo(dst, x, y []float64) { cpu.mulTo(dst, x, y) }

// MulAdd computes dst += x∘y.
func MulAdd(dst, x, y []float64) { cpu.mulAdd(dst, x, y) }

// Outer overwrites dst with the Kronecker product x⊗y of two vectors that are not empty.
func Outer(dst, x, y []float64) { cpu.kronecker(dst, x, y) }

// safeSquares is the least sum of squares to which squares that underflowed
// cannot have mattered.
const safeSquares = 0x1p-900

// Norm returns the Euclidean norm of x, without overflow or underflow.
func Norm(x []float64) float64 {
	if squares := Dot(x, x); squares >= safeSquares && squares <= math.MaxFloat64 {
		return math.Sqrt(squares)
	}
	return floats.Norm(x, 2)
}
