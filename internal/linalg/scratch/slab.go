package scratch

import (
	"unsafe"

	"github.com/go-sbtd/terracini/internal/system/memory"
)

// leastChunk entries spare a new slab many small steps of growth.
const leastChunk = 128

// slab is a stack laid over chunks, end to end. It grows by adding a chunk, and not
// by replacing one, because the first touch of a page costs more than most work on it.
type slab[T any] struct {
	chunks     [][]T
	size, used int // counted through all chunks

	current []T // the chunk that served last
	start   int // its position
}

func (s *slab[T]) take(n int) []T {
	if n >= ownAllocation {
		return allocate[T](n)
	}
	if s.used < s.start || s.used+n > s.start+len(s.current) {
		s.seek(n)
	}
	at := s.used - s.start
	out := s.current[at : at+n : at+n]
	s.used += n
	clear(out)
	return out
}

// seek moves up to the first place where n entries lie in one chunk.
func (s *slab[T]) seek(n int) {
	s.start = 0
	for _, s.current = range s.chunks {
		s.used = max(s.used, s.start)
		if s.used+n <= s.start+len(s.current) {
			return
		}
		s.start += len(s.current)
	}
	s.current, s.used = allocate[T](max(n, s.size/2, leastChunk)), s.size
	s.chunks = append(s.chunks, s.current)
	s.size += len(s.current)
}

// allocate has garbage collected first, if a large slice would pass a limit on memory.
func allocate[T any](n int) []T {
	if n < ownAllocation {
		return make([]T, n)
	}
	var entry T
	defer memory.Expect(int64(n) * int64(unsafe.Sizeof(entry)))()
	s := make([]T, n)
	memory.PreferHugePages(s)
	return s
}
