package main

// #include "boundary.h"
import "C"

import (
	"encoding/json"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

//export terraciniReadModel
func terraciniReadModel(path *C.char, options *C.sbtd_read_options, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) {
		name, err := text("path", path)
		if err != nil {
			return nil, err
		}
		o, err := readOptions(options)
		if err != nil {
			return nil, err
		}
		return modelOf(tensorio.ReadModelFile(name, o))
	})
}

//export terraciniWriteModel
func terraciniWriteModel(path *C.char, h C.uintptr_t) C.int {
	return guard(func() error {
		name, err := text("path", path)
		if err != nil {
			return err
		}
		m, err := models.get(h)
		if err != nil {
			return err
		}
		return tensorio.WriteModelFile(name, m.ModelFile)
	})
}

// readFiles calls a reader of several files.
func readFiles[T tensorio.ModelFile | tensorio.Data](
	count C.int64_t, paths **C.char, options *C.sbtd_read_options, read func([]string, *tensorio.Options) (T, error),
) (none T, err error) {
	names, err := texts("paths", paths, int64(count))
	if err != nil {
		return none, err
	}
	o, err := readOptions(options)
	if err != nil {
		return none, err
	}
	o.AsStored = true
	return read(names, o)
}

//export terraciniReadFactors
func terraciniReadFactors(count C.int64_t, paths **C.char, options *C.sbtd_read_options, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) { return modelOf(readFiles(count, paths, options, tensorio.ReadFactorFiles)) })
}

//export terraciniReadData
func terraciniReadData(count C.int64_t, paths **C.char, options *C.sbtd_read_options, out *C.uintptr_t) C.int {
	return results.produce(out, func() (*openResult, error) {
		d, err := readFiles(count, paths, options, tensorio.ReadData)
		if err != nil {
			return nil, err
		}
		return open(dataResult(d))
	})
}

func dataResult(d tensorio.Data) (*result, error) {
	var indices, places report.Matrices
	x, _ := d.Stored.(sbtd.Array)
	e, isList := d.Stored.(sbtd.Entries)
	if isList {
		x.Values, x.Weights = e.Values, e.Weights
		for _, own := range e.Indices {
			indices = append(indices, wholeColumn(own))
		}
	}
	type names struct {
		Name   string
		Labels []string
	}
	var named []names
	for _, a := range d.Axes {
		named, places = append(named, names{a.Name, a.Labels}), append(places, column(a.Values))
	}
	axes, err := json.Marshal(named)
	r := fields(map[string]report.Value{
		"dims": report.Counts(d.Stored.Shape()), "values": report.Numbers(x.Values), "weights": report.Numbers(x.Weights),
		"row_major": report.Flag(x.RowMajor), "absent": report.Text(e.Absent), "indices": indices,
		"axes": report.Text(axes), "axis_values": places, "reading": report.Text(d.Reading),
	})
	r.warning = wording(d.Warning)
	return r, err
}
