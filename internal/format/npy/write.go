package npy

import (
	"archive/zip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// alignment is the multiple of bytes to which NumPy pads a header.
const alignment = 64

// epoch is the earliest date in a zip archive. It stands in for the clock, so that equal values give equal bytes.
var epoch = time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)

// member is an array that is ready to be written: start, then numbers.
type member struct {
	name    string
	start   []byte
	numbers []float64
}

// WriteArchive writes Numeric and Text fields as an uncompressed .npz file: float64 arrays
// in Fortran order, and strings without axes. It writes nothing unless it can write every field.
func WriteArchive(w io.Writer, fields []value.Field) error {
	members := make([]member, len(fields))
	seen := make(map[string]bool, len(fields))
	for i, f := range fields {
		if seen[f.Name] {
			return fmt.Errorf("two arrays are named %s", value.Name(f.Name))
		}
		seen[f.Name] = true
		var err error
		if members[i], err = newMember(f); err != nil {
			return fmt.Errorf("%s: %w", value.Name(f.Name), err)
		}
	}
	return writeMembers(w, members...)
}

func writeMembers(w io.Writer, members ...member) error {
	archive := zip.NewWriter(w)
	for _, m := range members {
		file, err := archive.CreateHeader(&zip.FileHeader{Name: m.name, Method: zip.Store, Modified: epoch})
		if err != nil {
			return err
		}
		if err := m.write(file); err != nil {
			return err
		}
	}
	return archive.Close()
}

// Write writes a Numeric or Text value as a .npy file.
func Write(w io.Writer, v value.Value) error {
	m, err := newMember(value.Field{Value: v})
	if err != nil {
		return err
	}
	return m.write(w)
}

// WriteList writes a list of entries as the .npz file that save_npz of pydata/sparse would.
func WriteList(w io.Writer, c value.Cells) error {
	coords, shape, fill := encodeHeader("<i8", []int{len(c.Dims), len(c.Values)}), encodeHeader("<i8", []int{len(c.Dims)}), 0.0
	for k := range c.Values {
		for _, index := range c.Indices {
			coords = binary.LittleEndian.AppendUint64(coords, uint64(index[k]))
		}
	}
	for _, n := range c.Dims {
		shape = binary.LittleEndian.AppendUint64(shape, uint64(n))
	}
	if c.Missing {
		fill = math.NaN()
	}
	return writeMembers(w, member{"coords" + suffix, coords, nil}, member{"data" + suffix, encodeHeader("<f8", []int{len(c.Values)}), c.Values},
		member{"shape" + suffix, shape, nil}, member{"fill_value" + suffix, encodeHeader("<f8", nil), []float64{fill}})
}

func newMember(f value.Field) (m member, err error) {
	m.name = f.Name + suffix
	switch {
	case !utf8.ValidString(m.name) || strings.Contains(m.name, "\x00") || len(m.name) > math.MaxUint16:
		err = errors.New("a member of an .npz file cannot have that name")
	case f.Kind == value.Text:
		m.start, err = encodeText(f.Text)
	case f.Kind == value.Numeric:
		m.start = encodeHeader("<f8", f.Dims)
		m.numbers, err = loadChecked(f.Value)
	default:
		err = errors.New("an .npz file holds only arrays of numbers and strings")
	}
	return m, err
}

func loadChecked(v value.Value) ([]float64, error) {
	length, err := value.Length(v.Dims)
	if err != nil {
		return nil, err
	}
	data, err := v.Load()
	if err == nil && float64(len(data)) != length {
		err = fmt.Errorf("%d numbers do not fill the shape (%s)", len(data), value.Shape(v.Dims))
	}
	return data, err
}

func encodeText(text string) ([]byte, error) {
	if !utf8.ValidString(text) || strings.HasSuffix(text, "\x00") {
		return nil, errors.New("a NumPy string must be Unicode and cannot end in a zero")
	}
	if text == "" {
		text = "\x00" // as NumPy stores it
	}
	raw := encodeHeader("<U"+strconv.Itoa(utf8.RuneCountInString(text)), nil)
	for _, r := range text {
		raw = binary.LittleEndian.AppendUint32(raw, uint32(r))
	}
	return raw, nil
}

// encodeHeader returns a header of version 1.0, which has room for value.MaxOrder axes.
func encodeHeader(descr string, dims []int) []byte {
	sizes := make([]string, len(dims))
	for d, n := range dims {
		sizes[d] = strconv.Itoa(n)
	}
	shape, fortran := strings.Join(sizes, ", "), "False"
	if len(dims) == 1 {
		shape += ","
	} else if len(dims) > 1 {
		fortran = "True"
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }", descr, fortran, shape)
	start := []byte(magic + "\x01\x00")
	text += strings.Repeat(" ", alignment-1-(len(start)+2+len(text))%alignment) + "\n"
	return append(binary.LittleEndian.AppendUint16(start, uint16(len(text))), text...)
}

func (m member) write(w io.Writer) error {
	if _, err := w.Write(m.start); err != nil {
		return err
	}
	raw := make([]byte, 0, min(chunkBytes, 8*len(m.numbers)))
	for chunk := range slices.Chunk(m.numbers, chunkBytes/8) {
		raw = raw[:0]
		for _, x := range chunk {
			raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(x))
		}
		if _, err := w.Write(raw); err != nil {
			return err
		}
	}
	return nil
}
