package experiment

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/go-sbtd/terracini/sbtd"
)

// key names a trial: number index, from 0, of those for N = n.
type key struct{ n, index int }

// trial is one G_N and its inflation A_N.
type trial struct {
	key
	core, inflated outcome
}

// outcome is what was measured on one tensor. What an error left unmeasured is NaN.
type outcome struct {
	kappa                         float64   // of the true decomposition
	stop                          sbtd.Stop // empty if there is no fit
	iterations                    int
	relError                      float64
	forwardError, residual, bound float64
	seconds                       float64 // of the fit alone
	err                           string
}

func unmeasured() outcome {
	nan := math.NaN()
	return outcome{kappa: nan, relError: nan, forwardError: nan, residual: nan, bound: nan, seconds: nan}
}

// ratio is the κ of A_N over that of G_N, which is 1 in exact arithmetic.
func (t trial) ratio() float64 { return t.inflated.kappa / t.core.kappa }

// runTrial records errors and does not return them, so that one trial loses no other.
func runTrial(ctx context.Context, s settings, k key, options sbtd.Options) trial {
	options.Method = sbtd.Compressed // one method for every κ, and the paper's own
	t, draw := trial{k, unmeasured(), unmeasured()}, newSampler(s.Seed, k, &options)
	g, err := draw.diverging(float64(k.n))
	var a *sbtd.Model
	if err == nil {
		a, err = draw.inflate(ctx, g)
	}
	if err != nil {
		t.core.err = oneLine(fmt.Errorf("model: %w", err))
		t.inflated.err = t.core.err
		return t
	}
	fit := &sbtd.FitOptions{Options: options, Target: s.Target, MaxIterations: s.MaxIterations, NoCompression: true}
	t.core.err = oneLine(t.core.measure(ctx, g, draw, fit))
	t.inflated.err = oneLine(t.inflated.measure(ctx, a, draw, fit))
	return t
}

// measure fits the tensor of truth from a random start, and compares the fit with truth.
func (o *outcome) measure(ctx context.Context, truth *sbtd.Model, draw sampler, options *sbtd.FitOptions) error {
	condition, err := sbtd.Condition(ctx, truth, &options.Options)
	if err != nil {
		return fmt.Errorf("condition: %w", err)
	}
	o.kappa = condition.Kappa

	x, err := sbtd.Full(ctx, truth, &options.Options)
	if err != nil {
		return fmt.Errorf("tensor: %w", err)
	}
	start, err := draw.start(x)
	if err != nil {
		return fmt.Errorf("start: %w", err)
	}
	// The time is that of the steps, without the check of the result that follows them.
	began, timed := time.Now(), *options
	o.seconds, timed.Progress = 0, func(sbtd.FitProgress) { o.seconds = time.Since(began).Seconds() }
	fit, err := sbtd.FitFrom(ctx, x, start, &timed)
	if err != nil {
		return fmt.Errorf("fit: %w", err)
	}
	o.stop, o.iterations, o.relError = fit.Stop, fit.Iterations, fit.RelError

	c, err := sbtd.Compare(ctx, truth, fit.Model, &options.Options)
	if err != nil {
		return fmt.Errorf("compare: %w", err)
	}
	o.forwardError, o.residual, o.bound = c.ForwardError, c.Residual, c.Bound
	return nil
}

// oneLine keeps each trial on one line of a file.
func oneLine(err error) string {
	if err == nil {
		return ""
	}
	return strings.Join(strings.Fields(err.Error()), " ")
}
