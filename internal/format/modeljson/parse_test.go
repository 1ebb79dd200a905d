package modeljson

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
)

const cp = `{"kind":"cp","factors":[[[1],[2]],[[3],[4]]]}`

func file(terms string) string { return `{"format":"sbtd","version":1,"terms":[` + terms + `]}` }
func core(array string) string {
	return file(`{"kind":"tucker","factors":[[[1]]],"core":` + array + `}`)
}
func root(node string) string { return file(`{"kind":"tree","root":` + node + `}`) }

func TestFirstIndexIsOutermost(t *testing.T) {
	entries, err := Parse([]byte(core(`[[[0,1],[10,11],[20,21]],[[100,101],[110,111],[120,121]]]`)))
	require.NoError(t, err)
	assert.Equal(t, []int{2, 3, 2}, entries[0].Core.Dims)
	assert.Equal(t, []float64{0, 100, 10, 110, 20, 120, 1, 101, 11, 111, 21, 121}, entries[0].Core.Data)
}

func TestKeysInAnyOrder(t *testing.T) {
	entries, err := Parse([]byte("\r\n" + `{"terms":[{"weights":[-0e5,5e-324],"factors":[[[1,2E+1]]],"kind":"cp"}],"version":1.0,"format":"sbtd"}` + "\r\n"))
	require.NoError(t, err)
	assert.Equal(t, []modelfile.Entry{{
		Kind:    modelfile.CP,
		Weights: tensor{Dims: []int{2}, Data: []float64{0, 5e-324}},
		Factors: []tensor{{Dims: []int{1, 2}, Data: []float64{1, 20}}},
	}}, entries)
}

var refusals = []struct{ name, text, want string }{
	{"empty", " \n", "is empty"},
	{"not JSON", "1,2\n3,4", "not a JSON model file"},
	{"bare UTF-16", "{\x00\"\x00", "UTF-16"},
	{"other JSON", `{"name":"x"}`, `no "format"`},
	{"other format", `{"version":7,"x":1,"format":"other"}`, `the format is "other"`},
	{"later version", `{"extra":1,"terms":[{"kind":"new"}],"version":3,"format":"sbtd"}`, "version 3 is later"},
	{"version 0", `{"format":"sbtd","version":0}`, "no version 0"},
	{"quoted version", `{"format":"sbtd","version":"1"}`, `in version: found the string "1"`},
	{"no version", `{"format":"sbtd","terms":[` + cp + `]}`, `needs the key "version"`},
	{"no terms", file(""), "in terms: the list is empty"},
	{"two versions", `{"format":"sbtd","version":1,"version":1}`, `duplicate key "version"`},
	{"trailing model", file(cp) + "\n" + file(cp), "line 2, column 1: trailing data"},
	{"trailing brace", file(cp) + "}", "trailing data"},
	{"trailing comma", file(cp + ","), "not valid JSON"},
	{"cut short", file(cp)[:70], "ends in the middle"},
	{"misspelt key", file(`{"kind":"cp","Weights":[1]}`), `in terms[0]: unknown key "Weights"`},
	{"escaped duplicate", file(`{"kind":"cp","\u006bind":"cp"}`), `duplicate key "kind"`},
	{"key of another kind", file(`{"kind":"tt","weights":[2]}`), `"weights" does not belong in a "tt" term`},
	{"no kind", file(`{"factors":[[[1]]]}`), `needs the key "kind"`},
	{"unknown kind", file(cp + `,{"kind":"modelfile.CP"}`), `in terms[1].kind: unknown kind "modelfile.CP"`},
	{"no core", file(`{"kind":"tucker","factors":[[[1]]]}`), `needs the key "core"`},
	{"null weights", file(`{"kind":"cp","weights":null}`), "in terms[0].weights: found null"},
	{"empty weights", file(`{"kind":"cp","weights":[]}`), "in terms[0].weights: the list is empty"},
	{"short weights", file(`{"kind":"cp","weights":[1],"factors":[[[1,2]]]}`), "weights has length 1, want 2"},
	{"unequal columns", file(`{"kind":"cp","factors":[[[1,2]],[[1],[2]]]}`), "factors[1] is 2×1 but factors[0] is 1×2"},
	{"flat factor", file(`{"kind":"cp","factors":[[1,2]]}`), "may be columns or rows"},
	{"deep train core", file(`{"kind":"tt","cores":[[[[[1]]]]]}`), "want three axes"},
	{"quoted core", core(`"1"`), "want a list"},
	{"null entry", core("[[1,2],\n [3, null]]"), "line 2, column 6, in terms[0].core[1][1]: found null"},
	{"quoted entry", core(`["1"]`), "want a number"},
	{"NaN", core("[1, NaN]"), "core[1]: NaN is not a finite number"},
	{"infinity", core("[-Infinity]"), "core[0]: -Infinity is not a finite number"},
	{"overflow", core("[1e999]"), "outside the range"},
	{"underflow", core("[1e-999]"), "outside the range"},
	{"leading zero", core("[01]"), "core[1]: not valid JSON: invalid character '1' after array element"},
	{"bare point", core("[1.]"), "core[0]: not valid JSON"},
	{"missing colon", `{"format" "sbtd"}`, "not valid JSON: invalid character '\"' after object key"},
	{"two faults", `{"version","format"0`, "column 12, in version: not valid JSON"},
	{"other format with a list", `{"version":[1,0],"format":"other"}`, `the format is "other"`},
	{"bad escape", file(`{"kind":"c\p"}`), "in terms[0].kind: not valid JSON"},
	{"endless unknown value", `{"a":` + strings.Repeat("[", 1e5), `unknown key "a"`},
	{"missing comma", core("[1 2]"), "not valid JSON"},
	{"wrong bracket", core("[1}"), "not valid JSON"},
	{"ragged with the right total", core("[[1,2],[3],[4,5,6]]"), "core[1]: ragged array"},
	{"ragged across branches", core("[[[1,2]],[[3]]]"), "core[1][0]: ragged array"},
	{"too shallow", core("[[1],2]"), "core[1]: found a number, want a list"},
	{"too deep", core("[1,[2]]"), "core[1]: found a list, want a number"},
	{"endless lists", core(strings.Repeat("[", 1e5)), "nested more than 64"},
	{"endless tree", root(strings.Repeat(`{"children":[`, 1e4)), "nested more than 1000"},
	{"leaf without mode", root(`{"factor":[[1]]}`), `a leaf needs the key "mode"`},
	{"fractional mode", root(`{"mode":0.5}`), "whole number"},
	{"leaf and inner node", root(`{"mode":0,"transfer":[1]}`), `"mode" does not belong in an inner node`},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		t.Run(c.name, func(t *testing.T) {
			_, err := Parse([]byte(c.text))
			require.ErrorContains(t, err, c.want)
			assert.Less(t, len(err.Error()), 300)
		})
	}
}

