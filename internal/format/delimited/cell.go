package delimited

import (
	"strings"
	"unicode"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// A cell is its text without the quotes and the space around it.
type cell struct {
	text   []byte
	quoted bool
}

// spaces makes plain the spaces that look like it, and drops those without width.
var spaces = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u200b", "", "\ufeff", "")

// label is the name that the cell shows.
func (c cell) label() string {
	text := strings.TrimSpace(spaces.Replace(string(c.text)))
	if c.quoted {
		return strings.ReplaceAll(text, `""`, `"`)
	}
	return text
}

type kind int

const (
	empty kind = iota
	number
	// damaged stands where a number was meant: NA, a typo, a complex number.
	damaged
	word
	kinds
)

var (
	missing = lazy.MustCompile(`^(?i:[+−-]?(nan|inf|infinity|∞)|<?na>?|n/a|n\.a\.|n\.?d\.?|null|none|missing|[-–—.?*]+|#+)$|^` + excelError)
	date    = lazy.MustCompile(`^(\d{4}-\d\d(-\d\d)?|\d\d?[./-]\d\d?[./-]\d{2,4}|\d{4}/\d\d?/\d\d?)([ T]|$)|^\d\d?:\d\d`)
	// misspelt has the letters that are typed for 0 and 1, or is hexadecimal.
	misspelt = lazy.MustCompile(`^[+-]?([\dOolI]+[.,]\d+$|0[xX][\da-fA-F.])`)
	fraction = lazy.MustCompile(`\d[.,]\d`)
)

// excelError matches #N/A, #DIV/0!, #NAME? and their translations.
const excelError = `#(N/?[ADBV]\b|[\p{Lu}/0¡¿]+[!?])`

func (c cell) kind() kind {
	if len(c.text) == 0 {
		return empty
	}
	if _, _, ok := anyNumber(c.text); ok {
		return number
	}
	const telling = 64 // bytes; a complex number in full has fewer
	if isDamaged(c.text[:min(len(c.text), telling)]) {
		return damaged
	}
	return word
}

// isDamaged tells 0.5x and 12% from the names F1, 400nm and PC1 (45.2%).
func isDamaged(text []byte) bool {
	switch {
	case missing.Match(text), misspelt.Match(text), complexNumber.Match(text):
		return true
	case date.Match(text), text[0] == '#' && !fraction.Match(text):
		return false
	}
	letters, digits, letterFirst := 0, 0, false
	for _, r := range string(text) {
		if unicode.IsLetter(r) {
			letters++
			letterFirst = letterFirst || digits == 0
		} else if unicode.IsDigit(r) {
			digits++
		}
	}
	if fraction.Match(text) {
		return letters <= 1 || !letterFirst && letters <= digits
	}
	return digits > 0 && letters <= 1 && !letterFirst
}
