package delimited

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// requireAxesFit checks that the entries fill x, and that each axis is empty or as long as its mode.
func requireAxesFit(t *testing.T, x kernels.Tensor, axes []value.Axis) {
	length := 1
	for d, n := range x.Dims {
		require.Positive(t, n)
		require.Contains(t, []int{0, n}, len(axes[d].Values)+len(axes[d].Labels))
		length *= n
	}
	require.Len(t, x.Data, length)
}

func FuzzReadLong(f *testing.F) {
	f.Add([]byte(",a,b,v\n0,x,1,0.5\n1,y,2,NA\n"), uint8(0))
	f.Add([]byte("sep=;\n\"a\";\"b\";\"v\"\n1;x;1;0,5\n2;y;2;\n"), uint8(3))
	f.Add([]byte("a,b,1,2,3\n,nm,V,V,V\n#x,1,.5,2,3\n#x,2,1,2,3\ny,1,1,2,3\ny,2,1,2,3\n\nEnd\n"), uint8(0))
	f.Add([]byte("a,y,b,note\n1.1,.5,x,\n1.10,2,x,ok\ntotal,3,z,\n"), uint8(0))
	f.Fuzz(func(t *testing.T, text []byte, choices uint8) {
		opts := Options{Header: value.Choice(choices % 3), Index: value.Choice(choices / 3 % 3)}
		if l, err := ReadLong(text, opts, value.Listing{}, value.NewBudget(1<<20)); err == nil {
			requireAxesFit(t, kernels.Tensor{Dims: l.Dims, Data: l.Values}, l.Axes)
		}
	})
}

func FuzzReadSample(f *testing.F) {
	f.Add([]byte(",240,250\n300,0.5,\n305,NA,2\n"), uint8(0))
	f.Add([]byte("Title\n\"a\" \"b\"\nx 0,5 1\ny 1 2\n"), uint8(4))
	f.Add([]byte("nm,I,nm,I\nStep,5,5,5\n1,.5,1,2\n2,3,2,4\n3,1,3,1\n\nEnd,1\n"), uint8(0))
	f.Add([]byte("1,.5,2\n,,\n3,1,4\n"), uint8(8))
	f.Add([]byte("a,b,v\n1,1,1\n1,2,2\n2,1,3\n2,2,4\n3,1,5\n3,2,6\n"), uint8(0))
	f.Fuzz(func(t *testing.T, text []byte, choices uint8) {
		opts := Options{Header: value.Choice(choices % 3), Index: value.Choice(choices / 3 % 3)}
		if s, err := ReadSample(text, opts, value.NewBudget(1<<20)); err == nil {
			requireAxesFit(t, s.Matrix, s.Axes[:])
		}
	})
}
