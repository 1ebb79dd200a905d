package main

// #include "boundary.h"
import "C"

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
	"unicode"
	"unsafe"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/report"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

const (
	// The sizes of the structs in the first libsbtd.so.1. Later fields go after these.
	firstOptionsSize     = unsafe.Offsetof(C.sbtd_options{}.no_compression) + 8
	firstReadOptionsSize = unsafe.Offsetof(C.sbtd_read_options{}.max_file_size) + 8
	// maxOptionsSize tells a later header from a size that was never set.
	maxOptionsSize = 4096

	interruptPoll = 2 * time.Millisecond
)

// sized copies a struct that starts with its own size. The fields that an older caller lacks
// are zero, and a newer caller must leave those that this library lacks at zero.
func sized[T C.sbtd_options | C.sbtd_read_options](given *T, least uintptr) (known T, err error) {
	if given == nil {
		return known, nil
	}
	size := uintptr(*(*C.size_t)(unsafe.Pointer(given)))
	if size < least || size > maxOptionsSize {
		return known, fmt.Errorf("%w: options.size is %d; start from the default options of sbtd.h", sbtd.ErrOption, size)
	}
	bytes := unsafe.Slice((*byte)(unsafe.Pointer(given)), size)
	copied := copy(unsafe.Slice((*byte)(unsafe.Pointer(&known)), unsafe.Sizeof(known)), bytes)
	if slices.ContainsFunc(bytes[copied:], func(b byte) bool { return b != 0 }) {
		return known, fmt.Errorf("%w: an option is set that only a later libsbtd has", sbtd.ErrOption)
	}
	return known, nil
}

// call is what the options mean for one call that computes.
type call struct {
	ctx    context.Context
	common sbtd.Options
	given  C.sbtd_options
	source *report.Source
}

// withOptions runs body, and watches the interrupt flag for no longer than that.
func withOptions(options *C.sbtd_options, body func(c *call) error) (err error) {
	c := call{ctx: context.Background(), common: sbtd.Options{Backend: backend.Default()}}
	if c.given, err = sized(options, firstOptionsSize); err != nil {
		return err
	}
	c.common.MaxMemory, c.source = int64(c.given.max_memory), &report.Source{Language: report.C}
	c.source.Command, c.source.Refit = C.GoString(c.given.command), C.GoString(c.given.refit)
	c.source.Version = linkedVersion()
	if C.GoString(c.given.language) == "python" {
		c.source.Language = report.Python
	}
	if name := C.GoString(c.given.method); name != "" {
		if err := c.common.Method.UnmarshalText([]byte(name)); err != nil {
			return err
		}
	}
	if name := C.GoString(c.given.backend); name != "" {
		if c.common.Backend, err = backend.ByName(name); err != nil {
			return fmt.Errorf("%w: %w", sbtd.ErrOption, err)
		}
	}
	if c.given.interrupt != nil {
		var stop func()
		c.ctx, stop = watch((*int32)(c.given.interrupt))
		defer stop()
	}
	return body(&c)
}

// watch returns a context that ends when *flag is set. Once stop returns, flag is not read.
func watch(flag *int32) (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	if atomic.LoadInt32(flag) != 0 {
		cancel()
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		defer cancel()
		ticks := time.NewTicker(interruptPoll)
		defer ticks.Stop()
		for ctx.Err() == nil && atomic.LoadInt32(flag) == 0 {
			select {
			case <-ticks.C:
			case <-ctx.Done():
			}
		}
	}()
	return ctx, func() {
		cancel()
		<-ended
	}
}

// dataOptions has the options of every function on data. Each takes the part that it knows.
func (c *call) dataOptions() (o sbtd.RankOptions, err error) {
	g := &c.given
	switch {
	case g.jobs != 0 && g.workers != 0:
		return o, fmt.Errorf("%w: options.workers is another name for options.jobs: set one", sbtd.ErrOption)
	case g.tol != 0 && g.tolerance != 0:
		return o, fmt.Errorf("%w: options.tolerance is another name for options.tol: set one", sbtd.ErrOption)
	case g.no_compress != 0 && g.no_compression != 0:
		return o, fmt.Errorf("%w: options.no_compression is another name for options.no_compress: set one", sbtd.ErrOption)
	}
	o.FitOptions = sbtd.FitOptions{
		Options: c.common, Starts: narrow(g.starts), Seed: uint64(g.seed), MaxIterations: narrow(g.max_iterations),
		Tolerance: float64(cmp.Or(g.tol, g.tolerance)), Target: float64(g.target), NoCompression: g.no_compress != 0 || g.no_compression != 0,
	}
	o.Workers, o.Jackknife, o.Samples = narrow(cmp.Or(g.jobs, g.workers)), g.jackknife != 0, narrow(g.samples)
	o.Storage = sbtd.Storage(C.GoString(g.storage))
	if g.nonnegative_count != 0 {
		o.Nonnegative, err = integers("options.nonnegative", g.nonnegative, int64(g.nonnegative_count))
	}
	return o, err
}

func readOptions(options *C.sbtd_read_options) (*tensorio.Options, error) {
	g, err := sized(options, firstReadOptionsSize)
	if err != nil {
		return nil, err
	}
	o := &tensorio.Options{
		Var: C.GoString(g._var), MaxFileSize: int64(g.max_file_size), Decimal: rune(max(-1, min(g.decimal, unicode.MaxRune))),
		Transpose: tensorio.Choice(narrow(g.transpose)), Header: tensorio.Choice(narrow(g.header)), Index: tensorio.Choice(narrow(g.index)),
		WeightsVar: C.GoString(g.weights_var), Absent: sbtd.Absent(C.GoString(g.absent)), SumRepeats: g.sum_repeats != 0,
	}
	if g.ll1_count != 0 {
		o.LL1, err = sizes("options.ll1", g.ll1, int64(g.ll1_count))
	}
	return o, err
}
