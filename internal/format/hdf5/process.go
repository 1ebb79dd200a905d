//go:build hdf5

package hdf5

import (
	"bufio"
	"encoding/gob"
	"errors"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"
	"unsafe"
)

// libhdf5 trusts its files: a damaged one can crash it, or send it round a loop for ever.
// So a program may have each file read by a child process, and outlive that.

// childArgument tells the program that it is such a child.
const childArgument = "__serve_hdf5"

// patience is the processor time after which a request is taken to be in a loop, in seconds.
// Each million numbers of a block add one. Waiting for a disk does not count.
const patience = 10

var isolated bool

// Isolate has files read by child processes, which run this same program. Call it first
// thing in main: in such a child it does not return.
func Isolate() {
	isolated = true
	if len(os.Args) == 2 && os.Args[1] == childArgument {
		serve(os.Stdin, os.Stdout)
		os.Exit(0)
	}
}

// reply is followed by the bytes of the block, if there is no error.
type reply struct {
	Object object
	Error  string
}

// serve answers requests until they end, or one takes too long.
func serve(in io.Reader, out io.Writer) {
	signal.Ignore(os.Interrupt, syscall.SIGTERM, syscall.SIGHUP) // they are for the parent, whose end ends the requests
	requests, replies := gob.NewDecoder(in), gob.NewEncoder(out)
	var lib local
	var buffer []float64
	for {
		var q request
		if requests.Decode(&q) != nil {
			return
		}
		n := 0
		if q.Action == readBlock {
			n = product(q.Count)
		}
		if n > len(buffer) {
			buffer = make([]float64, n)
		}
		done := make(chan reply)
		go func() {
			o, err := lib.ask(q, buffer[:n])
			if err != nil {
				done <- reply{Error: err.Error()}
				return
			}
			done <- reply{Object: o}
		}()
		r, ok := await(done, cpuSeconds()+patience+float64(n)/1e6)
		if !ok || replies.Encode(r) != nil {
			return
		}
		if r.Error == "" {
			_, _ = out.Write(bytesOf(buffer[:n])) // if the parent has gone, so have its requests
		}
	}
}

func await(done <-chan reply, deadline float64) (reply, bool) {
	for cpuSeconds() < deadline {
		select {
		case r := <-done:
			return r, true
		case <-time.After(time.Second):
		}
	}
	return reply{}, false
}

func bytesOf(numbers []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), 8*len(numbers))
}

// child is a process that serves requests.
type child struct {
	cmd      *exec.Cmd
	requests *gob.Encoder
	replies  *gob.Decoder
	out      *bufio.Reader
}

// inheritedPath is where a child finds the file that it was started with.
const inheritedPath = "/dev/fd/3"

func startChild(file *os.File) (*child, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(program, childArgument)
	cmd.Env, cmd.ExtraFiles = append(os.Environ(), "OPENBLAS_NUM_THREADS=1"), []*os.File{file}
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	buffered := bufio.NewReader(out) // gob reads no further than it must from one of these
	return &child{cmd, gob.NewEncoder(in), gob.NewDecoder(buffered), buffered}, cmd.Start()
}

func (c *child) ask(q request, block []float64) (object, error) {
	var r reply
	if c.requests.Encode(q) == nil && c.replies.Decode(&r) == nil {
		if r.Error != "" {
			return object{}, errors.New(r.Error)
		}
		if _, err := io.ReadFull(c.out, bytesOf(block)); err == nil {
			return r.Object, nil
		}
	}
	return object{}, damaged("libhdf5 crashed on it, ran out of memory or did not finish")
}

func (c *child) Close() error {
	_ = c.cmd.Process.Kill() // it has written nothing, and may have ended already
	_ = c.cmd.Wait()
	return nil
}
