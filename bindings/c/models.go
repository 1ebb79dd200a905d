package main

// #include "boundary.h"
import "C"

import (
	"fmt"
	"sync"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// model is what a sbtd_model stands for.
type model struct {
	tensorio.ModelFile
	// terms copies them once, for a caller that asks for one after another.
	terms func() []sbtd.Term
}

func newModel(m *sbtd.Model, err error) (*model, error) {
	return modelOf(tensorio.ModelFile{Model: m}, err)
}

func modelOf(f tensorio.ModelFile, err error) (*model, error) {
	if err != nil {
		return nil, err
	}
	return &model{f, sync.OnceValue(f.Model.Terms)}, nil
}

func modeSizes(order C.int, dims *C.int64_t) ([]int, error) {
	if order < 1 {
		return nil, fmt.Errorf("%w: the order is %d, and must be at least 1", sbtd.ErrShape, order)
	}
	return sizes("dims", dims, int64(order))
}

func newCPD(order C.int, dims *C.int64_t, rank C.int64_t, weights *C.double, factors **C.double, ld *C.int64_t) (*sbtd.Model, error) {
	rows, err := modeSizes(order, dims)
	if err != nil {
		return nil, err
	}
	if rank < 1 {
		return nil, fmt.Errorf("%w: the rank is %d, and must be at least 1", sbtd.ErrShape, rank)
	}
	views, err := factorMatrices(rows, func(int) int { return narrow(rank) }, factors, ld)
	if err != nil {
		return nil, err
	}
	var scales kernels.Tensor
	if weights != nil {
		if scales, err = tensor("weights", weights, narrow(rank)); err != nil {
			return nil, err
		}
	}
	return sbtd.NewCPD(scales.Data, views...)
}

//export terraciniNewCPD
func terraciniNewCPD(order C.int, dims *C.int64_t, rank C.int64_t, weights *C.double, factors **C.double, ld *C.int64_t, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) { return newModel(newCPD(order, dims, rank, weights, factors, ld)) })
}

//export terraciniNewTucker
func terraciniNewTucker(order C.int, dims, ranks *C.int64_t, core *C.double, factors **C.double, ld *C.int64_t, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) {
		rows, err := modeSizes(order, dims)
		if err != nil {
			return nil, err
		}
		cols, err := sizes("ranks", ranks, int64(order))
		if err != nil {
			return nil, err
		}
		var term sbtd.Tucker
		if term.Core, err = tensor("core", core, cols...); err != nil {
			return nil, err
		}
		if term.Factors, err = factorMatrices(rows, func(d int) int { return cols[d] }, factors, ld); err != nil {
			return nil, err
		}
		return newModel(sbtd.NewModel(term))
	})
}

//export terraciniNewTrain
func terraciniNewTrain(order C.int, dims, ranks *C.int64_t, cores **C.double, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) {
		rows, err := modeSizes(order, dims)
		if err != nil {
			return nil, err
		}
		bonds, err := sizes("ranks", ranks, int64(order)+1)
		if err != nil {
			return nil, err
		}
		pointers, err := list("cores", cores, int64(order))
		if err != nil {
			return nil, err
		}
		term := sbtd.Train{Cores: make([]kernels.Tensor, order)}
		for d, n := range rows {
			if term.Cores[d], err = tensor(fmt.Sprint("core ", d), pointers[d], bonds[d], n, bonds[d+1]); err != nil {
				return nil, err
			}
		}
		return newModel(sbtd.NewModel(term))
	})
}

//export terraciniNewSum
func terraciniNewSum(count C.int64_t, parts, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) {
		handles, err := list("parts", parts, int64(count))
		if err != nil {
			return nil, err
		}
		var terms []sbtd.Term
		for i, h := range handles {
			part, err := models.get(h)
			if err != nil {
				return nil, fmt.Errorf("part %d: %w", i, err)
			}
			terms = append(terms, part.Model.Terms()...)
		}
		return newModel(sbtd.NewModel(terms...))
	})
}

//export terraciniFreeModel
func terraciniFreeModel(h C.uintptr_t) C.int {
	return guard(func() error {
		_, err := models.remove(h)
		return err
	})
}
