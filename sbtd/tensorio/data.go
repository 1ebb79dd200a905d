package tensorio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/go-sbtd/terracini/internal/format/delimited"
	"github.com/go-sbtd/terracini/internal/format/discover"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// Data is a data tensor with what its files say about it.
type Data struct {
	// Tensor has NaN for a missing entry. Weights is empty unless [Options.WeightsVar] is set.
	// Logical weights come back as 0 and 1; their size and values are left for the fit to check.
	Tensor, Weights kernels.Tensor
	// Axes is nil, or has an Axis for each mode.
	Axes []Axis
	// Reading says in one line, for a person, what was read as what. It is empty if the file
	// left nothing to choose. Its wording may change.
	Reading string
	// Stored is set with [Options.AsStored]. It has the data and its weights in the layout of the file.
	Stored sbtd.Data
	// Absent says what the entries are taken for that the file leaves out. It is empty unless the file is a list.
	Absent sbtd.Absent
	// Warning, unless nil, says that the file was probably meant otherwise. It names options as an error would.
	Warning error
	// Excluded is set by [Data.Exclude]. It lists for each mode, in rising order, the indices that the slices left out had.
	Excluded [][]int

	whole []Axis // the Axes before that
}

// ReadData reads a data tensor with its axes and weights. One path names a file of arrays or a
// long table. Several name a table for each sample, and the samples are mode 0, in that order.
// Errors start with the path at fault.
//
// Time and memory are linear in the sizes of the files and of the result. It is safe
// for concurrent use.
func ReadData(paths []string, opts *Options) (Data, error) {
	if len(paths) == 0 {
		return Data{}, fmt.Errorf("%w: no data files", sbtd.ErrShape)
	}
	if len(paths) > 1 {
		d, err := readSamples(paths, opts)
		return d.as(opts), err
	}
	d, err := fromFile(paths[0], opts, (*source).dataset)
	if opts != nil && opts.OneSample && (errors.Is(err, ErrFormat) || errors.Is(err, ErrAmbiguous) || err == nil && len(d.held().Shape()) == 2) {
		if one, failure := readSamples(paths, opts); failure == nil || errors.Is(err, delimited.ErrNotLong) {
			return one.as(opts), failure
		}
	}
	return d.as(opts), inFile(paths[0], err)
}

// DecodeData reads r to its end and returns the data in it.
//
// It costs what [ReadData] does, and holds all of r in memory. It is safe for
// concurrent use.
func DecodeData(r io.Reader, opts *Options) (Data, error) {
	d, err := fromStream(r, opts, (*source).dataset)
	return d.as(opts), err
}

// as moves Tensor and Weights into Stored if the options ask for that.
func (d Data) as(opts *Options) Data {
	if opts != nil && opts.AsStored && d.Tensor.Data != nil {
		d.Stored = sbtd.Array{Dims: d.Tensor.Dims, Values: d.Tensor.Data, Weights: d.Weights.Data}
		d.Tensor, d.Weights = kernels.Tensor{}, kernels.Tensor{}
	}
	return d
}

// WithWeights returns d with the values of w as its weights. Both must have been read with [Options.AsStored].
// It refuses weights of another size, or whose slices have other labels.
func (d Data) WithWeights(w Data) (Data, error) {
	if d.Stored == nil || w.Stored == nil {
		return d, fmt.Errorf("%w: data and weights must be read with AsStored", sbtd.ErrOption)
	}
	if err := sameSize(w.Stored.Shape(), d.Stored.Shape()); err != nil {
		return d, err
	}
	for mode := range min(len(d.Axes), len(w.Axes)) {
		a, b := d.Axes[mode], w.Axes[mode]
		if a.Values != nil && b.Values != nil && !slices.Equal(a.Values, b.Values) || a.Labels != nil && b.Labels != nil && !slices.Equal(a.Labels, b.Labels) {
			return d, fmt.Errorf("%w: the axis of mode %d differs from that of the data", sbtd.ErrShape, mode)
		}
	}
	list, isList := d.Stored.(sbtd.Entries)
	if own, both := w.Stored.(sbtd.Entries); isList && both && slices.EqualFunc(list.Indices, own.Indices, slices.Equal) {
		list.Weights, list.Absent = own.Values, sbtd.AbsentMissing // an entry without a weight does not count
		d.Stored, d.Absent = list, list.Absent
		return d, nil
	}
	o, _ := (*Options)(nil).resolve() // the defaults are valid
	x, err := asArray(d.Stored, o.MaxFileSize)
	own, ownErr := asArray(w.Stored, o.MaxFileSize)
	if err = cmp.Or(err, ownErr); err != nil {
		return d, fmt.Errorf("%w; list the weights of the same entries, in the same order", classify(err))
	}
	x.Weights = own.Values
	if own.RowMajor != x.RowMajor {
		dims := slices.Clone(x.Dims)
		if x.RowMajor { // a column-major array is a row-major one with its modes reversed
			slices.Reverse(dims)
		}
		x.Weights = value.FirstIndexFastest(own.Values, dims)
	}
	d.Stored = x
	return d, nil
}

func sameSize(weights, data []int) error {
	if !slices.Equal(weights, data) {
		return fmt.Errorf("%w: the weights have size %s, but the tensor %s", sbtd.ErrShape, value.Shape(weights), value.Shape(data))
	}
	return nil
}

func (s *source) dataset() (Data, error) {
	v, table, err := s.data()
	if s.book != nil {
		return s.sheetData(s.book)
	}
	if err != nil {
		return Data{}, err
	}
	if table != nil {
		return s.longTable(table)
	}
	return s.arrays(v)
}

// arrays finds the data among the variables of a file.
func (s *source) arrays(v value.Value) (Data, error) {
	found, err := discover.FindData(v, s.opts.Var, s.opts.WeightsVar, s.opts.listing(), s.budget)
	d := Data{Tensor: found.Tensor, Weights: found.Weights, Axes: axesOf(found.Axes), Reading: found.Reading}
	if err == nil && s.opts.AsStored && found.Weights.Data != nil {
		err = sameSize(found.Weights.Dims, found.Tensor.Dims)
	}
	if err == nil && found.Cells != nil {
		return d.withCells(*found.Cells, s.opts), nil
	}
	if found.RowMajor {
		d.Stored = sbtd.Array{Dims: d.Tensor.Dims, Values: d.Tensor.Data, Weights: d.Weights.Data, RowMajor: true}
		d.Tensor, d.Weights = kernels.Tensor{}, kernels.Tensor{}
	}
	return d, err
}

// held returns the numbers, however they were read.
func (d Data) held() sbtd.Data {
	if d.Stored != nil {
		return d.Stored
	}
	return sbtd.Array{Dims: d.Tensor.Dims, Values: d.Tensor.Data, Weights: d.Weights.Data}
}
