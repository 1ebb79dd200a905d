// Package report turns a result of package sbtd into what it says, as data: a verdict, findings in words, and values
// under the keys of the command's JSON. Text, JSON and the results of the C and Python bindings are renderings of that.
//
// The keys are kept from release to release. The wording of findings is not.
package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// Report is what one result says.
type Report struct {
	// Headline is one line that names the result.
	Headline string
	// Verdict is that of an assessment, and empty for other results.
	Verdict sbtd.Verdict
	// Findings are in the order of reading.
	Findings []Finding
	Fields   []Field
	// Parts has the report on each fit, if this one is on several ranks.
	Parts []*Report
	// Tables, unless nil, makes the result's tables anew on each call.
	Tables func() []Table

	page illustration
}

// Finding is a paragraph, a command or a table.
type Finding struct {
	Kind Kind
	Text string
	// Table has the heading first. A row may be shorter than that.
	Table [][]string
}

// Kind says what a finding is. Later releases can add more.
type Kind int

// The kinds of finding.
const (
	// Judgement gives the verdict and its reasons, and says what to do next.
	Judgement Kind = iota
	// Code is a line to run.
	Code
	// Tabular has a Table.
	Tabular
	// Remark is anything else that was found, or assumed.
	Remark
	// Record says what was read, done and written.
	Record
)

// Source says where a result came from. A nil pointer and the zero value both mean that nothing is known.
type Source struct {
	// Data and Model name them.
	Data, Model string
	// Axes describes the first modes, or none.
	Axes []tensorio.Axis
	// Excluded lists for each mode, in rising order, the slices that were left out of the data. Findings number the
	// others as they were before that.
	Excluded [][]int
	// Language is the one in which advice is given.
	Language Language
	// Refit is the line that would go on with the fit of an assessed model, if the usual one would not do.
	Refit string
	// Seconds is the time that the work took.
	Seconds float64
	// Command is the line that repeats the work, and Version the release that did it, if the build does not record that.
	// Only the page shows them.
	Command, Version string
	// Residuals, unless it is nil, is what [sbtd.Residuals] gives for an assessed model, or for that of the suggested
	// rank. Only [Report.WriteHTML] reads it.
	Residuals sbtd.Data
}

// Language is one in which the library is called.
type Language int

// The languages.
const (
	Go Language = iota
	Command
	C
	Python
)

// Get returns the value under a key, or nil if there is none.
func (r *Report) Get(key string) Value {
	if at := slices.IndexFunc(r.Fields, func(f Field) bool { return f.Key == key }); at >= 0 {
		return r.Fields[at].Value
	}
	return nil
}

// writer builds a report.
type writer struct {
	*Report
	Source
}

func newWriter(from *Source) *writer {
	from = cmp.Or(from, &Source{})
	return &writer{&Report{page: illustration{command: from.Command, version: from.Version}}, *from}
}

// say adds a finding, unless it comes out empty.
func (w *writer) say(kind Kind, sentences ...string) {
	if text := strings.Join(slices.DeleteFunc(sentences, func(s string) bool { return s == "" }), " "); text != "" {
		w.Findings = append(w.Findings, Finding{Kind: kind, Text: text})
	}
}

func (w *writer) table(rows [][]string) {
	w.Findings = append(w.Findings, Finding{Kind: Tabular, Table: rows})
}

// headline starts with those names that are known.
func (w *writer) headline(text string, names ...string) {
	if names = slices.DeleteFunc(names, func(s string) bool { return s == "" }); len(names) > 0 {
		text = value.Printable(strings.Join(names, " on ")) + ": " + text
	}
	w.Headline = text
}

// option spells one of the command's flags in the language of the advice.
func (w *writer) option(flag string) string {
	switch name := strings.ReplaceAll(flag, "-", "_"); w.Language {
	case Command:
		return "--" + flag
	case Python:
		return name + "="
	case C:
		return "options." + name
	}
	words := strings.Split(flag, "-")
	for i, word := range words {
		words[i] = prose.Capital(word)
	}
	return "the option " + strings.Join(words, "")
}

// call spells the name of a command.
func (w *writer) call(name string) string {
	return [...]string{Go: "sbtd." + prose.Capital(name), Command: "'sbtd " + name + "'", C: "sbtd_" + name, Python: "terracini." + name}[w.Language%(Python+1)]
}

// goOn names the way to fit from a model.
func (w *writer) goOn() string {
	return [...]string{Go: "sbtd.FitFrom", Command: "--init", C: "sbtd_fit_from", Python: "init="}[w.Language%(Python+1)]
}

// ran ends a record of the work.
func (w *writer) ran(backend string) string {
	return "backend " + backend + prose.If(w.Seconds > 0, fmt.Sprintf(", %.3f s", w.Seconds))
}

func backendOf(o *sbtd.Options) string {
	if o.Backend == nil {
		return backend.Default().Info().Name
	}
	return o.Backend.Info().Name
}

func sizeOf(m *sbtd.Model) string {
	return prose.Count(m.Len(), "term") + " in " + value.Shape(m.Dims())
}

// where lists the places whose numbers pass the test.
func where(numbers []float64, test func(float64) bool) []int {
	return value.Where(len(numbers), func(i int) bool { return test(numbers[i]) })
}

func known(x float64) bool { return !math.IsNaN(x) }
