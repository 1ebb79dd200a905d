package tensorio

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/matfile"
	"github.com/go-sbtd/terracini/internal/format/npy"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/atomicfile"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// For returns the data in the form that [WriteData] gives it at path, or says why it cannot be written. That is d, but
// for a list that goes to a .npy or .mat file: it is made dense, unless that takes more than maxBytes. It does not touch
// the file, so the zero Data checks just the name.
func (d Data) For(path string, maxBytes int64) (Data, error) {
	ext := extension(path)
	if !slices.Contains([]string{".npy", ".npz", ".mat", ".tns", ".csv"}, ext) {
		return d, inFile(path, fmt.Errorf("%w: data is written as .npy, .npz, .mat, .tns or .csv", sbtd.ErrOption))
	}
	size, err := value.Length(d.held().Shape())
	const room = 1 << 10 // for the variable's header
	if ext == ".mat" && 8*size > math.MaxInt32-room {
		return d, inFile(path, fmt.Errorf("%w: a MAT-file holds a dense tensor of less than 2 GiB; write .npz instead", ErrLimit))
	}
	list, isList := d.Stored.(sbtd.Entries)
	if err != nil || !isList || ext != ".npy" && ext != ".mat" {
		return d, err
	}
	need := 8 * size * float64(1+min(len(list.Weights), 1))
	if need > float64(maxBytes) {
		return d, inFile(path, fmt.Errorf("%w: the list is too large to be written as a dense %s tensor; write .tns, .csv or .npz instead", ErrLimit, value.Shape(list.Dims)))
	}
	if err := d.checkWritable(); err != nil {
		return d, err
	}
	if d.Stored, err = asArray(list, math.MaxInt64); err != nil {
		return d, classify(err)
	}
	return d, nil
}

// checkWritable refuses numbers that do not fill their size.
func (d Data) checkWritable() error {
	valid := false
	switch x := d.held().(type) {
	case sbtd.Array:
		valid = kernels.Tensor{Dims: x.Dims, Data: x.Values}.Validate() == nil
	case sbtd.Entries:
		valid = len(x.Dims) > 0 && len(x.Indices) == len(x.Dims) && (x.Weights == nil || len(x.Weights) == len(x.Values))
		for mode := 0; valid && mode < len(x.Dims); mode++ {
			valid = len(x.Indices[mode]) == len(x.Values) && !slices.ContainsFunc(x.Indices[mode], func(i int) bool { return i < 0 || i >= x.Dims[mode] })
		}
	}
	if !valid {
		return fmt.Errorf("%w: the data must be an Array or Entries whose lengths and indices fit its size", sbtd.ErrShape)
	}
	return checkAxes(d.Axes, d.held().Shape())
}

// WriteData writes the values of d, without weights, in the format of the extension:
//
//	.npy  an array
//	.mat  an array named X
//	.npz  an array named X, or a list as pydata/sparse saves it
//	.tns  a line for each entry, with indices from 1
//	.csv  a long table, with the labels of the Axes or else indices from 0
//
// The last two leave out NaN where absent entries are missing. A list for the first two must come from [Data.For]. The
// file appears whole or not at all. Time and memory are linear in the size of the data. It is safe for concurrent use.
func WriteData(path string, d Data) error {
	d, err := d.For(path, 0)
	if err = cmp.Or(err, d.checkWritable()); err != nil {
		return err
	}
	var cells value.Cells
	switch x := d.held().(type) {
	case sbtd.Entries:
		cells = value.Cells{Dims: x.Dims, Indices: x.Indices, Values: x.Values, Missing: x.Absent == sbtd.AbsentMissing}
	case sbtd.Array:
		cells = (value.Cells{Dims: x.Dims, Values: x.Values, Missing: d.Absent == sbtd.AbsentMissing})
		if x.RowMajor {
			cells.Values = value.FirstIndexFastest(x.Values, x.Dims)
		}
	}
	dense := value.Field{Name: "X", Value: value.Array(kernels.Tensor{Dims: cells.Dims, Data: cells.Values})}
	return printable(atomicfile.Write(path, func(w io.Writer) error {
		switch ext := extension(path); {
		case ext == ".npy":
			return npy.Write(w, dense.Value)
		case ext == ".mat":
			return matfile.Write(w, []value.Field{dense})
		case ext == ".tns":
			return writeCoordinates(w, cells)
		case ext == ".csv":
			return writeLongTable(w, cells, padded(d.Axes, len(cells.Dims)))
		case cells.Indices != nil:
			return npy.WriteList(w, cells)
		}
		return npy.WriteArchive(w, []value.Field{dense})
	}))
}

// writeCoordinates starts with the sizes only if the indices do not show them, since not every program reads those.
func writeCoordinates(w io.Writer, c value.Cells) error {
	reached, count := make([]int, len(c.Dims)), 0
	for index := range c.All() {
		for d, i := range index {
			reached[d] = max(reached[d], i+1)
		}
		count++
	}
	var header []byte
	if !slices.Equal(reached, c.Dims) {
		header = fmt.Appendf(nil, "%d %d\n%s\n", len(c.Dims), count, strings.Trim(fmt.Sprint(c.Dims), "[]"))
	}
	return writeLines(w, header, c, func(line []byte, _, i int) []byte { return append(strconv.AppendInt(line, int64(i+1), 10), ' ') })
}

func writeLongTable(w io.Writer, c value.Cells, axes []Axis) error {
	var header []byte
	keys := make([][]string, len(axes))
	for d, a := range axes {
		header = append(header, value.SpreadsheetText(cmp.Or(a.Name, fmt.Sprint("mode", d)))+","...)
		if own := a.keys(value.SpreadsheetText); len(slices.Compact(slices.Sorted(slices.Values(own)))) == len(own) { // or they tell no slices apart
			keys[d] = own
		}
	}
	return writeLines(w, append(header, "value\n"...), c, func(line []byte, d, i int) []byte {
		if len(keys[d]) > 0 {
			return append(append(line, keys[d][i]...), ',')
		}
		return append(strconv.AppendInt(line, int64(i), 10), ',')
	})
}

// writeLines writes the header and a line for each entry. key appends index i of mode d.
func writeLines(w io.Writer, header []byte, c value.Cells, key func(line []byte, d, i int) []byte) error {
	line := header
	for index, x := range c.All() {
		for d, i := range index {
			line = key(line, d, i)
		}
		line = append(strconv.AppendFloat(line, x, 'g', -1, 64), '\n')
		if _, err := w.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	_, err := w.Write(line)
	return err
}
