package value

import (
	"regexp"
	"strings"
)

var (
	formulaStart = regexp.MustCompile(`^(?:[\t\r]|[\s\p{Z}\p{Cf}]*[-+=@＝＋－＠])`)
	plainNumber  = regexp.MustCompile(`^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$`)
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
