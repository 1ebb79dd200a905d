package discover

import (
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// vocabulary is the names that people and toolboxes give to one kind of variable.
type vocabulary struct{ pattern lazy.Regexp }

// words matches whole names in any case of letters, with or without a final number.
func words(alternatives string) vocabulary {
	return vocabulary{lazy.MustCompile(`(?i)^(?:` + alternatives + `)_?\d*(?:\{\d+\})?$`)}
}

func (v vocabulary) has(f value.Field) bool { return v.pattern.MatchString(base(f)) }

func (v vocabulary) hasAll(fields []value.Field) bool {
	return len(filter(fields, v.has)) == len(fields)
}

const holeWords = `(?:mask_?|is_?)?(?:miss(?:ing)?|nans?|na|null|bad|invalid|exclude[ds]?|ignored?|masked|unobserved|outliers?|holes?|gaps?)(?:_?(?:mask|values|entries))?`

var (
	factorNames = words(`[a-fuvw]|arr|u_?(?:hat|est|true)|.*(?:fac|load|model|cpd|parafac).*`)
	dataNames   = words(`x|data|eems?|samples|slices|slabs|spectra|matrices`)
	axisNames   = words(`i|em|ex|(?:em|ex|time|sample|mode|[xyz])?_?(?:ax|axis|axes)|axis_?scales?|scales|coords?|wl|wave(?:length|number)s?|.+_(?:axis|nm|wl|wavelengths?)`)
	weightNames = words(`weights?|lambdas?|lmbda|lam`)
	maskNames   = words(`w|wts?|weights?|.*mask.*|observed|present|valid|` + holeWords)
	// holeNames are of masks that are true where an entry is to be left out.
	holeNames       = words(holeWords)
	stackNames      = vocabulary{lazy.MustCompile(`(?i)^factor(?:s|_matrices)$`)} // of TensorLy and pyttb
	coreNames       = words(`g|s|.*core.*`)
	projectionNames = words(`proj(?:s|ections?|ection_matrices)?`)
	// strayNames are of matrices that often have a column for each term, and are no factor.
	strayNames = words(`y|conc.*|ref(?:s|erence.*)?|design|meta.*|cov(?:ar.*)?|corr.*|resid.*|.*init|.*true|truth|targets?|std|noise`)
)
