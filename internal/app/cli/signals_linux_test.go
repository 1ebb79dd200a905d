package cli

import (
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sbtd/terracini/internal/system/atomicfile"
)

const pathVariable = "SBTD_TEST_OUTPUT"

// The test runs itself again, as a process that signals itself in the middle of a write.
func TestSignalsLeaveNothingBehind(t *testing.T) {
	if path := os.Getenv(pathVariable); path != "" {
		writeAndSignal(path)
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP) // so that the child does not inherit nohup
	for name, want := range map[string]struct{ status, files int }{"hangup": {0, 1}, "twice": {130, 0}, "fifo": {1, 1}} {
		path := filepath.Join(t.TempDir(), name)
		if name == "fifo" {
			require.NoError(t, syscall.Mkfifo(path, 0o600))
		}
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
		child.Env = append(os.Environ(), pathVariable+"="+path)
		output, _ := child.CombinedOutput()
		assert.Equal(t, want.status, child.ProcessState.ExitCode(), "%s: %s", name, output)
		left, err := os.ReadDir(filepath.Dir(path))
		require.NoError(t, err)
		assert.Len(t, left, want.files, name)
	}
}

func writeAndSignal(path string) {
	ctx := Interruptible()
	if atomicfile.Write(path, func(io.Writer) error {
		_ = syscall.Kill(os.Getpid(), syscall.SIGHUP)
		<-ctx.Done()
		if filepath.Base(path) == "twice" {
			_ = syscall.Kill(os.Getpid(), syscall.SIGINT)
			select {}
		}
		return syscall.Kill(os.Getpid(), syscall.SIGHUP)
	}) != nil {
		os.Exit(1)
	}
	syscall.Exit(0)
}
