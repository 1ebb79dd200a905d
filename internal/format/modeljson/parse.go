// Package modeljson reads and writes the JSON model format, in time and
// memory linear in the size of the text. It checks the file's grammar. Whether
// the arrays make a valid model is for package sbtd to say.
package modeljson

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/go-sbtd/terracini/internal/format/modelfile"
	"github.com/go-sbtd/terracini/internal/format/value"
)

// Parse returns the entries of a model file in UTF-8.
func Parse(text []byte) ([]modelfile.Entry, error) {
	switch trimmed := bytes.TrimSpace(text); {
	case len(trimmed) == 0:
		return nil, errors.New("the file is empty")
	case bytes.HasPrefix(trimmed, []byte("{\x00")), bytes.HasPrefix(trimmed, []byte("\x00{")):
		return nil, errors.New("the file looks like UTF-16 without a byte-order mark; save it as UTF-8")
	case trimmed[0] != '{':
		return nil, fmt.Errorf(`not a JSON model file: it starts with %q, want {"format": %q, …`, trimmed[:min(len(trimmed), 16)], modelfile.Format)
	}
	if err := checkHeader(text); err != nil {
		return nil, err
	}

	d := newDecoder(text)
	var entries []modelfile.Entry
	var axes []value.Axis
	keys, err := d.object(fields{
		"format":  d.format,
		"version": d.version,
		"terms":   listInto(d, &entries, d.entry),
		"axes":    listInto(d, &axes, d.axis),
	})
	if err != nil {
		return nil, err
	}
	if err := d.checkKeys("a model file", keys, []string{"format", "version", "terms"}, "axes"); err != nil {
		return nil, err
	}
	entries[0].Axes = axes
	return entries, d.finish()
}

// checkHeader looks ahead for the format and the version, wherever they stand,
// so that a file of another kind is refused as such and not for the first key
// that this version lacks. It leaves faults of syntax to the full pass, which
// can place them.
func checkHeader(text []byte) error {
	d := newDecoder(text)
	var format, version bool // seen
	var versionErr error
	_, ok := d.scan()
	for n := 0; ok && (!format || !version) && d.more(n); n++ {
		var key string
		if key, ok = d.scanKey(); !ok {
			break
		}
		switch {
		case key == "format" && !format:
			format = true
			if err := d.inside(step{key: key}, d.format); err != nil {
				return err
			}
			continue
		case key == "version" && !version:
			ahead := *d
			version, versionErr = true, ahead.inside(step{key: key}, ahead.version)
		}
		ok = d.skip(0)
	}
	if ok && versionErr == nil && !format && d.close('}') {
		return fmt.Errorf(`not a model file: it has no "format": %q`, modelfile.Format)
	}
	return versionErr
}

func (d *decoder) format() error {
	name, err := d.string()
	if err == nil && name != modelfile.Format {
		return d.at(fmt.Errorf("not a model file: the format is %.40q, want %q", name, modelfile.Format))
	}
	return err
}

func (d *decoder) version() error {
	v, err := d.natural()
	if err != nil {
		return err
	}
	return d.checked(modelfile.CheckVersion(v))
}

// checked places err, if there is one.
func (d *decoder) checked(err error) error {
	if err == nil {
		return nil
	}
	return d.at(err)
}

func (d *decoder) entry() (modelfile.Entry, error) {
	var e modelfile.Entry
	keys, err := d.object(fields{
		"kind":    func() (err error) { e.Kind, err = d.kind(); return err },
		"factors": listInto(d, &e.Factors, d.matrix),
		"weights": into(&e.Weights, d.arrayOf(1, "a flat list of weights")),
		"core":    into(&e.Core, d.array),
		"cores":   listInto(d, &e.Cores, d.arrayOf(3, "three axes: left bond, mode and right bond")),
		"root":    into(&e.Root, func() (modelfile.Node, error) { return d.node(0) }),
	})
	if err != nil {
		return e, err
	}
	if err := restoreAxes(&e); err != nil {
		return e, d.at(err)
	}
	what := fmt.Sprintf("a %q term", e.Kind)
	switch e.Kind {
	case modelfile.CP:
		if err := d.checkKeys(what, keys, []string{"kind", "factors"}, "weights"); err != nil {
			return e, err
		}
		return e, d.checked(e.CheckColumns())
	case modelfile.Tucker:
		return e, d.checkKeys(what, keys, []string{"kind", "factors", "core"})
	case modelfile.Train:
		return e, d.checkKeys(what, keys, []string{"kind", "cores"})
	case modelfile.Tree:
		return e, d.checkKeys(what, keys, []string{"kind", "root"})
	}
	return e, d.at(errors.New(`a term needs the key "kind"`))
}

func (d *decoder) axis() (a value.Axis, err error) {
	var values tensor
	_, err = d.object(fields{
		"name":   into(&a.Name, d.string),
		"values": into(&values, d.arrayOf(1, "a flat list of numbers")),
		"labels": listInto(d, &a.Labels, d.string),
	})
	a.Values = values.Data
	return a, err
}

func (d *decoder) kind() (modelfile.Kind, error) {
	name, err := d.string()
	if err != nil {
		return "", err
	}
	kind, err := modelfile.ParseKind(name)
	return kind, d.checked(err)
}

func (d *decoder) node(depth int) (modelfile.Node, error) {
	var n modelfile.Node
	if depth > modelfile.MaxTreeDepth {
		d.offset = d.end
		return n, d.at(fmt.Errorf("%w: the tree is nested more than %d deep", value.ErrLimit, modelfile.MaxTreeDepth))
	}
	keys, err := d.object(fields{
		"mode":     into(&n.Mode, d.natural),
		"factor":   into(&n.Factor, d.matrix),
		"children": listInto(d, &n.Children, func() (modelfile.Node, error) { return d.node(depth + 1) }),
		"transfer": into(&n.Transfer, d.array),
	})
	switch {
	case err != nil:
		return n, err
	case n.Children != nil || n.Transfer.Data != nil:
		return n, d.checkKeys("an inner node", keys, []string{"children", "transfer"})
	default:
		return n, d.checkKeys("a leaf", keys, []string{"mode", "factor"})
	}
}
