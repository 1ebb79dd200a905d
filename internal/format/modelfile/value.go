package modelfile

import (
	"github.com/go-sbtd/terracini/internal/format/value"
	"github.com/go-sbtd/terracini/kernels"
)

// Value returns the model file that has the given entries, for any format to write.
func Value(entries []Entry) value.Value {
	if entries[0].Axes == nil {
		return record(text("format", Format), number("version", 1), list("terms", entries, Entry.value))
	}
	return record(text("format", Format), number("version", Version), list("terms", entries, Entry.value), axesValue(entries[0].Axes))
}

func (e Entry) value() value.Value {
	kind := text("kind", string(e.Kind))
	switch e.Kind {
	case CP:
		return record(kind, array("weights", e.Weights), list("factors", e.Factors, value.Array))
	case Tucker:
		return record(kind, list("factors", e.Factors, value.Array), array("core", e.Core))
	case Train:
		return record(kind, list("cores", e.Cores, value.Array))
	default:
		return record(kind, value.Field{Name: "root", Value: e.Root.value()})
	}
}

func (n Node) value() value.Value {
	if n.Children == nil {
		return record(number("mode", n.Mode), array("factor", n.Factor))
	}
	return record(list("children", n.Children, Node.value), array("transfer", n.Transfer))
}

func record(fields ...value.Field) value.Value {
	return value.Value{Kind: value.Record, Fields: fields}
}

func text(name, s string) value.Field {
	return value.Field{Name: name, Value: value.Value{Kind: value.Text, Text: s}}
}

func array(name string, t kernels.Tensor) value.Field {
	return value.Field{Name: name, Value: value.Array(t)}
}

func number(name string, n int) value.Field {
	return array(name, kernels.Tensor{Data: []float64{float64(n)}})
}

func list[Item Entry | Node | kernels.Tensor | value.Axis](name string, items []Item, convert func(Item) value.Value) value.Field {
	f := value.Field{Name: name, Value: value.Value{Kind: value.List}}
	for _, item := range items {
		f.Items = append(f.Items, convert(item))
	}
	return f
}
