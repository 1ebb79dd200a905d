package tensorio

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-sbtd/terracini/internal/layout"
	"github.com/go-sbtd/terracini/internal/stored"
	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// ReadModel reads the model in the file at path. Errors start with the path.
func ReadModel(path string, opts *Options) (m *sbtd.Model, err error) {
	err = withFile(path, opts, func(s *source) (err error) {
		m, err = s.model()
		return err
	})
	return m, inFile(path, err)
}

// DecodeModel reads r to its end and returns the model in it.
func DecodeModel(r io.Reader, opts *Options) (*sbtd.Model, error) {
	s, err := buffer(r, opts)
	if err != nil {
		return nil, err
	}
	return s.model()
}

// ReadTensor reads the data tensor in the file at path, NaN entries included. A sparse
// tensor comes back dense. Errors start with the path.
func ReadTensor(path string, opts *Options) (t kernels.Tensor, err error) {
	err = withFile(path, opts, func(s *source) (err error) {
		t, err = s.tensor()
		return err
	})
	return t, inFile(path, err)
}

// DecodeTensor reads r to its end and returns the tensor in it, as [ReadTensor] does.
func DecodeTensor(r io.Reader, opts *Options) (kernels.Tensor, error) {
	s, err := buffer(r, opts)
	if err != nil {
		return kernels.Tensor{}, err
	}
	return s.tensor()
}

// ReadFactors reads a CPD, or with [Options.LL1] a sum of (L,L,1) terms, from one file
// for each factor, in order. A file is delimited text, or any other with one matrix in
// it. Errors start with the path or paths at fault.
func ReadFactors(paths []string, opts *Options) (*sbtd.Model, error) {
	o, err := opts.resolve()
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("%w: no factor files", sbtd.ErrShape)
	}
	factors := make([]stored.Field, len(paths))
	for d, path := range paths {
		err := withFile(path, opts, func(s *source) error {
			a, err := s.matrix()
			factors[d] = stored.Field{Name: stored.Printable(path), Value: stored.Array(a)}
			return err
		})
		if err != nil {
			return nil, inFile(path, err)
		}
	}
	entries, err := layout.Factors(factors, o.layout())
	if err != nil {
		return nil, inFile(strings.Join(paths, ", "), err)
	}
	m, err := modelOf(entries)
	if termErr := (*sbtd.TermError)(nil); errors.As(err, &termErr) && termErr.Mode >= 0 && len(entries[0].Factors) == len(paths) {
		return nil, inFile(paths[termErr.Mode], err)
	}
	return m, inFile(strings.Join(paths, ", "), err)
}
