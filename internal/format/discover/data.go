package discover

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// Data is a tensor with what its file says about it. Package tensorio documents the fields.
type Data struct {
	Tensor, Weights kernels.Tensor
	// RowMajor says that both have their last index fastest.
	RowMajor bool
	// Cells is set if the file lists its entries.
	Cells   *value.Cells
	Axes    []value.Axis
	Reading string
}

// FindData returns the one data tensor in file, or under the path. Unless weightsPath is
// empty it names the weights, which are no candidate for the tensor. If a list may be kept,
// so is the order of the file.
func FindData(file value.Value, path, weightsPath string, how value.Listing, b *value.Budget) (d Data, err error) {
	if file, err = markCOO(refold(file)); err != nil {
		return d, err
	}
	if file.Class == coo {
		return findCOO(file, weightsPath, how, b)
	}
	path, negations := cutNegations(file, path) // weights in a file of their own are read as data
	weightsPath, weightNegations := cutNegations(file, weightsPath)
	var weights value.Field
	var taken []string
	if weightsPath != "" {
		if weights, err = findWeights(file, weightsPath, b); err != nil {
			return d, err
		}
		taken = []string{weights.Name, strings.TrimSuffix(weights.Name, ".data")}
	}
	x, err := dataArray(file, path, "data tensor", b, taken...)
	if err != nil {
		return d, err
	}
	if taken != nil && x.Name == weights.Name {
		return d, value.Unfit(fmt.Errorf("%s cannot be both the data and its weights", x.Name))
	}
	if x, err = asList(x, b); err != nil {
		return d, err
	}
	if d.RowMajor = how.Keep && x.LoadRows != nil && (taken == nil || weights.LoadRows != nil); d.RowMajor {
		x.Load, weights.Load = x.LoadRows, weights.LoadRows
	}
	if x.LoadCells != nil && x.Filled() {
		how.Keep = how.Keep && taken == nil && negations == 0
		cells, err := x.LoadCells(how)
		if err != nil {
			return d, within(x.Name, err)
		}
		d.Cells, d.Tensor = &cells, kernels.Tensor{Dims: cells.Dims, Data: cells.Values}
	} else if d.Tensor, err = loadTensor(x, b); err != nil {
		return d, err
	}
	if negations == 0 && holeNames.has(x) && isLogical(d.Tensor.Data) {
		return Data{}, errPolarity(x, value.Var)
	}
	if err := negate(x, d.Tensor.Data, negations); err != nil {
		return Data{}, err
	}
	if taken != nil {
		if x.Class == refolded && len(weights.Dims) == 2 && weights.Dims[0] == x.Dims[0] && weights.Dims[1] == len(d.Tensor.Data)/x.Dims[0] {
			weights.Dims = x.Dims
		}
		if d.Weights, err = loadTensor(weights, b); err != nil {
			return Data{}, err
		}
		if weightNegations == 0 && marksHoles(file, x, weights, d.Tensor.Data, d.Weights.Data) {
			return Data{}, errPolarity(weights, value.WeightsVar)
		}
		if err := negate(weights, d.Weights.Data, weightNegations); err != nil {
			return Data{}, err
		}
		weights.Name = strings.Repeat("~", weightNegations%2) + weights.Name
	}
	if hasVariables(file) {
		d.Axes = axesOf(file, x, d.Tensor.Dims)
		d.Reading = d.reading(file, x, weights)
	}
	return d, checkScales(weights, d.Axes)
}

func findWeights(file value.Value, path string, b *value.Budget) (value.Field, error) {
	if !hasVariables(file) {
		return value.Field{}, value.Unfit(fmt.Errorf("there is no variable %s: it holds one array; give the weights a file of their own", value.Printable(path)))
	}
	weights, err := dataArray(file, path, "tensor of weights", b)
	if err != nil {
		// The message must not name Var, which does not pick the weights.
		err = value.WithCause(errors.New(value.Reword(err, func(s value.Setting) string { return cmp.Or(s.Value, "a path") })), err)
	}
	return weights, err
}

// dataArray returns the array that the path names, or the one tensor within it whose name
// is not taken. A list of samples counts where there is no tensor.
func dataArray(file value.Value, path, what string, b *value.Budget, taken ...string) (value.Field, error) {
	f, err := pickOne(file, path, what)
	if err != nil {
		return f, err
	}
	if isSampleList(f) {
		return stack(f, b), nil
	}
	free := func(t value.Field) bool { return !slices.Contains(taken, t.Name) }
	found := filter(tensors(f, 3), free)
	if lists := filter(sampleLists(f), free); maskNames.hasAll(found) && len(lists) > 0 {
		if list := lists[0]; len(lists) == 1 && len(list.Items) <= fewestModes+1 && !dataNames.has(list) {
			return f, value.Errorf("%w: %s may be a model, not a %s; if its matrices are samples, add %v",
				value.ErrAmbiguous, describe(list), what, value.Var.Is(list.Name))
		}
		for _, list := range lists {
			found = append(found, stack(list, b))
		}
	}
	if len(found) == 0 && !holdsModel(f) {
		err = errUnequal(f)
	}
	if taken == nil && len(found) > 1 {
		err = errMask(found)
	}
	if err != nil {
		return f, err
	}
	return only(f, found, what)
}

// reading says which variable is what.
func (d Data) reading(file value.Value, x, weights value.Field) string {
	text := "tensor " + describe(x)
	switch x.Class {
	case refolded:
		text += ", folded as Dim" + base(x) + " says"
	case stacked:
		text += ", with its cells as mode 0"
	}
	for mode, axis := range d.Axes {
		if axis.Name != "" {
			text += fmt.Sprintf(", %s as mode %d", axis.Name, mode)
		}
	}
	if weights.Name != "" {
		text += ", weights " + weights.Name
		if isLogical(d.Weights.Data) && 2*floats.Sum(d.Weights.Data) < float64(len(d.Weights.Data)) {
			text += ", whose false entries leave out most of the data"
		}
		return text
	}
	holder, _ := holderOf(file, x)
	if masks := filter(children(holder), func(f value.Field) bool {
		return maskNames.has(f) && f.Name != x.Name && slices.Equal(f.Dims, d.Tensor.Dims)
	}); len(masks) > 0 {
		text += "; " + paths(masks...) + " is not used as weights"
	}
	return text
}
