package tensorio

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/discover"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// readSamples stacks the matrices in the files along mode 0.
func readSamples(paths []string, opts *Options) (Data, error) {
	o, err := opts.resolve()
	if err != nil {
		return Data{}, err
	}
	if o.WeightsVar != "" {
		return Data{}, inFile(paths[0], classify(errTableWeights))
	}
	budget := value.NewBudget(o.MaxFileSize)
	budget.MaxEntries = o.MaxEntries
	stack, named := sampleStack{labels: sampleLabels(paths)}, map[string]bool{}
	for _, path := range paths {
		sample, err := fromFile(path, opts, (*source).sample)
		if named[filepath.Clean(path)] {
			err = classify(value.Unfit(errors.New("the file is named twice")))
		}
		named[filepath.Clean(path)] = true
		if err == nil {
			err = classify(stack.add(sample, budget))
		}
		if err != nil {
			return Data{}, inFile(path, err)
		}
	}
	return stack.data("files"), nil
}

// sampleLabels are the files' names without their extensions, or the paths if those are not distinct.
func sampleLabels(paths []string) (labels []string) {
	for _, path := range paths {
		labels = append(labels, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	}
	if len(slices.Compact(slices.Sorted(slices.Values(labels)))) < len(paths) {
		return slices.Clone(paths)
	}
	return labels
}

// sampleStack collects a matrix for each of its labels.
type sampleStack struct {
	labels []string
	added  int
	x      kernels.Tensor
	axes   []Axis
	// table is that of the first sample, or nil.
	table *delimited.Sample
}

// add takes the next sample. The first sets the size and the axes, and with the last the whole is checked.
func (s *sampleStack) add(sample sampleData, b *value.Budget) error {
	if s.added == 0 {
		dims := slices.Concat([]int{len(s.labels)}, sample.Tensor.Dims)
		length, err := b.Array(dims...)
		if err != nil {
			return err
		}
		s.x, s.axes, s.table = kernels.Tensor{Dims: dims, Data: make([]float64, length)}, sample.Axes, sample.table
	}
	first := value.Printable(s.labels[0])
	if s.table != nil && sample.table != nil && s.table.Offset != sample.table.Offset {
		return fmt.Errorf("it and %s differ in the empty rows or columns that they start with; write NA in the cells that are missing entries", first)
	}
	if !slices.Equal(sample.Tensor.Dims, s.x.Dims[1:]) {
		hint := ""
		if a := s.axes[0]; s.table != nil && a.Values == nil && a.Labels == nil {
			hint = "; an empty last row or column counts only with NA in it"
		}
		return fmt.Errorf("its axes differ: it is %s, and %s is %s%s", value.Shape(sample.Tensor.Dims), first, value.Shape(s.x.Dims[1:]), hint)
	}
	for d, noun := range []string{"row", "column"} {
		if slices.Equal(sample.Axes[d].Values, s.axes[d].Values) && slices.Equal(sample.Axes[d].Labels, s.axes[d].Labels) {
			continue
		}
		for i := range s.x.Dims[d+1] {
			if got, want := sample.Axes[d].level(i), s.axes[d].level(i); got != want {
				return fmt.Errorf("its axis differs: a %s is %s where %s has %s", noun, value.Name(got), first, value.Name(want))
			}
		}
	}
	for at, v := range sample.Tensor.Data {
		s.x.Data[s.added+at*len(s.labels)] = v
	}
	s.added++
	if s.added == len(s.labels) && s.table != nil {
		return s.table.CheckStack(s.x)
	}
	return nil
}

// data returns the whole stack, whose samples came from what the plural noun says.
func (s *sampleStack) data(noun string) Data {
	span := func(d int, slices string) string {
		a, n := s.axes[d], s.x.Dims[d+1]
		if a.Labels == nil && a.Values == nil {
			return fmt.Sprintf("%d %s without an axis", n, slices)
		}
		return fmt.Sprintf("%d %s (%s to %s)", n, slices, value.Name(a.level(0)), value.Name(a.level(n-1)))
	}
	notes := ""
	if s.table != nil {
		notes = skippedText(s.table.Skipped)
		if s.table.Paired {
			notes += "; the axis before each column read once"
		}
	}
	return Data{
		Tensor: s.x, Axes: slices.Concat([]Axis{{Name: "sample", Labels: s.labels}}, s.axes),
		Reading: fmt.Sprintf("%d %s as samples × %s × %s", len(s.labels), noun, span(0, "rows"), span(1, "columns")) + notes,
	}
}

// sampleData is the matrix of one sample, and its two axes. table is nil unless it came from text.
type sampleData struct {
	Data
	table *delimited.Sample
}

func sampleTable(text []byte, o Options, b *value.Budget) (sampleData, error) {
	t, err := delimited.ReadSample(text, o.delimited(), b)
	return sampleData{Data{Tensor: t.Matrix, Axes: axesOf(t.Axes[:])}, &t}, err
}

func (s *source) sample() (sampleData, error) {
	v, text, err := s.parse()
	switch {
	case err != nil:
		return sampleData{}, err
	case s.book != nil:
		return sheetSample(s.book.tables[0], s.opts, s.budget)
	case text == nil:
		m, axes, err := discover.Matrix(v, s.opts.Var)
		return sampleData{Data: Data{Tensor: m, Axes: axesOf(axes)}}, err
	case isJSON(text):
		return sampleData{}, errors.New("JSON is for models, and several files of data are a table for each sample")
	}
	return sampleTable(text, s.opts, s.budget)
}
