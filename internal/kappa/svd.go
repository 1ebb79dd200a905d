package kappa

import "github.com/go-sbtd/terracini/kernels"

// bySVD is the methods Direct and Compressed: the SVD of T's triangular factor.
func (s *solver) bySVD() error {
	r, err := s.space.Triangle(s.blockRows(s.Limit, s.Terms))
	if err != nil {
		return err
	}
	var vt kernels.Matrix
	if s.Terms {
		vt = s.env.Matrix(r.Cols, r.Cols)
	}
	sigma := s.env.Floats(r.Cols)
	if err := s.env.SVD(r, sigma, kernels.Matrix{}, vt); err != nil {
		return err
	}
	if s.wide() {
		clear(sigma[int(s.rows):])
	}
	if s.answer.SigmaMin = sigma[len(sigma)-1]; !s.Terms {
		return nil
	}
	return s.termsFromSVD(sigma, vt)
}
