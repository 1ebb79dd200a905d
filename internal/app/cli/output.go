package cli

import (
	"io"
	"time"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd/report"
)

// write prints a result of usual size in one write, so that processes that share w do not mix their lines.
func write(w io.Writer, r *report.Report, asJSON bool) error {
	if asJSON {
		return r.WriteJSON(w)
	}
	_, err := io.WriteString(w, r.String())
	return err
}

// stamp adds the keys that only the command has: its arguments first, and the time last unless that is zero.
func stamp(r *report.Report, from *report.Source, arguments ...report.Field) {
	r.Fields = append(arguments, r.Fields...)
	if from.Seconds > 0 {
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
