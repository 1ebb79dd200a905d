// Package fit decomposes a data tensor: it compresses, fits the core by a damped
// Riemannian Gauss–Newton method, expands, and polishes on the full data.
package fit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/go-sbtd/terracini/backend"
	"github.com/go-sbtd/terracini/internal/manifold"
	"github.com/go-sbtd/terracini/internal/parallel"
	"github.com/go-sbtd/terracini/internal/simd"
	"github.com/go-sbtd/terracini/internal/sthosvd"
	"github.com/go-sbtd/terracini/internal/work"
	"github.com/go-sbtd/terracini/kernels"
)

// Stop says why an optimiser stopped.
type Stop int

// The reasons to stop. Package sbtd documents them.
const (
	Converged Stop = iota
	IterationLimit
	Diverging
	Interrupted
)

// Settings steers a fit. Package sbtd documents the fields, and fills in all defaults.
type Settings struct {
	Starts, Workers, MaxIterations int
	Seed                           uint64
	Tolerance, Target              float64
	Compress                       bool
	// Spare is the memory that each worker may take beyond what Bytes says.
	Spare    float64
	Progress func(start, iteration int, compressed bool, relError float64)
}

// Result is the best that a fit has found.
type Result struct {
	Terms             []manifold.Node
	Start, Iterations int
	Stop              Stop
	Diverging         []int
}

// Fit is one tensor to fit with terms of given shapes.
type Fit struct {
	Settings
	backend backend.Backend
	frame
	full   *data
	shapes []manifold.Shape

	// core is the tensor that the starts work on first, and bases leads from it to full.
	// Without compression it is full itself.
	core      *data
	bases     []kernels.Matrix
	reporting sync.Mutex
}

// New checks x and copies it.
func New(b backend.Backend, x kernels.Tensor, shapes []manifold.Shape, s Settings) (f *Fit, err error) {
	f = &Fit{Settings: s, backend: b}
	if f.full, f.frame, err = newData(x); err != nil {
		return nil, err
	}
	for _, shape := range shapes {
		f.shapes = append(f.shapes, shape.Renamed(f.outward))
	}
	return f, nil
}

// Missing is the number of entries that are NaN.
func (f *Fit) Missing() int { return len(f.full.missing) }

// attempt is where one start stands.
type attempt struct {
	point
	iterations int
	stop       Stop
	polished   bool // the terms are those of the full tensor, and not of the core
	err        error
}

// Run returns the best of all starts, the first of which is given unless that is nil.
// If ctx ends, it returns the best so far, if there is one, along with the error.
func (f *Fit) Run(ctx context.Context, given []manifold.Term) (Result, error) {
	env, attempts := work.New(ctx, f.backend), make([]attempt, f.Starts)
	var err error
	if given != nil {
		if attempts[0].terms, err = f.inside(env, given); err != nil {
			return Result{}, err
		}
		attempts[0].polished = true
	}
	if f.core = f.full; f.Compress && (given == nil || f.Starts > 1) {
		if err := f.compress(env); err != nil {
			return Result{}, err
		}
	}
	if f.Workers > 1 {
		defer backend.Share(f.backend, f.Workers)()
	}
	parallel.Each(ctx, f.Starts, f.Workers, func(_, i int) {
		if a := &attempts[i]; a.terms == nil {
			a.err = f.begin(work.New(ctx, f.backend), a, i)
		}
	})
	repeated := repeats(attempts, f.core.norm)
	parallel.Each(ctx, f.Starts, f.Workers, func(_, i int) {
		if a := &attempts[i]; a.err == nil {
			a.err = f.finish(work.New(ctx, f.backend), a, i, repeated[i])
		}
	})
	return f.best(ctx, attempts)
}

// headroom is how many vectors each mode keeps beyond the terms' own. Without any, the
// core of noisy data would lack what a weak term needs to tell itself from the noise.
var headroom = int(knob("HEAD", 2))

