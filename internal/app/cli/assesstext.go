package cli

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// mostRows of terms leave room on a screen of 24 lines for the rest.
const mostRows = 8

func (r assessRecord) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s on %s: relative error %s\n", displayName(r.Model), displayName(r.File), share(r.found.RelError))
	for _, paragraph := range slices.Concat(r.verdict(), r.table(), r.samples(), r.assumptions(), r.omissions(), r.summary()) {
		b.WriteString(fill(paragraph))
	}
	return b.String() + readAs("the model", r.modelReading)
}

// table has a row for each term or, of many, for the least certain.
func (r assessRecord) table() []string {
	a, ratios := r.found, r.jackknifeRatios()
	terms := indices(len(a.TermSize))
	hasErrors := slices.ContainsFunc(a.TermSE, func(se float64) bool { return !math.IsNaN(se) })
	slices.SortStableFunc(terms, func(i, j int) int {
		if hasErrors {
			return cmp.Compare(a.TermSE[j], a.TermSE[i])
		}
		return cmp.Compare(a.TermSize[i], a.TermSize[j])
	})
	shown, rest := terms[:min(len(terms), mostRows)], terms[min(len(terms), mostRows):]
	slices.Sort(shown)

	var rows []string
	row := func(term, size, se, jackknife string) {
		rows = append(rows, strings.TrimRight(fmt.Sprintf("%s%4s  %9s  %14s  %9s", verbatim, term, size, se, jackknife), " "))
	}
	if len(terms) > 0 {
		row("term", "size", onlyIf(hasErrors, "standard error"), onlyIf(ratios != nil, "jackknife"))
	}
	for _, i := range shown {
		var se, jackknife string
		if hasErrors {
			se = share(a.TermSE[i])
		}
		if ratios != nil {
			jackknife = short(ratios[i]) + "×"
		}
		row(strconv.Itoa(i), share(a.TermSize[i]), se, jackknife)
	}
	if len(rest) == 0 {
		return rows
	}
	others := fmt.Sprintf("%sand %s", verbatim, english.Plural(len(rest), "larger term", ""))
	if hasErrors {
		others = fmt.Sprintf("%sand %s with at most %s", verbatim, english.Plural(len(rest), "more term", ""), share(a.TermSE[rest[0]]))
	}
	return append(rows, others+"; --json has all")
}

// assumptions says what the errors rest on.
func (r assessRecord) assumptions() []string {
	a := r.found
	if a.TermSE == nil || math.IsNaN(a.NoiseSD) || a.Status == sbtd.Undetermined {
		return nil
	}
	text := fmt.Sprintf("The standard errors assume the right model, and independent %snoise that is alike in all entries (standard deviation %s).",
		onlyIf(r.weighted, "weighted "), short(a.NoiseSD))
	switch ratios := r.jackknifeRatios(); {
	case r.Samples == nil:
		text += " Real residuals are seldom independent: --samples MODE checks by the jackknife."
	case ratios != nil && slices.Max(ratios) >= dependentFrom:
		text += fmt.Sprintf(" The jackknife assumes only independent samples, and finds the factors' errors up to %s times as large: trust the larger.", short(slices.Max(ratios)))
	case ratios != nil:
		text += " The jackknife assumes only independent samples; its column compares the factors' errors."
	}
	return []string{text}
}

// omissions names what was left out of the data and of the answer.
func (r assessRecord) omissions() (paragraphs []string) {
	if dropped := r.namedSlices(r.Dropped); dropped != "" {
		paragraphs = append(paragraphs, "Dropped for want of any entry: "+dropped+".")
	}
	if r.SEAccuracy > 0 {
		paragraphs = append(paragraphs, fmt.Sprintf("The errors of so large a model are estimates, good to about %.0f%%.", math.Ceil(100*r.SEAccuracy)))
	}
	if r.Withheld != "" {
		paragraphs = append(paragraphs, "Withheld: "+strings.TrimSuffix(r.Withheld, ".")+".")
	}
	return paragraphs
}

func (r assessRecord) summary() []string {
	a := r.found
	paragraphs := []string{
		fmt.Sprintf("κ is %s for the fit, %s on the %sentries present, and %s for the complete tensor.",
			short(a.KappaFit), short(a.KappaObserved), onlyIf(r.weighted, "weighted "), short(a.Kappa)),
		fmt.Sprintf("%s in %s; %s, %s%s; backend %s, %.3f s", english.Plural(r.model.Len(), "term", ""), value.Shape(r.Dims),
			english.Plural(a.Entries, "entry", ""), english.Plural(a.Entries-a.DOF, "unknown", ""),
			onlyIf(a.Held > 0, fmt.Sprintf(", %d held at 0", a.Held)), r.Backend, r.Seconds),
	}
	if r.Plot != "" {
		paragraphs = append(paragraphs, "Wrote "+displayName(r.Plot)+onlyIf(!isCPD(r.model), ", without the factors: only those of a CPD have error bars")+".")
	}
	return paragraphs
}

// namedSlices names the slices that are listed for each mode. It is empty if there are none.
func (r assessRecord) namedSlices(byMode [][]int) string {
	var phrases []string
	for d, list := range byMode {
		if len(list) > 0 {
			phrases = append(phrases, fmt.Sprintf("%s %s of mode %d%s", english.PluralWord(len(list), "slice", ""), abridged(r.sliceNames(d, list)), d, r.modeName(d)))
		}
	}
	return strings.Join(phrases, "; ")
}

// sliceNames gives the numbers of slices of mode d, each with its label or its place on the axis.
func (r assessRecord) sliceNames(d int, list []int) []string {
	words := numerals(list)
	for k, i := range list {
		switch {
		case d >= len(r.axes):
		case i < len(r.axes[d].Labels):
			words[k] += ` "` + value.Name(r.axes[d].Labels[i]) + `"`
		case i < len(r.axes[d].Values):
			words[k] += fmt.Sprintf(" at %g", r.axes[d].Values[i])
		}
	}
	return words
}

// modeName follows the number of a mode that has a name.
func (r assessRecord) modeName(d int) string {
	if d >= len(r.axes) || r.axes[d].Name == "" {
		return ""
	}
	return " (" + value.Name(r.axes[d].Name) + ")"
}
