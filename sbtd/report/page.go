package report

import (
	"html"
	"io"
	"strings"
)

// WriteHTML writes the report as a whole page, which has no script and loads nothing.
func (r *Report) WriteHTML(w io.Writer) error {
	title := html.EscapeString(r.Headline)
	page := `<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>` + title + "</title><h1>" + title + "</h1>"
	_, findings, _ := strings.Cut(r.String(), "\n")
	_, err := io.WriteString(w, page+"<pre>"+html.EscapeString(findings)+"</pre></html>\n")
	return err
}
