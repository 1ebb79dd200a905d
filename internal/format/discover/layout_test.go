package discover

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// array holds 1, 2, 3, … in storage order.
func array(dims ...int) value.Value {
	t := kernels.NewTensor(dims...)
	for i := range t.Data {
		t.Data[i] = float64(i + 1)
	}
	return value.Array(t)
}

func cell(items ...value.Value) value.Value { return value.Value{Kind: value.List, Items: items} }

// record takes its names as one string, separated by spaces.
func record(names string, values ...value.Value) value.Value {
	v := value.Value{Kind: value.Record}
	for i, name := range strings.Fields(names) {
		v.Fields = append(v.Fields, value.Field{Name: name, Value: values[i]})
	}
	return v
}

func object(class, names string, values ...value.Value) value.Value {
	v := record(names, values...)
	v.Class = class
	return v
}

func summary(entries []modelfile.Entry) string {
	var words []string
	for _, e := range entries {
		words = append(words, string(e.Kind))
		for _, t := range append(append(e.Factors, e.Cores...), e.Core, e.Weights) {
			if t.Data != nil {
				words = append(words, value.Shape(t.Dims))
			}
		}
	}
	return strings.Join(words, " ")
}

var (
	a, b, c  = array(7, 3), array(6, 3), array(5, 3)
	cpd      = cell(a, b, c)
	complexV = value.Value{Refusal: value.ErrComplex}
	pickled  = value.Value{Refusal: value.ErrPickled}
	ktensor  = object("ktensor", "lambda u", array(3, 1), cpd)
	ttensor  = object("ttensor", "core u", object("tensor", "data size", array(3, 3, 3), array(1, 3)), cpd)
	ll1Term  = cell(array(7, 2), array(6, 2), array(5, 1), array(2, 2))
	wide     = record("A B C", array(3, 7), array(3, 6), array(3, 5))
)

const plain, weighted, asTucker = "cp 7×3 6×3 5×3", plain + " 3", "tucker 7×3 6×3 5×3 3×3×3"

