package tensorio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/format/xlsx"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// notesName marks a sheet as being about the tables. drEEM has Model3Report, Model3Metadata and Model3FmaxProjected.
var notesName = lazy.MustCompile(`(?i)(^|\PL)(notes?|read ?me|info(rmation)?|about|comments?|description|summary|settings|` +
	`parameters|meta ?(data)?|report|legend|methods?|log|cover|contents|instructions|references|remarks|fmaxprojected)(\PL|$)`)

// A workbook is the sheets of a file, sorted by what they may be.
type workbook struct {
	// tables are to be read. Those aside have numbers too, but are hidden or seem to be notes.
	tables, aside []xlsx.Sheet
	// picked says that Options.Var named the tables.
	picked bool
}

// readWorkbook reads the source, which is an Excel file.
func (s *source) readWorkbook() (*workbook, error) {
	sheets, err := xlsx.Open(s, s.size, s.budget)
	if err != nil {
		return nil, err
	}
	if s.opts.Var != "" {
		return pickSheets(sheets, s.opts.Var, s.opts.Decimal)
	}
	w := &workbook{}
	var notes []xlsx.Sheet
	for _, sheet := range sheets {
		if sheet.Hidden || notesName.MatchString(sheet.Name) {
			notes = append(notes, sheet)
			continue
		}
		switch err := sheet.Load(s.opts.Decimal); {
		case sheet.Numbers == 1 && sheet.Words > 0 && !weightsFile.MatchString(sheet.Name): // a cover with a date
			w.aside = append(w.aside, sheet)
		case err != nil && len(sheets) == 1:
			return nil, sheet.Blame(err)
		case err != nil:
			return nil, orLeaveOut(sheet.Blame(err))
		case sheet.Numbers > 0:
			w.tables = append(w.tables, sheet)
		}
	}
	for _, sheet := range notes { // last, so that they get only what the tables leave of the limits
		if err := sheet.Load(s.opts.Decimal); err != nil || sheet.Numbers > 0 {
			w.aside = append(w.aside, sheet)
		}
	}
	switch {
	case len(w.tables) > 0:
		return w, nil
	case len(w.aside) > 0:
		return nil, errSheets("its numbers are only in sheets that are hidden or named as notes", w.aside)
	}
	return nil, errors.New("no sheet of the workbook holds numbers")
}

// pickSheets takes one name, which may have commas in it, or else a list.
func pickSheets(sheets []xlsx.Sheet, list string, decimal rune) (*workbook, error) {
	find := func(among []xlsx.Sheet, name string) int {
		return slices.IndexFunc(among, func(s xlsx.Sheet) bool {
			return strings.EqualFold(strings.TrimSpace(s.Name), strings.TrimSpace(name))
		})
	}
	names := []string{list}
	if find(sheets, list) < 0 {
		names = strings.Split(list, ",")
	}
	w := &workbook{picked: true}
	for _, name := range names {
		i := find(sheets, name)
		switch {
		case i < 0:
			return nil, value.Unfit(value.Errorf(`%v names "%s", and the sheets are %s`, value.Var, value.Name(name), sheetList(sheets)))
		case find(w.tables, name) >= 0:
			return nil, value.Unfit(value.Errorf(`%v names "%s" twice`, value.Var, value.Name(name)))
		}
		if err := sheets[i].Load(decimal); err != nil {
			return nil, sheets[i].Blame(err)
		}
		if sheets[i].Numbers == 0 {
			return nil, sheets[i].Blame(errors.New("it holds no numbers"))
		}
		w.tables = append(w.tables, sheets[i])
	}
	return w, nil
}

// only returns the text of a workbook that is to be one table.
func (w *workbook) only() ([]byte, error) {
	if len(w.tables) > 1 {
		return nil, value.Errorf("%w: the sheets %s hold numbers; pick one with %v", ErrAmbiguous, sheetList(w.tables), value.Var)
	}
	return w.tables[0].Text, nil
}

