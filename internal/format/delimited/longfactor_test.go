package delimited

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// Each of these holds the factors [.5 .2; .1 .9] and [.3 .6].
var longModels = []string{
	"mode,row,component,value\n1,0,0,.3\n0,0,0,.5\n0,0,1,.2\n0,1,0,.1\n0,1,1,.9\n1,0,1,.6",
	",comp,loading,label,factor\n0,C2,.6,x,B\n1,C1,.5,x,A\n2,C2,.2,x,A\n3,C1,.1,y,A\n4,C2,.9,y,A\n5,C1,.3,x,B",
	"Loadings\nvalue;id;Mode;factor;nm\n0,5;s2;sample;1;NA\n0,2;s2;sample;2;NA\n0,1;s10;sample;1;NA\n0,9;s10;sample;2;NA\n0,3;NA;em;1;300,5\n0,6;NA;em;2;300,5",
}

func TestLongModel(t *testing.T) {
	for i, text := range longModels {
		got, err := readFactors(text, Options{})
		require.NoError(t, err, text)
		require.Len(t, got, 2, text)
		assert.Equal(t, [][]float64{{.5, .1, .2, .9}, {.3, .6}}, [][]float64{got[0].Data, got[1].Data}, text)
		assert.Equal(t, []value.Axis{{}, {Labels: []string{"x", "y"}}, {Name: "sample", Labels: []string{"s2", "s10"}}}[i], got[0].Axis)
	}
	_, err := readFactors(longModels[0]+"\n2,0,1,.4", Options{})
	assert.ErrorContains(t, err, "within mode 2: it is in long form, with 1 lines for 1 rows and 2 components")
}

func TestLongFactorHasItsAxis(t *testing.T) {
	got, err := readFactors("value,component,variable,note\n.1,1,310,x\n.5,1,300,x\n.2,2,300,x\n.9,2,310,x", Options{})
	require.NoError(t, err)
	assert.Equal(t, []float64{.5, .1, .2, .9}, got[0].Data)
	assert.Equal(t, value.Axis{Name: "variable", Values: []float64{300, 310}}, got[0].Axis)
}
