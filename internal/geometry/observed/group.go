package observed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/simd"
)

// Across processes, each holds a part of the data and all hold the model. A sum over the data is then a local sum and
// an all-reduce, and everything else is done by all alike.
//
// No process may wait for one that has failed or gone another way. So each exchange starts with a header of fixed
// size, in which all say whether they have failed, and what they are about to send. A short message travels within it.

// The places in a header.
const (
	failures = iota
	checksums
	checksumSquares
	processes
	payload
	headerSize = 64
)

// mostAtOnce keeps the length of an all-reduce far within a 32-bit count.
const mostAtOnce = 1 << 24

// Group is the processes of one call. A nil *Group is one process alone. Only the caller's goroutine may use it.
type Group struct {
	reduce func([]float64) error
	outer  context.Context
	cancel context.CancelCauseFunc
	// Size is the number of processes, once they have met.
	Size int
	// ended is the failure after which nothing more is sent.
	ended  error
	buffer []float64
}

// RemoteError is the failure of another process.
type RemoteError struct {
	Text string
	// Cause is the place in causes of what that failure is, or −1.
	Cause int
}

func (e *RemoteError) Error() string { return "another process failed: " + e.Text }

// Unwrap returns the cause, if it is one that all processes know.
func (e *RemoteError) Unwrap() error {
	if e.Cause < 0 || e.Cause >= len(causes) {
		return nil
	}
	return causes[e.Cause]
}

// ErrMemory stands for a lack of memory.
var ErrMemory = errors.New("too little memory")

var causes = []error{context.Canceled, context.DeadlineExceeded, ErrMemory, manifold.ErrShape, manifold.ErrOption, manifold.ErrNotFinite, manifold.ErrZero, manifold.ErrRank}

// NewGroup returns the group that reduce sums over, and a context that ends when any of them fails.
func NewGroup(ctx context.Context, reduce func([]float64) error) (*Group, context.Context) {
	inner, cancel := context.WithCancelCause(ctx)
	return &Group{reduce: reduce, outer: ctx, cancel: cancel}, inner
}

// Finish must be each process's last call. It returns an error if any process has one.
func (g *Group) Finish(err error) error {
	if g == nil {
		return err
	}
	defer g.cancel(nil)
	g.exchange(nil, hashText("the end"), err)
	return g.ended
}

// Agree fails unless all processes give the same text, which says what for the error.
func (g *Group) Agree(text, what string) error {
	if g == nil {
		return nil
	}
	if !g.Alike(text) && g.ended == nil {
		return fmt.Errorf("%w: the processes differ in %s", manifold.ErrOption, what)
	}
	return g.ended
}

// Alike reports whether all processes give the same text.
func (g *Group) Alike(text string) bool {
	h := hashText(text)
	sums := []float64{small(h), small(h) * small(h), small(mix(h)), small(mix(h)) * small(mix(h))}
	g.sum(sums, 0)
	return g.alike(sums[0], sums[1]) && g.alike(sums[2], sums[3])
}

// small keeps so few bits of a hash that its sums and their squares are exact for a million processes.
func small(h uint64) float64 { return float64(h >> 48) }

// alike reports whether numbers of that sum and sum of squares are all the same.
func (g *Group) alike(sum, squares float64) bool {
	mean := sum / float64(g.Size)
	return mean == math.Floor(mean) && mean*sum == squares
}

func hashText(text string) (h uint64) {
	for _, b := range []byte(text) {
		h = mix(h + uint64(b) + 1)
	}
	return h
}

// sum replaces x by its sum over the processes, which must all give the same tag. After a failure it does nothing.
func (g *Group) sum(x []float64, tag uint64) {
	if g == nil {
		return
	}
	if len(x) <= headerSize-payload {
		g.exchange(x, tag, nil)
		return
	}
	g.exchange(nil, tag+uint64(len(x)), nil)
	for part := range slices.Chunk(x, mostAtOnce) {
		g.send(part)
	}
}

func (g *Group) send(x []float64) {
	if g.ended != nil {
		return
	}
	if err := g.reduce(x); err != nil {
		g.end(fmt.Errorf("the sum over the processes failed: %w", err))
	}
}

func (g *Group) end(err error) {
	if g.ended == nil {
		g.ended = err
		g.cancel(err)
	}
}

