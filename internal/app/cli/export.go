package cli

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/system/atomicfile"
	"github.com/go-sbtd/terracini/internal/system/lazy"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// export is the directory or the workbook that --export names. Its methods do nothing without the flag.
type export struct {
	path   string
	stdin  io.Reader
	inputs source
}

func addExportFlag(cmd *cobra.Command, e *export, what string) {
	cmd.Flags().Var(parsedFlag{"DIR|FILE.xlsx", func(path string) error {
		e.path = path
		if path == "" || path == stdinPath || slices.Contains([]string{".csv", ".tsv", ".xls", ".ods", ".json", ".mat", ".npz"}, strings.ToLower(filepath.Ext(path))) {
			return errors.New("want a directory, which gets a .csv file for each table, or a .xlsx file")
		}
		return nil
	}}, "export", "write "+what+" as tables")
}

func (e *export) isWorkbook() bool { return strings.EqualFold(filepath.Ext(e.path), ".xlsx") }

// tableName matches the files that an export may write.
var tableName = lazy.MustCompile(`^(mode\d+|terms|scores|samples)\.csv$`)

// prepare reports, before the work is done, why the tables could not be written or that they would replace an input.
func (e *export) prepare(stdin io.Reader, inputs ...string) error {
	e.stdin, e.inputs = stdin, inputs
	if e.path == "" {
		return nil
	}
	if e.isWorkbook() {
		return checkOutput(e.path, "--export", stdin, inputs...)
	}
	defer removeEmpty(absentFolders(e.path))
	if err := os.MkdirAll(e.path, 0o777); err != nil {
		return err
	}
	present, _ := os.ReadDir(e.path) // write checks each file again
	for _, file := range present {
		if tableName.MatchString(file.Name()) {
			if err := checkOutput(filepath.Join(e.path, file.Name()), "--export", stdin, inputs...); err != nil {
				return err
			}
		}
	}
	return atomicfile.Check(filepath.Join(e.path, "terms.csv"))
}

// write stores the tables of a report, and says so in it.
func (e *export) write(r *report.Report) error {
	if e.path == "" {
		return nil
	}
	err := e.store(r.Tables())
	if err == nil {
		note(r, "Wrote the tables to", e.path)
		r.Fields = append(r.Fields, argument("export", e.path))
	}
	return err
}

func (e *export) store(tables []report.Table) error {
	if e.isWorkbook() {
		return atomicfile.Write(e.path, func(w io.Writer) error { return report.WriteWorkbook(w, tables) })
	}
	if err := os.MkdirAll(e.path, 0o777); err != nil {
		return err
	}
	for _, t := range tables {
		path := filepath.Join(e.path, t.Name+".csv")
		if err := checkOutput(path, "--export", e.stdin, e.inputs...); err != nil {
			return err
		}
		if err := atomicfile.Write(path, t.WriteCSV); err != nil {
			return err
		}
	}
	return nil
}
