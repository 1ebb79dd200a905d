package modeljson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-sbtd/terracini/internal/schema"
)

// maxPathSteps keeps a message about a deeply nested value readable.
const maxPathSteps = 24

// decoder walks JSON text token by token and knows where it is. json.Unmarshal
// would not do: it reads null as zero, matches keys in any case and lets a
// repeated key replace the first.
type decoder struct {
	text   []byte
	tokens *json.Decoder
	offset int    // end of the token before the latest
	path   []step // from the top of the file to the current value
}

// step leads into an object by key or, if key is empty, into a list by index.
type step struct {
	key   string
	index int
}

func newDecoder(text []byte) *decoder {
	tokens := json.NewDecoder(bytes.NewReader(text))
	tokens.UseNumber()
	return &decoder{text: text, tokens: tokens}
}

// rest returns the text from the start of the latest token on.
func (d *decoder) rest() []byte {
	const space = " \t\r\n"
	rest := bytes.TrimLeft(d.text[d.offset:], space)
	if len(rest) > 0 && (rest[0] == ',' || rest[0] == ':') {
		rest = bytes.TrimLeft(rest[1:], space)
	}
	return rest
}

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

func (d *decoder) next() (json.Token, error) {
	d.offset = int(d.tokens.InputOffset())
	token, err := d.tokens.Token()
	if err == nil {
		return token, nil
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, d.at(errors.New("the file ends in the middle of the model"))
	}
	// Python's json module writes these, though JSON has no such numbers.
	for _, word := range []string{"NaN", "Infinity", "-Infinity"} {
		if bytes.HasPrefix(d.rest(), []byte(word)) {
			return nil, d.at(fmt.Errorf("%s is not a finite number", word))
		}
	}
	return nil, d.at(fmt.Errorf("not valid JSON: %w", err))
}

func (d *decoder) unexpected(token json.Token, want string) error {
	found := "null"
	switch t := token.(type) {
	case json.Delim:
		found = "an object"
		if t == '[' {
			found = "a list"
		}
	case json.Number:
		found = "a number"
	case string:
		found = fmt.Sprintf("the string %.40q", t)
	case bool:
		found = strconv.FormatBool(t)
	}
	return d.at(fmt.Errorf("found %s, want %s", found, want))
}

func (d *decoder) open(delim json.Delim, want string) error {
	token, err := d.next()
	if err == nil && token != delim {
		return d.unexpected(token, want)
	}
	return err
}

// fields maps each key that an object may have to the reader of its value.
type fields map[string]func() error

// object reads an object and returns the keys that it had.
func (d *decoder) object(readers fields) ([]string, error) {
	if err := d.open('{', "an object"); err != nil {
		return nil, err
	}
	var keys []string
	for d.tokens.More() {
		key, err := d.string()
		switch {
		case err != nil:
			return nil, err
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
	_, err := d.next()
	return keys, err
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
	n := 0
	for ; d.tokens.More(); n++ {
		if err := d.inside(step{index: n}, read); err != nil {
			return 0, err
		}
	}
	_, err := d.next()
	if err == nil && n == 0 {
		return 0, d.at(errors.New("the list is empty"))
	}
	return n, err
}

// into returns a reader that stores the result of read in dst.
func into[T schema.Node | tensor | int](dst *T, read func() (T, error)) func() error {
	return func() (err error) {
		*dst, err = read()
		return err
	}
}

// listInto returns a reader of a list, which appends each element to dst.
func listInto[T schema.Entry | schema.Node | tensor](d *decoder, dst *[]T, read func() (T, error)) func() error {
	return func() error {
		if err := d.open('[', "a list"); err != nil {
			return err
		}
		_, err := d.elements(func() error {
			v, err := read()
			*dst = append(*dst, v)
			return err
		})
		return err
	}
}

func (d *decoder) string() (string, error) {
	token, err := d.next()
	if err != nil {
		return "", err
	}
	s, ok := token.(string)
	if !ok {
		return "", d.unexpected(token, "a string")
	}
	return s, nil
}

func (d *decoder) float(token json.Token) (float64, error) {
	number, ok := token.(json.Number)
	if !ok {
		return 0, d.unexpected(token, "a number")
	}
	v, err := number.Float64()
	mantissa := string(number)
	if v == 0 {
		mantissa, _, _ = strings.Cut(strings.ToLower(mantissa), "e")
	}
	if err != nil || v == 0 && strings.ContainsAny(mantissa, "123456789") {
		return 0, d.at(fmt.Errorf("%.40s is outside the range of double precision", number))
	}
	return v, nil
}

// natural reads one of 0, 1, 2, …, with or without a decimal point.
func (d *decoder) natural() (int, error) {
	token, err := d.next()
	if err != nil {
		return 0, err
	}
	v, err := d.float(token)
	if err != nil {
		return 0, err
	}
	if v < 0 || v > math.MaxInt32 || v != math.Trunc(v) {
		return 0, d.at(fmt.Errorf("found %g, want a whole number from 0 to %d", v, math.MaxInt32))
	}
	return int(v), nil
}

// end requires that only white space be left.
func (d *decoder) end() error {
	d.offset = int(d.tokens.InputOffset())
	if len(bytes.Trim(d.text[d.offset:], " \t\r\n")) > 0 {
		return d.at(errors.New("trailing data after the model; a file holds one model"))
	}
	return nil
}
