package tensorio

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/sbtd"
)

// ModelFile is a model, and how it was found in its file or files.
type ModelFile struct {
	Model *sbtd.Model
	// Reading says in one printable line what was read as what, such as
	// "CPD: factors A (7×3), B (6×3), C (5×3)". It is for people, and its wording may change.
	Reading string
	// Warning, unless nil, says that [ModelFile.Match] could not match the labels of some mode.
	Warning error

	axes *[]Axis // a pointer, so that == still applies to a ModelFile
}

// Axes returns nil, or for each mode what the file calls the rows of its factors. The caller must not change them.
func (f ModelFile) Axes() []Axis {
	if f.axes == nil {
		return nil
	}
	return *f.axes
}

// WithAxes returns f with an axis for each mode, or with none. It does not copy them.
func (f ModelFile) WithAxes(axes []Axis) ModelFile {
	f.axes = nil
	if axes != nil {
		f.axes = &axes
	}
	return f
}

// ReadModelFile is [ReadModel] that also says what was read as what.
func ReadModelFile(path string, opts *Options) (ModelFile, error) {
	entries, err := fromFile(path, opts, (*source).entries)
	if err != nil {
		return ModelFile{}, inFile(path, err)
	}
	f, err := modelFileOf(entries)
	return f, inFile(path, err)
}

// DecodeModelFile is [DecodeModel] that also says what was read as what.
func DecodeModelFile(r io.Reader, opts *Options) (ModelFile, error) {
	entries, err := fromStream(r, opts, (*source).entries)
	if err != nil {
		return ModelFile{}, err
	}
	return modelFileOf(entries)
}

func modelFileOf(entries []modelfile.Entry) (ModelFile, error) {
	m, err := modelOf(entries)
	if err != nil {
		return ModelFile{}, err
	}
	f := ModelFile{Model: m, Reading: reading(entries)}.WithAxes(axesOf(entries[0].Axes))
	if err := checkAxes(f.Axes(), m.Dims()); err != nil {
		return ModelFile{}, err
	}
	return f, nil
}

var kindNames = map[modelfile.Kind]string{
	modelfile.CP: "CPD", modelfile.Tucker: "Tucker term", modelfile.Train: "tensor train", modelfile.Tree: "tree",
}

// reading gives the kind and the origin of the first few entries. Neighbours that agree in both are counted.
func reading(entries []modelfile.Entry) string {
	const most = 3
	var runs []string
	for len(entries) > 0 && len(runs) < most {
		first := entries[0]
		n := slices.IndexFunc(entries, func(e modelfile.Entry) bool { return e.Kind != first.Kind || e.Origin != first.Origin })
		if n < 0 {
			n = len(entries)
		}
		run := kindNames[first.Kind]
		if n > 1 {
			run = fmt.Sprintf("%d %ss", n, run)
		}
		if first.Origin != "" {
			run += ": " + first.Origin
		} else {
			run += ", as the file states"
		}
		runs, entries = append(runs, run), entries[n:]
	}
	if len(entries) > 0 {
		runs = append(runs, fmt.Sprintf("%d more", len(entries)))
	}
	return strings.Join(runs, " + ")
}
