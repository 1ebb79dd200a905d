package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// ForCompression reports a truncated HOSVD that was asked for with that truncation.
func ForCompression(res sbtd.STHOSVDResult, asked sbtd.Truncation, opts *sbtd.Options, from *Source) *Report {
	w, ranks, backend := newWriter(from), res.Tucker.Core.Dims, backendOf(cmp.Or(opts, &sbtd.Options{}))
	dims := make([]int, len(ranks))
	for d, factor := range res.Tucker.Factors {
		dims[d], _ = factor.Dims()
	}
	w.Fields = append([]Field{
		field("ranks", Counts(ranks), "The size of the core."),
		field("rel_error", Number(res.RelError), "The distance from the data to the model over the data's norm."),
	}, sizeFields(dims, backend)...)
	w.Fields = append(w.Fields, w.labelFields(dims)...)
	w.headline(fmt.Sprintf("%s compressed to %s, relative error %.4g", value.Shape(dims), value.Shape(ranks), res.RelError), w.Data)
	if asked.Ranks != nil && !slices.Equal(asked.Ranks, ranks) {
		w.say(Remark, "The ranks are below", value.Shape(asked.Ranks)+": the data and the other modes leave no more.")
	}
	w.noteExcluded()
	w.say(Record, prose.If(w.Model != "", "Wrote "+value.Printable(w.Model)+";"), w.ran(backend))
	return w.Report
}
