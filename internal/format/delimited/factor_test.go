package delimited

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
)

func readFactors(text string, opts Options) ([]Factor, error) {
	return ReadFactors([]byte(text), opts, value.NewBudget(value.DefaultMaxBytes))
}

// Each of these holds the columns (.5, .1, .7) and (.2, .9, .4).
var labelled = []string{
	"C1,C2,sample\n.5,.2,1\n.1,.9,2\n.7,.4,3", "a;b;id\n0,5;0,2;17\n0,1;0,9;4\n0,7;0,4;9",
	"C1,C2,batch\n.5,.2,7\n.1,.9,7\n.7,.4,2", ",0,1,Wavelength (nm)\n0,.5,.2,300.5\n1,.1,.9,301\n2,.7,.4,304",
	"0.5,0.2,x\n0.1,0.9,y\n0.7,0.4,z", "0.5,0.2,Site 1\n0.1,0.9,Site 2\n0.7,0.4,Site 3",
	"0.5\t0.2\tSite 1\n0.1\t0.9\tSite 2\n0.7\t0.4\tSite 3", "a,b,site,kind\n.5,.2,x,u\n.1,.9,y,u\n.7,.4,z,v",
	"Em,a,b\n300,.5,.2\n305,.1,.9\n310,.7,.4", "depth C1 C2\n10 .5 .2\n20 .1 .9\n30 .7 .4",
	"row,component,value\n0,0,.5\n0,1,.2\n1,0,.1\n1,1,.9\n2,0,.7\n2,1,.4",
	"comp,nm,loading\nC10,310,.4\nC2,300,.5\nC10,305,.9\nC2,310,.7\nC10,300,.2\nC2,305,.1",
	",sample,variable,value\n0,z,C1,.5\n1,y,C1,.1\n2,x,C1,.7\n3,z,C2,.2\n4,y,C2,.9\n5,x,C2,.4",
}

var weighted = []string{
	",a,b\nweights,30,20\nx,.5,.2\ny,.1,.9\nz,.7,.4", ",0,1\n0,.5,.2\n1,.1,.9\n2,.7,.4\nLambda,30,20",
	"a,b,name\n.5,.2,x\n.1,.9,y\n.7,.4,z\n30,20,λ",
}

func TestLabelsAndWeightsAreNoEntries(t *testing.T) {
	for n, text := range append(weighted, labelled...) {
		got, err := readFactors(text, Options{})
		if assert.NoError(t, err, text) && assert.Len(t, got, 1, text) {
			assert.NoError(t, got[0].Doubt, text)
			assert.Equal(t, 3, got[0].Rows, text)
			assert.Equal(t, []float64{.5, .1, .7, .2, .9, .4}, got[0].Data, text)
			if n < len(weighted) {
				assert.Equal(t, []float64{30, 20}, got[0].Weights, text)
			}
		}
	}
}

// Each of these holds a factor of three rows and one of two.
var several = []string{
	"sample,C1,C2,,Em,C1,C2\nx,.5,.2,,300,.3,.6\ny,.1,.9,,310,.8,.25\nz,.7,.4,,,,",
	"Model 2\nsample;C1;C2;Em;C1;C2\nx;0,5;0,2;300;0,3;0,6\ny;0,1;0,9;310;0,8;0,25\nz;0,7;0,4;NA;NA;NA",
	`"sample" "Fmax1" "Fmax2" " " "Em" "Comp.1" "Comp.2" " "` + "\n\"x 1\" 0.5 0.2  \"300\" 0.3 0.6 \n\"y\" 0.1 0.9  \"310\" 0.8 0.25 \n\"z\" 0.7 0.4     \n",
	"# A model\nname\tm\nnSample\t9\ndoi\t\nEx\t240\t.3\t.6\nEx\t250\t.8\t.25\nEm\t300\t.5\t.2\nEm\t305\t.1\t.9\nEm\t310\t.7\t.4\n",
}

func TestSeveralFactors(t *testing.T) {
	for _, text := range several {
		got, err := readFactors(text, Options{})
		if assert.NoError(t, err, text) && assert.Len(t, got, 2, text) {
			assert.Equal(t, []float64{.5, .1, .7, .2, .9, .4}, got[0].Data, text)
			assert.Equal(t, []float64{.3, .8, .6, .25}, got[1].Data, text)
		}
	}
}

func TestVariablesAreNotLongForm(t *testing.T) {
	got, err := read("variable,a,b\nx,0,.2\ny,0,.9\nz,.7,.4", Options{})
	require.NoError(t, err)
	assert.Equal(t, matrix{{0, .2}, {0, .9}, {.7, .4}}, got)
}

var refusedFactors = map[string]string{
	"V1,V2,V3\n.5,.2,1\n.1,.9,2\n.7,.4,3":                       "the last column",
	".5,.2,0\n.1,.9,1\n.7,.4,1\n.3,.6,0":                        "the last column",
	".5,.2,1\n.1,.9,2\n.7,.4,3":                                 "the last column",
	"C1,C2,pH\n.5,.2,7.1\n.1,.9,6.2\n.7,.4,6.9":                 "the last column",
	"height,.5,.2\nage,.1,.9\nweight,.7,.4":                     "Options.Index=Yes",
	"x,.5,.2\nweights,.1,.9\ny,.7,.4":                           "line 2",
	"0,0,.5\n0,1,.2\n1,0,.1\n1,1,.9":                            "long form",
	"row,component,value\n0,0,.5\n0,1,.2\n1,0,.1":               "3 lines for 2 rows and 2 components",
	"row,component,value\n0,0,.5\n0,1,.2\n1,0,.1\n0,1,.9":       "lines 3 and 5",
	"id,C1,,Em,C1\nx,.5,,300,.3\ny,.1,,,\nz,.7,,310,.8":         "line 3 has no numbers",
	"id,C1,,Em,C1\nx,.5,,300,.3\ny,.1,,310,.8,.2":               "line 3, column 6",
	"Ex,240,.3\nEx,250,.8\nEn,295,.2\nEm,300,.5\nEm,305,.1":     "line 3",
	"Ex,240,.3,.1\nEx,250,.8,.2\nEm,300,.5,.3\nEm,305,NaN,.4\n": "line 4",
}

func TestRefusedFactors(t *testing.T) {
	for text, want := range refusedFactors {
		_, err := readFactors(text, Options{})
		assert.ErrorContains(t, err, want, "%q", text)
	}
	for _, text := range append(several, labelled...) {
		_, err := ReadFactors([]byte(text), Options{}, value.NewBudget(40))
		assert.ErrorIs(t, err, value.ErrLimit, text)
	}
}

func FuzzReadFactors(f *testing.F) {
	for _, texts := range [][]string{labelled, weighted, several, longModels} {
		for _, text := range texts {
			f.Add(text, uint8(0))
		}
	}
	for text := range refusedFactors {
		f.Add(text, uint8(0))
	}
	f.Fuzz(func(t *testing.T, text string, n uint8) {
		factors, err := readFactors(text, Options{Header: value.Choice(n % 3), Index: value.Choice(n / 3 % 3)})
		if err != nil {
			require.Equal(t, value.Printable(err.Error()), err.Error())
			return
		}
		require.NotEmpty(t, factors)
		for _, f := range factors {
			require.NotEmpty(t, f.Data)
			require.Len(t, f.Data, f.Rows*f.Cols)
		}
	})
}
