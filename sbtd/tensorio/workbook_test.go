package tensorio_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/xlsx"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// saveWorkbook writes sheets given as "name: CSV rows between semicolons", after an empty one.
// A name that ends in ~ is hidden, and the cell = is a formula that was never calculated.
func saveWorkbook(t *testing.T, sheets ...string) string {
	tables := []xlsx.Table{{Name: "Sheet1"}}
	for _, sheet := range sheets {
		name, rows, _ := strings.Cut(sheet, ": ")
		table := xlsx.Table{Name: name}
		for row := range strings.SplitSeq(rows, ";") {
			var cells []xlsx.Cell
			for text := range strings.SplitSeq(row, ",") {
				cell := xlsx.Text(text)
				if x, err := strconv.ParseFloat(text, 64); err == nil {
					cell = xlsx.Number(x)
				}
				cells = append(cells, cell)
			}
			table.Rows = append(table.Rows, cells)
		}
		tables = append(tables, table)
	}
	var plain, edited bytes.Buffer
	require.NoError(t, xlsx.Write(&plain, tables))
	from, err := zip.NewReader(bytes.NewReader(plain.Bytes()), int64(plain.Len()))
	require.NoError(t, err)
	to := zip.NewWriter(&edited)
	edits := strings.NewReplacer(`~"`, `~" state="hidden"`, `<is><t xml:space="preserve">=</t></is>`, "<f>1/8</f>")
	for _, m := range from.File {
		content, err := fs.ReadFile(from, m.Name)
		require.NoError(t, err)
		w, err := to.Create(m.Name)
		require.NoError(t, err)
		_, err = edits.WriteString(w, string(content))
		require.NoError(t, err)
	}
	require.NoError(t, to.Close())
	path := filepath.Join(t.TempDir(), "book.xlsx")
	require.NoError(t, os.WriteFile(path, edited.Bytes(), 0o600))
	return path
}

const (
	sheetA = ",C1,C2;a,0.30000000000000004,0.5;b,0.125,-1.5"
	sheetB = "0.7,0.25;0.1,0.9;0.6,0.3"
	sheetC = "Loadings;;,Em,C1,C2;,x,0.2,0.4;,y,0.8,0.1"
	plainA = "[[0.30000000000000004,0.5],[0.125,-1.5]]"
	plainB = "[[0.7,0.25],[0.1,0.9],[0.6,0.3]]"
	plainC = "[[0.2,0.4],[0.8,0.1]]"

	modelout = "i,Fmax1,Fmax2,,Ex,Ex1,Ex2,,Em,Em1,Em2;1,0.25,0.75,,250,0.5,0.25,,300,0.2,0.25;2,0.125,1.5,,255,0.1,2,,310,0.5,0.1;,,,,260,0.4,0.3"
)

// fitted is the model that modelout stands for.
var fitted = []string{"[[1,1.5],[0.5,3]]", "[[0.2,0.25],[0.5,0.1]]", "[[0.5,0.25],[0.1,2],[0.4,0.3]]"}

func TestASheetForEachFactor(t *testing.T) {
	three := []string{"Metabolites: " + sheetA, "Em: " + sheetB, "Ex: " + sheetC}
	for name, c := range map[string]struct {
		sheets       []string
		pick, extras string
		factors      []string
	}{
		"three":    {sheets: three},
		"notes":    {sheets: append([]string{"Cover: by me", "Front: made on,=", "Notes: rank,2;fit,=;starts,10", "old~: 1.5,2.5,3.5"}, three...)},
		"picked":   {sheets: append([]string{"conc: 1,=;2,3"}, three...), pick: "metabolites, Em,Ex"},
		"weights":  {sheets: append([]string{"weights: 2.5;0.5"}, three...), extras: `"weights":[2.5,0.5],`},
		"in a row": {sheets: append([]string{"lambda: C1,C2;2.5,0.5"}, three...), extras: `"weights":[2.5,0.5],`},
		"pandas":   {sheets: append([]string{"weights: ,0;0,2.5;1,0.5"}, three...), extras: `"weights":[2.5,0.5],`},
		"four": {
			sheets:  []string{"mode 1: " + sheetA, "mode 2: " + sheetB, "mode 3: " + sheetC, "mode 4: " + sheetB},
			factors: []string{plainA, plainB, plainC, plainB},
		},
		"drEEM": {
			sheets:  []string{"Model2Report: Info;,nSample,2", "Model2Loading: " + modelout, "Model2FmaxProjected: i,Fmax1,Fmax2;1,0.1,0.2;2,0.4,0.3"},
			factors: fitted,
		},
		"DOMFluor": {
			sheets:  []string{"FMax: 0.25,0.75;0.125,1.5", "Em Loadings: nm,C1,C2;300,0.2,0.25;310,0.5,0.1", "Ex Loadings: nm,C1,C2;250,0.5,0.25;255,0.1,2;260,0.4,0.3"},
			factors: fitted,
		},
	} {
		t.Run(name, func(t *testing.T) {
			if c.factors == nil {
				c.factors = []string{plainA, plainB, plainC}
			}
			want, err := tensorio.DecodeModel(strings.NewReader(`{"format":"sbtd","version":1,"terms":[{"kind":"cp",`+
				c.extras+`"factors":[`+strings.Join(c.factors, ",")+`]}]}`), nil)
			require.NoError(t, err)
			got, err := tensorio.ReadModel(saveWorkbook(t, c.sheets...), &tensorio.Options{Var: c.pick})
			require.NoError(t, err)
			assert.Equal(t, want.Terms(), got.Terms())
		})
	}
}

