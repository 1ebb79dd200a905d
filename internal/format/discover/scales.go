package discover

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// scalesOf returns the axes that HDF5's dimension scales attach to f, or nil.
func scalesOf(f value.Field) []value.Axis {
	if f.Scales == nil || f.Class == refolded {
		return nil
	}
	scales := f.Scales()
	for d, a := range scales {
		scales[d].Name = value.Name(a.Name)
		for i, label := range a.Labels {
			a.Labels[i] = value.Printable(strings.TrimSpace(label))
		}
	}
	return scales
}

func namesSlices(a value.Axis) bool { return a.Values != nil || a.Labels != nil }

// attachedAxes puts scales in place of the axes that were found by name. Where an array has
// any, a name alone ties no vector to a mode.
func attachedAxes(axes, scales []value.Axis) {
	tied := slices.ContainsFunc(scales, namesSlices)
	for d, a := range scales {
		if tied || a.Name != "" && !namesSlices(axes[d]) {
			axes[d] = a
		}
	}
}

// checkScales refuses weights whose scales show that their modes or slices are not in the order of the data's.
func checkScales(weights value.Field, axes []value.Axis) error {
	scales := scalesOf(weights)
	for d := range min(len(scales), len(axes)) {
		w, x := scales[d], axes[d]
		moved := w.Name != "" && w.Name != x.Name && slices.ContainsFunc(axes, func(a value.Axis) bool { return a.Name == w.Name })
		if moved || w.Values != nil && x.Values != nil && !slices.Equal(w.Values, x.Values) || w.Labels != nil && x.Labels != nil && !slices.Equal(w.Labels, x.Labels) {
			return fmt.Errorf("the axis of mode %d of the weights %s differs from that of the data; save them in the data's order", d, weights.Name)
		}
	}
	return nil
}

// labelled has c name the slices of each mode by the scales along one axis of its factor.
func (c candidate) labelled(factors []value.Field, along int) candidate {
	load := c.load
	c.load = func() ([]modelfile.Entry, error) {
		entries, err := load()
		if err != nil {
			return nil, err
		}
		axes := make([]value.Axis, len(factors))
		for d, f := range factors {
			if scales := scalesOf(f); along < len(scales) {
				axes[d] = scales[along]
			}
		}
		if slices.ContainsFunc(axes, namesSlices) {
			entries[0].Axes = axes
		}
		return entries, nil
	}
	return c
}
