package main

// #include "boundary.h"
import "C"

import (
	"fmt"
	"sync"
	"unsafe"

	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

// openResult is what a sbtd_result stands for: a result, and the texts of it that C has been lent.
type openResult struct {
	*result
	lock sync.Mutex
	lent map[string]*C.char // nil once it is freed
}

func open(f *result, err error) (*openResult, error) {
	if f == nil {
		return nil, err
	}
	return &openResult{result: f, lent: map[string]*C.char{}}, err
}

// withKey runs body on a result and a key.
func withKey(h handle, key *C.char, body func(r *openResult, key string) error) C.int {
	return guard(func() error {
		r, err := results.get(h)
		if err != nil {
			return err
		}
		name, err := text("key", key)
		if err != nil {
			return err
		}
		return body(r, name)
	})
}

//export terraciniGetNumber
func terraciniGetNumber(h C.uintptr_t, key *C.char, out *C.double) C.int {
	return withKey(h, key, func(r *openResult, key string) error {
		if out == nil {
			return isNull("the pointer to the number")
		}
		x, err := lookUp(r.result, "number", key, asNumber)
		if err == nil {
			*out = C.double(x)
		}
		return err
	})
}

//export terraciniGetText
func terraciniGetText(h C.uintptr_t, key *C.char, out **C.char) C.int {
	return withKey(h, key, func(r *openResult, key string) error {
		r.lock.Lock()
		defer r.lock.Unlock()
		s, err := r.text(key)
		switch {
		case out == nil:
			return isNull("the pointer to the text")
		case err != nil:
			return err
		case r.lent == nil:
			return fmt.Errorf("%w: the result has been freed", errHandle)
		case r.lent[key] == nil:
			r.lent[key] = C.CString(s)
		}
		*out = r.lent[key]
		return nil
	})
}

//export terraciniGetSize
func terraciniGetSize(h C.uintptr_t, key *C.char, mode C.int, rows, cols *C.int64_t) C.int {
	return withKey(h, key, func(r *openResult, key string) error {
		if rows == nil || cols == nil {
			return isNull("the pointer to the rows or the columns")
		}
		a, err := r.array(key, int(mode))
		*rows, *cols = C.int64_t(a.Rows), C.int64_t(a.Cols)
		return err
	})
}

//export terraciniGetArray
func terraciniGetArray(h C.uintptr_t, key *C.char, mode C.int, rows, cols C.int64_t, out *C.double, ld C.int64_t) C.int {
	return withKey(h, key, func(r *openResult, key string) error {
		a, err := r.array(key, int(mode))
		switch {
		case err != nil:
			return err
		case narrow(rows) != a.Rows || narrow(cols) != a.Cols:
			return fmt.Errorf("%w: %q is %d×%d, not %d×%d", sbtd.ErrShape, key, a.Rows, a.Cols, rows, cols)
		case a.Empty():
			return nil
		}
		dst, err := matrix(out, a.Rows, a.Cols, narrow(ld))
		if err == nil {
			dst.Copy(a)
		}
		return err
	})
}

//export terraciniGetModel
func terraciniGetModel(h C.uintptr_t, out *C.uintptr_t) C.int {
	return models.produce(out, func() (*model, error) {
		r, err := results.get(h)
		if err != nil {
			return nil, err
		}
		if r.model == nil {
			return nil, fmt.Errorf("%w: the result is not that of one fit, and has no model", sbtd.ErrOption)
		}
		return modelOf(tensorio.ModelFile{Model: r.model, Reading: "one with labels"}.WithAxes(r.axes), nil)
	})
}

//export terraciniGetFit
func terraciniGetFit(h C.uintptr_t, rank C.int64_t, out *C.uintptr_t) C.int {
	return results.produce(out, func() (*openResult, error) {
		r, err := results.get(h)
		if err != nil {
			return nil, err
		}
		f, found := r.fits[narrow(rank)]
		if !found {
			return nil, fmt.Errorf("%w: the result has no fit of rank %d", sbtd.ErrOption, rank)
		}
		return open(f, nil)
	})
}

//export terraciniFreeResult
func terraciniFreeResult(h C.uintptr_t) C.int {
	return guard(func() error {
		r, err := results.remove(h)
		if r == nil {
			return err
		}
		r.lock.Lock()
		defer r.lock.Unlock()
		for _, s := range r.lent {
			C.free(unsafe.Pointer(s))
		}
		r.lent = nil
		return nil
	})
}
