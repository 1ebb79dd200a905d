package xlsx

import (
	"archive/zip"
	"bytes"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const limit = 1 << 20

// workbook returns a file with one hidden sheet, whose XML is given.
func workbook(t testing.TB, sheet, settings string) []byte {
	to := func(kind, target string) string {
		return `<Relationship Id="` + kind + `" Type="` + relations + "/" + kind + `" Target="` + target + `"/>`
	}
	var file bytes.Buffer
	archive, method := zip.NewWriter(&file), zip.Deflate
	if len(sheet) < 1<<12 { // compressing would take most of the fuzzer's time
		method = zip.Store
	}
	for name, content := range map[string]string{
		"_rels/.rels":                related(to("officeDocument", "xl/workbook.xml")),
		"xl/_rels/workbook.xml.rels": related(to("worksheet", "/xl/worksheets/sheet1.xml") + to("sharedStrings", "sharedStrings.xml")),
		"xl/workbook.xml":            `<workbook><sheets><sheet name="A&amp;B" sheetId="1" state="hidden" r:id="worksheet"/></sheets>` + settings + `</workbook>`,
		"xl/sharedStrings.xml":       `<sst><si><t># a&#10;"b"</t></si><si><t>` + strings.Repeat("x", 30_000) + `</t></si></sst>`,
		`xl\worksheets\Sheet1.xml`:   `<?xml version="1.0"?><worksheet>` + sheet + `</worksheet>`,
	} {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		require.NoError(t, err)
		_, err = w.Write([]byte(content))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return file.Bytes()
}

// first loads the first sheet of a file.
func first(file []byte, decimal rune, limit int64) (Sheet, error) {
	sheets, err := Open(bytes.NewReader(file), int64(len(file)), value.NewBudget(limit))
	if err != nil {
		return Sheet{}, err
	}
	err = sheets[0].Load(decimal)
	return sheets[0], err
}

func rows(xml string) string { return "<sheetData>" + xml + "</sheetData>" }

// withText has a stored number beside a typed text.
func withText(text string) string {
	return rows(`<row><c><v>1.125</v></c><c t="inlineStr"><is><t>` + text + `</t></is></c></row>`)
}

const recalculate = `<calcPr fullCalcOnLoad="1"/>`

var sound = map[string]string{
	rows(`<row r="2"><c r="A2" t="s"><v>0</v></c><c r="C2"><v>0.30000000000000004</v></c></row>` +
		`<row r="4"><c r="B4"><f>1/8</f><v>1.25E-1</v></c><c s="1"/></row>`): "\n\"# a \"\"b\"\"\"\t\t0.30000000000000004\n\n\t1.25E-1\t\n",
	`<dimension ref="A1:XFD1048576"/><x:sheetData><!-- <c> --><x:row a=">" r = '1'> <x:c t="inlineStr"><is><r><t>a </t></r>` +
		`<r><t><![CDATA[<&>]]>_x0041_</t></r><rPh><t>no</t></rPh></is></x:c ></x:row></x:sheetData>`: "a <&>A\t\n",
	rows(`<row><c><f>1-1</f><v>0</v></c><c t="str"><f>""</f><v/></c><c t="e"><v>#N/A</v></c></row>`): "0\t\t\"#N/A\"\n",
	rows(`<row><c><v>7</v></c></row><row><c r="B2"><v>1</v></c></row><row><c r="B3"><v>2</v></c></row>`) +
		`<mergeCells><mergeCell ref="A1:A2"/><mergeCell ref="B3:B1048576"/></mergeCells>`: "7\t\n7\t1\n\t2\n",
	rows(`<row><c r="C1" t="str"><v>Ex</v></c></row><row><c r="C2"><v>1</v></c><c><v>2</v></c></row>`+
		`<row><c t="str"><v>Em</v></c><c><v>3</v></c></row>`) + `<mergeCell ref="C1:D1"/><mergeCell ref="A3:A4"/>`: "\n\t\t1\t2\n\t3\t\t\n",
	rows(`<row><c t="str"><v>Em</v></c><c t="str"><v>Ex</v></c></row><row><c r="B2"><v>1</v></c><c><v>2</v></c></row>`+
		`<row><c><v>3</v></c></row>`) + `<mergeCell ref="A1:A2"/><mergeCell ref="B1:C1"/>`: "\nEm\t1\t2\n3\t\t\n",
	withText("0,5"):      "1,125\t0,5\n",
	withText("0.5"):      "1.125\t0.5\n",
	withText("1.2.2020"): "1.125\t1.2.2020\n",
}

func TestCellsKeepTheirPlacesAndDigits(t *testing.T) {
	for sheet, want := range sound {
		s, err := first(workbook(t, sheet, ""), 0, limit)
		require.NoError(t, err)
		assert.Equal(t, want, string(s.Text))
		assert.Equal(t, "A&B", s.Name)
		assert.True(t, s.Hidden)
	}
}

func TestAGivenMarkIsForTypedNumbers(t *testing.T) {
	for text, want := range map[string]string{"2,125": ",1,125\t2,125\n", "a": ".1.125\ta\n"} {
		s, err := first(workbook(t, withText(text), ""), ',', limit)
		require.NoError(t, err)
		assert.Equal(t, want, string(s.Decimal)+string(s.Text))
	}
}

var refused = map[string]string{
	rows(strings.Repeat(`<row><c><v>1</v></c></row>`, 999) + `<row><c r="XFD1000"><v>1</v></c></row>`): "cells span",
	rows(strings.Repeat(`<row><c t="s"><v>1</v></c></row>`, 999)):                                      "cells span",

	rows(`<row r="99999999999999999999"/>`):                         "out of range",
	rows(`<row r="2"/><row r="1"/>`):                                "out of order",
	rows(`<c><v>1</v></c>`):                                         "out of order",
	rows(`<row><c r="B1"><v>1</v></c><c r="A1"><v>1</v></c></row>`): "out of order",
	rows(`<row><c><v>1</v></c></row><row><c><v>1</c></row>`):        "malformed",
	rows(`<row><c><v>1</v></c></row><!--`):                          "malformed",
	rows(`<row><c>` + strings.Repeat("<a>", 1000)):                  "64 levels",
	rows(strings.Repeat(" ", longestToken)):                         "too long",
	rows(`<row><c t="s"><v>7</v></c></row>`):                        "not there",
	rows(`<row><c t="s"><v>-1</v></c></row>`):                       "not there",
	rows(`<row><c><f>1/8</f><v/></c></row>`):                        "row 1, column 1: the formula",
	rows(`<row><c/><c><f>1/8</f><v>0</v></c></row>`):                "row 1, column 2: the formula",
	withText("2,125"):                                               "decimals or thousands",
}

func TestRefused(t *testing.T) {
	for sheet, want := range refused {
		_, err := first(workbook(t, sheet, recalculate), 0, value.DefaultMaxBytes)
		assert.ErrorContains(t, err, want)
	}
	_, err := first(workbook(t, rows(strings.Repeat("<a/>", limit/4)), ""), 0, limit)
	assert.ErrorContains(t, err, "decompressed")
}

func TestWrite(t *testing.T) {
	var file bytes.Buffer
	wide := append(make([]Cell, 26), Number(-1e-300))
	require.NoError(t, Write(&file, []Table{{`<é & "x">`, [][]Cell{
		{Text("=1+1"), Text("a\x01<_x0041_x0042_"), Text("007")},
		{Number(0.10000000000000002), Number(math.NaN()), Number(math.Inf(1)), Number(0)},
		wide,
	}}, {Name: "empty"}}))
	s, err := first(file.Bytes(), 0, limit)
	require.NoError(t, err)
	assert.Equal(t, `<é & "x">`, s.Name)
	tabs := strings.Repeat("\t", 23)
	assert.Equal(t, "=1+1\ta <_x0041_x0042_\t007\t"+tabs+"\n0.10000000000000002\t\t+Inf\t0"+tabs+"\n\t\t\t"+tabs+"-1E-300\n", string(s.Text))
	for want, sheets := range map[string][]Table{
		"needs a sheet": nil,
		"cannot name":   {{Name: "a/b"}},
		"1 to 31":       {{Name: strings.Repeat("a", 32)}},
		"two sheets":    {{Name: "a"}, {Name: "A"}},
		"too large":     {{"a", [][]Cell{make([]Cell, maxColumns+1)}}},
	} {
		assert.ErrorContains(t, Write(io.Discard, sheets), want)
	}
}

func FuzzRead(f *testing.F) {
	for sheet := range sound {
		f.Add([]byte(sheet))
	}
	var file bytes.Buffer
	require.NoError(f, Write(&file, []Table{{"a", [][]Cell{{Text("a"), Number(1)}}}}))
	f.Add(file.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		for _, file := range [][]byte{content, workbook(t, string(content), "")} {
			s, err := first(file, 0, limit)
			if err != nil {
				require.Equal(t, value.Printable(err.Error()), err.Error())
				continue
			}
			require.LessOrEqual(t, len(s.Text), 3*limit)
			for line := range bytes.Lines(s.Text) {
				require.Contains(t, []int{0, s.width - 1}, bytes.Count(line, []byte("\t")))
			}
		}
	})
}
