//go:build hdf5

package hdf5

import (
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const (
	// blockLength is how many numbers are read at a time, unless one chunk has more: 2 MiB of them.
	blockLength = 1 << 18
	// longestText bounds a text that is read before anyone asks for it.
	longestText = 4096
)

// array returns a dataset of numbers with its axes in the order of h5py and C.
func (r *reader) array(o object) value.Value {
	return value.Value{
		Kind: value.Numeric, Dims: o.Dims,
		Load:     func() ([]float64, error) { return r.numbers(o, true) },
		LoadRows: func() ([]float64, error) { return r.numbers(o, false) },
		Scales:   func() []value.Axis { return r.scales(o) },
	}
}

func product(dims []int) int {
	n := 1
	for _, size := range dims {
		n *= size
	}
	return n
}

// admit counts a dataset that is about to be read, whose entries take the room of so many numbers each.
func (r *reader) admit(o object, width int) error {
	if o.External {
		return errExternal
	}
	if slices.Contains(o.Chunk, 0) {
		return damaged("a dataset has empty chunks")
	}
	// The library decompresses a whole chunk at a time, and that may be larger than its dataset.
	chunk, _ := value.Length(o.Chunk)
	trial := *r.budget
	if err := trial.Inflate(chunk * float64(o.Size)); err != nil {
		return err
	}
	_, err := r.budget.Array(append([]int{width}, o.Dims...)...)
	return err
}

// numbers reads a dataset block by block into one array, with its last index fastest as in the file, or else its first.
func (r *reader) numbers(o object, firstFastest bool) ([]float64, error) {
	if err := r.admit(o, 1); err != nil {
		return nil, err
	}
	unpack, err := r.packing(o)
	if err != nil {
		return nil, err
	}
	order := len(o.Dims)
	data, strides := make([]float64, product(o.Dims)), make([]int, order)
	if len(data) == 0 {
		return data, nil
	}
	for d := range strides {
		strides[d] = product(o.Dims[d+1:])
		if firstFastest {
			strides[d] = product(o.Dims[:d])
		}
	}
	shape := blockShape(o)
	buffer := make([]float64, product(shape))
	q := request{Action: readBlock, Address: o.Address, Start: make([]int, order), Count: make([]int, order)}
	for more := true; more; {
		offset := 0
		for d, start := range q.Start {
			q.Count[d], offset = min(shape[d], o.Dims[d]-start), offset+start*strides[d]
		}
		block := buffer[:product(q.Count)]
		if _, err := r.ask(q, block); err != nil {
			return nil, err
		}
		unpack.apply(block)
		scatter(data[offset:], block, q.Count, strides)
		more = false
		for d := order - 1; d >= 0 && !more; d-- {
			q.Start[d] += shape[d]
			if more = q.Start[d] < o.Dims[d]; !more {
				q.Start[d] = 0
			}
		}
	}
	return data, nil
}

// blockShape makes a block of whole chunks, so that none is decompressed twice, and extends it along the last axes first.
func blockShape(o object) []int {
	shape := slices.Repeat([]int{1}, len(o.Dims))
	for d, n := range o.Chunk {
		shape[d] = min(n, o.Dims[d])
	}
	for d := len(shape) - 1; d >= 0; d-- {
		shape[d] = min(o.Dims[d], shape[d]*max(1, blockLength/product(shape)))
	}
	return shape
}

// scatter copies a block whose last index is fastest into an array with the given strides.
func scatter(dst, block []float64, dims, strides []int) {
	switch {
	case len(dims) == 0, len(dims) == 1 && strides[0] == 1:
		copy(dst, block)
	case len(dims) == 1:
		for i, x := range block {
			dst[i*strides[0]] = x
		}
	default:
		n := len(block) / dims[0]
		for i := range dims[0] {
			scatter(dst[i*strides[0]:], block[i*n:][:n], dims[1:], strides[1:])
		}
	}
}

// content reads a dataset of labels or references.
func (r *reader) content(o object) (object, error) {
	if err := r.admit(o, 1+o.Size/8); err != nil {
		return o, err
	}
	return r.ask(request{Action: readContent, Address: o.Address}, nil)
}

// lines returns a vector of strings or long integers, or the rows of a matrix of characters, or nil if they cannot be read.
func (r *reader) lines(o object) (lines []string) {
	rows := len(o.Dims) == 2 && (o.Size == 1 || o.Dims[1] == 1)
	if len(o.Dims) > 1 && !rows {
		return nil
	}
	c, err := r.content(o)
	if err != nil {
		return nil
	}
	if !rows || len(c.Texts) == 0 {
		return c.Texts
	}
	for row := range slices.Chunk(c.Texts, o.Dims[1]) {
		lines = append(lines, strings.Join(row, ""))
	}
	return lines
}
