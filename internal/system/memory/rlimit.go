package memory

import (
	"io/fs"
	"math"
	"strconv"
	"strings"
)

// What a process maps beside its heap once it is at work, of which it touches little.
const (
	// threadStack is the usual stack of a thread in a program that links libc.
	threadStack = 8 << 20
	// mallocArena is what glibc reserves for a thread, without access rights.
	mallocArena = 64 << 20
	// blasBuffer is what OpenBLAS maps for each call that runs at once.
	blasBuffer = 128 << 20
	// spareThreads are the threads beyond one a core that the runtime starts for system calls.
	spareThreads = 4
	// leastHeap fits in the address space that the runtime has reserved when it starts.
	leastHeap = 16 << 20
)

// rlimits pairs each limit in /proc/self/limits with its use in /proc/self/status.
var rlimits = [...]struct {
	limit, use string
	thread     int64
}{
	{"Max address space", "VmSize:", threadStack + mallocArena},
	{"Max data size", "VmData:", threadStack},
}

// mappable returns what RLIMIT_AS and RLIMIT_DATA leave for the heap, which has mapped
// heap bytes so far. The runtime's own reservations, over a gigabyte, count as in use.
// It also reports whether the rest is too little for OpenBLAS.
func mappable(root fs.FS, cores int, heap int64) (room int64, cramped bool) {
	room = math.MaxInt64
	limits := read(root, "proc/self/limits")
	for _, r := range rlimits {
		if limit, ok := softLimit(limits, r.limit); ok {
			left := limit - max(0, kibField(read(root, "proc/self/status"), r.use)-heap)
			later := int64(cores)*blasBuffer + int64(cores+spareThreads)*r.thread
			// Where that is most of what is left, OpenBLAS is not used, and glibc does without arenas.
			room = min(room, max(left-later, left/4, leastHeap))
			cramped = cramped || left-later < left/4
		}
	}
	return room, cramped
}

// softLimit reads a line "name soft hard bytes", and reports false for "unlimited".
func softLimit(limits, name string) (int64, bool) {
	_, rest, _ := strings.Cut(limits, name)
	soft, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	bytes, err := strconv.ParseInt(soft, 10, 64)
	return bytes, err == nil
}
