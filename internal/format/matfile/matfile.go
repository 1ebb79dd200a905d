// Package matfile reads MATLAB's MAT-files of versions 4 to 7 and writes level 5,
// the format that versions 5 to 7 share. MathWorks describes both levels in "MAT-File
// Format", https://www.mathworks.com/help/pdf_doc/matlab/matfile_format.pdf.
//
// Reading takes two steps. Read checks the structure and notes where the numbers
// lie; the Load of a value converts them. A variable that is a plain array is not
// even decompressed before that.
package matfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const (
	headerSize = 128
	// The versions in a header.
	level5, levelHDF5 = 0x0100, 0x0200

	saveAgain = "save it again with save('file.mat', '-v7')"
)

var errTruncated = errors.New("the MAT-file is truncated: it holds less than its headers claim")

func damaged(format string, args ...any) error {
	return fmt.Errorf("the MAT-file is damaged: "+format, args...)
}

// Is reports whether head, the first 1024 bytes or fewer of a file of the given size,
// starts a MAT-file or another format that MATLAB or Octave save under that extension.
func Is(head []byte, size int64) bool {
	_, version := parseHeader(head)
	return version != 0 || foreign(head) != nil || isLevel4(head, size) || hasBanner(head)
}

// Read returns a Record of the variables. Of two with the same name the later one
// counts, as in MATLAB. The Load of a value reads from r and draws on b.
func Read(r io.ReaderAt, size int64, b *value.Budget) (value.Value, error) {
	head := make([]byte, min(max(size, 0), headerSize+maxNameLength))
	if _, err := io.ReadFull(io.NewSectionReader(r, 0, size), head); err != nil {
		return value.Value{}, readError(err)
	}
	order, version := parseHeader(head)
	p := &parser{file: r, size: size, order: order, budget: b}
	switch refusal := foreign(head); {
	case refusal != nil:
		return value.Value{}, refusal
	case isLevel4(head, size):
		return p.readLevel4()
	case version == level5:
		return p.readLevel5()
	case version == levelHDF5:
		return value.Value{}, damaged("its header says version 7.3, and no HDF5 file follows; %s", saveAgain)
	case hasBanner(head) && size < headerSize:
		return value.Value{}, errTruncated
	case hasBanner(head):
		return value.Value{}, damaged("its header has no known version")
	}
	return value.Value{}, errors.New("it is not a MAT-file")
}

// parseHeader returns the byte order and the version of a file, or 0 for no known version.
func parseHeader(head []byte) (binary.ByteOrder, uint16) {
	if len(head) < headerSize {
		return nil, 0
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		version := order.Uint16(head[124:])
		if order.Uint16(head[126:]) == 'M'<<8|'I' && (version == level5 || version == levelHDF5) {
			return order, version
		}
	}
	return nil, 0
}

func hasBanner(head []byte) bool { return bytes.HasPrefix(head, []byte("MATLAB 5.0 MAT-file")) }

// foreign names the formats that Octave's save writes unless it is asked for MATLAB's.
func foreign(head []byte) error {
	for _, format := range []struct{ magic, what string }{
		{"# Created by Octave", "it is in Octave's own text format;"},
		{"# name: ", "it is in Octave's own text format;"},
		{"Octave-1-", "it is in Octave's own binary format;"},
		{"\x1f\x8b\x08", "it is compressed with gzip; decompress it or, if Octave wrote it,"},
	} {
		weak := format.magic == "# name: " // a delimited file may start with such a comment
		if bytes.HasPrefix(head, []byte(format.magic)) && (!weak || bytes.Contains(head, []byte("\n# type: "))) {
			return errors.New(format.what + " " + saveAgain)
		}
	}
	return nil
}

// parser holds what the variables of one file share.
type parser struct {
	file   io.ReaderAt
	size   int64
	order  binary.ByteOrder
	budget *value.Budget

	inflater inflater
	// The bytes that are held in memory so far.
	kept, texts, names int64
	// slack is what the current variable claims beyond its true size: see readChars.
	slack int64
}

// workspace collects variables.
type workspace struct {
	variables []value.Field
	index     map[string]int
}

// newWorkspace makes room for n variables, and refuses too many before any is parsed.
func newWorkspace(n int, b *value.Budget) (*workspace, error) {
	if n > value.MaxValues {
		return nil, b.Values(n, 0)
	}
	return &workspace{make([]value.Field, 0, n), map[string]int{}}, nil
}

func (w *workspace) set(f value.Field) {
	if at, ok := w.index[f.Name]; ok {
		w.variables[at] = f
		return
	}
	w.index[f.Name] = len(w.variables)
	w.variables = append(w.variables, f)
}

func (w *workspace) record() value.Value {
	return value.Value{Kind: value.Record, Fields: w.variables}
}

func inVariable(name string, err error) error {
	if name == "" {
		return err
	}
	return fmt.Errorf("variable %s: %w", value.Name(name), err)
}

func other(refusal error) value.Value { return value.Value{Kind: value.Other, Refusal: refusal} }
