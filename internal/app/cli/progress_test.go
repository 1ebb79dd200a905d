package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// screen returns the lines that a terminal shows after output.
func screen(output string) (lines []string) {
	for line := range strings.SplitSeq(output, "\n") {
		var cells []rune
		for pass := range strings.SplitSeq(line, "\r") {
			text := []rune(pass)
			cells = append(text, cells[min(len(text), len(cells)):]...)
		}
		lines = append(lines, strings.TrimRight(string(cells), " "))
	}
	return lines
}

func statusOn(terminal io.Writer, columns int) *statusLine {
	return &statusLine{terminal: terminal, columns: func() int { return columns }}
}

func TestStatusLineLeavesOnlyTheResults(t *testing.T) {
	var terminal strings.Builder
	status := statusOn(&terminal, 80)
	p := newProgress(status, 100, "files")
	var workers sync.WaitGroup
	var want []string
	for i := range 100 {
		workers.Add(1)
		go func() {
			defer workers.Done()
			p.advance()
		}()
		_, err := fmt.Fprintln(status.above(&terminal), i)
		require.NoError(t, err)
		want = append(want, fmt.Sprint(i))
	}
	workers.Wait()
	status.close()
	status.set("too late")
	assert.Contains(t, terminal.String(), "0/100 files")
	assert.Equal(t, append(want, ""), screen(terminal.String()))
}

func TestStatusLineIsPrintableAndFits(t *testing.T) {
	var terminal strings.Builder
	status := statusOn(&terminal, 10)
	status.set("κ\x1b[2J and more")
	status.close()
	assert.Equal(t, "\r"+`κ\x1b[2J `+"\r\r         \r", terminal.String())
}

func TestStatusLineWaitsBetweenDraws(t *testing.T) {
	var terminal strings.Builder
	status := statusOn(&terminal, 80)
	status.next = time.NewTimer(time.Hour)
	status.set("first")
	status.set("second")
	assert.Empty(t, terminal.String())
	status.mu.Lock()
	defer status.mu.Unlock()
	status.refresh()
	assert.Equal(t, "\rsecond\r", terminal.String())
	assert.NotNil(t, status.next)
}

func TestNoStatusLineOffATerminal(t *testing.T) {
	r, w, err := os.Pipe()
	require.NoError(t, err)
	assert.Nil(t, newStatusLine(w))
	assert.Nil(t, newStatusLine(io.Discard))
	require.NoError(t, w.Close())
	require.NoError(t, r.Close())
}

func TestProgressText(t *testing.T) {
	p := progress{unit: "fits", total: 40, done: 10}
	assert.Equal(t, "[#####               ] 10/40 fits", p.text(time.Millisecond))
	assert.Equal(t, "[#####               ] 10/40 fits, about 1m30s left", p.text(30*time.Second))
	p.done = 40
	assert.Equal(t, "[####################] 40/40 fits", p.text(time.Minute))
}

// liveTerminal hands each write to the test.
type liveTerminal chan string

func (w liveTerminal) Write(p []byte) (int, error) {
	w <- string(p)
	return len(p), nil
}

func TestSpinnerShowsOnlyAfterItsDelay(t *testing.T) {
	terminal := make(liveTerminal, 1000)
	status := statusOn(terminal, 80)
	status.spin("quick.npz", time.Hour)()
	stop := status.spin("computing κ of slow.npz", 0)
	assert.Regexp(t, `^\r\| \d+s, computing κ of slow.npz\r$`, <-terminal)
	stop()
	status.close()
	assert.Equal(t, "/ 1m1s, computing κ of m.npz", spinnerText(5, 61900*time.Millisecond, "computing κ of m.npz"))
}
