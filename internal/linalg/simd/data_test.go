package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRowKernelsMatchTheirDefinitions(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		const height, count = 5, 23
		for width := Lanes(); width <= 4*Lanes(); width += Lanes() {
			var r [3]Rows
			for i := range r {
				r[i].Data = integers(rng, height*width)
				for range count {
					r[i].Index = append(r[i].Index, rng.Int32N(height))
				}
			}
			scale := integers(rng, count)
			dots, sums := slices.Clone(scale), slices.Clone(r[0].Data)
			for k := range count {
				for j := range width {
					at := func(i int) int { return int(r[i].Index[k])*width + j }
					dots[k] += r[0].Data[at(0)] * r[1].Data[at(1)] * r[2].Data[at(2)]
					sums[at(0)] += scale[k] * r[1].Data[at(1)] * r[2].Data[at(2)]
				}
			}
			got := slices.Clone(scale)
			RowDots(got, width, r[0], r[1], r[2])
			require.True(t, slices.Equal(dots, got))
			AddRows(r[0], width, scale, r[1], r[2])
			require.True(t, slices.Equal(sums, r[0].Data))

			triple, want := Triple{Rows: r}, Triple{Rows: r}
			for g := range r {
				triple.Second[g] = integers(rng, height*width)
				want.Second[g] = slices.Clone(triple.Second[g])
			}
			triple.MovedDots(got, width)
			portable{}.movedDots(dots, width, &want)
			require.True(t, slices.Equal(dots, got))
			triple.AddAllRows(scale, width)
			portable{}.addAllRows(scale, width, &want)
			require.True(t, slices.EqualFunc(want.Second[:], triple.Second[:], slices.Equal))
		}
	})
}

func TestWeighingLeavesOutWhatIsMissing(t *testing.T) {
	eachInstructionSet(t, func(t *testing.T, rng *rand.Rand) {
		for n := range 40 {
			for kind := range 3 {
				p, m, y := Weighing{Data: 2, Weight: 0.5, Most: 3, Twice: kind == 2}, integers(rng, n), integers(rng, n)
				w, want, squares := make([]float64, n), make([]float64, n), 0.0
				for i := range m {
					w[i] = float64(1 + rng.IntN(8))
					v := []float64{1, min(w[i]/2, 3)}[min(kind, 1)]
					switch gap := rng.IntN(5); {
					case gap == 0:
						y[i], w[i] = math.NaN(), math.NaN()
					case gap == 1 && kind > 0:
						y[i], w[i] = math.Inf(1), 0
					default:
						e := v * (2*y[i] - m[i])
						want[i], squares = e*[]float64{1, 1, v}[kind], squares+e*e
					}
				}
				if kind == 0 {
					w = nil
				}
				require.Equal(t, squares, p.Apply(m, y, w))
				require.True(t, slices.Equal(want, m), "%d entries of kind %d", n, kind)
			}
		}
	})
}
