package sbtd_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

// Two terms at a shrinking angle, and a model that is missing.
func ExampleConditionBatch() {
	var models []*sbtd.Model
	for _, angle := range []float64{0.1, 0.01} {
		sin, cos := math.Sincos(angle)
		a := mat.NewDense(2, 2, []float64{cos, cos, sin, -sin})
		m, err := sbtd.NewCPD(nil, a, a, a)
		if err != nil {
			log.Fatal(err)
		}
		models = append(models, m)
	}
	for i, res := range sbtd.ConditionBatch(context.Background(), append(models, nil), nil) {
		if res.Err != nil {
			fmt.Printf("model %d failed\n", i)
			continue
		}
		fmt.Printf("model %d: κ = %.2g\n", i, res.Kappa)
	}
	// Output:
	// model 0: κ = 3.5e+02
	// model 1: κ = 3.5e+05
	// model 2 failed
}

func referenceBatch(t *testing.T) []*sbtd.Model {
	var models []*sbtd.Model
	for _, ref := range references() {
		m, err := sbtd.NewModel(ref.Terms...)
		require.NoError(t, err)
		models = append(models, m)
	}
	return models
}

func TestBatchKeepsOrderPastFailures(t *testing.T) {
	const missing = 2
	models := referenceBatch(t)
	models[missing] = nil
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		opt.Terms = true
		for _, opt.Workers = range []int{0, 1, 3, math.MaxInt} {
			results := sbtd.ConditionBatch(t.Context(), models, opt)
			require.Len(t, results, len(models))
			for i, ref := range references() {
				if i == missing {
					assert.ErrorIs(t, results[i].Err, sbtd.ErrShape)
					continue
				}
				require.NoError(t, results[i].Err, ref.Name)
				assert.InEpsilon(t, ref.kappa, results[i].Kappa, sbtdtest.Tolerance(ref.kappa), ref.Name)

				// Later models must not have overwritten the slices.
				alone, err := sbtd.Condition(t.Context(), models[i], opt)
				require.NoError(t, err)
				assert.Equal(t, alone.CompressedDims, results[i].CompressedDims, ref.Name)
				require.Len(t, results[i].Terms, len(ref.Terms))
				for r, term := range alone.Terms {
					assert.InEpsilon(t, term.Kappa, results[i].Terms[r].Kappa, sbtdtest.Tolerance(ref.kappa), ref.Name)
				}
			}
		}
	})
}

func TestBatchGivesALargeModelTheWholeLimit(t *testing.T) {
	ref, m := references()[0], referenceBatch(t)[0]
	models := []*sbtd.Model{m, m, m, m}
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		opt.Method, opt.Workers, opt.MaxMemory = sbtd.Direct, len(models), 2
		var refusal *sbtd.MemoryError
		for _, res := range sbtd.ConditionBatch(t.Context(), models, opt) {
			require.ErrorAs(t, res.Err, &refusal)
			assert.Equal(t, opt.MaxMemory, refusal.Limit)
		}

		opt.MaxMemory = int64(math.Ceil(refusal.Need))
		results := sbtd.ConditionBatch(t.Context(), models, opt)
		for i, res := range results {
			require.NoError(t, results[i].Err)
			assert.InEpsilon(t, ref.kappa, res.Kappa, sbtdtest.Tolerance(ref.kappa))
		}
	})
}

func TestBatchFailsAsAWhole(t *testing.T) {
	models := referenceBatch(t)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for want, ctx := range map[error]context.Context{context.Canceled: cancelled, sbtd.ErrOption: t.Context()} {
		opt := &sbtd.Options{}
		if ctx.Err() == nil {
			opt.Workers = -1
		}
		results := sbtd.ConditionBatch(ctx, models, opt)
		require.Len(t, results, len(models))
		for _, res := range results {
			assert.ErrorIs(t, res.Err, want)
		}
	}
}

func TestEmptyBatch(t *testing.T) {
	results := sbtd.ConditionBatch(t.Context(), nil, nil)
	assert.Empty(t, results)
}
