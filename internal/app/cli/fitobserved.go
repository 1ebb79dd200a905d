package cli

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize/english"

	"github.com/go-sbtd/terracini/sbtd"
)

// observed is how well the entries that count determine a fit, where some are missing or weighted, or
// where the fit has bounds.
type observed struct {
	kappa    float64 // 1/σ_min(W·T)
	failure  string  // why there is no kappa
	weighted bool
	uneven   bool // entries are missing or weighted
	bounded  bool
	// typicalWeight is the root mean square of the weights that count.
	typicalWeight float64
	// empty lists for each mode the slices where no entry counts.
	empty [][]int
	// cause says why kappa is infinite, if that is known.
	cause string
}

// observe returns nil if all entries count alike and there are no bounds.
func observe(res sbtd.FitResult, weighted, bounded bool) *observed {
	o := &observed{
		kappa: res.KappaObserved, failure: res.Withheld, weighted: weighted, uneven: weighted || res.Missing > 0, bounded: bounded,
		typicalWeight: res.TypicalWeight, empty: res.Dropped,
	}
	if !o.uneven && !bounded {
		return nil
	}
	if math.IsInf(o.kappa, 1) {
		o.cause = whyTooFew(res)
	}
	return o
}

// unitFree is kappa for weights of typical size 1, which is on the scale of κ.
func (o *observed) unitFree() float64 {
	if !o.weighted || math.IsInf(o.kappa, 1) {
		return o.kappa
	}
	return o.kappa * o.typicalWeight
}

// headline continues the line that gives κ.
func (o *observed) headline() string {
	if o.failure != "" {
		return ""
	}
	text := ", or " + formatKappa(o.unitFree())
	if o.bounded {
		text += " within the bounds"
	}
	switch {
	case o.weighted:
		text += " with the weights, scaled to a typical one of 1"
	case o.uneven:
		text += " on the entries present"
	}
	return text
}

func whyTooFew(a sbtd.FitResult) string {
	if a.DOF < 0 {
		return fmt.Sprintf("There are %d entries for %d unknowns: use fewer or smaller terms.", a.Entries, a.Entries-a.DOF)
	}
	if starved := nameSlices(a.Starved); starved != "" {
		return "Too few entries count in " + starved + ": leave out such slices, or use fewer terms."
	}
	return ""
}

// nameSlices names the slices listed for each mode.
func nameSlices(byMode [][]int) string {
	var modes []string
	for d, list := range byMode {
		if len(list) > 0 {
			modes = append(modes, fmt.Sprintf("%s of mode %d", named("slice", list), d))
		}
	}
	return english.WordSeries(modes, "and")
}
