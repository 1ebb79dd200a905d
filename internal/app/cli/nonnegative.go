package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

const allModes = "all"

// nonnegativeModes is the value of --nonnegative. The zero value is no mode.
type nonnegativeModes struct {
	all    bool
	listed []int
}

func (n *nonnegativeModes) addFlag(cmd *cobra.Command, usage string) {
	cmd.Flags().Var(parsedFlag{"MODES", n.parse}, "nonnegative", usage+": all, or a list from 0 such as 0,2")
}

func (n *nonnegativeModes) parse(text string) error {
	*n = (nonnegativeModes{all: text == allModes})
	if n.all {
		return nil
	}
	for word := range strings.SplitSeq(text, ",") {
		mode, ok := parseMode(word)
		if !ok || slices.Contains(n.listed, mode) {
			return errors.New("want all, or different modes counted from 0, such as 0,2")
		}
		n.listed = append(n.listed, mode)
	}
	slices.Sort(n.listed)
	return nil
}

// modes lists the modes for a tensor of this order. The library refuses those that it lacks.
func (n nonnegativeModes) modes(order int) []int {
	if n.all {
		return value.Indices(order)
	}
	return n.listed
}

// checkSpec refuses to bound terms other than those of a CPD.
func (n nonnegativeModes) checkSpec(spec sbtd.Spec) error {
	for part := range strings.SplitSeq(string(spec), "+") {
		if kind, _, named := strings.Cut(part, ":"); n.String() != "" && named && !strings.EqualFold(strings.TrimSpace(kind), "cp") {
			return fmt.Errorf("--nonnegative needs a CPD, such as --model cp:3, and %s has other terms", spec)
		}
	}
	return nil
}

// checkModel is checkSpec for a model that was read.
func (n nonnegativeModes) checkModel(m *sbtd.Model, from source) error {
	if weights, _ := m.CPD(); n.String() != "" && weights == nil {
		return badUsage{from.blame(errors.New("--nonnegative needs a CPD, and this model has other terms"))}
	}
	return nil
}

// String is the value as it is typed, and empty for no mode.
func (n nonnegativeModes) String() string {
	if n.all {
		return allModes
	}
	return strings.Join(prose.Numerals(n.listed), ",")
}