// exchange sends a header, with x or with this process's failure.
func (g *Group) exchange(x []float64, tag uint64, failure error) {
	var header [headerSize]float64
	checksum := small(mix(mix(tag) + uint64(len(x)) + 1))
	header[checksums], header[checksumSquares], header[processes] = checksum, checksum*checksum, 1
	failure = cmp.Or(g.outer.Err(), failure)
	if failure != nil {
		header[failures] = 1
	}
	copy(header[payload:], x)
	g.send(header[:])
	g.Size = max(int(header[processes]), 1)
	switch {
	case g.ended != nil:
	case header[failures] > 0:
		g.shareFailure(failure)
	case !g.alike(header[checksums], header[checksumSquares]):
		g.end(fmt.Errorf("%w: the processes are out of step: each must make the same call, with the same model and options", manifold.ErrOption))
	default:
		copy(x, header[payload:])
	}
}

// shareFailure ends the call with this process's own failure, or else with the words of another's. Where several
// have failed, the one with the largest hash speaks.
func (g *Group) shareFailure(failure error) {
	const longest, digits = 300, 256
	var text string
	if failure != nil {
		text = failure.Error()
	}
	speaks := failure != nil
	for h, round := hashText(text), 0; round < 3; h, round = mix(h), round+1 {
		votes := make([]float64, digits)
		if speaks {
			votes[h>>56] = 1
		}
		g.send(votes)
		speaks = speaks && !slices.ContainsFunc(votes[h>>56+1:], func(v float64) bool { return v > 0 })
	}
	message := make([]float64, 2+longest)
	if speaks {
		message[0], message[1] = 1, float64(slices.IndexFunc(causes, func(cause error) bool { return errors.Is(failure, cause) }))
		for i, b := range []byte(text[:min(len(text), longest)]) {
			message[2+i] = float64(b)
		}
	}
	g.send(message)
	var words []byte
	for _, v := range message[2:] {
		if v > 0 {
			words = append(words, byte(v/message[0]))
		}
	}
	g.end(cmp.Or[error](failure, &RemoteError{strings.ToValidUTF8(string(words), ""), int(message[1] / max(message[0], 1))}))
}

// Largest replaces each number, which is not negative, by the largest over the processes. Sums can find that a byte at a time.
func (g *Group) Largest(x []float64) {
	if g == nil {
		return
	}
	const digits = 256
	found := make([]uint64, len(x))
	for shift := 56; shift >= 0; shift -= 8 {
		votes := make([]float64, digits*len(x))
		for k, v := range x {
			if bits := math.Float64bits(v) >> shift; bits>>8 == found[k] {
				votes[k*digits+int(bits%digits)] = 1
			}
		}
		g.sum(votes, 0)
		for k := range x {
			digit := digits - 1
			for digit > 0 && votes[k*digits+digit] == 0 {
				digit--
			}
			found[k] = found[k]<<8 | uint64(digit)
		}
	}
	for k, bits := range found {
		x[k] = math.Float64frombits(bits)
	}
}

// subtractSum takes from each number the sum of the processes' parts, which it destroys. They are at most about size. Each
// is cut into multiples of two units and a rest, so that adding them up is exact.
func (g *Group) subtractSum(from, parts []simd.Doubled, size float64) {
	_, exp := math.Frexp(size)
	pieces := make([]float64, len(parts))
	for k := 1; k <= 3; k++ {
		for i, part := range parts {
			pieces[i] = part.Hi
			if k < 3 {
				pieces[i] = math.Ldexp(math.Round(math.Ldexp(part.Hi, 30*k-exp)), exp-30*k)
			}
			parts[i] = part.Plus(simd.Doubled{Hi: -pieces[i]})
		}
		g.sum(pieces, 0)
		for i, piece := range pieces {
			from[i] = from[i].Plus(simd.Doubled{Hi: -piece})
		}
	}
}

// sumProduct sums the results of a product and its squares. The tag shows whether all have the same factors.
func (g *Group) sumProduct(p *product, squares float64) float64 {
	if g == nil {
		return squares
	}
	tag := math.Float64bits(p.weighing.Weight)
	for _, f := range slices.Concat(p.model, p.with) {
		if !f.Empty() {
			first, last := f.Col(0), f.Col(f.Cols-1)
			tag = mix(mix(tag+math.Float64bits(simd.Dot(first, first))) + math.Float64bits(simd.Dot(first, last)))
		}
	}
	g.buffer = append(g.buffer[:0], squares)
	for _, f := range p.into {
		for j := range f.Cols {
			g.buffer = append(g.buffer, f.Col(j)...)
		}
	}
	g.sum(g.buffer, tag)
	rest := g.buffer[1:]
	for _, f := range p.into {
		for j := range f.Cols {
			rest = rest[copy(f.Col(j), rest):]
		}
	}
	return g.buffer[0]
}
