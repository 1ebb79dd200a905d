package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// record is one result of a command: a report, or else a struct whose exported fields are its JSON form. Its
// String is the form for a person, in whole lines.
type record fmt.Stringer

// write prints a result of usual size in one write, so that processes that share w do not mix their lines.
func write(w io.Writer, r record, asJSON bool) (err error) {
	var line strings.Builder
	switch whole, isReport := r.(*report.Report); {
	case !asJSON:
		_, err = io.WriteString(w, r.String())
	case isReport:
		err = whole.WriteJSON(w)
	default:
		encoder := json.NewEncoder(&line)
		encoder.SetEscapeHTML(false)
		if err = encoder.Encode(r); err == nil {
			_, err = io.WriteString(w, escapeControls(line.String()))
		}
	}
	return err
}

// stamp adds the keys that only the command has: its arguments first, and the time last unless that is zero.
func stamp(r *report.Report, from *report.Source, arguments ...report.Field) {
	if r.Fields = append(arguments, r.Fields...); from.Seconds > 0 {
		r.Fields = append(r.Fields, report.Field{Key: "seconds", Value: report.Number(from.Seconds)})
	}
}

// argument is left out if it is empty.
func argument(key, text string) report.Field {
	return report.Field{Key: key, Value: report.Text(text), Optional: true}
}

// note adds a line on what was done with a file, unless detail is empty.
func note(r *report.Report, what, detail string) {
	if detail != "" {
		r.Findings = append(r.Findings, report.Finding{Kind: report.Record, Text: what + " " + value.Printable(detail) + "."})
	}
}

func noteWarning(r *report.Report, warning error) {
	if warning != nil {
		note(r, "Warning:", message(warning))
	}
}

// since returns a time that is positive, however coarse the clock.
func since(start time.Time) float64 { return max(time.Since(start), time.Nanosecond).Seconds() }

// escapeControls escapes the controls that JSON allows in a string and a terminal
// acts on: DEL, C1 and those that reorder text.
func escapeControls(line string) string {
	var b strings.Builder
	for _, r := range line {
		if r >= '\x7f' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
