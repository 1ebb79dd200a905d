package value

import (
	"strings"

	"github.com/go-sbtd/terracini/internal/system/lazy"
)

var (
	formulaStart = lazy.MustCompile(`^(?:[\t\r]|[\s\p{Z}\p{Cf}]*[-+=@＝＋－＠])`)
	plainNumber  = lazy.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$`)
)

// SpreadsheetText returns text as a cell of a CSV file. It puts an apostrophe before what a spreadsheet would take for
// a formula, and quotes what some locale would split.
func SpreadsheetText(text string) string {
	if formulaStart.MatchString(text) && !plainNumber.MatchString(text) {
		text = "'" + text
	}
	if strings.ContainsAny(text, ",;\"#\t\r\n") || text != strings.TrimSpace(text) {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}
