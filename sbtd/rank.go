package sbtd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/go-sbtd/terracini/internal/linalg/scratch"
	"github.com/go-sbtd/terracini/internal/solve/assess"
	"github.com/go-sbtd/terracini/internal/solve/corcondia"
	"github.com/go-sbtd/terracini/kernels"
)

// RankOptions steers [Rank]. A nil pointer and the zero value both mean the defaults.
type RankOptions struct {
	// FitOptions applies to each rank, but zero Starts means 6. Its Progress is that of the
	// lowest rank that is not yet done.
	FitOptions
	// Jackknife and Samples are as in [AssessOptions].
	Jackknife bool
	Samples   int
	// Done, unless nil, is called with each rank as it is finished. An error from it ends the work.
	Done func(RankFit) error
}

// RankResult says how many terms a tensor supports.
type RankResult struct {
	// Fits has an entry for each rank, in rising order.
	Fits []RankFit
	// SupportedRank is the largest rank that is [RankFit.Supported], or 0 if none is. Residuals with a
	// structure, such as scatter, support terms too, so for measured data it is an upper bound.
	SupportedRank int
	// SuggestedRank is the largest rank whose fit converged, has error bars and is not [VerdictNotSupported], or 0 if
	// there is none. With a jackknife it allows for structure in the residual of each sample.
	SuggestedRank int
}

// RankFit is the best CPD of one rank, and how well the data determines it.
type RankFit struct {
	Rank int
	// Starts is how many starts were tried.
	Starts int
	FitResult
	// Assessment is that of the model, with the fit's weights and bounds. If it fails, as for lack of memory,
	// its figures are NaN or nil, its Status is empty, and its Withheld says why.
	Assessment Assessment
	// CoreConsistency is 100·(1 − ‖G − I‖²/‖G‖²), after Bro and Kiers. G is the least-squares Tucker core for
	// the model's factors, on the same entries and weights, with each term's norm spread evenly over the
	// modes. It is near 100 if the terms do not interact, and NaN for a matrix or if the entries and weights
	// do not determine G to four digits.
	CoreConsistency float64
	// TermJackknife has, for each term, the largest norm of its columns of [Assessment.JackknifeSE]: the
	// relative error of its least certain vector. It is nil without a jackknife.
	TermJackknife []float64
	// Supported says that the fit converged or stopped where its options asked, with no negligible term and every [Assessment.TermSE]
	// below [SupportedTermSE].
	Supported bool
}

// rankStarts has the grown start, the algebraic one and four random ones, with and without a penalty.
const rankStarts = 6

// Rank fits a CPD of each of the ranks to x, assesses it, and says how many terms the data supports.
// NaN marks an entry as missing.
//
// The ranks are taken once each, in rising order, and the workers share the starts of each. The first
// start is grown from the rank before: it is that model, and new terms fitted to its residual. A rank costs
// one [Fit] and one [Assess].
//
// If ctx ends or a fit fails, Rank returns the error along with the result for the ranks that are done.
// It is safe for concurrent use.
func Rank(ctx context.Context, x kernels.Tensor, ranks []int, opts *RankOptions) (RankResult, error) {
	return RankData(ctx, arrayOf(x), ranks, opts)
}

// RankData is [Rank] for any form of data.
func RankData(ctx context.Context, data Data, ranks []int, opts *RankOptions) (RankResult, error) {
	o := *cmp.Or(opts, &RankOptions{})
	o.Starts = cmp.Or(o.Starts, rankStarts)
	return withData(ctx, data, o.request(fmt.Sprint(ranks, o.Jackknife, o.Samples), false, nil), func(s *session) (res RankResult, _ error) {
		if len(ranks) == 0 || slices.Min(ranks) < 1 || slices.Max(ranks) > maxSpecNumber {
			return res, fmt.Errorf("%w: want at least one rank, and each from 1 to %d", ErrOption, maxSpecNumber)
		}
		if _, err := o.settings(); err != nil {
			return res, err
		}
		if err := s.checkSamples(o.Jackknife, o.Samples); err != nil {
			return res, err
		}
		var below *Model
		for _, rank := range slices.Compact(slices.Sorted(slices.Values(ranks))) {
			f, err := s.fitRank(rank, below, &o)
			if err != nil {
				return res, fmt.Errorf("rank %d: %w", rank, err)
			}
			res.Fits, below = append(res.Fits, f), f.Model
			if f.Supported {
				res.SupportedRank = rank
			}
			if a := &f.Assessment; f.Stop == Converged && a.TermRobustSE != nil && a.Verdict != VerdictNotSupported {
				res.SuggestedRank = rank
			}
			if o.Done != nil {
				if err := o.Done(f); err != nil {
					return res, err
				}
			}
		}
		return res, nil
	})
}

func (s *session) fitRank(rank int, below *Model, o *RankOptions) (f RankFit, err error) {
	templates, err := Spec(fmt.Sprint("cp:", rank)).templates(s.dims())
	if err != nil {
		return f, err
	}
	f = RankFit{Rank: rank, Starts: o.Starts, CoreConsistency: math.NaN()}
	how := &AssessOptions{Nonnegative: o.Nonnegative, Jackknife: o.Jackknife, Samples: o.Samples}
	if f.FitResult, f.Assessment, err = s.fit(templates, below, &o.FitOptions, how, assess.Everything); err != nil {
		return f, err
	}
	a := &f.Assessment
	f.TermJackknife = largestColumnNorms(a.JackknifeSE, rank)
	f.Supported = (f.Stop == Converged || f.Stop == TargetReached || f.Stop == ToleranceReached) && f.Negligible == nil &&
		a.TermSE != nil && slices.Max(a.TermSE) < SupportedTermSE
	if terms, failure := s.keptTerms(f.Model, nil); failure == nil && len(s.x.Dims) > 2 {
		f.CoreConsistency, err = corcondia.Consistency(scratch.New(s.env.Context, s.Backend), s.kept, terms)
	}
	return f, err
}

// largestColumnNorms returns the largest norm that each column has in any matrix, without the entries that are NaN.
func largestColumnNorms(matrices []kernels.Matrix, columns int) []float64 {
	if matrices == nil {
		return nil
	}
	norms := make([]float64, columns)
	for _, m := range matrices {
		for r := 0; r < columns && !m.Empty(); r++ {
			norms[r] = max(norms[r], floats.Norm(slices.DeleteFunc(slices.Clone(m.Col(r)), math.IsNaN), 2))
		}
	}
	return norms
}
