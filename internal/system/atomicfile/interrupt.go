package atomicfile

import (
	"errors"
	"os"
	"sync"
	"time"
)

// The state here is the process's, as signals are. Only the command's handler of signals ends it.
var (
	stopped = make(chan struct{})
	// StopWaiting has every write into a stream fail, now or later, once its reader keeps it waiting.
	// A reader that takes the content still gets all of it.
	StopWaiting = sync.OnceFunc(func() { close(stopped) })

	temporary = struct {
		sync.Mutex
		names map[string]bool
	}{names: map[string]bool{}}
)

// patience is how long a reader may pause after StopWaiting.
const patience = 500 * time.Millisecond

var errStopped = errors.New("interrupted while waiting for a reader")

// await runs a step that may block for good, and leaves it behind after StopWaiting.
func await(step func() error) error {
	done := make(chan error, 1)
	go func() { done <- step() }()
	select {
	case err := <-done:
		return err
	case <-stopped:
	}
	select {
	case err := <-done:
		return err
	case <-time.After(patience):
		return errStopped
	}
}

// Abandon removes the temporary files of the writes under way, for a process that is about to exit.
// No write that replaces a file returns after it.
func Abandon() {
	temporary.Lock()
	for name := range temporary.names {
		_ = os.Remove(name) // nothing more can be done
	}
}

func createTemporary(name string) (*os.File, error) {
	temporary.Lock()
	defer temporary.Unlock()
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		temporary.names[name] = true
	}
	return file, err
}

func removeTemporary(name string) error {
	temporary.Lock()
	defer temporary.Unlock()
	delete(temporary.names, name)
	return os.Remove(name)
}
