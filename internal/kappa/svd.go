package kappa

import (
	"github.com/go-sbtd/terracini/internal/terracini"
	"github.com/go-sbtd/terracini/internal/work"
)

const (
	// A block of T has blockFactor·q rows where memory allows, which keeps the
	// cost of carrying R from block to block to a tenth.
	blockFactor = 8
	// It has at least blockEntries entries, so that a narrow T takes few calls.
	blockEntries = 1 << 22
)

// bySVD returns σ_min of T, from the triangular factor of T.
func bySVD(s *terracini.Space, blockRows int) (float64, error) {
	r, err := s.Triangle(blockRows)
	if err != nil {
		return 0, err
	}
	sigma, err := s.Env.SingularValues(r)
	return sigma[len(sigma)-1], err
}

// svdPlan returns how many rows of T to hold at a time, and the memory that
// takes. That is more than limit only if no block is small enough.
func (p *problem) svdPlan(dims []int, limit float64) (blockRows int, bytes float64) {
	rows := min(work.Size(dims), max(blockFactor*p.q, blockEntries/p.q))
	for {
		// Beside R and the block stand the products that fill the block, which are
		// no larger than it, and the reflectors of the QR.
		bytes = p.baseBytes + 8*p.q*(p.q+2*rows+128)
		if bytes <= limit || rows <= p.q/4 || rows <= 1 {
			return int(max(rows, 1)), bytes
		}
		rows /= 2
	}
}