func TestSheetsThatMayNotBeTheModel(t *testing.T) {
	for want, sheets := range map[string][]string{
		"does not say which":    {"A: " + sheetA, "B: " + sheetB, "C: " + sheetC, "conc: " + sheetB},
		`sheet "D~" is hidden`:  {"A: " + sheetA, "B: " + sheetB, "C: " + sheetC, "D~: " + sheetB},
		"row 2 is empty":        {"A: " + sheetA, "B: 0.7,0.25;,;0.6,0.3", "C: " + sheetC},
		"never been calculated": {"A: " + sheetA, "B: " + sheetB, "C: " + sheetC, "D: =,=;=,="},
		"only two":              {"A: " + sheetA, "B: " + sheetB},
		"may be samples":        {"s1: " + sheetB, "s2: " + sheetB, "s3: " + sheetB},
		`sheet "C": line 2, co`: {"A: " + sheetA, "B: " + sheetB, "C: 0.5,0.25;0.5,#DIV/0!;0.1,0.2"},
	} {
		_, err := tensorio.ReadModel(saveWorkbook(t, sheets...), nil)
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "Options.Var")
	}
}

func TestSheetsAsSamples(t *testing.T) {
	first, second := "s1: ,240,250;300,0.5,1.5;305,2.5,3.5", "s2: ,240,250;300,4.5,5.5;305,6.5,"
	for _, paths := range [][]string{
		{saveWorkbook(t, "Notes: slit,5", first, second)},
		{saveWorkbook(t, first), saveWorkbook(t, second)},
		{saveWorkbook(t, "long: s,em,ex,x;a,300,240,0.5;a,300,250,1.5;a,305,240,2.5;a,305,250,3.5;b,300,240,4.5;b,300,250,5.5;b,305,240,6.5")},
	} {
		d, err := tensorio.ReadData(paths, nil)
		require.NoError(t, err)
		require.Equal(t, []int{2, 2, 2}, d.Tensor.Dims)
		assert.Equal(t, []float64{0.5, 4.5, 2.5, 6.5, 1.5, 5.5, 3.5}, d.Tensor.Data[:7])
		assert.True(t, math.IsNaN(d.Tensor.Data[7]))
		assert.Equal(t, []float64{240, 250}, d.Axes[2].Values)
	}
	_, err := tensorio.ReadTensor(saveWorkbook(t, first, strings.Replace(second, "305", "310", 1)), nil)
	assert.ErrorContains(t, err, `sheet "s2"`)
}

func TestFmaxInText(t *testing.T) {
	f, err := tensorio.DecodeModelFile(strings.NewReader(strings.ReplaceAll(modelout, ";", "\n")), nil)
	require.NoError(t, err)
	want, err := tensorio.ReadModel(saveWorkbook(t, "Loading: "+modelout), nil)
	require.NoError(t, err)
	assert.Equal(t, want.Terms(), f.Model.Terms())
	assert.Regexp(t, "Fmax.*Em.*Ex.*largest loadings", f.Reading)
	assert.Equal(t, []float64{300, 310}, f.Axes()[1].Values)
}

func TestEmptyRowsOfSamples(t *testing.T) {
	bare := &tensorio.Options{Header: tensorio.No, Index: tensorio.No, Decimal: ','}
	first, second := "s1: ,1.125,2.125;;,3.125,4.125", "s2: ,5.125,6.125;;,7.125,8.125"
	for _, paths := range [][]string{{saveWorkbook(t, first, second)}, {saveWorkbook(t, first), saveWorkbook(t, second)}} {
		d, err := tensorio.ReadData(paths, bare)
		require.NoError(t, err)
		assert.Equal(t, "[2 3 2] [1.125 5.125 NaN NaN 3.125 7.125 2.125 6.125 NaN NaN 4.125 8.125]", fmt.Sprint(d.Tensor.Dims, d.Tensor.Data))
	}
	x, err := tensorio.ReadTensor(saveWorkbook(t, "s1: ,240,250;300,1.125,2.125;;305,3.125,4.125", "s2: ,240,250;;300,1,2;305,3,4"), nil)
	require.NoError(t, err)
	assert.Equal(t, []float64{1.125, 1, 3.125, 3, 2.125, 2, 4.125, 4}, x.Data)
	_, err = tensorio.ReadTensor(saveWorkbook(t, "s1: 1,2;4,3;,", "s2: ,;1,2;4,3"), bare)
	assert.ErrorContains(t, err, "start at row 2")
}

// openpyxl wrote the file: a long table under a merged title, with merged labels and a name of 40 characters, and notes with a formula.
func TestAWorkbookFromOpenpyxl(t *testing.T) {
	d, err := tensorio.ReadData([]string{"testdata/merged.xlsx"}, nil)
	require.NoError(t, err)
	assert.Equal(t, []float64{1.125, 5.125, 3.125, 7.125, 2.125, 6.125, 4.125, 8.125}, d.Tensor.Data)
	assert.Equal(t, []string{"a & b", "c"}, d.Axes[0].Labels)
}

func TestWorkbooksThatAreNotRead(t *testing.T) {
	_, err := tensorio.DecodeModel(strings.NewReader("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"+strings.Repeat("\x00", 2000)), nil)
	assert.ErrorContains(t, err, "save it as .xlsx")
	file, err := os.ReadFile(saveWorkbook(t, "A: "+strings.Repeat(sheetB+";", 100)))
	require.NoError(t, err)
	_, err = tensorio.DecodeModel(bytes.NewReader(file), &tensorio.Options{MaxFileSize: int64(len(file))})
	assert.ErrorIs(t, err, tensorio.ErrLimit)
}
