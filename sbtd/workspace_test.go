package sbtd_test

import (
	"context"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
)

func TestWarmWorkspaceAllocatesNothing(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("sync.Pool drops items under the race detector")
	}
	s := sbtdtest.NewSource(80)
	dims := []int{12, 10, 9}
	for name, draw := range map[string]func() []sbtd.Term{
		"paper's CPD": func() []sbtd.Term { return s.CPD([]int{265, 371, 7}, 3) },
		"CPD":         func() []sbtd.Term { return s.CPD(dims, 7) },
		"BTD":         func() []sbtd.Term { return []sbtd.Term{s.Tucker(dims, 2, 2, 2), s.Tucker(dims, 3, 2, 2)} },
		"mix":         func() []sbtd.Term { return []sbtd.Term{s.LL1(dims, 2), s.Train(dims, 2, 2), s.Rank1(dims)} },
	} {
		models := []*sbtd.Model{model(t, draw()...), model(t, draw()...)}
		t.Run(name, func(t *testing.T) {
			eachBackend(t, func(t *testing.T, opt *sbtd.Options) {
				var w sbtd.Workspace
				var err error
				both := func() {
					for _, m := range models {
						if err == nil {
							_, err = w.Condition(t.Context(), m, opt)
						}
					}
				}
				both()
				assert.Zero(t, testing.AllocsPerRun(10, both))
				assert.NoError(t, err)
			})
		})
	}
}

func TestWorkspaceSurvivesChangesOfShape(t *testing.T) {
	eachMethod(t, func(t *testing.T, opt *sbtd.Options) {
		var w sbtd.Workspace
		for i, ref := range references() {
			m := model(t, ref.Terms...)
			opt.Terms = i%2 == 0
			got, err := w.Condition(t.Context(), m, opt)
			require.NoError(t, err, ref.Name)
			assertKappa(t, ref.kappa, got)
			fresh, err := new(sbtd.Workspace).Condition(t.Context(), m, opt)
			require.NoError(t, err, ref.Name)
			assert.Equal(t, fresh, got, ref.Name)

			_, err = w.Condition(t.Context(), m, &sbtd.Options{MaxMemory: 1})
			require.ErrorAs(t, err, new(*sbtd.MemoryError))
		}
	})
}

// expiring is a context that is cancelled once it has been consulted a given
// number of times.
type expiring struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func (c *expiring) Err() error {
	if c.left.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestWorkspaceSurvivesCancellation(t *testing.T) {
	s := sbtdtest.NewSource(81)
	d3, d9 := []int{5, 4, 4}, []int{9, 9, 9}
	small := []sbtd.Term{s.LL1(d3, 2), s.Rank1(d3)}
	want, next := sbtdtest.Kappa(small...), model(t, small...)
	m := model(t, s.Tucker(d9, 3, 3, 3), s.Tucker(d9, 3, 3, 3), s.Rank1(d9))
	eachMethod(t, func(t *testing.T, opt *sbtd.Options) {
		var w sbtd.Workspace
		cancelled := 0
		for _, checks := range []int64{0, 1, 2, 3, 5, 8, 13, 40} {
			ctx := new(expiring)
			ctx.Context, ctx.cancel = context.WithCancel(t.Context())
			ctx.left.Store(checks)
			if _, err := w.Condition(ctx, m, opt); err != nil {
				require.ErrorIs(t, err, context.Canceled)
				cancelled++
			}
			ctx.cancel()
			res, err := w.Condition(t.Context(), next, opt)
			require.NoError(t, err)
			assertKappa(t, want, res)
		}
		assert.Greater(t, cancelled, 1, "some calls end in the middle of the work")
	})
}
