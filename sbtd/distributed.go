package sbtd

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"reflect"
	"runtime"
	"slices"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/geometry/observed"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
	"github.com/go-sbtd/terracini/kernels"
)

// Distributed is a tensor whose parts lie with several processes, such as the ranks of an MPI communicator. The
// library links no MPI, and asks only for a sum.
//
// Every process makes the same call, with the same model and options, and gets the same result: that of one process,
// up to rounding. Starts run one after another, within the least MaxMemory of all. If one process fails or is
// interrupted, the call is an error on all and has no result.
type Distributed struct {
	// Part is this process's: a [Block] on every process, or [Entries] on every process. It may hold nothing.
	Part Data
	// AllReduce replaces x by its sum over the processes, and must give all the same bits, as MPI_Allreduce does. It is
	// called only on the goroutine that made the call, with at most 2²⁴ numbers.
	AllReduce func(x []float64) error
}

// Shape returns that of the whole tensor.
func (d Distributed) Shape() []int {
	if isNil(d.Part) {
		return nil
	}
	return d.Part.Shape()
}

// Abort takes the place of a call that this process cannot make, so that the others get its error and do not wait.
func (d Distributed) Abort(err error) {
	if d.AllReduce != nil {
		group, _ := observed.NewGroup(context.Background(), d.AllReduce)
		_ = group.Finish(cmp.Or(err, errors.New("it gave up"))) // which is err
	}
}

func (d Distributed) observe(s *session) (*observed.Data, error) {
	switch d.Part.(type) {
	case Block, *Block, Entries, *Entries:
		if !isNil(d.Part) {
			_, isBlock := reflect.Indirect(reflect.ValueOf(d.Part)).Interface().(Block)
			if err := s.group.Agree(fmt.Sprint(isBlock, d.Shape()), "the size of the tensor, or in whether they hold blocks or entries"); err != nil {
				return nil, err
			}
			return d.Part.observe(s)
		}
	}
	return nil, fmt.Errorf("%w: the part of a process must be a Block or Entries", ErrShape)
}

// Block is a process's part of a dense tensor. The blocks of all must tile it.
type Block struct {
	// Local has the entries. It holds nothing if it has no Values.
	Local Array
	// Offset is the index of its first entry, and Dims the size of the whole tensor.
	Offset, Dims []int
}

// Shape returns Dims.
func (b Block) Shape() []int { return b.Dims }

func (b Block) observe(s *session) (*observed.Data, error) {
	if err := checkDims(b.Dims); err != nil {
		return nil, err
	}
	own, corner := observed.Array{Tensor: kernels.Tensor{Dims: make([]int, len(b.Dims))}}, make([]int, len(b.Dims))
	if len(b.Local.Values) > 0 || len(b.Local.Dims) > 0 && !slices.Contains(b.Local.Dims, 0) {
		var err error
		if own, err = b.Local.checked(); err != nil {
			return nil, err
		}
		if err := b.checkInside(); err != nil {
			return nil, err
		}
		corner = b.Offset
	}
	if s.group == nil && !slices.Equal(own.Dims, b.Dims) {
		return nil, fmt.Errorf("%w: the block is a part of the tensor, and there is no sum over the processes that hold the rest", ErrShape)
	}
	if err := s.agreeOnWeights(len(own.Data), len(own.Weights)); err != nil {
		return nil, err
	}
	return observed.NewBlock(s.env, own, b.Dims, corner, s.group)
}

func (b Block) checkInside() error {
	inside := len(b.Local.Dims) == len(b.Dims) && len(b.Offset) == len(b.Dims)
	for d := 0; d < len(b.Dims) && inside; d++ {
		inside = b.Offset[d] >= 0 && b.Offset[d] <= b.Dims[d]-b.Local.Dims[d]
	}
	if !inside {
		return fmt.Errorf("%w: a block of size %s at %v does not lie in a tensor of size %s", ErrShape, sizeText(b.Local.Dims), b.Offset, sizeText(b.Dims))
	}
	return nil
}

// agreeOnWeights refuses weights that only some processes give.
func (s *session) agreeOnWeights(values, weights int) error {
	with := []float64{float64(weights), float64(max(values-weights, 0))}
	s.group.Largest(with)
	if s.group != nil && with[0] > 0 && with[1] > 0 {
		return fmt.Errorf("%w: some processes give weights, and others do not", ErrOption)
	}
	return nil
}

// meet makes the choices that rest on a process's own machine alike for all. call describes what is asked.
func (s *session) meet(call string, m *Model) error {
	if s.group == nil {
		return nil
	}
	if err := cmp.Or(s.group.Agree(call, "their call or its options"),
		s.group.Agree(simd.Kernel()+runtime.GOARCH, "their processors' vector instructions, and would round differently; GODEBUG=cpu.avx512f=off levels x86"),
		s.group.Agree(m.fingerprint(), "their terms, but each must give the same model")); err != nil {
		return err
	}
	if info := s.Backend.Info(); !s.group.Alike(fmt.Sprint(info.Name, info.Kernel, info.Threads)) {
		s.Backend = backend.Gonum() // whose rounding does not depend on its threads
	}
	const ceiling = 1 << 52
	short := []float64{ceiling - float64(min(s.MaxMemory, ceiling))}
	s.group.Largest(short)
	s.MaxMemory, s.Workers = ceiling-int64(short[0]), 1
	return nil
}

// fingerprint tells models apart by their numbers. It is empty for what is no model.
func (m *Model) fingerprint() string {
	if m.check() != nil {
		return ""
	}
	const largestCore = 1 << 20 // that of a long train may not fit the memory
	hash := fnv.New64a()
	for r := range m.points {
		t := &m.points[r]
		numbers := []float64{t.Norm.Frac, float64(t.Norm.Exp)}
		if t.CoreSize() <= largestCore {
			numbers = append(numbers, t.Core().C...)
		}
		for _, u := range t.Factors() {
			for j := range u.Cols {
				numbers = append(numbers, u.Col(j)...)
			}
		}
		_ = binary.Write(hash, binary.LittleEndian, numbers) // a hash takes everything
	}
	return string(hash.Sum(nil))
}
