package xlsx

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"html"
	"io"
)

const (
	// longestToken bounds a tag with the text before it. A cell has at most 32,767 characters.
	longestToken = 1 << 20
	// deepest bounds the nesting of elements. Spreadsheets use about a dozen levels.
	deepest = 64
)

var errSyntax = errors.New("its XML is cut short or malformed")

// A scanner walks through XML in constant memory. It ignores namespaces. encoding/xml
// allocates for each token, which is most of the time that a large sheet would take.
type scanner struct {
	tokens *bufio.Scanner
	// name and attributes are those of the element that started last. They hold until the next move.
	name, attributes []byte
	// open has the names of the elements that have not ended, each after a blank.
	open  []byte
	depth int
	// empty says that the element at hand is also its own end, as <c/> is.
	empty bool
	// text collects character data while collecting is set.
	text       []byte
	collecting bool
	// err is the first fault. Nothing moves after it.
	err error
}

func newScanner(r io.Reader) *scanner {
	x := &scanner{tokens: bufio.NewScanner(r)}
	x.tokens.Buffer(nil, longestToken)
	x.tokens.Split(func(data []byte, _ bool) (int, []byte, error) {
		if n := tokenLength(data); n > 0 {
			return n, data[:n], nil
		}
		return 0, nil, nil
	})
	return x
}

// tokenLength is the length of data up to the end of its first tag, or 0 if that is still to come.
func tokenLength(data []byte) int {
	from := bytes.IndexByte(data, '<')
	if from < 0 {
		return 0
	}
	if from+1 < len(data) && data[from+1] == '!' {
		end := "-->"
		if bytes.HasPrefix(data[from:], []byte("<![")) {
			end = "]]>"
		}
		if n := bytes.Index(data[from:], []byte(end)); n >= 0 {
			return from + n + len(end)
		}
		return 0
	}
	var quote byte
	for at, c := range data[from:] {
		switch {
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '>':
			return from + at + 1
		case c == '"' || c == '\'':
			quote = c
		}
	}
	return 0
}

// within moves to the next element inside the one at the given depth, on any level, and
// reports whether there is one. The document has depth 0.
func (x *scanner) within(depth int) bool {
	for x.err == nil && x.depth >= depth {
		if x.empty {
			x.empty, x.depth = false, x.depth-1
			continue
		}
		if !x.tokens.Scan() {
			x.err = x.tokens.Err()
			if x.depth > 0 || x.name == nil {
				x.fail(errSyntax)
			}
			return false
		}
		if x.take(x.tokens.Bytes()) {
			return x.err == nil
		}
	}
	return false
}

// take reads a token, and reports whether it starts an element.
func (x *scanner) take(token []byte) bool {
	at := bytes.IndexByte(token, '<')
	text, tag := token[:at], token[at+1:len(token)-1]
	if x.collecting {
		x.text = append(x.text, unescape(text)...)
		if data, ok := bytes.CutPrefix(tag, []byte("![CDATA[")); ok {
			x.text = append(x.text, bytes.TrimSuffix(data, []byte("]]"))...)
		}
	}
	switch {
	case len(tag) == 0:
		x.fail(errSyntax)
	case tag[0] == '?' || tag[0] == '!':
	case tag[0] == '/':
		last := bytes.LastIndexByte(x.open, ' ')
		if name, _ := splitTag(tag[1:]); last < 0 || !bytes.Equal(name, x.open[last+1:]) {
			x.fail(errSyntax)
		}
		x.open, x.depth = x.open[:max(last, 0)], x.depth-1
	default:
		tag, x.empty = bytes.CutSuffix(tag, []byte("/"))
		x.name, x.attributes = splitTag(tag)
		if !x.empty {
			x.open = append(append(x.open, ' '), x.name...)
		}
		x.depth++
		if x.depth > deepest {
			x.fail(fmt.Errorf("its XML has more than %d levels", deepest))
		}
		return true
	}
	return false
}

// splitTag returns the first name in a tag, without its prefix, and the rest.
func splitTag(tag []byte) (name, rest []byte) {
	from := 0
	for at, c := range tag {
		if c <= ' ' || c == '=' {
			return tag[from:at], tag[at:]
		} else if c == ':' {
			from = at + 1
		}
	}
	return tag[from:], nil
}

func (x *scanner) fail(err error) { x.err = cmp.Or(x.err, err) }

func (x *scanner) is(name string) bool { return string(x.name) == name }

// attribute is empty if the element at hand has none of that name.
func (x *scanner) attribute(name string) []byte {
	for rest := x.attributes; len(rest) > 0; {
		if rest[0] <= ' ' {
			rest = rest[1:]
			continue
		}
		key, after := splitTag(rest)
		for len(after) > 0 && (after[0] <= ' ' || after[0] == '=') {
			after = after[1:]
		}
		if len(after) == 0 {
			break
		}
		end := 1 + bytes.IndexByte(after[1:], after[0])
		if end == 0 {
			break
		}
		if string(key) == name {
			return unescape(after[1:end])
		}
		rest = after[end+1:]
	}
	return nil
}

// collect adds the character data of the element at hand to text, and moves to its end.
func (x *scanner) collect() {
	x.collecting = true
	x.skip()
	x.collecting = false
}

// skip moves to the end of the element at hand.
func (x *scanner) skip() {
	for depth := x.depth; x.within(depth); {
		continue
	}
}

// unescape resolves XML's references to characters, which are among HTML's.
func unescape(text []byte) []byte {
	if bytes.IndexByte(text, '&') < 0 {
		return text
	}
	return []byte(html.UnescapeString(string(text)))
}