func TestModelsAreFound(t *testing.T) {
	for name, test := range map[string]struct {
		file value.Value
		opts Options
		want string
	}{
		"positional":              {record("arr_0 arr_1 arr_2", a, b, c), Options{}, plain},
		"weights first":           {record("arr_0 arr_1 arr_2 arr_3", array(3), a, b, c), Options{}, weighted},
		"numbers sort by value":   {record("U3 U1 U2", c, a, b), Options{}, plain},
		"letters sort":            {record("C A B", c, a, b), Options{}, plain},
		"free names keep order":   {record("samples emission excitation weights", a, b, c, array(3)), Options{}, weighted},
		"beside data and notes":   {record("A B C X errors info", a, b, c, array(7, 6, 5), array(40), pickled), Options{}, plain},
		"weights None":            {record("A B C weights", a, b, c, pickled), Options{}, plain},
		"scalar lambda":           {record("U lambda", cpd, array(1, 1)), Options{}, plain},
		"order 2, if named":       {record("U", cell(a, b)), Options{Var: "U"}, "cp 7×3 6×3"},
		"rank 1":                  {record("A B C", array(7, 1), array(6, 1), array(5, 1)), Options{}, "cp 7×1 6×1 5×1"},
		"stacked":                 {record("weights factors", array(2), array(3, 5, 2)), Options{}, "cp 5×2 5×2 5×2 2"},
		"square third factor":     {record("U", cell(a, b, array(3, 3))), Options{}, "cp 7×3 6×3 3×3"},
		"rank above size":         {record("U", cell(array(5, 7), array(5, 7), array(5, 7))), Options{}, "cp 5×7 5×7 5×7"},
		"ktensor":                 {record("M", ktensor), Options{}, weighted},
		"ktensor as the file":     {ktensor, Options{Var: "X"}, weighted},
		"ttensor":                 {record("T", ttensor), Options{}, asTucker},
		"sumtensor":               {record("S", object("sumtensor", "part", cell(ktensor, ttensor))), Options{}, weighted + " " + asTucker},
		"factors and core":        {record("U S", cell(array(7, 2), b, c), array(2, 3, 3)), Options{}, "tucker 7×2 6×3 5×3 2×3×3"},
		"named core":              {record("core A B C", array(3, 3, 3), a, b, c), Options{}, asTucker},
		"listed core":             {record("U G", cpd, array(3, 3, 3)), Options{Var: "U,G"}, asTucker},
		"dropped axis of a core":  {record("U", cell(ll1Term, ll1Term)), Options{}, "tucker 7×2 6×2 5×1 2×2×1 tucker 7×2 6×2 5×1 2×2×1"},
		"LL1 term without a core": {record("U", cell(cell(ll1Term.Items[:3]...))), Options{}, "tucker 7×2 6×2 5×1 2×2×1"},
		"train":                   {record("arr_0 arr_1 arr_2", array(1, 7, 2), array(2, 6, 3), array(3, 5, 1)), Options{}, "tt 1×7×2 2×6×3 3×5×1"},
		"train with flat ends":    {record("G", cell(array(7, 2), array(2, 6, 3), array(3, 5))), Options{}, "tt 1×7×2 2×6×3 3×5×1"},
		"beside axis labels":      {record("axes U", cell(array(1, 7), array(1, 6), array(1, 5)), cpd), Options{}, plain},
		"path":                    {record("fits", cell(cpd, record("M", ktensor))), Options{Var: "fits{2}.M"}, weighted},
		"list":                    {record("A B C D", a, b, c, a), Options{Var: "C, A,B"}, "cp 5×3 7×3 6×3"},
		"transposed":              {wide, Options{Transpose: value.Yes}, plain},
		"not transposed":          {record("U", cell(array(2, 9), array(2, 9), array(2, 9))), Options{Transpose: value.No}, "cp 2×9 2×9 2×9"},
		"one LL1 term":            {record("A B C", a, b, array(5, 1)), Options{LL1: []int{3}}, "tucker 7×3 6×3 5×1 3×3×1"},
	} {
		t.Run(name, func(t *testing.T) {
			entries, err := Model(test.file, test.opts)
			require.NoError(t, err)
			assert.Equal(t, test.want, summary(entries))
		})
	}
}

