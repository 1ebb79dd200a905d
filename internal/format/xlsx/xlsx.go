// Package xlsx turns the sheets of an Excel workbook into tab-separated text, so that they
// are read by the rules of any other table, and writes plain tables as a workbook. The format
// is SpreadsheetML, of ECMA-376.
package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// The size of a sheet in Excel.
const (
	maxRows    = 1 << 20
	maxColumns = 1 << 14
)

// ErrLegacy refuses a file for which IsLegacy holds.
var ErrLegacy = errors.New("it is an old Excel workbook (.xls), one with a password, or another Office file; " +
	"save it as .xlsx without a password, or each sheet as CSV")

// IsLegacy reports whether a file that starts with head is an OLE compound file.
func IsLegacy(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))
}

// A book is what the sheets of a file share.
type book struct {
	parts  map[string]*zip.File
	budget *value.Budget
	// room is how many more bytes the parts and the sheets' texts may take.
	room float64
	// shared has the texts that cells refer to, one after the other, and ends says where each ends.
	shared []byte
	ends   []int
	// uncalculated says that the workbook asks for its formulas to be calculated when it is opened.
	uncalculated bool
}

// Open lists the sheets of an .xlsx or .xlsm file, in the order of their tabs. None is read yet.
func Open(file io.ReaderAt, size int64, b *value.Budget) (sheets []Sheet, err error) {
	archive, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no name is used as a path
		return nil, damaged(err)
	}
	// The XML is at most what deflate can make of the file. The texts get as much again, and the line breaks of empty rows.
	k := &book{parts: map[string]*zip.File{}, budget: b, room: 2*value.MaxDeflateRatio*float64(size) + 4*maxRows}
	for _, m := range archive.File {
		k.parts[partName(m.Name)] = m
	}
	if k.parts["xl/workbook.bin"] != nil {
		return nil, errors.New("it is a binary Excel workbook (.xlsb); save it as .xlsx")
	}
	_, kinds, err := k.relationships("")
	if err != nil {
		return nil, err
	}
	main := kinds["officeDocument"]
	targets, kinds, err := k.relationships(main)
	if err != nil {
		return nil, err
	}
	err = k.scan(main, func(x *scanner) error {
		if x.is("calcPr") {
			full := string(x.attribute("fullCalcOnLoad"))
			k.uncalculated = full == "1" || full == "true"
		} else if x.is("sheet") {
			hidden := bytes.HasSuffix(x.attribute("state"), []byte("idden")) // hidden or veryHidden
			sheets = append(sheets, Sheet{Name: string(decode(x.attribute("name"))), Hidden: hidden, book: k, part: targets[string(x.attribute("id"))]})
			return b.Values(1, 0)
		}
		return nil
	})
	if err == nil && len(sheets) == 0 {
		err = damaged(errors.New("it lists no sheets"))
	}
	if err == nil && k.parts[kinds["sharedStrings"]] != nil {
		err = k.scan(kinds["sharedStrings"], k.sharedText)
	}
	return sheets, err
}

func partName(name string) string {
	return strings.ToLower(path.Clean("/" + strings.ReplaceAll(name, `\`, "/"))[1:])
}

// relationships returns the parts that a part refers to, by their ids and by their kinds.
func (k *book) relationships(part string) (targets, kinds map[string]string, err error) {
	targets, kinds = map[string]string{}, map[string]string{}
	folder, name := path.Split(part)
	return targets, kinds, k.scan(folder+"_rels/"+name+".rels", func(x *scanner) error {
		if !x.is("Relationship") {
			return nil
		}
		target := string(x.attribute("Target"))
		if !strings.HasPrefix(target, "/") {
			target = folder + target
		}
		target = partName(target)
		targets[string(x.attribute("Id"))], kinds[path.Base(string(x.attribute("Type")))] = target, target
		return errors.Join(k.budget.Values(1, 0), k.spend(len(target)))
	})
}

func (k *book) sharedText(x *scanner) error {
	if x.is("si") {
		x.text = x.text[:0]
		x.richText()
		k.shared = append(k.shared, x.text...)
		k.ends = append(k.ends, len(k.shared))
	}
	return nil
}

// richText collects the runs of the text at hand, without the guides to their pronunciation.
func (x *scanner) richText() {
	for depth := x.depth; x.within(depth); {
		if x.is("t") {
			x.collect()
		} else if x.is("rPh") {
			x.skip()
		}
	}
}

// scan calls visit for each element of a part that an earlier call has not moved past.
func (k *book) scan(part string, visit func(*scanner) error) error {
	m := k.parts[part]
	if m == nil {
		return damaged(fmt.Errorf(`the part "%s" is not there`, value.Name(part)))
	}
	if float64(m.UncompressedSize64) > value.MaxDeflateRatio*float64(m.CompressedSize64) || m.UncompressedSize64 > 1<<62 {
		return damaged(errors.New("its directory claims more than the file holds"))
	}
	if err := k.spend(int(m.UncompressedSize64)); err != nil {
		return err
	}
	r, err := m.Open()
	if err != nil {
		return damaged(err)
	}
	defer r.Close() //nolint:errcheck // nothing was written
	x := newScanner(r)
	for x.within(0) {
		if err := visit(x); err != nil && x.err == nil {
			return err
		}
	}
	if x.err != nil {
		return damaged(x.err)
	}
	return nil
}

// spend counts bytes that are about to be decompressed or written. A few cells that are far
// apart, or many that share a long text, would make a small file take gigabytes.
func (k *book) spend(bytes int) error {
	if err := k.budget.Inflate(float64(bytes)); err != nil {
		return err
	}
	k.room -= float64(bytes)
	if k.room < 0 {
		return fmt.Errorf("%w: its cells span thousands of times what the file holds; delete those outside the table", value.ErrLimit)
	}
	return nil
}

func damaged(err error) error {
	return fmt.Errorf("the workbook is damaged: %s", value.Printable(err.Error()))
}
