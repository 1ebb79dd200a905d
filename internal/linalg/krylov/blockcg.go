package krylov

import (
	"errors"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// ErrIndefinite means that conjugate gradients met a direction of curvature that is not positive.
var ErrIndefinite = errors.New("the matrix is not positive definite")

// BlockOperator is an Operator on each column of a matrix without padding.
type BlockOperator func(dst, x kernels.Matrix)

// SolveAll is Solve for each column of b. The columns take their steps together, so that the
// operators can use matrix products.
func SolveAll(env *scratch.Env, apply, precondition BlockOperator, b kernels.Matrix, tolerance float64, maxSteps int) error {
	defer env.Release(env.Mark())
	residual, direction, image := env.Clone(b), env.Matrix(b.Rows, b.Cols), env.Matrix(b.Rows, b.Cols)
	goals, squares := env.Floats(b.Cols), env.Floats(b.Cols)
	b.Zero()
	for step := 0; step <= maxSteps; step++ {
		if err := env.Context.Err(); err != nil {
			return err
		}
		precondition(image, residual)
		done := true
		for j, previous := range squares {
			squares[j] = simd.Dot(residual.Col(j), image.Col(j))
			if step == 0 {
				goals[j], previous = tolerance*tolerance*squares[j], 1
			}
			if !(squares[j] <= goals[j]) {
				done = false
				simd.ScaleTo(direction.Col(j), squares[j]/previous, direction.Col(j))
				simd.Axpy(1, image.Col(j), direction.Col(j))
			}
		}
		if done {
			return nil
		}
		apply(image, direction)
		for j, square := range squares {
			if square <= goals[j] {
				continue
			}
			curvature := simd.Dot(direction.Col(j), image.Col(j))
			if !(curvature > 0) {
				return ErrIndefinite
			}
			simd.Axpy(square/curvature, direction.Col(j), b.Col(j))
			simd.Axpy(-square/curvature, image.Col(j), residual.Col(j))
		}
	}
	return ErrStalled
}
