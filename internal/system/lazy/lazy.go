// Package lazy compiles regular expressions when they are first used. Compiling all those of the file formats would
// take longer than a small κ, each time that a program starts.
package lazy

import (
	"os"
	"regexp"
	"strings"
	"sync"
)

// Regexp returns its compiled expression. It is safe for concurrent use.
type Regexp func() *regexp.Regexp

// MustCompile puts off [regexp.MustCompile], except in a test binary, so that any test finds a bad expression.
func MustCompile(expr string) Regexp {
	re := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
	if len(os.Args) > 0 && strings.HasSuffix(os.Args[0], ".test") {
		re()
	}
	return re
}

// Match is [regexp.Regexp.Match].
func (re Regexp) Match(b []byte) bool { return re().Match(b) }

// MatchString is [regexp.Regexp.MatchString].
func (re Regexp) MatchString(s string) bool { return re().MatchString(s) }
