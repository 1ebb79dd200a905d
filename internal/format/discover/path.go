package discover

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/internal/system/lazy"
)

// Throughout the package, the name of a Field is its path, as Var takes it and as a
// message may print it. The path of the file itself is empty.

// children returns the fields or items of f.
func children(f value.Field) []value.Field {
	// A longer path is of no use to a person, and would make a deep file cost memory
	// out of proportion to its size.
	const longestPath = 200
	if len(f.Name) > longestPath {
		f.Name = "…"
	}
	var inside []value.Field
	separator := "."
	if f.Group {
		separator = "/"
	}
	member := func(name string, v value.Value) {
		inside = append(inside, value.Field{Name: strings.TrimPrefix(f.Name+separator+value.Name(name), separator), Value: v})
	}
	for _, own := range f.Fields {
		member(own.Name, own.Value)
	}
	format := "%s{%d}"
	if f.Structs {
		format = "%s(%d)"
	}
	for i, item := range f.Items {
		if f.Group {
			member(f.Names[i], item)
		} else {
			inside = append(inside, value.Field{Name: fmt.Sprintf(format, f.Name, i+1), Value: item})
		}
	}
	return inside
}

// base is the last name in the path of f.
func base(f value.Field) string { return f.Name[strings.LastIndexAny(f.Name, "./")+1:] }

// walk visits f and, wherever visit returns true, what is inside.
func walk(f value.Field, visit func(value.Field) bool) {
	if visit(f) {
		for _, c := range children(f) {
			walk(c, visit)
		}
	}
}

// pick returns the values that a comma list of paths names. An empty list, or a format
// without variables, gives the file itself.
func pick(file value.Value, paths string) ([]value.Field, error) {
	top := value.Field{Value: file}
	if paths == "" || !hasVariables(file) {
		return []value.Field{top}, nil
	}
	if f, err := follow(top, paths); err == nil {
		return []value.Field{f}, nil
	}
	var (
		picked  []value.Field
		path    string
		unknown error
	)
	for part := range strings.SplitSeq(paths, ",") {
		f, err := follow(top, strings.TrimSpace(path+part))
		if err != nil { // the comma after it may be part of a name
			path, unknown = path+part+",", cmp.Or(unknown, err)
			continue
		}
		picked, path, unknown = append(picked, f), "", nil
	}
	return picked, unknown
}

func hasVariables(file value.Value) bool { return file.Kind == value.Record && file.Class == "" }

var pathStep = lazy.MustCompile(`^(?:\.?([^.{}()]+)|\{(\d+)\}|\((\d+)\))`)

func follow(f value.Field, path string) (value.Field, error) {
	if i := fieldIndex(f, path); i >= 0 { // a name in an archive may hold any character
		return children(f)[i], nil
	}
	if inner, rest, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/"); f.Group {
		if i := max(fieldIndex(f, inner), slices.Index(f.Names, inner)); i >= 0 && rest == "" {
			return children(f)[i], nil
		} else if i >= 0 {
			return follow(children(f)[i], rest)
		}
	}
	for rest := path; rest != "" || f.Name == ""; {
		step := pathStep().FindStringSubmatch(rest)
		if step == nil {
			return f, value.Unfit(value.Errorf("%v %q is not a name or a path such as fits{2}.U", value.Var, path))
		}
		rest = rest[len(step[0]):]
		i := fieldIndex(f, step[1])
		if n, err := strconv.Atoi(step[2] + step[3]); err == nil && n <= len(f.Items) {
			i = n - 1
		}
		switch {
		case i >= 0:
			f = children(f)[i]
		case f.Kind == value.Other:
			return f, refusal(f)
		case f.Kind == value.Record || f.Kind == value.List:
			return f, value.Unfit(fmt.Errorf("there is no variable %s, only %s", value.Printable(path), describeAll(children(f))))
		default:
			return f, value.Unfit(fmt.Errorf("there is no variable %s: %s has no parts", value.Printable(path), describe(f)))
		}
	}
	return f, nil
}

func fieldIndex(f value.Field, name string) int {
	for i, own := range f.Fields {
		if own.Name == name && name != "" {
			return i
		}
	}
	return -1
}
