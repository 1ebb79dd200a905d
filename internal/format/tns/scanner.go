package tns

import (
	"bytes"
	"fmt"
	"math"
	"strconv"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

var (
	complexNumber = lazy.MustCompile(`^\(?[-+\d.eE]*\d[ij]\)?$`)
	// missing is how R, pandas, spreadsheets and C write an entry that is not there.
	missing = lazy.MustCompile(`^(?i:NA|<NA>|#?N/A|-nan(\(ind\))?)$`)
)

// A scanner cuts a text into words, and skips comments. A copy keeps its place.
type scanner struct {
	lines plaintext.Lines
	// line is what is left of the current line, without leading space.
	line []byte
}

func newScanner(text []byte) scanner { return scanner{lines: plaintext.Lines{Rest: text}} }

// more moves on to the next word, if there is one.
func (s *scanner) more() bool {
	for s.atLineEnd() {
		line, ok := s.lines.Next()
		if !ok {
			return false
		}
		s.line = bytes.TrimSpace(line)
	}
	return true
}

func (s *scanner) atLineEnd() bool {
	return len(s.line) == 0 || s.line[0] == '#' && !bytes.Equal(s.line, []byte("#N/A"))
}

// word returns the next word, which is empty at the end of the text.
func (s *scanner) word() []byte {
	if !s.more() {
		return nil
	}
	end := 0
	for end < len(s.line) && s.line[end] != ' ' && s.line[end] != '\t' {
		end++
	}
	word := s.line[:end]
	s.line = bytes.TrimSpace(s.line[end:])
	return word[:min(end, plaintext.LongestNumber+1)]
}

// wordsOnLine counts the words on the next line, up to one more than an entry can have.
func (s scanner) wordsOnLine() int {
	n := 0
	for s.more(); !s.atLineEnd() && n <= value.MaxOrder+1; n++ {
		s.word()
	}
	return n
}

func (s *scanner) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", max(s.lines.Number, 1), fmt.Errorf(format, args...))
}

func (s *scanner) unexpected(word []byte, want string) error {
	if len(word) == 0 {
		return s.errorf("the file ends before %s", want)
	}
	return s.errorf(`expected %s, found "%s"`, want, value.Name(string(word)))
}

// count reads a whole number that is not negative.
func (s *scanner) count(what string) (int, error) {
	word := s.word()
	n, ok := whole(word)
	if !ok || n < 0 {
		return 0, s.unexpected(word, what)
	}
	return n, nil
}

// whole parses an integer, which may be written as a float, as np.savetxt does.
func whole(word []byte) (int, bool) {
	const largest = min(1<<53, math.MaxInt-1) // exact as a float64, and with room for a size one larger
	if len(word) > plaintext.LongestNumber {
		return 0, false
	}
	if !bytes.ContainsAny(word, ".eE") {
		n, err := strconv.Atoi(string(word))
		return n, err == nil && n <= largest
	}
	x, err := strconv.ParseFloat(string(word), 64)
	return int(x), err == nil && x == math.Trunc(x) && math.Abs(x) <= largest && !bytes.ContainsAny(word, "xX_")
}

// number reads an entry. NaN is one, as it marks missing data, and so are its other spellings.
func (s *scanner) number() (float64, error) {
	word := s.word()
	x, err := strconv.ParseFloat(string(word), 64)
	switch {
	case err == nil && len(word) <= plaintext.LongestNumber && !bytes.ContainsAny(word, "xX_"):
		return x, nil
	case missing.Match(word):
		return math.NaN(), nil
	case complexNumber.Match(word):
		return 0, s.errorf("%w", value.ErrComplex)
	}
	return 0, s.unexpected(word, "a number that a float64 holds")
}

// holds refuses a count of words that the rest of the text is too short for.
func (s *scanner) holds(words float64) error {
	if 2*words-1 > float64(len(s.line)+1+len(s.lines.Rest)) {
		return s.errorf("the header claims %.0f numbers, more than the file holds", words)
	}
	return nil
}

func (s *scanner) end() error {
	if s.more() {
		return s.unexpected(s.word(), "the end of the file")
	}
	return nil
}
