package xlsx

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// A Table is a sheet to be written. Its rows may differ in length.
type Table struct {
	Name string
	Rows [][]Cell
}

// A Cell is a text or a number. The zero value is empty.
type Cell struct {
	content string
	numeric bool
}

// Text returns a cell that a spreadsheet shows as it is, and never takes for a formula or a number.
func Text(s string) Cell { return Cell{content: s} }

// Number returns a cell with every digit of x. It is empty for NaN, and the text +Inf or -Inf
// for an infinity, since a workbook has none.
func Number(x float64) Cell {
	if math.IsNaN(x) {
		return Cell{}
	}
	return Cell{strconv.FormatFloat(x, 'G', -1, 64), !math.IsInf(x, 0)}
}

const (
	schemas   = "http://schemas.openxmlformats.org/"
	mainSpace = ` xmlns="` + schemas + `spreadsheetml/2006/main"`
	relations = schemas + "officeDocument/2006/relationships"
	mediaType = "application/vnd.openxmlformats-"
	// The lengths that Excel allows, in UTF-16.
	longestName = 31
	longestText = 1<<15 - 1
)

var (
	badName = lazy.MustCompile(`^$|^'|'$|[][:*?/\\\x00-\x1f]`)
	// unwritable matches what XML does not allow, and the start of what would be read as an escape.
	unwritable = lazy.MustCompile(`[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]|_x[[:xdigit:]]{4}`)
)

// Write writes a workbook with a sheet for each table. It writes nothing if Excel could not hold them.
func Write(w io.Writer, sheets []Table) error {
	if err := checkTables(sheets); err != nil {
		return err
	}
	var types, tabs, targets strings.Builder
	for i, t := range sheets {
		fmt.Fprintf(&types, `<Override PartName="/xl/worksheets/sheet%d.xml" ContentType="%sofficedocument.spreadsheetml.worksheet+xml"/>`, i+1, mediaType)
		fmt.Fprintf(&tabs, `<sheet name="%s" sheetId="%d" r:id="rId%[2]d"/>`, escape(t.Name), i+1)
		fmt.Fprintf(&targets, `<Relationship Id="rId%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i+1, relations)
	}
	archive := zip.NewWriter(w)
	for _, part := range [][2]string{
		{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
			`<Default Extension="rels" ContentType="` + mediaType + `package.relationships+xml"/>` +
			`<Override PartName="/xl/workbook.xml" ContentType="` + mediaType + `officedocument.spreadsheetml.sheet.main+xml"/>` + types.String() + `</Types>`},
		{"_rels/.rels", related(`<Relationship Id="rId1" Type="` + relations + `/officeDocument" Target="xl/workbook.xml"/>`)},
		{"xl/workbook.xml", `<workbook` + mainSpace + ` xmlns:r="` + relations + `"><sheets>` + tabs.String() + `</sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", related(targets.String())},
	} {
		member, err := archive.Create(part[0])
		if err != nil {
			return err
		}
		if _, err := io.WriteString(member, xml.Header+part[1]); err != nil {
			return err
		}
	}
	for i, t := range sheets {
		member, err := archive.Create(fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1))
		if err != nil {
			return err
		}
		if err := t.write(bufio.NewWriter(member)); err != nil {
			return err
		}
	}
	return archive.Close()
}

func related(list string) string {
	return `<Relationships xmlns="` + schemas + `package/2006/relationships">` + list + `</Relationships>`
}

func checkTables(sheets []Table) error {
	if len(sheets) == 0 {
		return errors.New("a workbook needs a sheet")
	}
	longer := func(s string, n int) bool { return len(s) > n && len(utf16.Encode([]rune(s))) > n }
	for i, t := range sheets {
		switch {
		case badName.MatchString(t.Name) || longer(t.Name, longestName):
			return fmt.Errorf(`%q cannot name a sheet, which takes 1 to %d characters, none of []:*?/\, and no ' at an end`, t.Name, longestName)
		case slices.ContainsFunc(sheets[:i], func(u Table) bool { return strings.EqualFold(t.Name, u.Name) }):
			return fmt.Errorf("two sheets are named %q", t.Name)
		case len(t.Rows) > maxRows || slices.ContainsFunc(t.Rows, func(row []Cell) bool {
			return len(row) > maxColumns || slices.ContainsFunc(row, func(c Cell) bool { return longer(c.content, longestText) })
		}):
			return fmt.Errorf("sheet %q is too large for Excel, which holds %d rows, %d columns and %d characters in a cell", t.Name, maxRows, maxColumns, longestText)
		}
	}
	return nil
}

//nolint:errcheck // Flush returns the first error
func (t Table) write(w *bufio.Writer) error {
	w.WriteString(xml.Header + `<worksheet` + mainSpace + `><sheetData>`)
	for i, row := range t.Rows {
		fmt.Fprintf(w, `<row r="%d">`, i+1)
		for j, c := range row {
			if c.numeric {
				fmt.Fprintf(w, `<c r="%s%d"><v>%s</v></c>`, columnName(j), i+1, c.content)
			} else if c.content != "" {
				fmt.Fprintf(w, `<c r="%s%d" t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>`, columnName(j), i+1, escape(c.content))
			}
		}
		w.WriteString(`</row>`)
	}
	w.WriteString(`</sheetData></worksheet>`)
	return w.Flush()
}

// columnName is A for 0, and AA for 26.
func columnName(column int) string {
	if column < 0 {
		return ""
	}
	return columnName(column/26-1) + string(rune('A'+column%26))
}

func escape(text string) string {
	text = unwritable().ReplaceAllStringFunc(text, func(s string) string {
		chars := []rune(s)
		return fmt.Sprintf("_x%04X_%s", chars[0], string(chars[1:]))
	})
	var b strings.Builder
	xml.EscapeText(&b, []byte(text)) //nolint:errcheck // a Builder does not fail
	return b.String()
}
