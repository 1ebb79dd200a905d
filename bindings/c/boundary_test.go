//go:build cgo

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/system/workers"
)

func TestPanicInAWorkerBecomesAnError(t *testing.T) {
	body := func() error {
		workers.Each(t.Context(), 8, 2, func(_, i int) { _ = make([]int, 5)[i] })
		return nil
	}
	err := recovered(body)
	require.ErrorIs(t, err, errInternal)
	assert.ErrorContains(t, err, "index out of range")
	assert.EqualValues(t, 13, guard(body))
}
