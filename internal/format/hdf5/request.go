//go:build hdf5

package hdf5

import (
	"fmt"
	"io"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// library is libhdf5 with one file, in this process or in another. It serves one goroutine.
type library interface {
	// ask carries out a request. The numbers of a block go to block, which has their length.
	ask(q request, block []float64) (object, error)
	io.Closer
}

type action int

const (
	openFile action = iota // gives the Address of the root
	closeFile
	describe
	readBlock   // of numbers
	readContent // all labels or references
)

// maxContent bounds the bytes of an attribute, and of a dataset of strings or references.
const maxContent = 256 << 20

// address identifies an object within its file, as a reference does. Zero is none.
type address uint64

type request struct {
	Action       action
	Path         string
	Image        []byte // the file itself, in place of a path
	Address      address
	Start, Count []int
}

// class is what an object is or holds.
type class int

const (
	unknown class = iota
	floating
	signed
	unsigned
	complexPair
	text
	reference
	sequence
	group
	virtual
)

// object is a group, a dataset or an attribute.
type object struct {
	Address    address
	Class      class
	Links      []link
	Attributes map[string]object

	// Dims has the last index fastest. Chunk is nil unless the dataset is stored in chunks.
	Dims, Chunk []int
	Size        int  // of an entry, in bytes
	External    bool // the entries lie in another file

	// The content, which an attribute always has and a dataset on request.
	Numbers []float64
	Texts   []string
	Targets []address
	Lists   [][]address
}

type link struct {
	Name     string
	Target   address
	External bool
}

// attributeNames are the only attributes that are read.
var attributeNames = strings.Fields(`weights lambda NAME DIMENSION_LIST DIMENSION_LABELS OCTAVE_NEW_FORMAT
	MATLAB_class MATLAB_empty MATLAB_fields MATLAB_sparse MATLAB_object_decode
	_NCProperties _Netcdf4Dimid _FillValue _Unsigned missing_value valid_min valid_max valid_range scale_factor add_offset`)

func (o object) numeric() bool {
	return o.Class == floating || o.Class == signed || o.Class == unsigned
}

func (o object) has(attribute string) bool {
	_, ok := o.Attributes[attribute]
	return ok
}

// text returns the string in an attribute, or "".
func (o object) text(attribute string) string { return strings.Join(o.Attributes[attribute].Texts, "") }

// number returns the first number in an attribute, or otherwise.
func (o object) number(attribute string, otherwise float64) float64 {
	if numbers := o.Attributes[attribute].Numbers; len(numbers) > 0 {
		return numbers[0]
	}
	return otherwise
}

func damaged(cause string) error {
	cause, _, _ = strings.Cut(cause, "\n")
	return fmt.Errorf("the HDF5 file is damaged: %s", value.Printable(cause))
}