func (f *Fit) compress(env *work.Env) error {
	ranks := slices.Repeat([]int{headroom}, len(f.full.Dims))
	for _, shape := range f.shapes {
		for d, l := range shape.Ranks() {
			ranks[d] = min(ranks[d]+l, f.full.Dims[d])
		}
	}
	if slices.Equal(ranks, f.full.Dims) {
		return nil
	}
	x := f.full.imputed()
	for round := 0; f.full.missing != nil && round < int(knob("EM", 0)); round++ {
		low := slices.Clone(ranks)
		for d, w := range widths(f.shapes) {
			low[d] = min(w, low[d])
			if knob("RAMP", 0) > 0 {
				low[d] = min(low[d], 1+round*low[d]/int(knob("EM", 0)))
			}
		}
		t, _ := sthosvd.Compress(env, x, sthosvd.Truncation{Ranks: low})
		y := env.Multilinear(work.N, t.Factors, t.Core)
		for _, at := range f.full.missing {
			x.Data[at] = y.Data[at]
		}
		env.Reset()
	}
	tucker, err := sthosvd.Compress(env, x, sthosvd.Truncation{Ranks: ranks})
	if err != nil {
		return err
	}
	f.core, f.bases = &data{Tensor: tucker.Core, norm: simd.Norm(tucker.Core.Data)}, tucker.Factors
	return nil
}

// begin draws start i and fits it to the core.
func (f *Fit) begin(env *work.Env, a *attempt, i int) (err error) {
	rng := rand.New(rand.NewPCG(f.Seed, uint64(i)))
	if i == 0 && knob("ALG", 1) > 0 {
		a.terms = algebraicStart(env, f.core.imputed(), f.shapes, rng)
	}
	if a.terms == nil {
		if a.terms, err = randomStart(env, f.core, f.shapes, rng); err != nil {
			return err
		}
	}
	if a.polished = f.core == f.full; a.polished {
		return nil
	}
	return f.descend(env, a, i, f.core, f.MaxIterations/2)
}

// repeats marks each attempt that has reached the same fit of the core as an earlier one.
func repeats(attempts []attempt, norm float64) []bool {
	const same = 1e-7 // of the residual: a hundred times what the optimiser leaves undone
	repeated := make([]bool, len(attempts))
	for i, a := range attempts {
		repeated[i] = !a.polished && slices.ContainsFunc(attempts[:i], func(b attempt) bool {
			return !b.polished && math.Abs(a.residual-b.residual) <= same*a.residual+work.Epsilon*norm
		})
	}
	return repeated
}

// finish fits the attempt to the full tensor. One that would only repeat another starts
// afresh there, since the full tensor may have minima that the core does not show.
func (f *Fit) finish(env *work.Env, a *attempt, i int, repeated bool) (err error) {
	if repeated {
		fresh, err := randomStart(env, f.core, f.shapes, rand.New(rand.NewPCG(f.Seed, uint64(i))))
		if err != nil {
			return err
		}
		a.terms, a.iterations = fresh, 0
	}
	if err := f.expand(env, a); err != nil {
		return err
	}
	return f.descend(env, a, i, f.full, f.MaxIterations)
}

func (f *Fit) expand(env *work.Env, a *attempt) (err error) {
	terms := make([]manifold.Term, len(a.terms))
	for r := 0; r < len(terms) && !a.polished; r++ {
		if terms[r], err = expand(env, &a.terms[r], f.shapes[r], f.bases); err != nil {
			return err
		}
	}
	if !a.polished {
		a.terms, a.polished, a.stop = terms, true, Interrupted
	}
	return nil
}

