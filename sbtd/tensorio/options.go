package tensorio

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/discover"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// Options says how to read a file. A nil pointer and the zero value both mean the
// defaults. Calls do not change it, and may share one.
type Options struct {
	// Var picks a variable of a .mat, .npz or HDF5 file, by name or by a path such as
	// fits{2}.U or run/field. For a model it may list the factors, as in A,B,C, and with them the
	// weights or the core. Of a workbook it lists the sheets. Other formats ignore it.
	Var string
	// WeightsVar picks the variable that holds the data's weights, as Var does. Var is then
	// needed only if more than one other variable could be the data.
	WeightsVar string
	// LL1 reads three factors of ΣL, ΣL and len(LL1) columns as (L,L,1) terms.
	LL1 []int
	// Transpose says whether factors have a row for each term, and not a column.
	Transpose Choice
	// Header says whether a delimited file has a header row, and Index whether it has
	// an index column.
	Header, Index Choice
	// Decimal is the decimal mark of a delimited file, '.' or ','. Zero detects it.
	Decimal rune
	// MaxFileSize bounds, in bytes, a file, its content once decompressed, and its
	// numbers once they are float64. Zero means 4 GiB, or [sbtd.DefaultMaxMemory] if that is
	// less. It is lowered to a twelfth of what RLIMIT_AS and RLIMIT_DATA leave. An HDF5 file on disk
	// may be larger: only what is read from it counts.
	MaxFileSize int64
	// MaxEntries bounds the count of numbers that are read from a file, so that data too large
	// to work on is refused before it takes memory. Zero sets no further bound.
	MaxEntries int64
	// AsStored has [ReadData] fill in [Data.Stored] in place of Tensor and Weights, which spares a copy.
	// A list of entries then stays one.
	AsStored bool
	// OneSample lets [ReadData] take a single path for the table of one sample, if it holds no tensor.
	OneSample bool
	// Absent says what an entry is that a list leaves out. By default it is missing in a long table, what the
	// fill_value says in a file of pydata/sparse, and otherwise zero.
	Absent sbtd.Absent
	// SumRepeats adds up the entries of a list that have one index. Otherwise they are refused.
	SumRepeats bool
}

// Choice answers a question that a file may leave open.
type Choice int

// The answers.
const (
	// Detect takes the answer from the file, and gives [ErrAmbiguous] if the file allows both.
	Detect Choice = iota
	Yes
	No
)

// resolve checks the options and fills in the defaults.
func (o *Options) resolve() (Options, error) {
	var r Options
	if o != nil {
		r = *o
	}
	switch {
	case r.MaxFileSize < 0:
		return r, fmt.Errorf("%w: the size limit %d is negative", sbtd.ErrOption, r.MaxFileSize)
	case r.MaxEntries < 0:
		return r, fmt.Errorf("%w: the limit of %d entries is negative", sbtd.ErrOption, r.MaxEntries)
	case r.Decimal != 0 && r.Decimal != '.' && r.Decimal != ',':
		return r, fmt.Errorf("%w: the decimal mark %q is neither a point nor a comma", sbtd.ErrOption, r.Decimal)
	case min(r.Transpose, r.Header, r.Index) < Detect || max(r.Transpose, r.Header, r.Index) > No:
		return r, fmt.Errorf("%w: a Choice is Detect, Yes or No", sbtd.ErrOption)
	case r.Absent != "" && r.Absent != sbtd.AbsentZero && r.Absent != sbtd.AbsentMissing:
		return r, fmt.Errorf("%w: an absent entry is zero or missing, not %q", sbtd.ErrOption, r.Absent)
	case len(r.LL1) > 0 && slices.Min(r.LL1) < 1:
		return r, fmt.Errorf("%w: L = %v is not all positive", sbtd.ErrOption, r.LL1)
	}
	r.MaxFileSize = min(cmp.Or(r.MaxFileSize, min(value.DefaultMaxBytes, sbtd.DefaultMaxMemory())), value.MostBytes())
	return r, nil
}

func (o Options) layout() discover.Options {
	return discover.Options{Var: o.Var, LL1: o.LL1, Transpose: value.Choice(o.Transpose)}
}

func (o Options) delimited() delimited.Options {
	return delimited.Options{Header: value.Choice(o.Header), Index: value.Choice(o.Index), Decimal: o.Decimal}
}

func (o Options) listing() value.Listing {
	return value.Listing{Absent: string(o.Absent), Sum: o.SumRepeats, Keep: o.AsStored}
}
