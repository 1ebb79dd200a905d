package schema

import (
	"github.com/go-sbtd/terracini/internal/stored"
	"github.com/go-sbtd/terracini/kernels"
)

// Value returns the model file that has the given entries, for any format to write.
func Value(entries []Entry) stored.Value {
	return record(text("format", Format), number("version", Version), list("terms", entries, Entry.value))
}

func (e Entry) value() stored.Value {
	kind := text("kind", string(e.Kind))
	switch e.Kind {
	case CP:
		return record(kind, array("weights", e.Weights), list("factors", e.Factors, stored.Array))
	case Tucker:
		return record(kind, list("factors", e.Factors, stored.Array), array("core", e.Core))
	case Train:
		return record(kind, list("cores", e.Cores, stored.Array))
	default:
		return record(kind, stored.Field{Name: "root", Value: e.Root.value()})
	}
}

func (n Node) value() stored.Value {
	if n.Children == nil {
		return record(number("mode", n.Mode), array("factor", n.Factor))
	}
	return record(list("children", n.Children, Node.value), array("transfer", n.Transfer))
}

func record(fields ...stored.Field) stored.Value {
	return stored.Value{Kind: stored.Record, Fields: fields}
}

func text(name, s string) stored.Field {
	return stored.Field{Name: name, Value: stored.Value{Kind: stored.Text, Text: s}}
}

func array(name string, t kernels.Tensor) stored.Field {
	return stored.Field{Name: name, Value: stored.Array(t)}
}

func number(name string, n int) stored.Field {
	return array(name, kernels.Tensor{Data: []float64{float64(n)}})
}

func list[Item Entry | Node | kernels.Tensor](name string, items []Item, value func(Item) stored.Value) stored.Field {
	f := stored.Field{Name: name, Value: stored.Value{Kind: stored.List}}
	for _, item := range items {
		f.Items = append(f.Items, value(item))
	}
	return f
}
