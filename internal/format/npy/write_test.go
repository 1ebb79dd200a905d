package npy

import (
	"bytes"
	"math"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

func array(name string, data []float64, dims ...int) value.Field {
	return value.Field{Name: name, Value: value.Array(kernels.Tensor{Dims: dims, Data: data})}
}

func text(name, s string) value.Field {
	return value.Field{Name: name, Value: value.Value{Kind: value.Text, Text: s}}
}

var sample = []value.Field{
	array("term_0/core", ramp(0, 24), 2, 3, 4),
	array("bits", []float64{math.Copysign(0, -1), 5e-324, math.Float64frombits(0x7ff0000000000123)}, 3),
	array("κ", []float64{2.5}),
	array("empty", nil, 0, 3),
	array("long", ramp(0, 20_000), 20_000),
	text("kind", "κ𝒜"),
	text("blank", ""),
}

func written(t *testing.T) []byte {
	var file bytes.Buffer
	require.NoError(t, WriteArchive(&file, sample))
	return file.Bytes()
}

func TestRoundTrip(t *testing.T) {
	v, err := read(written(t), 1<<20)
	require.NoError(t, err)
	require.Len(t, v.Fields, len(sample))
	for i, want := range sample {
		got := v.Fields[i]
		if want.Kind == value.Numeric {
			require.Equal(t, bitsOf(numbers(t, want.Value)), bitsOf(numbers(t, got.Value)))
		}
		want.Load, got.Load, got.LoadRows = nil, nil, nil
		require.Equal(t, want, got)
	}
}

func TestNumPyLoadsWhatIsWritten(t *testing.T) {
	const script = `
import io, sys, numpy as np
z = np.load(io.BytesIO(sys.stdin.buffer.read()), allow_pickle=False)
assert z.zip.testzip() is None and {m.date_time for m in z.zip.infolist()} == {(1980, 1, 1, 0, 0, 0)}
assert np.array_equal(z["term_0/core"], np.arange(24).reshape((2, 3, 4), order="F"))
assert z["bits"].view("<u8").tolist() == [1 << 63, 1, 0x7ff0000000000123]
assert z["\u03ba"].tolist() == 2.5 and z["empty"].shape == (0, 3)
assert np.array_equal(z["long"], np.arange(20000))
assert z["kind"].tolist() == "\u03ba\U0001d49c" and z["blank"].tolist() == ""
`
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(python, "-c", "import numpy").Run() == nil {
			cmd := exec.Command(python, "-c", script)
			cmd.Stdin = bytes.NewReader(written(t))
			out, err := cmd.CombinedOutput()
			require.NoError(t, err, string(out))
			return
		}
	}
	t.Skip("NumPy is not installed")
}

func TestUnwritableFields(t *testing.T) {
	for cause, f := range map[string]value.Field{
		"two arrays":  text("kind", ""),
		"do not fill": array("a", ramp(0, 5), 2, 3),
		"that name":   text("a\x00", ""),
		"Unicode":     text("a", "\xff"),
		"holds only":  {Name: "a", Value: value.Value{Kind: value.List}},
	} {
		var file bytes.Buffer
		require.ErrorContains(t, WriteArchive(&file, append([]value.Field{sample[4], sample[5]}, f)), cause)
		require.Zero(t, file.Len())
	}
}
