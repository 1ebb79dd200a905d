package report

import (
	"cmp"
	_ "embed"
	"html"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/chart"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/system/version"
)

//go:embed page.css
var styleSheet string

// A page cuts a text at mostCharacters, and leaves out the findings and rows that come after mostText bytes.
const mostCharacters, mostText = 20_000, 200_000

// WriteHTML writes the report as a whole page of less than 5 MB, which has no script and loads nothing. That of an
// assessment or of several ranks has plots. They are drawn now, from the result and the [Source] that the report was
// made of, which must not have changed.
func (r *Report) WriteHTML(w io.Writer) (err error) {
	var figures []chart.Figure
	if r.page.figures != nil {
		if figures, err = r.page.figures(); err != nil {
			return err
		}
	}
	var p page
	title := escape(chart.Shorten(r.Headline, 500))
	p.add(`<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width,initial-scale=1">
<title>`, title, "</title>\n<style>\n", styleSheet, "</style></head>\n<body><main><h1>", title, "</h1>\n")
	p.verdict(r)
	if rest := r.only(func(k Kind) bool { return k != Judgement && k != Code && k != Record }); rest != nil {
		p.add("<section><h2>Findings and assumptions</h2>")
		p.findings(rest)
		p.add("</section>\n")
	}
	var drawn strings.Builder
	for _, f := range figures {
		drawn.WriteString(f.HTML())
	}
	above := p.Len()
	p.add("</main><footer><h2>How this was made</h2>", prose.If(r.page.command != "", "<pre>"+escape(r.page.command)+"</pre>"))
	p.findings(r.only(func(k Kind) bool { return k == Record }))
	p.add("<p>Terracini ", escape(version.Resolve(r.page.version)), ", built with ", escape(runtime.Version()), " for ", runtime.GOOS, "/", runtime.GOARCH,
		". Modes, terms and samples count from 0.</p></footer></body></html>\n")
	_, err = io.WriteString(w, p.String()[:above]+drawn.String()+p.String()[above:])
	return err
}

func (r *Report) only(wanted func(Kind) bool) (findings []Finding) {
	for _, f := range r.Findings {
		if wanted(f.Kind) {
			findings = append(findings, f)
		}
	}
	return findings
}

// escape keeps the lines of a text.
func escape(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = chart.Shorten(line, mostCharacters)
	}
	if runes := []rune(strings.Join(lines, "\n")); len(runes) > mostCharacters {
		lines = []string{string(runes[:mostCharacters]) + "…"}
	}
	return html.EscapeString(strings.Join(lines, "\n"))
}

// page is all but the figures.
type page struct{ strings.Builder }

func (p *page) add(markup ...string) {
	for _, part := range markup {
		p.WriteString(part)
	}
}

func (p *page) verdict(r *Report) {
	findings, name := r.only(func(k Kind) bool { return k == Judgement || k == Code }), words(r.Verdict)
	if findings == nil {
		return
	}
	p.add(`<section class="verdict `, escape(string(r.Verdict)), `">`)
	if name != "" {
		p.add("<h2>Verdict", prose.If(r.Parts != nil, " on that rank"), ": ", escape(name), "</h2>")
		if rest, found := strings.CutPrefix(findings[0].Text, prose.Capital(name)+": "); found {
			findings[0].Text = prose.Capital(rest)
		}
	}
	p.findings(findings)
	p.add(prose.If(r.page.next != "", "<p>"+escape(r.page.next)+"</p>"), "</section>\n")
}

func (p *page) findings(findings []Finding) {
	for i, f := range findings {
		switch {
		case p.Len() > mostText:
			p.add("<p>Not shown: ", prose.Count(len(findings)-i, "more finding"), ".</p>\n")
			return
		case f.Kind == Code:
			p.add("<pre>", escape(f.Text), "</pre>\n")
		case len(f.Table) > 0:
			p.table(f.Table)
		default:
			p.add("<p>", escape(f.Text), "</p>\n")
		}
	}
}

// table leaves out the columns that are empty throughout, and room for the findings after it.
func (p *page) table(rows [][]string) {
	const narrow, mostColumns, longestCell = 4, 64, 80
	var columns []int
	for j := range rows[0][:min(len(rows[0]), mostColumns)] {
		if slices.ContainsFunc(rows, func(row []string) bool { return j < len(row) && row[j] != "" }) {
			columns = append(columns, j)
		}
	}
	p.add("<table", prose.If(len(columns) > narrow, ` class="broad"`), "><thead>")
	cell := func(i, j int) string {
		if j >= len(rows[i]) {
			return ""
		}
		return escape(chart.Shorten(strings.ReplaceAll(rows[i][j], "\n", " "), longestCell))
	}
	shown := 0
	for ; shown < len(rows) && (shown == 0 || p.Len() < mostText/2); shown++ {
		tag := cmp.Or(prose.If(shown == 0, "th"), "td")
		p.add("<tr>")
		for _, j := range columns { // a phone shows each cell of a broad table beside its heading
			p.add("<", tag, prose.If(rows[0][j] == "verdict", ` class="words"`), ` data-name="`, cell(0, j), `">`, cell(shown, j), "</", tag, ">")
		}
		p.add("</tr>", prose.If(shown == 0, "</thead>"), "\n")
	}
	p.add("</table>", prose.If(shown < len(rows), "<p>Not shown: "+prose.Count(len(rows)-shown, "more row")+".</p>"),
		prose.If(len(rows[0]) > mostColumns, "<p>Not shown: "+prose.Count(len(rows[0])-mostColumns, "more column")+".</p>"))
}