// checkAside refuses to leave out a sheet that could belong with the tables.
func (w *workbook) checkAside(fits func(xlsx.Sheet) bool) error {
	if i := slices.IndexFunc(w.aside, fits); i >= 0 {
		cause := fmt.Sprintf(`sheet "%s" is hidden or named as notes, but has the shape of the others`, value.Name(w.aside[i].Name))
		return errSheets(cause, w.tables)
	}
	return nil
}

// blame names the sheet at fault, and the way to do without it.
func (w *workbook) blame(sheet xlsx.Sheet, err error) error {
	err = sheet.Blame(err)
	if w.picked || len(w.tables) == 1 {
		return err
	}
	return orLeaveOut(err)
}

func orLeaveOut(err error) error {
	return value.Errorf("%w; to leave out a sheet, list the others with %v", err, value.Var)
}

// skipped ends the line that says what was read.
func (w *workbook) skipped() string {
	if len(w.aside) == 0 {
		return ""
	}
	return "; sheets not read: " + sheetList(w.aside)
}

func errSheets(cause string, likely []xlsx.Sheet) error {
	return value.Errorf("%w: %s; list the sheets to read, as in %v", ErrAmbiguous, cause, value.Var.Is(sheetList(likely)))
}

func sheetList(sheets []xlsx.Sheet) string {
	const most = 12
	var names []string
	for _, s := range sheets[:min(len(sheets), most)] {
		names = append(names, value.Name(s.Name))
	}
	if len(sheets) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ",")
}

// sheetSample reads the matrix of one sample.
func sheetSample(sheet xlsx.Sheet, o Options, b *value.Budget) (sampleData, error) {
	o.Decimal = sheet.Decimal
	return sampleTable(sheet.Text, o, b)
}

// checkPlace refuses a bare matrix that starts elsewhere than the first: an edge of each may be empty.
func checkPlace(sheet, first xlsx.Sheet, axes []Axis) error {
	if sheet.Words+first.Words+axes[0].size()+axes[1].size() > 0 || sheet.Top == first.Top && sheet.Left == first.Left {
		return nil
	}
	return fmt.Errorf("its numbers start at row %d, column %d, and those of the first sheet at row %d, column %d; "+
		"align them, or write NA in the empty cells", sheet.Top, sheet.Left, first.Top, first.Left)
}

// sheetData reads a sheet for each sample, or one sheet as a long table.
func (s *source) sheetData(w *workbook) (Data, error) {
	if s.opts.WeightsVar != "" {
		return Data{}, errTableWeights
	}
	if len(w.tables) == 1 {
		s.opts.Decimal = w.tables[0].Decimal
		d, err := s.longTable(w.tables[0].Text)
		if err != nil {
			return d, w.blame(w.tables[0], err)
		}
		d.Reading = fmt.Sprintf("sheet %s as %s%s", sheetList(w.tables), d.Reading, w.skipped())
		return d, nil
	}
	var stack sampleStack
	for _, sheet := range w.tables {
		stack.labels = append(stack.labels, sheet.Name)
	}
	unspent := *s.budget // the stack is counted, not each sample again
	read := func(sheet xlsx.Sheet) (sampleData, error) {
		budget := unspent
		return sheetSample(sheet, s.opts, &budget)
	}
	for _, sheet := range w.tables {
		sample, err := read(sheet)
		if err == nil {
			err = stack.add(sample, s.budget)
		}
		if err == nil {
			err = checkPlace(sheet, w.tables[0], sample.Axes)
		}
		if err != nil {
			return Data{}, w.blame(sheet, err)
		}
	}
	d := stack.data("sheets")
	d.Reading += w.skipped()
	return d, w.checkAside(func(sheet xlsx.Sheet) bool {
		sample, err := read(sheet)
		return err == nil && slices.Equal(sample.Tensor.Dims, d.Tensor.Dims[1:])
	})
}
