package tensorio

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/discover"
	"github.com/go-sbtd/terracini/internal/format/hdf5"
	"github.com/go-sbtd/terracini/internal/format/matfile"
	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/modeljson"
	"github.com/go-sbtd/terracini/internal/format/npy"
	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/tns"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/format/xlsx"
)

var (
	errUnknown = errors.New("unknown format: the formats are JSON, .npz, .npy, .mat, .tns, .xlsx, HDF5 and delimited text")
	errPickle  = errors.New(`it is a Python pickle, which only Python can open; ` +
		`save the arrays with np.savez("model.npz", *factors, weights=weights)`)
)

// parser reads a binary format.
type parser func(r io.ReaderAt, size int64, b *value.Budget) (value.Value, error)

// sniff returns the parser for a file that starts with head, or nil for text.
func sniff(head []byte, size int64) (parser, error) {
	switch {
	case npy.IsArray(head):
		return npy.ReadArray, nil
	case npy.IsArchive(head):
		return readArchive, nil
	case errForeign(head) != nil:
		return nil, errForeign(head)
	case xlsx.IsLegacy(head):
		return nil, xlsx.ErrLegacy
	case matfile.Is(head, size):
		return matfile.Read, nil
	case len(head) > 1 && head[0] == 0x80 && head[1] >= 2 && head[1] <= 5:
		return nil, errPickle
	case bytes.Contains(head, make([]byte, 8)): // no text has as many NULs in a row
		return nil, errUnknown
	}
	return nil, nil
}

// readArchive undoes the flattening of a model file that EncodeModel wrote.
func readArchive(r io.ReaderAt, size int64, b *value.Budget) (value.Value, error) {
	v, err := npy.ReadArchive(r, size, b)
	if err != nil || !modelfile.Is(v) {
		return v, err
	}
	if err := modelfile.CheckHeader(v); err != nil {
		return v, err
	}
	return value.Nest(v.Fields)
}

// parse returns the file's content, or its text if that does not say what it is.
func (s *source) parse() (v value.Value, text []byte, err error) {
	if hdf5.Is(s, s.size) {
		v, err = s.readHDF5()
		return v, nil, err
	}
	head, err := s.first(min(s.size, headSize))
	if err != nil {
		return v, nil, err
	}
	read, err := sniff(head, s.size)
	if err != nil {
		return v, nil, err
	}
	if read != nil {
		if v, err = read(s, s.size, s.budget); !errors.Is(err, npy.ErrWorkbook) {
			return v, nil, err
		}
		if s.book, err = s.readWorkbook(); err == nil {
			text, err = s.book.only()
		}
		return v, text, err
	}
	if text, err = s.first(s.size); err != nil {
		return v, nil, err
	}
	if text, err = plaintext.Decode(text); err != nil {
		return v, nil, err
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return v, nil, errEmpty
	case tns.Is(text):
		v, err = tns.Read(text, s.budget)
		return v, nil, err
	}
	return v, text, nil
}

func isJSON(text []byte) bool {
	text = bytes.TrimSpace(text)
	return text[0] == '{' || text[0] == '['
}

func (s *source) entries() ([]modelfile.Entry, error) {
	v, text, err := s.parse()
	switch {
	case s.book != nil:
		return s.sheetModel(s.book)
	case err != nil:
		return nil, err
	case text == nil:
		return discover.Model(v, s.opts.layout())
	case isJSON(text):
		if _, err := s.budget.Array(bytes.Count(text, []byte(","))); err != nil {
			return nil, err
		}
		entries, err := modeljson.Parse(text)
		if err != nil {
			return nil, err
		}
		return entries, s.opts.layout().CheckFixed(entries)
	case tns.IsCoordinates(text):
		return nil, fmt.Errorf("it lists the entries of a tensor, and %w", ErrDense)
	}
	tables, err := s.opts.tableFactors(text, s.budget)
	if err == nil {
		return s.opts.tableModel(tables)
	}
	if !errors.Is(err, ErrAmbiguous) || errors.Is(err, delimited.ErrPart) {
		if bytes.Contains(text, []byte(`"terms":`)) { // JSON below a comment or a Markdown fence
			return modeljson.Parse(text)
		}
		return nil, fmt.Errorf("not a model file, and as a table of numbers: %w", err)
	}
	return nil, discover.ErrOneMatrix
}

// data returns the content of a file that is to hold a data tensor, or its text if that can only be a table.
func (s *source) data() (value.Value, []byte, error) {
	v, text, err := s.parse()
	switch {
	case err != nil || text == nil:
	case isJSON(text):
		err = errors.New("JSON is for models; a data tensor comes from a .npy, .npz, .mat or .tns file, or from tables")
	case tns.IsCoordinates(text):
		v, err = tns.ReadCoordinates(text, s.budget)
	default:
		return v, text, nil
	}
	return v, nil, err
}