func TestModelsAreRefused(t *testing.T) {
	for name, test := range map[string]struct {
		file  value.Value
		opts  Options
		cause error
		want  string
	}{
		"two models":           {record("first second", cpd, ktensor), Options{}, value.ErrAmbiguous, `Options.Var="first" or Options.Var="second"`},
		"a cell of fits":       {record("fits", cell(cpd, cpd)), Options{}, value.ErrAmbiguous, `Options.Var="fits{1}" or Options.Var="fits{2}"`},
		"two loose models":     {record("A1 B1 C1 A2 B2 C2", a, b, c, a, b, c), Options{}, value.ErrAmbiguous, "Options.Var"},
		"a cell of numbers":    {record("x", cell(array(1, 1), array(1, 1), array(1, 1), array(1, 1))), Options{}, nil, "single numbers"},
		"two matrices":         {record("x y", a, b), Options{}, value.ErrAmbiguous, `Options.Var="x,y"`},
		"a factor twice":       {record("A B C Ainit", a, b, c, a), Options{}, value.ErrAmbiguous, "Options.Var"},
		"a workspace":          {record("G A B C", array(4, 16), a, b, c), Options{}, value.ErrAmbiguous, `Options.Var="A,B,C"`},
		"CPD or Tucker":        {record("U G", cpd, array(3, 3, 3)), Options{}, value.ErrAmbiguous, `Options.Var="U" or Options.Var="U,G"`},
		"a missing factor":     {record("f0 f1 f3", a, b, c), Options{}, value.ErrAmbiguous, "missing"},
		"transposed":           {wide, Options{}, value.ErrAmbiguous, "Options.Transpose"},
		"transposed cube":      {record("U", cell(array(3, 9), array(3, 9), array(3, 9))), Options{}, value.ErrAmbiguous, "Options.Transpose=No"},
		"weights of the rows":  {record("U weights", cell(array(5, 6), array(5, 6), array(5, 6)), array(5)), Options{}, value.ErrAmbiguous, "Options.Transpose"},
		"one transposed":       {record("U", cell(a, array(3, 6), c)), Options{}, nil, "U{2} alone looks transposed"},
		"LL1":                  {record("U", cell(array(7, 5), array(6, 5), array(4, 2))), Options{}, value.ErrAmbiguous, "Options.LL1"},
		"wrong L":              {record("U", cpd), Options{LL1: []int{2, 2}}, nil, "4, 4 and 2 columns"},
		"L for a Tucker model": {record("T", ttensor), Options{LL1: []int{3}}, nil, "Options.LL1 does not apply"},
		"wrong weights":        {record("U lambda", cpd, array(1, 2)), Options{}, nil, "one entry for each of the 3"},
		"a term without core":  {record("U", cell(ll1Term, cpd)), Options{}, nil, "U{2} has no core"},
		"a complex factor":     {record("A B C D", a, b, c, complexV), Options{}, value.ErrComplex, ""},
		"complex weights":      {record("U lambda", cpd, complexV), Options{}, value.ErrComplex, "lambda"},
		"a complex term":       {record("U", cell(cell(a, b, complexV, array(3, 3, 3)), ll1Term)), Options{}, value.ErrComplex, "U{1}{3}"},
		"pickled":              {record("factors", pickled), Options{}, value.ErrPickled, "factors"},
		"dense":                {record("X y", array(7, 6, 5), array(7, 2)), Options{}, ErrDense, "X (7×6×5)"},
		"dense array":          {array(7, 6, 5), Options{}, ErrDense, ""},
		"one matrix":           {a, Options{}, ErrOneMatrix, ""},
		"no such variable":     {record("U", cpd), Options{Var: "V"}, nil, "no variable V, only U"},
		"past the end":         {record("U", cpd), Options{Var: "U{4}"}, nil, "no variable U{4}"},
		"control characters":   {record("a\x1b[2J b", cpd, cpd), Options{}, value.ErrAmbiguous, `a\x1b[2J`},
		"a later version": {record("format version", value.Value{Kind: value.Text, Text: "sbtd"}, value.Array(kernels.Tensor{Data: []float64{3}})),
			Options{}, modelfile.ErrVersion, "version 3"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Model(test.file, test.opts)
			require.ErrorContains(t, err, test.want)
			if test.cause != nil {
				assert.ErrorIs(t, err, test.cause)
			}
		})
	}
}

func TestEntriesAreRearranged(t *testing.T) {
	entries, err := Model(record("U", cell(array(2, 3), array(2, 2))), Options{Var: "U", Transpose: value.Yes})
	require.NoError(t, err)
	assert.Equal(t, []float64{1, 3, 5, 2, 4, 6}, entries[0].Factors[0].Data)

	entries, err = Model(record("factors", array(3, 2, 1)), Options{})
	require.NoError(t, err)
	assert.Equal(t, []float64{2, 5}, entries[0].Factors[1].Data)

	entries, err = Model(record("A B C weights", array(2, 3), array(2, 3), array(2, 2), array(2)), Options{LL1: []int{1, 2}})
	require.NoError(t, err)
	assert.Equal(t, []float64{3, 4, 5, 6}, entries[1].Factors[0].Data)
	assert.Equal(t, []float64{3, 4}, entries[1].Factors[2].Data)
	assert.Equal(t, []float64{2, 0, 0, 2}, entries[1].Core.Data)
}

func tensorIn(file value.Value, path string, b *value.Budget) (kernels.Tensor, error) {
	d, err := FindData(file, path, "", value.Listing{}, b)
	return d.Tensor, err
}

