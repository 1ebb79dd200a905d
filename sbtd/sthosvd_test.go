package sbtd_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func ExampleSTHOSVD() {
	// The entries i+j+k make a tensor of multilinear rank (2,2,2).
	x := kernels.NewTensor(10, 10, 10)
	for at := range x.Data {
		x.Data[at] = float64(at%10 + at/10%10 + at/100)
	}
	res, err := sbtd.STHOSVD(context.Background(), x, sbtd.Truncation{Tolerance: 1e-12}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(res.Tucker.Core.Dims, res.RelError <= 1e-12)
	// Output: [2 2 2] true
}

// The noise sweeps across the level at which a core counts as deficient.
func TestSTHOSVDGivesAValidTerm(t *testing.T) {
	eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
		s := sbtdtest.NewSource(1)
		for trial := range 300 {
			dims, ranks := make([]int, 1+trial%4), make([]int, 1+trial%4)
			for d := range dims {
				dims[d], ranks[d] = 1+s.IntN(8), 1+s.IntN(9)
			}
			x := sbtdtest.Dense(s.CPD(dims, 1+trial%3)...)
			noise := math.Pow(10, -17+5*s.Float64()) * floats.Norm(x.Data, 2) / math.Sqrt(float64(len(x.Data)))
			floats.AddScaled(x.Data, noise, s.Vector(len(x.Data)))
			before := x.Clone()
			for _, truncation := range []sbtd.Truncation{{Ranks: ranks}, {Tolerance: 1e-13}, {Tolerance: 0.3}} {
				res, err := sbtd.STHOSVD(t.Context(), x, truncation, opt)
				require.NoError(t, err)
				_, err = sbtd.NewModel(res.Tucker)
				require.NoError(t, err, "%v %v", dims, truncation)
				want := floats.Distance(x.Data, sbtdtest.Dense(res.Tucker).Data, 2) / floats.Norm(x.Data, 2)
				assert.InDelta(t, want, res.RelError, 2e-15)
				if truncation.Ranks == nil {
					assert.LessOrEqual(t, want, truncation.Tolerance)
				}
			}
			require.Equal(t, before, x)
		}
	})
}

func TestSTHOSVDRefusals(t *testing.T) {
	square := func(data ...float64) kernels.Tensor { return kernels.Tensor{Dims: []int{2, 2}, Data: data} }
	good, loose := square(1, 2, 3, 4), sbtd.Truncation{Tolerance: 0.1}
	for _, c := range []struct {
		x    kernels.Tensor
		t    sbtd.Truncation
		kind error
		says string
	}{
		{square(1, math.NaN(), 3, math.Inf(1)), loose, sbtd.ErrNotFinite, "needs every entry, but fitting handles missing values"},
		{square(1, math.Inf(-1), 3, 4), loose, sbtd.ErrNotFinite, "infinite"},
		{square(1e308, 1e308, 1e308, 1e308), loose, sbtd.ErrNotFinite, "rescale"},
		{square(5e-324, 0, 0, 0), loose, sbtd.ErrNotFinite, "rescale"},
		{square(0, 0, 0, 0), loose, sbtd.ErrZero, "every entry"},
		{square(1), loose, sbtd.ErrShape, "need 4 values"},
		{good, sbtd.Truncation{}, sbtd.ErrOption, "either"},
		{good, sbtd.Truncation{Ranks: []int{1, 1}, Tolerance: 0.1}, sbtd.ErrOption, "either"},
		{good, sbtd.Truncation{Tolerance: math.NaN()}, sbtd.ErrOption, "between 0 and 1"},
		{good, sbtd.Truncation{Tolerance: 1}, sbtd.ErrOption, "between 0 and 1"},
		{good, sbtd.Truncation{Ranks: []int{1}}, sbtd.ErrShape, "one for each mode"},
		{good, sbtd.Truncation{Ranks: []int{1, 0}}, sbtd.ErrOption, "positive"},
		{square(1, 0, 0, 1e-17), sbtd.Truncation{Tolerance: 1e-18}, sbtd.ErrAccuracy, "error of 1e-17"},
	} {
		_, err := sbtd.STHOSVD(t.Context(), c.x, c.t, nil)
		require.ErrorIs(t, err, c.kind)
		require.ErrorContains(t, err, c.says)
	}

	_, err := sbtd.STHOSVD(t.Context(), good, loose, &sbtd.Options{MaxMemory: 16})
	require.ErrorAs(t, err, new(*sbtd.MemoryError))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = sbtd.STHOSVD(ctx, good, loose, nil)
	require.ErrorIs(t, err, context.Canceled)
}
