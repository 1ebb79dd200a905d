package report

import (
	"bufio"
	"io"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/format/xlsx"
)

// WriteCSV writes the table with every digit, and an empty cell for NaN. A text that a spreadsheet would take for a
// formula gets an apostrophe in front.
func (t Table) WriteCSV(w io.Writer) error {
	out := bufio.NewWriter(w) // it keeps its first error for Flush
	var cells []string
	for _, heading := range t.Heading {
		cells = append(cells, value.SpreadsheetText(heading))
	}
	_, _ = out.WriteString(strings.Join(cells, ",") + "\n")
	for i, label := range t.Labels {
		cells = append(cells[:0], value.SpreadsheetText(label))
		for j := range t.Values.Cols {
			if x := t.Values.At(i, j); known(x) {
				cells = append(cells, strconv.FormatFloat(x, 'g', -1, 64))
			} else {
				cells = append(cells, "")
			}
		}
		_, _ = out.WriteString(strings.Join(cells, ",") + "\n")
	}
	return out.Flush()
}

// WriteWorkbook writes an Excel workbook with a sheet for each table. No cell is a formula.
func WriteWorkbook(w io.Writer, tables []Table) error {
	sheets := make([]xlsx.Table, len(tables))
	for k, t := range tables {
		rows := make([][]xlsx.Cell, 1, 1+len(t.Labels))
		for _, heading := range t.Heading {
			rows[0] = append(rows[0], xlsx.Text(heading))
		}
		for i, label := range t.Labels {
			row := []xlsx.Cell{xlsx.Text(label)}
			if x, err := strconv.ParseFloat(label, 64); t.Numeric && err == nil {
				row[0] = xlsx.Number(x)
			}
			for j := range t.Values.Cols {
				row = append(row, xlsx.Number(t.Values.At(i, j)))
			}
			rows = append(rows, row)
		}
		sheets[k] = xlsx.Table{Name: t.Name, Rows: rows}
	}
	return xlsx.Write(w, sheets)
}