func TestTensor(t *testing.T) {
	x, budget := array(4, 3, 2), value.NewBudget(1<<20)
	for i, file := range []value.Value{
		x, record("X y", x, a), record("EEM Y", object("dataset", "data", x), object("dataset", "data", a)),
		record("T X", ttensor, object("tensor", "data", x)), record("U s", cell(cell(a, b, c, array(3, 3, 3))), record("x", x)),
	} {
		got, err := tensorIn(file, "", budget)
		require.NoError(t, err, i)
		assert.Equal(t, []int{4, 3, 2}, got.Dims, i)
	}
	_, err := tensorIn(record("X Y", x, x), "", budget)
	assert.ErrorContains(t, err, `Options.Var="X" or Options.Var="Y"`)
	_, err = tensorIn(record("T", ttensor), "", budget)
	assert.ErrorContains(t, err, "holds a model")

	numbers := func(v ...float64) value.Value { return value.Array(kernels.Tensor{Dims: []int{len(v)}, Data: v}) }
	sparse := func(size float64) value.Value {
		return record("S", object("sptensor", "subs vals size", numbers(2, 1, 1, 2, 1, 2), numbers(5, 7), numbers(2, 2, size)))
	}
	got, err := tensorIn(sparse(2), "", budget)
	require.NoError(t, err)
	assert.Equal(t, []float64{0, 5, 0, 0, 0, 0, 7, 0}, got.Data)
	_, err = tensorIn(sparse(1), "", budget)
	assert.ErrorContains(t, err, "index 2 in a mode of size 1")
	_, err = tensorIn(sparse(1e9), "", budget)
	assert.ErrorIs(t, err, value.ErrLimit)
}

// FuzzModel builds a file from the bytes, one value to a byte.
func FuzzModel(f *testing.F) {
	f.Add([]byte{0x1e, 0x58, 0x60, 0x68}, "", 0)
	f.Add([]byte{0x0e, 0x26, 0x50, 0x50, 0x48, 0x50}, "A{1}", 2)
	f.Add([]byte{0x57}, "", 0)
	f.Add([]byte{0x1f, 0x04, 0x51, 0x05, 0x03}, "A,B", 1)
	names := strings.Fields("A B C G P mask core weights lambda factors u1 u2 u3 data format")
	f.Fuzz(func(t *testing.T, code []byte, path string, l int) {
		var next func(depth int) value.Value
		next = func(depth int) (v value.Value) {
			if len(code) == 0 || depth > 4 {
				return a
			}
			kind, n := int(code[0]%8), int(code[0]/8)
			code = code[1:]
			switch kind {
			case 0, 1, 2, 3:
				return array([]int{n % 4, n / 4 % 4, n/16 + 1}[:(kind+2)%4]...)
			case 4:
				return complexV
			case 5:
				return pickled
			case 6:
				for v.Kind = value.List; len(v.Items) < n%5; {
					v.Items = append(v.Items, next(depth+1))
				}
				return v
			}
			v.Kind, v.Class = value.Record, []string{"", "ktensor", "sumtensor", "tensor", "sptensor", "", ""}[n/5]
			for i := range n % 5 {
				v.Fields = append(v.Fields, value.Field{Name: names[(len(code)+i)%len(names)], Value: next(depth + 1)})
			}
			return v
		}
		file := value.Value{Kind: value.Record}
		for i := 0; len(code) > 0 && i < len(names); i++ {
			file.Fields = append(file.Fields, value.Field{Name: names[i], Value: next(0)})
		}
		opts := Options{Var: path, Transpose: value.Choice(uint(l) % 3)}
		if l > 2 {
			opts.LL1 = []int{l - 2}
		}
		entries, err := Model(file, opts)
		if err == nil {
			require.NotEmpty(t, entries)
			for _, e := range entries {
				for _, factor := range append(e.Factors, e.Cores...) {
					require.NoError(t, factor.Validate(), fmt.Sprint(e))
				}
			}
		}
		if x, err := tensorIn(file, path, value.NewBudget(1<<20)); err == nil {
			require.NoError(t, x.Validate())
		}
	})
}
