package tensorio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// withCells completes data whose file lists its entries.
func (d Data) withCells(c value.Cells, o Options) Data {
	d.Absent = sbtd.AbsentZero
	if c.Missing {
		d.Absent = sbtd.AbsentMissing
	}
	d.Tensor = (kernels.Tensor{Dims: c.Dims, Data: c.Values})
	if c.Weights != nil {
		d.Weights = kernels.Tensor{Dims: c.Dims, Data: c.Weights}
	}
	if c.Indices != nil {
		d.Stored = sbtd.Entries{Dims: c.Dims, Indices: c.Indices, Values: c.Values, Weights: c.Weights, Absent: d.Absent, SumRepeats: o.SumRepeats}
		d.Tensor, d.Weights = kernels.Tensor{}, kernels.Tensor{}
	}
	if size, _ := value.Length(c.Dims); float64(c.Listed) < size {
		d.Reading = cmp.Or(d.Reading, "a list of "+value.Shape(c.Dims)) + fmt.Sprintf("; %s listed, and the absent ones are %s", prose.Count(c.Listed, "entry"), d.Absent)
	}
	if c.Note != "" {
		d.Reading = cmp.Or(d.Reading, "a list of "+value.Shape(c.Dims)) + "; " + c.Note
	}
	return d
}

// doubtCounts warns of a table whose absent entries were taken as missing, if it looks like counts without their zeros.
func doubtCounts(c value.Cells) error {
	size, _ := value.Length(c.Dims)
	absent := 1 - float64(c.Listed)/size
	plausible := absent >= 0.5 || absent >= 0.05 && slices.Contains(c.Values, 1) // counts that are often 0 are sometimes 1
	if !plausible || slices.ContainsFunc(c.Values, func(x float64) bool { return x < 1 || x > math.Trunc(x) }) {
		return nil
	}
	return withSettings(value.Errorf("the values are all positive whole numbers, and %s of the cells are absent, which were taken as missing; "+
		"if they are counts of 0, pass %v", prose.Percent(min(absent, 0.999)), value.Absent.Is("zero")))
}

// asArray returns data as a dense tensor, within a limit in bytes.
func asArray(data sbtd.Data, limit int64) (sbtd.Array, error) {
	list, isList := data.(sbtd.Entries)
	if !isList {
		a, _ := data.(sbtd.Array)
		return a, nil
	}
	c, err := value.Listing{Sum: list.SumRepeats}.Gather(
		value.Cells{Dims: list.Dims, Indices: list.Indices, Values: list.Values, Weights: list.Weights, Missing: list.Absent == sbtd.AbsentMissing}, value.NewBudget(limit))
	return sbtd.Array{Dims: c.Dims, Values: c.Values, Weights: c.Weights}, err
}
