package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// Labels has an axis for each mode. In JSON each is its Labels, or else its Values, or else null.
type Labels []tensorio.Axis

func (l Labels) absent() bool { return len(l) == 0 }

func (l Labels) encode(e *encoder) {
	e.join('[', len(l), func(d int) {
		if len(l[d].Labels) > 0 {
			Texts(l[d].Labels).encode(e)
		} else {
			Numbers(l[d].Values).encode(e)
		}
	})
}

// String returns the JSON.
func (l Labels) String() string {
	var b strings.Builder
	e := encoder{w: &b}
	l.encode(&e)
	e.flush()
	return b.String()
}

// labelFields say what the modes and the slices of a tensor of that size are called.
func (w *writer) labelFields(dims []int) []Field {
	names, labels := make(Texts, len(dims)), make(Labels, len(dims))
	for d, n := range dims {
		labels[d] = w.axis(d, n)
		names[d] = labels[d].Name
	}
	return []Field{
		field("mode_names", names, "What each mode is called, or an empty text. Every result on data has this key and the next two."),
		field("labels", labels, "For each mode, the texts or numbers that name its slices, if it has any."),
		optional("excluded", Slices(w.Excluded), "For each mode, the slices that were left out. Other keys count only the rest, and labels says which those are."),
	}
}

// axis is what is known of mode d, without a list that is not of its size n.
func (w *writer) axis(d, n int) (a tensorio.Axis) {
	if d < len(w.Axes) {
		a = w.Axes[d]
	}
	if len(a.Labels) != n {
		a.Labels = nil
	}
	if len(a.Values) != n {
		a.Values = nil
	}
	return a
}

// sliceNames gives the numbers of slices of mode d, each with its label or its place on the axis.
func (w *writer) sliceNames(d int, list []int) []string {
	words := prose.Numerals(list)
	for k, i := range list[:min(len(list), prose.MostNamed)] {
		words[k] = fmt.Sprint(value.FormerIndex(w.Excluded, d, i))
		switch {
		case d >= len(w.Axes):
		case i < len(w.Axes[d].Labels):
			words[k] += ` "` + value.Name(w.Axes[d].Labels[i]) + `"`
		case i < len(w.Axes[d].Values) && !w.renumbered(d):
			words[k] += fmt.Sprintf(" at %g", w.Axes[d].Values[i])
		}
	}
	return words
}

// renumbered holds if mode d has lost slices, and its axis has nothing but the numbers that the others had.
func (w *writer) renumbered(d int) bool {
	if d >= len(w.Excluded) || d >= len(w.Axes) || len(w.Axes[d].Labels) > 0 {
		return false
	}
	return value.Renumbered(w.Axes[d].Values, w.Excluded[d])
}

// noteExcluded records which slices were left out.
func (w *writer) noteExcluded() {
	var phrases []string
	for d, list := range w.Excluded {
		if len(list) > 0 {
			phrases = append(phrases, prose.Pick(len(list), "slice ", "slices ")+prose.Ranges(list)+" of "+w.modeName(d))
		}
	}
	w.say(Remark, prose.If(phrases != nil, "Excluded: "+strings.Join(phrases, "; ")+". The other slices keep their numbers."))
}

// leaveOut says how to fit without those slices of mode d.
func (w *writer) leaveOut(d int, list []int) string {
	numbers, labelled := make([]int, len(list)), d < len(w.Axes) && len(w.Axes[d].Labels)+len(w.Axes[d].Values) > 0 && !w.renumbered(d)
	for k, i := range list {
		numbers[k] = value.FormerIndex(w.Excluded, d, i)
	}
	slices.Sort(numbers)
	switch them := prose.Pick(len(list), "it", "them"); w.Language {
	case Command:
		return fmt.Sprintf("To leave %s out, fit and assess again with --exclude %d:%s%s%s.", them, d, prose.If(labelled, "index="), prose.Ranges(numbers), prose.If(w.Excluded != nil, " as well"))
	case Go:
		return "sbtd.Exclude leaves " + them + " out."
	default:
		return "To leave " + them + " out, fit and assess again with a weight of 0 there."
	}
}

func (w *writer) modeName(d int) string {
	if d < len(w.Axes) && w.Axes[d].Name != "" {
		return fmt.Sprintf("mode %d (%s)", d, value.Name(w.Axes[d].Name))
	}
	return fmt.Sprint("mode ", d)
}

// namedSlices names the slices that are listed for each mode. It is empty if there are none.
func (w *writer) namedSlices(byMode [][]int) string {
	var phrases []string
	for d, list := range byMode {
		if len(list) > 0 {
			phrases = append(phrases, prose.Named("slice", w.sliceNames(d, list))+" of "+w.modeName(d))
		}
	}
	return strings.Join(phrases, "; ")
}
