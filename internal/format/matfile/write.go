package matfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

const (
	// maxVariable is the most bytes that MATLAB takes in a variable of level 5.
	maxVariable = math.MaxInt32
	// fieldWidth holds the longest name that every release takes, and its NUL.
	fieldWidth = 64
	// banner has no date, so that equal variables give equal files.
	banner = "MATLAB 5.0 MAT-file, written by Terracini"
)

var (
	identifier  = lazy.MustCompile(`^[A-Za-z][A-Za-z0-9_]{0,62}$`)
	errTooLarge = fmt.Errorf("%w: it takes 2 GiB or more, which a MAT-file cannot hold in one variable; write .npz instead", value.ErrLimit)
	little      = binary.LittleEndian
)

// Write writes the variables as an uncompressed MAT-file of level 5. A Numeric value
// with one axis becomes a column, a List a 1×n cell array and a Record a 1×1 struct.
// Nothing is written unless all of them can be.
func Write(w io.Writer, variables []value.Field) error {
	if err := checkNames(variables); err != nil {
		return err
	}
	arrays := make([]array, len(variables))
	for i, v := range variables {
		var err error
		if arrays[i], err = layOut(v.Name, v.Value, 0); err != nil {
			return inVariable(v.Name, err)
		}
	}
	out := bufio.NewWriter(w) // it keeps its first error for Flush
	_, _ = fmt.Fprintf(out, "%-116s\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM", banner)
	for _, a := range arrays {
		a.write(out)
	}
	return out.Flush()
}

func checkNames(fields []value.Field) error {
	seen := map[string]bool{}
	for _, f := range fields {
		if !identifier.MatchString(f.Name) {
			return fmt.Errorf("\"%s\" is not a name that MATLAB allows", value.Name(f.Name))
		}
		if seen[f.Name] {
			return fmt.Errorf("the name %s is used twice", f.Name)
		}
		seen[f.Name] = true
	}
	return nil
}

// array is a value whose size is known, as its tag needs: head, then data or children.
type array struct {
	head     []byte
	data     []float64
	children []array
	size     int64
}

func layOut(name string, v value.Value, depth int) (array, error) {
	if depth > value.MaxDepth {
		return array{}, value.ErrDepth
	}
	switch v.Kind {
	case value.Numeric:
		return layOutNumbers(name, v)
	case value.Text:
		return nest(encodeText(name, v.Text), nil, depth)
	case value.List:
		return nest(encodeHeader(classCell, name, 1, len(v.Items)), v.Items, depth)
	case value.Record:
		if err := checkNames(v.Fields); err != nil {
			return array{}, err
		}
		names, values := make([]byte, fieldWidth*len(v.Fields)), make([]value.Value, len(v.Fields))
		for i, f := range v.Fields {
			copy(names[fieldWidth*i:], f.Name)
			values[i] = f.Value
		}
		head := appendElement(encodeHeader(classStruct, name, 1, 1), miInt32, little.AppendUint32(nil, fieldWidth))
		return nest(appendElement(head, miInt8, names), values, depth)
	}
	return array{}, errors.New("it is not an array, a text, a cell array or a struct")
}

func nest(head []byte, values []value.Value, depth int) (array, error) {
	a := array{head: head, size: int64(len(head))}
	for _, v := range values {
		child, err := layOut("", v, depth+1)
		if err != nil {
			return array{}, err
		}
		a.children, a.size = append(a.children, child), a.size+tagSize+child.size
	}
	if a.size > maxVariable {
		return array{}, errTooLarge
	}
	return a, nil
}

func layOutNumbers(name string, v value.Value) (array, error) {
	dims := append(slices.Clone(v.Dims), 1, 1)[:max(2, len(v.Dims))]
	length, err := value.Length(dims)
	if err != nil {
		return array{}, err
	}
	head := encodeHeader(classDouble, name, dims...)
	size := float64(len(head)+tagSize) + 8*length
	if size > maxVariable || slices.Max(dims) > math.MaxInt32 {
		return array{}, errTooLarge
	}
	data, err := v.Load()
	if err != nil {
		return array{}, err
	}
	if len(data) != int(length) {
		return array{}, fmt.Errorf("a %s array has %d entries", value.Shape(dims), len(data))
	}
	return array{head: appendTag(head, miDouble, 8*len(data)), data: data, size: int64(size)}, nil
}

// encodeText uses UTF-16 where that has one unit a character, since readers differ
// on how the length counts surrogate pairs.
func encodeText(name, text string) []byte {
	runes, typ := []rune(text), miUTF16
	if len(runes) > 0 && slices.Max(runes) > math.MaxUint16 {
		typ = miUTF32
	}
	var data []byte
	for _, r := range runes {
		if typ == miUTF32 {
			data = little.AppendUint32(data, uint32(r))
		} else {
			data = little.AppendUint16(data, uint16(r))
		}
	}
	return appendElement(encodeHeader(classChar, name, min(1, len(runes)), len(runes)), typ, data)
}

func encodeHeader(class uint64, name string, dims ...int) []byte {
	var sizes []byte
	for _, n := range dims {
		sizes = little.AppendUint32(sizes, uint32(n))
	}
	head := appendElement(nil, miUint32, little.AppendUint64(nil, class))
	return appendElement(appendElement(head, miInt32, sizes), miInt8, []byte(name))
}

func appendTag(b []byte, typ dataType, bytes int) []byte {
	return little.AppendUint32(little.AppendUint32(b, uint32(typ)), uint32(bytes))
}

// appendElement uses the small form where it fits: Octave needs it for the width of field names.
func appendElement(b []byte, typ dataType, data []byte) []byte {
	if n := len(data); n > 0 && n <= smallSize {
		b = little.AppendUint32(b, uint32(n)<<16|uint32(typ))
	} else {
		b = appendTag(b, typ, n)
	}
	b = append(b, data...)
	return append(b, make([]byte, -len(b)&7)...)
}

func (a array) write(out *bufio.Writer) {
	_, _ = out.Write(append(appendTag(out.AvailableBuffer(), miMatrix, int(a.size)), a.head...))
	for _, x := range a.data {
		_, _ = out.Write(little.AppendUint64(out.AvailableBuffer(), math.Float64bits(x)))
	}
	for _, child := range a.children {
		child.write(out)
	}
}
