package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// attempt is where one start stands.
type attempt struct {
	index int
	point
	on         *data    // the tensor that the terms belong to
	bounded    bool     // they are within the bounds
	suspect    bool     // they come from a start that was degenerate already
	twin       *attempt // the earlier one that reached the same fit of the core, if any
	iterations int
	stop       Stop
	err        error
}

// regularised says whether the start runs under a penalty at first. That finds the best
// minimum far more often, but tends to find the same one, so a third go without.
func (a *attempt) regularised() bool { return a.index%3 != 2 }

func (f *Fit) rng(a *attempt) *rand.Rand { return rand.New(rand.NewPCG(f.Seed, uint64(a.index))) }

// begin draws a start and fits it to the core.
func (f *Fit) begin(env *scratch.Env, a *attempt) (err error) {
	rng := f.rng(a)
	a.on = f.core
	if a.index == f.firstDrawn && !a.suspect {
		a.terms = f.algebraicStart(env, rng)
		a.suspect = size(a.terms) > oversized*f.core.Norm
	}
	if a.terms == nil {
		if a.terms, err = randomStart(env, f.core, f.shapes, rng); err != nil {
			return err
		}
		if f.alternates(a) {
			if a.terms, err = f.alternated(env, a.terms, rng); err != nil {
				return err
			}
		}
	}
	if err := f.descend(env, a, f.MaxIterations/2, (*optimiser).regularise, a.regularised()); err != nil {
		return err
	}
	if f.core == f.full || !f.full.Complete || f.bounds != nil {
		return nil
	}
	before := a.point
	if err = f.descend(env, a, f.MaxIterations/2, (*optimiser).run, true); a.stop == Diverging {
		a.point = before // the full tensor may hold what stops them
	}
	return err
}

// findTwins marks each attempt that has reached the same fit of the core as an earlier one.
func (f *Fit) findTwins(attempts []attempt) {
	const same = 1e-7 // of the residual: a thousand times what the optimiser leaves undone
	for i, a := range attempts {
		earlier := slices.IndexFunc(attempts[:i], func(b attempt) bool {
			return b.on == a.on && math.Abs(a.residual-b.residual) <= same*a.residual+16*scratch.Epsilon*f.core.Norm
		})
		if a.on != f.full && earlier >= 0 {
			attempts[i].twin = &attempts[earlier]
		}
	}
}

// smallData is the number of entries up to which a start on the full tensor costs little
// more than one on the core.
const smallData = 1 << 20

// finish fits the attempt to the full tensor. One that would only repeat another is
// dropped or, if that is cheap, starts afresh there: the full tensor may have minima that
// the core does not show.
func (f *Fit) finish(env *scratch.Env, a *attempt, repeated bool) (err error) {
	if f.bounds != nil {
		return f.finishBounded(env, a, repeated)
	}
	if repeated && f.full.Entries > smallData {
		a.terms = nil
		return nil
	}
	if repeated {
		if a.terms, err = randomStart(env, f.core, f.shapes, f.rng(a)); err != nil {
			return err
		}
		a.iterations, a.gradient = 0, nil
	}
	fresh := a.on != f.full && (repeated || !f.full.Complete)
	if err := f.expand(env, a); err != nil {
		return err
	}
	if err := f.descend(env, a, f.MaxIterations, (*optimiser).regularise, fresh && a.regularised()); err != nil {
		return err
	}
	if err := f.descend(env, a, f.MaxIterations, (*optimiser).run, true); err != nil || !a.suspect {
		return err
	}
	return f.replaceIfDiverging(env, a)
}

// replaceIfDiverging tries a random start in place of one that was degenerate from the outset, and still
// is: that is no evidence about the data.
func (f *Fit) replaceIfDiverging(env *scratch.Env, a *attempt) error {
	o, err := f.optimiser(env, a)
	var diverging []int
	if err == nil && o.residual > o.target {
		diverging, err = o.diverging(f.Spare + f.Unclaimed)
	}
	if err != nil || diverging == nil {
		return err
	}
	again := attempt{index: a.index, suspect: true}
	if err := f.begin(env, &again); err != nil {
		return err
	}
	again.suspect = false
	if err := f.finish(env, &again, false); err != nil {
		return err
	}
	if again.residual <= max(2*a.residual, inexact*f.full.Norm) {
		*a = again
	}
	return nil
}

// expand moves the attempt to the full tensor.
func (f *Fit) expand(env *scratch.Env, a *attempt) (err error) {
	if a.on == f.full {
		return nil
	}
	terms := make([]manifold.Term, len(a.terms))
	for r := range terms {
		if terms[r], err = expand(env, &a.terms[r], f.shapes[r], f.bases); err != nil {
			return err
		}
	}
	a.point, a.on = point{terms: terms}, f.full
	return nil
}

// descend runs a stage, if it is wanted, until the attempt has taken limit steps in all.
func (f *Fit) descend(env *scratch.Env, a *attempt, limit int, stage func(*optimiser) (Stop, error), wanted bool) error {
	if !wanted {
		return nil
	}
	o, err := f.optimiser(env, a)
	if err != nil {
		return err
	}
	o.limit = limit
	a.stop, err = stage(o)
	a.point, a.iterations = o.point, o.iterations
	return err
}

func (f *Fit) optimiser(env *scratch.Env, a *attempt) (*optimiser, error) {
	x := a.on
	o := &optimiser{
		env: env, data: x, shapes: f.shapes, solvers: chooseSolvers(x.Data, f.shapes, f.Spare, f.Careful),
		target: f.Target * x.Norm, tolerance: f.Tolerance, iterations: a.iterations,
		tight: f.Careful,
	}
	if freedom := x.Entries - dimension(x.Dims, f.shapes); x == f.full && f.Settled > 0 {
		o.settled = f.Settled / math.Sqrt(max(freedom, 1))
	}
	if a.bounded {
		o.bounds = f.bounds
	} else if f.bounds != nil {
		o.target = 0 // an error without the bounds is no sign that the start is good enough
	}
	o.report = func() {
		if f.Progress != nil {
			f.reporting.Lock()
			defer f.reporting.Unlock()
			f.Progress(a.index, o.iterations, x != f.full, o.misfit/x.Norm)
		}
	}
	return o, o.start(a.point)
}
