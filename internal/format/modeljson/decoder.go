package modeljson

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// maxPathSteps keeps a message about a deeply nested value readable.
const maxPathSteps = 24

// decoder walks JSON text token by token and knows where it is. json.Unmarshal
// would not do: it reads null as zero, matches keys in any case and lets a
// repeated key replace the first.
type decoder struct {
	scanner
	path    []step    // from the top of the file to the current value
	numbers []float64 // the latest array in the order of the file; the next one reuses it
}

// step leads into an object by key or, if key is empty, into a list by index.
type step struct {
	key   string
	index int
}

func newDecoder(text []byte) *decoder { return &decoder{scanner: scanner{text: text}} }

// at prefixes err with the line and column of the latest token and the path to
// the current value.
func (d *decoder) at(err error) error {
	before := d.text[:len(d.text)-len(d.rest())]
	line := 1 + bytes.Count(before, []byte("\n"))
	column := 1 + utf8.RuneCount(before[bytes.LastIndexByte(before, '\n')+1:])
	var path strings.Builder
	for i, s := range d.path {
		if i == maxPathSteps {
			path.WriteString("…")
			break
		}
		if s.key == "" {
			fmt.Fprintf(&path, "[%d]", s.index)
		} else {
			path.WriteString("." + s.key)
		}
	}
	if path.Len() == 0 {
		return fmt.Errorf("line %d, column %d: %w", line, column, err)
	}
	return fmt.Errorf("line %d, column %d, in %s: %w", line, column, path.String()[1:], err)
}

func (d *decoder) next() (token, error) {
	t, ok := d.scan()
	if !ok {
		return t, d.at(d.explain())
	}
	return t, nil
}

func (d *decoder) unexpected(t token, want string) error {
	var found string
	switch t.kind {
	case object:
		found = "an object"
	case list:
		found = "a list"
	case number:
		found = "a number"
	case quoted:
		found = fmt.Sprintf("the string %.40q", t.unquote())
	case literal:
		found = string(t.text)
	}
	return d.at(fmt.Errorf("found %s, want %s", found, want))
}

func (d *decoder) expect(kind tokenKind, want string) (token, error) {
	t, err := d.next()
	if err == nil && t.kind != kind {
		return t, d.unexpected(t, want)
	}
	return t, err
}

// fields maps each key that an object may have to the reader of its value.
type fields map[string]func() error

// object reads an object and returns the keys that it had.
func (d *decoder) object(readers fields) ([]string, error) {
	if _, err := d.expect(object, "an object"); err != nil {
		return nil, err
	}
	var keys []string
	for d.more(len(keys)) {
		key, ok := d.scanKey()
		switch {
		case !ok:
			return nil, d.at(d.explain())
		case readers[key] == nil:
			return nil, d.at(fmt.Errorf("unknown key %.40q", key))
		case slices.Contains(keys, key):
			return nil, d.at(fmt.Errorf("duplicate key %q", key))
		}
		keys = append(keys, key)
		if err := d.inside(step{key: key}, readers[key]); err != nil {
			return nil, err
		}
	}
	if !d.close('}') {
		return nil, d.at(d.explain())
	}
	return keys, nil
}

// checkKeys requires that the keys of the object just read be all of required
// and, apart from those, only optional ones.
func (d *decoder) checkKeys(what string, keys, required []string, optional ...string) error {
	for _, key := range keys {
		if !slices.Contains(required, key) && !slices.Contains(optional, key) {
			return d.at(fmt.Errorf("key %q does not belong in %s", key, what))
		}
	}
	for _, key := range required {
		if !slices.Contains(keys, key) {
			return d.at(fmt.Errorf("%s needs the key %q", what, key))
		}
	}
	return nil
}

func (d *decoder) inside(s step, read func() error) error {
	d.path = append(d.path, s)
	err := read()
	d.path = d.path[:len(d.path)-1]
	return err
}

// elements reads the rest of a list that is already open and returns its
// length. No list in a model may be empty.
func (d *decoder) elements(read func() error) (int, error) {
	n, depth := 0, len(d.path)
	d.path = append(d.path, step{})
	var err error
	for ; err == nil && d.more(n); n++ {
		d.path[depth].index = n
		err = read()
	}
	d.path = d.path[:depth]
	switch {
	case err != nil:
		return 0, err
	case !d.close(']'):
		return 0, d.at(d.explain())
	case n == 0:
		return 0, d.at(errors.New("the list is empty"))
	}
	return n, nil
}

// into returns a reader that stores the result of read in dst.
func into[T modelfile.Node | tensor | int | string](dst *T, read func() (T, error)) func() error {
	return func() (err error) {
		*dst, err = read()
		return err
	}
}

// listInto returns a reader of a list, which appends each element to dst.
func listInto[T modelfile.Entry | modelfile.Node | tensor | value.Axis | string](d *decoder, dst *[]T, read func() (T, error)) func() error {
	return func() error {
		element := func() error {
			v, err := read()
			*dst = append(*dst, v)
			return err
		}
		if d.atObject() {
			return element()
		}
		if _, err := d.expect(list, "a list"); err != nil {
			return err
		}
		_, err := d.elements(element)
		return err
	}
}

func (d *decoder) string() (string, error) {
	t, err := d.expect(quoted, "a string")
	if err != nil {
		return "", err
	}
	return t.unquote(), nil
}

func (d *decoder) float(t token) (float64, error) {
	if t.kind != number {
		return 0, d.unexpected(t, "a number")
	}
	v, err := strconv.ParseFloat(string(t.text), 64)
	if err != nil || v == 0 && !spellsZero(t.text) {
		return 0, d.at(fmt.Errorf("%.40s is outside the range of double precision", t.text))
	}
	return v, nil
}

func spellsZero(number []byte) bool {
	rest := bytes.TrimLeft(number, "-0.")
	return len(rest) == 0 || rest[0] == 'e' || rest[0] == 'E'
}

// natural reads one of 0, 1, 2, …, with or without a decimal point.
func (d *decoder) natural() (int, error) {
	t, err := d.next()
	if err != nil {
		return 0, err
	}
	v, err := d.float(t)
	if err != nil {
		return 0, err
	}
	if v < 0 || v > math.MaxInt32 || v != math.Trunc(v) {
		return 0, d.at(fmt.Errorf("found %g, want a whole number from 0 to %d", v, math.MaxInt32))
	}
	return int(v), nil
}

// finish requires that only white space be left.
func (d *decoder) finish() error {
	d.peek()
	if d.end < len(d.text) {
		d.offset = d.end
		return d.at(errors.New("trailing data after the model; a file holds one model"))
	}
	return nil
}
