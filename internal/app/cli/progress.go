package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/go-sbtd/terracini/internal/format/value"
)

const (
	// redrawEvery is often enough to look live, and seldom enough for a slow link.
	redrawEvery = 100 * time.Millisecond
	// estimateAfter is how long work must have run for its pace to mean anything.
	estimateAfter = time.Second
	// spinAfter is how long one job may keep silent.
	spinAfter = 2 * time.Second
	// spinEvery is above redrawEvery, so that no frame is skipped.
	spinEvery = 125 * time.Millisecond
	// defaultColumns is the width of a terminal that does not tell its own.
	defaultColumns = 80
)

// statusLine is a line of a terminal that is rewritten in place. Its methods are
// safe for concurrent use. A nil *statusLine shows nothing.
type statusLine struct {
	terminal io.Writer
	columns  func() int

	mu     sync.Mutex
	wanted string
	shown  []rune
	next   *time.Timer // nil unless a draw must wait for it
	closed bool
}

// newStatusLine returns a status line on w, or nil if w is not a terminal. Until
// close, all other output must go through [statusLine.above].
func newStatusLine(w io.Writer) *statusLine {
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return nil
	}
	return &statusLine{terminal: f, columns: func() int {
		if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
			return columns
		}
		return defaultColumns
	}}
}

// set shows text, at once or within redrawEvery.
func (s *statusLine) set(text string) {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wanted = text
	if s.next == nil {
		s.refresh()
	}
}

// close clears the line for good.
func (s *statusLine) close() {
	if s == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.draw(nil)
}

// refresh draws the wanted text if it is not there, and then holds off the next draw.
func (s *statusLine) refresh() {
	text := []rune(value.Printable(s.wanted))
	text = text[:min(len(text), s.columns()-1)] // a line that wraps cannot be rewritten
	s.next = nil
	if !s.closed && string(text) != string(s.shown) {
		s.draw(text)
		s.refreshLater()
	}
}

func (s *statusLine) refreshLater() {
	s.next = time.AfterFunc(redrawEvery, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.refresh()
	})
}

// draw needs no escape sequence, so any terminal will do. It leaves the cursor in
// the first column.
func (s *statusLine) draw(text []rune) {
	if len(text) > 0 || len(s.shown) > 0 {
		blanks := strings.Repeat(" ", max(0, len(s.shown)-len(text)))
		_, _ = io.WriteString(s.terminal, "\r"+string(text)+blanks+"\r") // the work goes on without it
	}
	s.shown = text
}

// above returns a writer to w that moves the status line out of the way of each
// write, which must be whole lines.
func (s *statusLine) above(w io.Writer) io.Writer {
	if s == nil {
		return w
	}
	direct := true
	if f, ok := w.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return w
		}
		direct = term.IsTerminal(int(f.Fd()))
	}
	return aboveStatus{s, w, direct}
}

type aboveStatus struct {
	status *statusLine
	w      io.Writer
	// direct is false for a pipe, whose reader may print to the terminal a moment later.
	direct bool
}

func (a aboveStatus) Write(lines []byte) (int, error) {
	s := a.status
	s.mu.Lock()
	defer s.mu.Unlock()
	shown := s.shown
	s.draw(nil)
	n, err := a.w.Write(lines)
	if a.direct {
		s.draw(shown)
	} else if s.next == nil {
		s.refreshLater()
	}
	return n, err
}

// spin shows, once delay has passed and until stop is called, that the job called name is
// still at work, and for how long it has been.
func (s *statusLine) spin(name string, delay time.Duration) (stop func()) {
	if s == nil {
		return func() {}
	}
	start, stopped := time.Now(), make(chan struct{})
	go func() {
		for frame, wait := 0, delay; ; frame, wait = frame+1, spinEvery {
			select {
			case <-time.After(wait):
				s.set(spinnerText(frame, time.Since(start), name))
			case <-stopped:
				return
			}
		}
	}()
	return func() { close(stopped) }
}

// spinnerText ends in the name, which a narrow terminal cuts short.
func spinnerText(frame int, elapsed time.Duration, name string) string {
	const frames = `|/-\`
	return fmt.Sprintf("%c %s, %s", frames[frame%len(frames)], elapsed.Truncate(time.Second), name)
}

// progress counts finished items on a status line. It is safe for concurrent use.
type progress struct {
	status *statusLine
	unit   string // in the plural
	total  int
	start  time.Time

	mu   sync.Mutex
	done int
}

func newProgress(status *statusLine, total int, unit string) *progress {
	p := &progress{status: status, unit: unit, total: total, start: time.Now()}
	status.set(p.text(0))
	return p
}

// advance counts one more item as done.
func (p *progress) advance() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.done++
	p.status.set(p.text(time.Since(p.start)))
}

func (p *progress) text(elapsed time.Duration) string {
	const width = 20
	filled := width * min(p.done, p.total) / max(p.total, 1)
	text := fmt.Sprintf("[%s%s] %d/%d %s", strings.Repeat("#", filled), strings.Repeat(" ", width-filled), p.done, p.total, p.unit)
	if elapsed < estimateAfter || p.done == 0 || p.done >= p.total {
		return text
	}
	left := elapsed / time.Duration(p.done) * time.Duration(p.total-p.done)
	return fmt.Sprintf("%s, about %s left", text, max(time.Second, left.Round(time.Second)))
}
