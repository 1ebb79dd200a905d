// Package prose words numbers and lists for sentences.
package prose

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// MostNamed is how many items of a list a sentence names.
const MostNamed = 8

// If returns text on that condition, and otherwise nothing.
func If(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// Pick returns one if n is 1, and otherwise many.
func Pick(n int, one, many string) string {
	if n == 1 {
		return one
	}
	return many
}

// Count is a phrase such as "1 term" or "4,032 entries".
func Count(n int, noun string) string { return Integer(n) + " " + plural(n, noun) }

func plural(n int, noun string) string {
	if stem, found := strings.CutSuffix(noun, "y"); found {
		return Pick(n, noun, stem+"ies")
	}
	return Pick(n, noun, noun+"s")
}

// Integer groups the digits in threes.
func Integer(n int) string {
	text := strconv.Itoa(n)
	for at := len(text) - 3; at > 0 && text[at-1] != '-'; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}

// Short prints three digits at most.
func Short(x float64) string {
	switch {
	case math.IsNaN(x):
		return "unknown"
	case math.IsInf(x, 1):
		return "inf"
	}
	return fmt.Sprintf("%.3g", x)
}

// Percent prints a fraction as Short does.
func Percent(x float64) string {
	return Short(100*x) + If(!math.IsNaN(x) && !math.IsInf(100*x, 1), "%")
}

// Numerals prints each number.
func Numerals(numbers []int) (words []string) {
	for _, n := range numbers {
		words = append(words, strconv.Itoa(n))
	}
	return words
}

// List joins the first words with commas and "and", and counts the rest.
func List(words []string) string {
	if rest := len(words) - MostNamed; rest > 0 {
		words = append(words[:MostNamed:MostNamed], Count(rest, "other"))
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}

// Named is a phrase such as "terms 0 and 2".
func Named(noun string, words []string) string { return plural(len(words), noun) + " " + List(words) }

// Numbered is Named for numbers.
func Numbered(noun string, numbers []int) string { return Named(noun, Numerals(numbers)) }

// Capital starts text with a capital letter, if that is in ASCII.
func Capital(text string) string {
	if text == "" || text[0] >= utf8.RuneSelf {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// Ranges writes rising numbers as 3,7-9.
func Ranges(numbers []int) string {
	var runs []string
	for len(numbers) > 0 {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		runs, numbers = append(runs, strconv.Itoa(numbers[0])+If(n > 1, "-"+strconv.Itoa(numbers[n-1]))), numbers[n:]
	}
	return strings.Join(runs, ",")
}
