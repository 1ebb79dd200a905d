package tensorio

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/prose"
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/sbtd"
)

// Mode returns the mode that has this number, from 0, or this name. Otherwise it gives [sbtd.ErrOption].
func (d Data) Mode(name string) (int, error) { return modeOf(name, d.Axes, len(d.held().Shape())) }

// Mode is as [Data.Mode].
func (f ModelFile) Mode(name string) (int, error) {
	if f.Model == nil {
		return 0, fmt.Errorf("%w: the model is nil", sbtd.ErrShape)
	}
	return modeOf(name, f.Axes(), len(f.Model.Dims()))
}

func modeOf(name string, axes []Axis, order int) (int, error) {
	name = strings.TrimSpace(name)
	if mode, isIndex := indexOf(name, order); isIndex {
		return mode, nil
	}
	named := value.Where(len(axes), func(d int) bool { return name != "" && axes[d].Name == name })
	if named == nil {
		named = value.Where(len(axes), func(d int) bool { return name != "" && strings.EqualFold(axes[d].Name, name) })
	}
	if len(named) == 1 {
		return named[0], nil
	}
	if named != nil {
		return 0, fmt.Errorf(`%w: "%s" is the name of %s; give the number`, sbtd.ErrOption, value.Name(name), prose.Numbered("mode", named))
	}
	var modes []string
	for d := range order {
		modes = append(modes, strconv.Itoa(d))
		if d < len(axes) && axes[d].Name != "" {
			modes[d] += " (" + value.Name(axes[d].Name) + ")"
		}
	}
	return 0, fmt.Errorf(`%w: there is no mode "%s", only %s`, sbtd.ErrOption, value.Name(name), prose.List(modes))
}

func indexOf(text string, size int) (int, bool) {
	i, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	return int(i), err == nil && int(i) < size
}
