package delimited

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"

	"github.com/go-sbtd/terracini/internal/format/plaintext"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// A spelling says which decimal marks make a text a number.
type spelling uint8

const (
	withPoint spelling = 1 << iota
	withComma
	// whole is a number of digits alone, which either mark allows.
	whole = withPoint | withComma
)

var (
	// loneGroup is 1,234 or 1.234: a fraction, or a thousand and more.
	loneGroup     = lazy.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	groupedPoint  = lazy.MustCompile(`^[+-]?[1-9]\d{0,2}([,'’ \x{a0}\x{202f}]\d{3})+(\.\d+)?$`)
	groupedComma  = lazy.MustCompile(`^[+-]?[1-9]\d{0,2}([.'’ \x{a0}\x{202f}]\d{3})+(,\d+)?$`)
	complexNumber = lazy.MustCompile(`^\(?[-+\d.,eE ]*\d\.?\*?(i|j|I|J|im)\)?$|^\([-+\d.eEdD]+,[-+\d.eEdD]+\)$`)
	minusSigns    = strings.NewReplacer("−", "-", "–", "-")
)

// parse reads a number whose decimal mark is a point or a comma, and which has no
// thousands separators. A number that overflows comes back as an infinity.
func parse(text []byte) (x float64, s spelling, ok bool) {
	var buffer [32]byte
	plain, s, ok := normalise(buffer[:0], text)
	if !ok {
		return 0, 0, false
	}
	x, err := strconv.ParseFloat(string(plain), 64)
	return x, s, err == nil || x != 0
}

// isPlain holds for a number as programs print it, with the given mark and too few digits
// to overflow. Nothing about it is in doubt, so it needs no converting to be checked.
func isPlain(text []byte, mark spelling) bool {
	const mostDigits = 200 // and 99 more from the exponent
	n, char := len(text), byte('.')
	if mark == withComma {
		char = ','
	}
	if n == 0 || n > mostDigits || plaintext.NumberLength(text, char) != n {
		return false
	}
	exponent := max(bytes.IndexByte(text, 'e'), bytes.IndexByte(text, 'E'))
	return exponent < 0 || len(bytes.TrimLeft(text[exponent+1:], "+-")) <= 2
}

// parsePlain converts a text that isPlain.
func parsePlain(text []byte, mark spelling) (x float64) {
	if mark == withComma {
		x, _, _ = parse(text)
	} else {
		x, _ = strconv.ParseFloat(string(text), 64)
	}
	return x
}

// normalise appends text to plain as strconv spells it. It lets through less than strconv
// does: no NaN, infinity, hexadecimal or underscore.
func normalise(plain, text []byte) ([]byte, spelling, bool) {
	if len(text) > plaintext.LongestNumber {
		return nil, 0, false
	}
	s := whole
	for at, r := range string(text) {
		switch r {
		case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
		case '.':
			s = withPoint
		case ',':
			if at == len(text)-1 {
				return nil, 0, false
			}
			r, s = '.', withComma
		case 'e', 'E', 'd', 'D':
			r = 'e'
		case '−', '–':
			r = '-'
		case '+', '-':
			// Fortran drops the letter from an exponent of three digits: 1.0-100.
			if s != whole && len(text)-at == 4 && text[at+1] != '0' && isDigit(text[at-1]) {
				plain = append(plain, 'e')
			}
		default:
			return nil, 0, false
		}
		plain = append(plain, byte(r))
	}
	return plain, s, len(plain) > 0
}

// parseGrouped reads a number with thousands separators, as a spreadsheet shows it.
func parseGrouped(text []byte, mark spelling) (float64, bool) {
	if len(text) > plaintext.LongestNumber || len(text) < len("1,000") || !isDigit(text[len(text)-1]) {
		return 0, false
	}
	pattern, keep := groupedPoint, '.'
	if mark == withComma {
		pattern, keep = groupedComma, ','
	}
	signed := minusSigns.Replace(string(text))
	if !pattern.MatchString(signed) {
		return 0, false
	}
	x, _, ok := parse(bytes.Map(func(r rune) rune {
		if r == keep || r == '-' || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, []byte(signed)))
	return x, ok
}

// anyNumber reads a number in whichever spelling it has.
func anyNumber(text []byte) (float64, spelling, bool) {
	if x, s, ok := parse(text); ok {
		return x, s, true
	}
	for _, mark := range []spelling{withPoint, withComma} {
		if x, ok := parseGrouped(text, mark); ok {
			return x, mark, true
		}
	}
	return 0, 0, false
}

func isLoneGroup(text []byte) bool {
	n := len(text)
	if n < len("1,000") || n > len("−100,000") || isDigit(text[n-4]) {
		return false
	}
	return loneGroup.Match(bytes.TrimLeft(text, "−–"))
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
