package atomicfile

import (
	"errors"
	"os"
	"slices"
	"syscall"
	"time"
)

// stream is an output that is written into, since it cannot be replaced.
type stream interface {
	check() error
	send(content []byte) error
}

// special is the path of a FIFO, a character device, or another process's descriptor.
type special string

// check opens nothing: the reader of a FIFO would take the closing for the end.
func (special) check() error { return nil }

func (s special) send(content []byte) error {
	var file *os.File
	if err := await(func() (err error) {
		file, err = os.OpenFile(string(s), os.O_WRONLY|os.O_APPEND, 0)
		return err
	}); err != nil {
		return err
	}
	return errors.Join(inPieces(content, func(piece []byte) error {
		_, err := file.Write(piece)
		return err
	}), file.Close())
}

// inPieces writes a pipe's capacity at a time, so that a slow reader differs from one that has stopped.
func inPieces(content []byte, write func([]byte) error) error {
	for piece := range slices.Chunk(content, 64<<10) {
		if err := await(func() error { return write(piece) }); err != nil {
			return err
		}
	}
	return nil
}

// descriptor is a file that this process has open. Opened again by name, it would get an
// offset of its own, and an os.File would close it when collected.
type descriptor int

// fullPipeWait is the pause before a full pipe that does not block is tried again.
const fullPipeWait = time.Millisecond

func (d descriptor) check() error {
	_, err := writeTo(syscall.Write, d, nil)
	return err
}

func (d descriptor) send(content []byte) error { return inPieces(content, d.write) }

func (d descriptor) write(content []byte) error {
	for len(content) > 0 {
		switch n, err := writeTo(syscall.Write, d, content); {
		case err == nil:
			content = content[n:]
		case errors.Is(err, syscall.EAGAIN), errors.Is(err, syscall.EINTR):
			time.Sleep(fullPipeWait)
		default:
			return err
		}
	}
	return nil
}

// writeTo hides that the type of a descriptor differs among systems.
func writeTo[Handle ~int | ~uintptr](write func(Handle, []byte) (int, error), d descriptor, p []byte) (int, error) {
	return write(Handle(d), p)
}
