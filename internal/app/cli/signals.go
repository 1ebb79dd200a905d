package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/go-sbtd/terracini/internal/system/atomicfile"
)

// Interruptible returns a context that ends at Ctrl-C, SIGTERM or a hangup. A second Ctrl-C or
// SIGTERM ends the process at once. A second hangup does not, since a closing terminal may send two.
func Interruptible() context.Context {
	const signalled = 128 // a shell's status for a process that a signal has ended, less the signal's number
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		<-signals
		cancel()
		atomicfile.StopWaiting()
		for s := range signals {
			if number, _ := s.(syscall.Signal); number != syscall.SIGHUP {
				atomicfile.Abandon()
				os.Exit(signalled + int(number))
			}
		}
	}()
	return ctx
}