// descend runs the optimiser on x until the attempt has taken limit steps in all.
func (f *Fit) descend(env *work.Env, a *attempt, i int, x *data, limit int) error {
	o, err := f.optimiser(env, x, a)
	if err != nil {
		return err
	}
	if pen := knob("PEN", 0); pen > 0 && (x != f.full || x.missing != nil && knob("PENFULL", 1) > 0) {
		for range int(knob("STAGES", 1)) {
			o.penalty, o.tolerance = pen*math.Pow(o.residual/x.norm, knob("POW", 2)), knob("PTOL", 1e-4)
			if o.penalty < 1e-9 {
				break
			}
			o.point, _ = o.evaluate(o.terms, o.current)
			o.run(limit, func() {})
			o.penalty, o.tolerance = 0, f.Tolerance
			o.point, _ = o.evaluate(o.terms, o.current)
			o.damping = min(o.damping, 1e-2)
		}
		o.penalty, o.tolerance = 0, f.Tolerance
	}
	if x != f.full && knob("CFREE", 1) == 0 {
		a.point, a.iterations = o.point, o.iterations
		return nil
	}
	if x != f.full {
		o.tolerance = knob("CTOL", 1e-10)
	}
	a.stop, err = o.run(limit, func() {
		if f.Progress != nil {
			f.reporting.Lock()
			defer f.reporting.Unlock()
			f.Progress(i, o.iterations, x != f.full, o.residual/x.norm)
		}
	})
	a.point, a.iterations = o.point, o.iterations
	return err
}

func (f *Fit) optimiser(env *work.Env, x *data, a *attempt) (o *optimiser, err error) {
	size := len(x.Data)
	o = &optimiser{
		env: env, data: x, shapes: f.shapes, solvers: chooseSolvers(x.Dims, f.shapes, f.Spare),
		target: f.Target * x.norm, tolerance: f.Tolerance, point: a.point, iterations: a.iterations,
		current: make([]float64, size), trial: make([]float64, size), scratch: make([]float64, size),
	}
	o.residual, err = x.residual(env, o.current, a.terms)
	o.damping = kMu * min(1, o.residual/x.norm)
	return o, err
}

// best picks the attempt of least residual, and the earliest among equals.
func (f *Fit) best(ctx context.Context, attempts []attempt) (Result, error) {
	env, start, failure := work.New(context.WithoutCancel(ctx), f.backend), -1, ctx.Err()
	interrupted := failure != nil
	for i := range attempts {
		a := &attempts[i]
		if failure = cmp.Or(failure, a.err); a.terms == nil || a.err != nil && !interrupted {
			continue
		}
		if interrupted { // its residual may be that of the core, or none yet
			if f.expand(env, a) != nil {
				continue
			}
			a.residual, _ = f.full.residual(env, make([]float64, len(f.full.Data)), a.terms)
		}
		if start < 0 || a.residual < attempts[start].residual {
			start = i
		}
	}
	if start < 0 {
		return Result{}, failure
	}
	a := &attempts[start]
	res := Result{Start: start, Iterations: a.iterations, Stop: a.stop}
	var err error
	if res.Terms, err = f.outside(env, a.terms); err != nil {
		return Result{}, err
	}
	if interrupted {
		res.Stop = Interrupted
		return res, failure
	}
	o, err := f.optimiser(env, f.full, a)
	if err == nil && o.residual > o.target {
		res.Diverging, err = o.diverging()
	}
	if res.Diverging != nil {
		res.Stop = Diverging
	}
	return res, err
}

// inside brings the caller's terms into the frame.
func (f *Fit) inside(env *work.Env, given []manifold.Term) ([]manifold.Term, error) {
	terms := make([]manifold.Term, len(given))
	for r := range given {
		core, factors := tucker(&given[r], -f.exp, f.inward)
		var err error
		if terms[r], err = f.shapes[r].Truncate(env, core, factors); err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// outside is the inverse of inside.
func (f *Fit) outside(env *work.Env, terms []manifold.Term) (trees []manifold.Node, err error) {
	trees = make([]manifold.Node, len(terms))
	for r := 0; r < len(terms) && err == nil; r++ {
		core, factors := tucker(&terms[r], f.exp, f.outward)
		trees[r], err = f.shapes[r].Renamed(f.inward).Split(env, core, factors)
	}
	return trees, err
}

// RelError returns the error of the caller's terms on the entries present.
func (f *Fit) RelError(given []manifold.Term) (float64, error) {
	env := work.New(context.Background(), f.backend)
	terms, err := f.inside(env, given)
	if err != nil {
		return 0, err
	}
	residual, err := f.full.residual(env, make([]float64, len(f.full.Data)), terms)
	return residual / f.full.norm, err
}
