package tensorio

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/format/xlsx"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

var (
	// modeName numbers or letters a sheet as one of the factors. Sheet4 could hold anything.
	modeName = lazy.MustCompile(`^((?:mode|factor|loading|dim|way)s?[ _.-]*|[ua]_?|)(\d+|[a-z])$`)
	// factorName says at least that a sheet is no sample.
	factorName = lazy.MustCompile(`(?i)mode|factor|loading|score|^[a-z]$|^[ua]_?\d$`)
)

// sheetModel returns the model whose factors are in the sheets.
func (s *source) sheetModel(w *workbook) ([]modelfile.Entry, error) {
	tables, err := s.sheetFactors(w)
	if err != nil {
		return nil, err
	}
	if len(w.tables) == 1 {
		return s.opts.tableModel(tables)
	}
	entries, _, err := s.opts.assemble(inPath("", tables))
	return entries, err
}

// factorsAlone is factors for the only file of a model, where every sheet counts.
func (s *source) factorsAlone() ([]delimited.Factor, error) {
	factors, err := s.factors()
	if s.book != nil && len(s.book.tables) > 1 {
		return s.sheetFactors(s.book)
	}
	return factors, err
}

// factorsIn returns the factors in one sheet.
func (s *source) factorsIn(sheet xlsx.Sheet) ([]delimited.Factor, error) {
	if len(sheet.Gaps) > 0 {
		return nil, fmt.Errorf("row %d is empty, and the factor goes on below it; fill it in or delete it", sheet.Gaps[0])
	}
	o := s.opts
	o.Decimal = sheet.Decimal
	return o.tableFactors(sheet.Text, s.budget)
}

// sheetFactors returns the factors in the sheets, and any sheet of weights.
func (s *source) sheetFactors(w *workbook) (all []delimited.Factor, err error) {
	var modes []xlsx.Sheet
	var factors []delimited.Factor
	for _, sheet := range w.tables {
		found, err := s.factorsIn(sheet)
		if err != nil {
			return nil, w.blame(sheet, err)
		}
		for i, f := range found {
			found[i].Name = strings.TrimSpace("sheet " + value.Name(sheet.Name) + " " + f.Name)
		}
		all = append(all, found...)
		if min(found[0].Rows, found[0].Cols) > 1 || !weightsFile.MatchString(sheet.Name) {
			modes, factors = append(modes, sheet), append(factors, found...)
		}
	}
	if w.picked {
		return all, nil
	}
	if err := checkModes(modes, factors, w.tables); err != nil {
		return nil, err
	}
	if skipped := w.skipped(); skipped != "" {
		last := &all[len(all)-1]
		last.Notes = append(last.Notes, strings.TrimPrefix(skipped, "; "))
	}
	return all, w.checkAside(func(sheet xlsx.Sheet) bool {
		found, err := s.factorsIn(sheet)
		if err != nil || len(factors) == 0 || strings.HasSuffix(sheet.Name, "FmaxProjected") {
			return false
		}
		f := found[0]
		if s.opts.Transpose == Yes {
			return f.Rows == factors[0].Rows
		}
		return f.Rows > 1 && f.Cols == factors[0].Cols && (f.Cols > 1 || sheet.Hidden) || weightsFile.MatchString(sheet.Name)
	})
}

// checkModes refuses sheets that nothing marks as the factors of one model.
func checkModes(modes []xlsx.Sheet, factors []delimited.Factor, tables []xlsx.Sheet) error {
	if len(modes) < 2 {
		return nil
	}
	alike := !slices.ContainsFunc(factors, func(f delimited.Factor) bool { return f.Rows != factors[0].Rows || f.Cols != factors[0].Cols })
	switch {
	case len(factors) == 2:
		return errSheets("only two sheets hold factors", tables)
	case alike && slices.ContainsFunc(modes, func(s xlsx.Sheet) bool { return !factorName.MatchString(s.Name) }):
		return errSheets("the sheets are of one size, and may be samples, which are data to fit, and not factors", tables)
	case len(factors) > 3 && (len(factors) > len(modes) || !inSeries(modes)):
		return errSheets("the workbook does not say which of its "+strconv.Itoa(len(factors))+" tables are the factors", tables)
	}
	return nil
}

// inSeries holds for names such as A, B, C, D or mode 1, mode 2, mode 3, mode 4.
func inSeries(sheets []xlsx.Sheet) bool {
	var prefix string
	var first int
	for i, s := range sheets {
		m := modeName().FindStringSubmatch(strings.ToLower(s.Name))
		if m == nil {
			return false
		}
		n, err := strconv.Atoi(m[2])
		if err != nil {
			n = int(m[2][0])
		}
		if i == 0 {
			prefix, first = m[1], n
		}
		if m[1] != prefix || n != first+i {
			return false
		}
	}
	return true
}
