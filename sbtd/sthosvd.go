package sbtd

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/go-sbtd/terracini/internal/solve/sthosvd"
	"github.com/go-sbtd/terracini/kernels"
)

// Truncation says how far [STHOSVD] compresses. Set exactly one field.
type Truncation struct {
	// Ranks is the most that each mode keeps.
	Ranks []int
	// Tolerance is the largest error allowed, relative to the tensor in the
	// Frobenius norm. It lies between 0 and 1.
	Tolerance float64
}

// STHOSVDResult is a tensor compressed to one term.
type STHOSVDResult struct {
	// Tucker has orthonormal factors, and [NewModel] accepts it.
	Tucker Tucker
	// RelError is the distance from the tensor to Tucker over the norm of the tensor. For
	// D modes, it is within √D of the least for those ranks.
	RelError float64
}

// STHOSVD compresses the data tensor x by the sequentially truncated higher-order SVD.
//
// A rank comes out lower than asked where x, or what the other modes leave of it,
// has a lower rank to working precision. A tolerance is met, or else rounding does
// not allow it and the error is [ErrAccuracy]. A NaN gives [ErrNotFinite].
//
// The first mode that is truncated, of size n, takes about 2·N·min(n, N/n)
// operations for N entries, and each later one as many for the entries left.
// It is safe for concurrent use.
func STHOSVD(ctx context.Context, x kernels.Tensor, t Truncation, opts *Options) (STHOSVDResult, error) {
	if err := x.Validate(); err != nil {
		return STHOSVDResult{}, fmt.Errorf("%w: %w", ErrShape, err)
	}
	if err := t.check(x.Dims); err != nil {
		return STHOSVDResult{}, err
	}
	env, err := opts.start(ctx, sthosvd.Bytes(x.Dims, nil), raiseLimit)
	if err != nil {
		return STHOSVDResult{}, err
	}
	result, err := sthosvd.Minimal(env, x, sthosvd.Truncation(t))
	if missed := (*sthosvd.ToleranceError)(nil); errors.As(err, &missed) {
		err = fmt.Errorf("%w: %w", ErrAccuracy, err)
	}
	if err != nil {
		return STHOSVDResult{}, err
	}
	tucker := Tucker{Core: result.Core, Factors: make([]mat.Matrix, len(x.Dims))}
	for d, u := range result.Factors {
		tucker.Factors[d] = u
	}
	return STHOSVDResult{Tucker: tucker, RelError: result.RelError}, nil
}

func (t Truncation) check(dims []int) error {
	switch {
	case (len(t.Ranks) == 0) == (t.Tolerance == 0):
		return fmt.Errorf("%w: give either ranks or a positive tolerance", ErrOption)
	case len(t.Ranks) == 0:
		if t.Tolerance > 0 && t.Tolerance < 1 {
			return nil
		}
		return fmt.Errorf("%w: the tolerance %g is not between 0 and 1", ErrOption, t.Tolerance)
	case len(t.Ranks) != len(dims):
		return fmt.Errorf("%w: the ranks %v are not one for each mode of a tensor of size %s", ErrShape, t.Ranks, sizeText(dims))
	case slices.Min(t.Ranks) < 1:
		return fmt.Errorf("%w: the ranks %v are not all positive", ErrOption, t.Ranks)
	}
	return nil
}
