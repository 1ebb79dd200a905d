package tensorio_test

import (
	"cmp"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/sbtdtest"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

func TestMatch(t *testing.T) {
	names := func(list string) tensorio.Axis { return tensorio.Axis{Labels: strings.Split(list, ",")} }
	values := func(x ...float64) tensorio.Axis { return tensorio.Axis{Values: x} }
	s := new(sequence)
	m, err := sbtd.NewModel(s.rank1(2), s.tucker(2, 2, 1, 1), s.train(1, 1, 2, 2, 1), s.tree())
	require.NoError(t, err)
	whole, inOrder := sbtdtest.Dense(m.Terms()...), []int{0, 1, 2, 3}
	for name, c := range map[string]struct {
		own, other tensorio.Axis
		rows       []int
		says       string
	}{
		"same":             {names("a,a,b,b"), names("a,a,b,b"), inOrder, ""},
		"no labels":        {names("a,b,c,d"), tensorio.Axis{}, inOrder, ""},
		"globbed":          {names("s1,s2,s3,s10"), names("s1,s10,s2,s3"), []int{0, 3, 1, 2}, ""},
		"falling":          {values(1, 2, 4, 8), values(8, 4, 2, 1), []int{3, 2, 1, 0}, ""},
		"rounded":          {values(300.4, 302.6, 305, 307.2), values(307, 305, 303, 300), []int{3, 2, 1, 0}, ""},
		"numbered files":   {values(1, 2, 3, 10), names("01,10,02,03"), []int{0, 3, 1, 2}, ""},
		"dressed":          {names("X1,A.csv,d/b.txt,c  c"), names("a,1,C c,b"), []int{1, 0, 3, 2}, ""},
		"1.1 and 1.10":     {names("1.1,1.10,2,3"), names("1.10,1.1,2,3"), []int{1, 0, 2, 3}, ""},
		"fewer":            {names("a,b,c,d"), names("d,a,c"), []int{3, 0, 2}, ""},
		"nothing shared":   {names("a,b,c,d"), names("e,f,g,h"), inOrder, "taken in order"},
		"a counter":        {values(1, 2, 3, 4), values(6, 4, 2, 0), inOrder, "taken in order"},
		"repeated":         {names("a,a,b,b"), names("a,b,a,b"), inOrder, "taken in order"},
		"one unknown":      {names("a,b,c,d"), names("a,b,c,e"), nil, `no row for "e"`},
		"shifted":          {values(300, 305, 310, 315), values(305, 310, 315, 320), nil, "(300 to 315) in the model, and 4 slices (305 to 320)"},
		"other direction":  {values(2, 3, 4, 5), values(9, 8, 7, 6), nil, "labels differ"},
		"modes in reverse": {values(7, 8, 9, 10), names("a,b,c,d"), nil, "mode 1 of the model is mode 2"},
	} {
		t.Run(name, func(t *testing.T) {
			n := cmp.Or(len(c.other.Labels), len(c.other.Values), 4)
			data := tensorio.Data{Stored: sbtd.Array{Dims: []int{5, n, 4, 3}}, Axes: []tensorio.Axis{{}, c.other, values(7, 8, 9, 10), {}}}
			got, err := tensorio.ModelFile{Model: m}.WithAxes([]tensorio.Axis{{}, c.own, {}, {}}).Match(data)
			if c.rows == nil {
				require.ErrorIs(t, err, sbtd.ErrShape)
				assert.ErrorContains(t, err, c.says)
				return
			}
			require.NoError(t, err)
			if assert.Equal(t, c.says != "", got.Warning != nil) && c.says != "" {
				assert.ErrorContains(t, got.Warning, c.says)
			}
			x := sbtdtest.Dense(got.Model.Terms()...)
			require.Equal(t, []int{5, len(c.rows), 4, 3}, x.Dims)
			for k, v := range x.Data {
				assert.InDelta(t, whole.Data[k%5+5*c.rows[k/5%len(c.rows)]+20*(k/5/len(c.rows))], v, 1e-8)
			}
		})
	}
}

func TestLabelsThatAFileCannotHold(t *testing.T) {
	m, err := sbtd.NewModel(sbtd.Rank1{Weight: 1, Vectors: [][]float64{{1}, {1, 2}, {1}}})
	require.NoError(t, err)
	axes := []tensorio.Axis{{Labels: []string{strings.Repeat("x", 1<<20)}}, {Labels: []string{"a\nb", "\xff\x00"}}, {Labels: []string{""}, Values: []float64{7}}}
	for _, f := range formats {
		path := filepath.Join(t.TempDir(), "m."+string(f))
		require.ErrorIs(t, tensorio.WriteModelFile(path, tensorio.ModelFile{Model: m}.WithAxes(axes[1:])), sbtd.ErrShape)
		require.NoError(t, tensorio.WriteModelFile(path, tensorio.ModelFile{Model: m}.WithAxes(axes)))
		got, err := tensorio.ReadModelFile(path, nil)
		require.NoError(t, err)
		assert.Equal(t, []tensorio.Axis{{}, {Labels: []string{"a b", "\uFFFD "}}, axes[2]}, got.Axes(), f)
	}
}
