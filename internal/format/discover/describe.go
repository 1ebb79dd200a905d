package discover

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// enumerate joins n items, or as many as a message can take.
func enumerate(n int, separator string, item func(int) string) string {
	const most = 24
	items := make([]string, min(n, most))
	for i := range items {
		items[i] = item(i)
	}
	if n > most {
		items = append(items, fmt.Sprintf("%d more", n-most))
	}
	return strings.Join(items, separator)
}

// describe names f and says what it is.
func describe(f value.Field) string {
	what := "unreadable"
	switch {
	case f.Kind == value.Numeric && len(f.Dims) == 0:
		what = "scalar"
	case f.Kind == value.Numeric:
		what = value.Shape(f.Dims)
	case f.Kind == value.Text:
		what = "text"
	case f.Kind == value.List:
		what = fmt.Sprintf("list of %d", len(f.Items))
	case f.Class != "":
		what = value.Name(f.Class)
	case f.Group:
		what = "group"
	case f.Kind == value.Record:
		what = "struct"
	}
	if f.Name == "" {
		return "an array (" + what + ")"
	}
	return f.Name + " (" + what + ")"
}

func describeAll(fields []value.Field) string {
	if len(fields) == 0 {
		return "nothing"
	}
	return enumerate(len(fields), ", ", func(i int) string { return describe(fields[i]) })
}

// contents lists what is directly inside f, with the reason for the first that cannot
// be read, there or in a group.
func contents(f value.Field) string {
	reason := ""
	for _, c := range children(f) {
		walk(c, func(inner value.Field) bool {
			if reason == "" && inner.Kind == value.Other && inner.Refusal != nil && (inner.Lines == nil || !f.Group) {
				reason = fmt.Sprintf(" (%v)", refusal(inner))
			}
			return inner.Group
		})
	}
	return describeAll(children(f)) + reason
}

// refusal says why f is not an array of numbers.
func refusal(f value.Field) error {
	if f.Refusal == nil {
		return errors.New(describe(f) + " is not an array of numbers")
	}
	return within(f.Name, f.Refusal)
}

// within starts err with the path of a value, unless that is the whole file.
func within(path string, err error) error {
	if err == nil || path == "" {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}