// plainFile is a model file as encoding/json reads it, down to some of its arrays.
type plainFile struct {
	Terms []struct {
		Weights []float64
		Factors [][][]float64
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(file(cp)))
	for short := range encoded {
		f.Add([]byte(file(short)))
	}
	f.Add([]byte(file(`{"kind":"cp","weights":[-0.0,1.25E+2],"factors":[[[0.1,5e-324],[12345678901234567890,-7]]]}`)))
	f.Add([]byte(core("[[1,2],[3,4]]")))
	f.Add([]byte(root(`{"children":[{"mode":0,"factor":[[1]]}],"transfer":[1]}`)))
	f.Add([]byte(`{"a":[true,false,null,{},[],{"\"\u00e9":-1}],"b":"\\"}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		s := scanner{text: text}
		valid := s.skip(0) && s.peek() == 0 && s.end == len(text)
		require.Equal(t, json.Valid(text), valid)
		entries, err := Parse(text)
		if err != nil {
			return
		}
		var want plainFile
		if err := json.Unmarshal(text, &want); err != nil {
			require.ErrorAs(t, err, new(*json.UnmarshalTypeError), "only an axis may be dropped")
			return
		}
		require.Len(t, entries, len(want.Terms))
		for r, e := range entries {
			// Unlike ==, printing tells −0 from 0.
			require.Equal(t, fmt.Sprint(want.Terms[r].Weights), fmt.Sprint(e.Weights.Data))
			require.Len(t, e.Factors, len(want.Terms[r].Factors))
			for d, rows := range want.Terms[r].Factors {
				require.Equal(t, []int{len(rows), len(rows[0])}, e.Factors[d].Dims)
				for k, x := range e.Factors[d].Data {
					require.Equal(t, math.Float64bits(rows[k%len(rows)][k/len(rows)]), math.Float64bits(x))
				}
			}
			if e.Kind == modelfile.Tucker {
				require.NoError(t, e.Core.Validate())
			}
		}
	})
}

func TestNumbersAllocateNothing(t *testing.T) {
	const numbers = 10_000
	text := []byte(core("[" + strings.Repeat("[0.12345678901234567,-1e-300],", numbers/2) + "[0,0]]"))
	allocations := testing.AllocsPerRun(1, func() {
		_, err := Parse(text)
		require.NoError(t, err)
	})
	assert.Less(t, allocations, numbers/20.0)
}
