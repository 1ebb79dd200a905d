package cli

import (
	"fmt"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

func notAFlag(path string) string {
	if path != stdinPath && strings.HasPrefix(path, "-") {
		return "./" + path
	}
	return path
}

var plainWord = lazy.MustCompile(`^[\pL\pN_./:,+@-][\pL\pN_./:,+@=-]*$`) // zsh expands a leading =

// shellWord quotes text for a POSIX shell where it must, in one printable line.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	if value.Printable(text) == text {
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	var escaped strings.Builder
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || strings.IndexByte(`'\%-`, c) >= 0 {
			fmt.Fprintf(&escaped, `\%03o`, c)
		} else {
			escaped.WriteByte(c)
		}
	}
	if strings.HasSuffix(text, "\n") { // which $( ) would drop; not every shell has this form
		return "$'" + escaped.String() + "'"
	}
	return `"$(printf '` + escaped.String() + `')"`
}
