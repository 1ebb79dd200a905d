package observed

import (
	"fmt"
	"testing"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/linalg/krylov"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/kernels"
)

// BenchmarkPass reports the multiply-adds of the matrix products in a pass, in billions a second.
func BenchmarkPass(b *testing.B) {
	for _, c := range []struct {
		dims []int
		rank int
	}{{[]int{200, 200, 200}, 20}, {[]int{25, 25, 25, 25, 25}, 10}, {[]int{100, 100, 100}, 150}, {[]int{7, 371, 265}, 5}, {[]int{150, 150, 150}, 10}, {[]int{8, 7, 6}, 3}} {
		env, tensor := scratch.New(b.Context(), backend.Default()), kernels.NewTensor(c.dims...)
		krylov.Scatter(tensor.Data, 0)
		x := Plain(tensor)
		factors, into := x.NewFactors(env, c.rank), x.NewFactors(env, c.rank)
		for _, a := range factors {
			krylov.Scatter(a.Data, 1)
		}
		last, residual := len(c.dims)-1, Residual(CPD(factors))
		fibres, derivative := env.Matrix(len(tensor.Data)/c.dims[last], c.rank), residual
		derivative.model.moves = factors
		for _, pass := range []struct {
			name     string
			products int
			run      func()
		}{
			{"gradient", 3, func() { x.MTTKRP(env, residual, factors, into) }},
			{"normal", 4, func() { x.MTTKRP(env, derivative, factors, into) }},
			{"pair", 2, func() {
				x.Contract(env, residual, append(byMode(factors)[1:last], Factor{Modes: []int{last, 0}}), append(make([]kernels.Matrix, last-1), scratch.Reshape(fibres.Data, c.dims[0]*c.dims[last], c.rank)))
			}},
			{"unfolding", 1, func() { x.Multiply(env, Values(), last, fibres, factors[last], false) }},
			{"back", 1, func() { x.Multiply(env, Values(), last, fibres, into[last], true) }},
		} {
			if pass.name == "pair" && c.dims[0]*c.dims[last] > fibres.Rows {
				continue
			}
			b.Run(fmt.Sprint(c.dims, c.rank, "/", pass.name), func(b *testing.B) {
				for b.Loop() {
					pass.run()
				}
				b.ReportMetric(float64(b.N*pass.products*c.rank*len(tensor.Data))/float64(b.Elapsed().Nanoseconds()), "GFMA/s")
			})
		}
	}
}
