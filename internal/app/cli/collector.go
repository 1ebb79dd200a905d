package cli

import (
	"cmp"
	"errors"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/go-sbtd/terracini/internal/system/memory"
	"github.com/go-sbtd/terracini/sbtd"
)

// leastMemory is about what the command takes with no work to do. Below it, a limit on
// the collector or on a file saves nothing.
const leastMemory = 16 << 20

// memoryFlag is --max-memory.
type memoryFlag struct {
	parsedFlag
	limit *int64
}

// memoryLimit returns the limit in force for a --max-memory of asked, which is zero if not given.
func memoryLimit(asked int64) int64 {
	return min(cmp.Or(asked, sbtd.DefaultMaxMemory()), memory.Ceiling())
}

// PostponeCollector lets the heap grow to 16 MB before its first collection, unless GOGC is set. A collection at
// Go's usual 4 MB would take longer than the κ of most models.
func PostponeCollector() {
	if _, set := os.LookupEnv("GOGC"); !set {
		usual := debug.SetGCPercent(400)
		runtime.AddCleanup(new(*int), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
}

// limitCollector has garbage collected before the process passes cmd's memory limit, or a
// lower GOMEMLIMIT. Far from the limit it changes nothing.
func limitCollector(cmd *cobra.Command) (restore func()) {
	var asked int64
	if flag := cmd.Flags().Lookup("max-memory"); flag != nil {
		if f, ok := flag.Value.(memoryFlag); ok {
			asked = *f.limit
		}
	}
	before := debug.SetMemoryLimit(-1)
	debug.SetMemoryLimit(min(before, max(memoryLimit(asked), 2*leastMemory)))
	return func() { debug.SetMemoryLimit(before) }
}

// dataCopies is how many times its size the limit must be for data to be read: the solvers copy none of it.
const dataCopies = 2

// besideData lowers a limit on memory by what the data takes, and has garbage collected before it grows to more
// than a tenth of large data. That costs little, since numbers hold no pointers. The function that it returns
// undoes both, and words an error for the whole limit.
func besideData(limit *int64, data sbtd.Data) (restore func(error) error) {
	asked, taken := *limit, int64(0)
	switch x := data.(type) {
	case sbtd.Array:
		taken = 8 * int64(len(x.Values)+len(x.Weights))
	case sbtd.Entries:
		taken = 8 * int64(len(x.Values)*(1+len(x.Dims))+len(x.Weights))
	}
	if taken < leastMemory {
		return func(err error) error { return err }
	}
	*limit = max(1, memoryLimit(asked)-taken)
	usual := debug.SetGCPercent(10)
	return func(err error) error {
		*limit = asked
		debug.SetGCPercent(usual)
		if tooLarge := (*sbtd.MemoryError)(nil); errors.As(err, &tooLarge) {
			return &sbtd.MemoryError{Need: tooLarge.Need + float64(taken), Limit: tooLarge.Limit + taken, Advice: tooLarge.Advice}
		}
		return err
	}
}
