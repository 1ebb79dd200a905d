package value

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable returns s with control characters and invalid bytes escaped, so that
// it cannot steer a terminal or break a line.
func Printable(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1) {
			b.WriteString(s[:size])
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return b.String()
}

// Name returns a name or a token from a file as it may stand in a message: printable,
// and no longer than MATLAB's longest name.
func Name(s string) string {
	const longest = 63
	count := 0
	for at := range s {
		count++
		if count > longest {
			return Printable(s[:at]) + "…"
		}
	}
	return Printable(s)
}

// Shape formats dimensions as 268×53×7. Of more than MaxOrder, which only the tensor of a
// long model has, it gives the ends and the number.
func Shape(dims []int) string {
	if n := len(dims); n > MaxOrder {
		const shown = 3
		return Shape(dims[:shown]) + "×…×" + Shape(dims[n-shown:]) + " (" + strconv.Itoa(n) + " modes)"
	}
	sizes := make([]string, len(dims))
	for d, n := range dims {
		sizes[d] = strconv.Itoa(n)
	}
	return strings.Join(sizes, "×")
}

// AppendJSON appends text as a JSON string. It also escapes the controls that JSON allows and a terminal acts on: DEL,
// C1, and those that reorder text or break lines.
func AppendJSON(out []byte, text string) []byte {
	out = append(out, '"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			out = append(out, '\\', byte(r))
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			out = fmt.Appendf(out, `\u%04x`, r)
		default:
			out = utf8.AppendRune(out, r)
		}
	}
	return append(out, '"')
}
