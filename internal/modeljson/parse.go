// Package modeljson parses version 1 of the JSON model format, in time and
// memory linear in the size of the text. It checks the file's grammar. Whether
// the arrays make a valid model is for package sbtd to say.
package modeljson

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/go-sbtd/terracini/kernels"
)

const (
	formatName = "sbtd"
	version    = 1

	// maxTreeDepth bounds the recursion into a tree. A tree that branches at
	// every level needs more modes than this to be as deep.
	maxTreeDepth = 1000
)

// Kind is the "kind" of an entry.
type Kind string

// The kinds of entry.
const (
	CP     Kind = "cp"
	Tucker Kind = "tucker"
	Train  Kind = "tt"
	Tree   Kind = "tree"
)

// Entry is an element of the file's "terms". Only the fields of its kind are set.
type Entry struct {
	Kind Kind
	// Factors have two axes. For CP, all have the same number of columns.
	Factors []kernels.Tensor
	// Weights is empty or has one value for each column of the factors.
	Weights kernels.Tensor
	Core    kernels.Tensor
	// Cores have three axes.
	Cores []kernels.Tensor
	Root  Node
}

// Node is a leaf of a tree, with a Mode and a Factor of two axes, or an inner
// node, with Children and a Transfer.
type Node struct {
	Mode     int
	Factor   kernels.Tensor
	Children []Node
	Transfer kernels.Tensor
}

// Parse returns the entries of a model file in UTF-8.
func Parse(text []byte) ([]Entry, error) {
	switch trimmed := bytes.TrimSpace(text); {
	case len(trimmed) == 0:
		return nil, errors.New("the file is empty")
	case bytes.HasPrefix(trimmed, []byte("{\x00")), bytes.HasPrefix(trimmed, []byte("\x00{")):
		return nil, errors.New("the file looks like UTF-16 without a byte-order mark; save it as UTF-8")
	case trimmed[0] != '{':
		return nil, fmt.Errorf(`not a JSON model file: it starts with %q, want {"format": %q, …`, trimmed[:min(len(trimmed), 16)], formatName)
	}
	if err := checkHeader(text); err != nil {
		return nil, err
	}

	d := newDecoder(text)
	var entries []Entry
	keys, err := d.object(fields{
		"format":  d.format,
		"version": d.version,
		"terms":   listInto(d, &entries, d.entry),
	})
	if err != nil {
		return nil, err
	}
	if err := d.checkKeys("a model file", keys, []string{"format", "version", "terms"}); err != nil {
		return nil, err
	}
	return entries, d.end()
}

// checkHeader looks ahead for the format and the version, wherever they stand,
// so that a file of another kind is refused as such and not for the first key
// that this version lacks. It leaves faults of syntax to the full pass, which
// can place them.
func checkHeader(text []byte) error {
	d := newDecoder(text)
	unseen := fields{"format": d.format, "version": d.version}
	var versionErr error
	_, syntax := d.next()
	for syntax == nil && len(unseen) > 0 && d.tokens.More() {
		var key string
		if key, syntax = d.string(); syntax != nil {
			break
		}
		read := unseen[key]
		delete(unseen, key)
		switch {
		case read == nil:
			syntax = d.tokens.Decode(new(json.RawMessage))
		case key == "version":
			versionErr = d.inside(step{key: key}, read)
		default:
			if err := d.inside(step{key: key}, read); err != nil {
				return err
			}
		}
	}
	if syntax == nil && versionErr == nil && unseen["format"] != nil {
		if _, syntax = d.next(); syntax == nil {
			return fmt.Errorf(`not a model file: it has no "format": %q`, formatName)
		}
	}
	return versionErr
}

func (d *decoder) format() error {
	name, err := d.string()
	if err == nil && name != formatName {
		return d.at(fmt.Errorf("not a model file: the format is %.40q, want %q", name, formatName))
	}
	return err
}

func (d *decoder) version() error {
	v, err := d.natural()
	switch {
	case err != nil:
		return err
	case v > version:
		return d.at(fmt.Errorf("version %d is later than version %d, which this release reads; upgrade to read the file", v, version))
	case v < version:
		return d.at(fmt.Errorf("there is no version %d; the first is %d", v, version))
	}
	return nil
}

func (d *decoder) entry() (Entry, error) {
	var e Entry
	keys, err := d.object(fields{
		"kind":    func() (err error) { e.Kind, err = d.kind(); return err },
		"factors": listInto(d, &e.Factors, d.matrix),
		"weights": into(&e.Weights, d.arrayOf(1, "a flat list of weights")),
		"core":    into(&e.Core, d.array),
		"cores":   listInto(d, &e.Cores, d.arrayOf(3, "three axes: left bond, mode and right bond")),
		"root":    into(&e.Root, func() (Node, error) { return d.node(0) }),
	})
	if err != nil {
		return e, err
	}
	what := fmt.Sprintf("a %q term", e.Kind)
	switch e.Kind {
	case CP:
		if err := d.checkKeys(what, keys, []string{"kind", "factors"}, "weights"); err != nil {
			return e, err
		}
		return e, d.checkColumns(e)
	case Tucker:
		return e, d.checkKeys(what, keys, []string{"kind", "factors", "core"})
	case Train:
		return e, d.checkKeys(what, keys, []string{"kind", "cores"})
	case Tree:
		return e, d.checkKeys(what, keys, []string{"kind", "root"})
	}
	return e, d.at(errors.New(`a term needs the key "kind"`))
}

func (d *decoder) kind() (Kind, error) {
	name, err := d.string()
	kind := Kind(name)
	if err == nil && kind != CP && kind != Tucker && kind != Train && kind != Tree {
		return "", d.at(fmt.Errorf("unknown kind %.40q; the kinds are %s, %s, %s and %s", name, CP, Tucker, Train, Tree))
	}
	return kind, err
}

func (d *decoder) checkColumns(e Entry) error {
	rank := e.Factors[0].Dims[1]
	for mode, f := range e.Factors {
		if f.Dims[1] != rank {
			return d.at(fmt.Errorf("factors[%d] is %d×%d but factors[0] is %d×%d; each needs one column per rank-1 term",
				mode, f.Dims[0], f.Dims[1], e.Factors[0].Dims[0], rank))
		}
	}
	if n := len(e.Weights.Data); n != 0 && n != rank {
		return d.at(fmt.Errorf("weights has length %d, want %d: one for each column of the factors", n, rank))
	}
	return nil
}

func (d *decoder) node(depth int) (Node, error) {
	var n Node
	if depth > maxTreeDepth {
		d.offset = int(d.tokens.InputOffset())
		return n, d.at(fmt.Errorf("the tree is nested more than %d deep", maxTreeDepth))
	}
	keys, err := d.object(fields{
		"mode":     into(&n.Mode, d.natural),
		"factor":   into(&n.Factor, d.matrix),
		"children": listInto(d, &n.Children, func() (Node, error) { return d.node(depth + 1) }),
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
