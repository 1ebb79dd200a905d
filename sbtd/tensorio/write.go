package tensorio

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/matfile"
	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/modeljson"
	"github.com/go-sbtd/terracini/internal/format/npy"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/atomicfile"
	"github.com/go-sbtd/terracini/sbtd"
)

// Format is a format that models are written in, named by its extension. All hold the
// same fields, and give back every bit of every number.
type Format string

// The formats of a model file.
const (
	// JSON is text, with arrays as nested lists. It is the slowest to read.
	JSON Format = "json"
	// NPZ is a NumPy archive with arrays named like terms/0/factors/0.
	NPZ Format = "npz"
	// MAT is a MAT-file with one struct, named model.
	MAT Format = "mat"
)

// FormatOf returns the format that the extension of path stands for. No extension
// means JSON, and an unknown one gives [sbtd.ErrOption]. It does not touch the file.
func FormatOf(path string) (Format, error) {
	switch f := Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))); f {
	case "":
		return JSON, nil
	case JSON, NPZ, MAT:
		return f, nil
	}
	return "", inFile(path, fmt.Errorf("%w: a model is written as .json, .npz or .mat", sbtd.ErrOption))
}

// WriteModel writes m to the file at path, in the format of its extension. The file
// appears whole or not at all. Errors start with the path.
//
// It costs what [EncodeModel] does, and waits for the disk. It is safe for concurrent use:
// of two writes to one path, one wins whole.
func WriteModel(path string, m *sbtd.Model) error { return WriteModelFile(path, ModelFile{Model: m}) }

// WriteModelFile is [WriteModel] that also stores the Axes, but for values that are not finite and labels beyond 1 MiB.
func WriteModelFile(path string, m ModelFile) error {
	f, err := FormatOf(path)
	if err != nil {
		return err
	}
	return printable(atomicfile.Write(path, func(w io.Writer) error { return m.encode(w, f) }))
}

// EncodeModel writes m to w. The same model gives the same bytes. No format holds a
// [sbtd.Structured] term, which gives [sbtd.ErrStructure]. A model that the format is too
// small for, or that could not be read back, gives [ErrLimit].
//
// Time and memory are linear in the size of the model. It is safe for concurrent use.
func EncodeModel(w io.Writer, m *sbtd.Model, f Format) error { return ModelFile{Model: m}.encode(w, f) }

func (m ModelFile) encode(w io.Writer, f Format) error {
	entries, err := entriesOf(m.Model)
	if err != nil {
		return err
	}
	if err := checkAxes(m.Axes(), m.Model.Dims()); err != nil {
		return err
	}
	if slices.ContainsFunc(m.Axes(), func(a Axis) bool { return a.Name != "" || a.size() > 0 }) {
		for _, a := range m.Axes() {
			entries[0].Axes = append(entries[0].Axes, value.Axis(a))
		}
	}
	file := modelfile.Value(entries)
	// Size aside, which an option can allow, what is written must be readable.
	if err := value.NewBudget(math.MaxInt64).Tree(file, 0); err != nil {
		return err
	}
	switch f {
	case JSON:
		return modeljson.Write(w, file)
	case NPZ:
		return npy.WriteArchive(w, value.Flatten(file))
	case MAT:
		return matfile.Write(w, []value.Field{{Name: "model", Value: file}})
	}
	return fmt.Errorf("%w: unknown format %q", sbtd.ErrOption, f)
}
