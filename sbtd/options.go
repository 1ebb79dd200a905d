package sbtd

import (
	"context"
	"fmt"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/system/memory"
)

// Options steers a computation. A nil pointer and the zero value both mean the
// defaults.
type Options struct {
	// Method is how κ is computed.
	Method Method
	// Backend does the linear algebra. Nil means [backend.Default].
	Backend backend.Backend
	// MaxMemory is the most that one call may allocate, in bytes. A job that needs
	// more gives a [*MemoryError] before it starts. Zero means [DefaultMaxMemory].
	// A limit above what the system can grant is lowered to that.
	MaxMemory int64
	// Terms asks for [Result.Terms]. For a large model each term costs about what κ
	// does.
	Terms bool
	// Workers is how many models [ConditionBatch], or starts [Fit], works on at once.
	// Zero means GOMAXPROCS.
	Workers int
	// Storage is the form in which a call on data holds it.
	Storage Storage
}

// DefaultMaxMemory returns half the memory of the machine, in bytes, or half of what the
// process's cgroup, RLIMIT_AS or RLIMIT_DATA leaves if that is less. The rest is left to the
// caller's own data and to garbage that has not been collected yet.
func DefaultMaxMemory() int64 { return memory.Available() / 2 }

// resolve checks the options and fills in the defaults.
func (o *Options) resolve(ctx context.Context) (Options, error) {
	var r Options
	if o != nil {
		r = *o
	}
	switch {
	case ctx == nil:
		return r, fmt.Errorf("%w: the context is nil", ErrOption)
	case !r.Method.valid():
		return r, fmt.Errorf("%w: unknown method %d", ErrOption, int(r.Method))
	case r.Workers < 0:
		return r, fmt.Errorf("%w: %d workers", ErrOption, r.Workers)
	case r.MaxMemory < 0:
		return r, fmt.Errorf("%w: the memory limit %d is negative", ErrOption, r.MaxMemory)
	case r.MaxMemory == 0:
		r.MaxMemory = DefaultMaxMemory()
	}
	r.MaxMemory = min(r.MaxMemory, memory.Ceiling())
	if r.Backend == nil {
		r.Backend = backend.Default()
	}
	return r, ctx.Err()
}

// start returns the setting for a job that needs bytes of memory, or refuses it
// with the advice.
func (o *Options) start(ctx context.Context, bytes float64, advice string) (*scratch.Env, error) {
	r, err := o.resolve(ctx)
	if err != nil {
		return nil, err
	}
	if bytes > float64(r.MaxMemory) {
		return nil, &MemoryError{Need: bytes, Limit: r.MaxMemory, Advice: advice}
	}
	return scratch.New(ctx, r.Backend), nil
}

// raiseLimit is the advice for a job that has no leaner form.
const raiseLimit = "raise the limit if the machine has the memory"
