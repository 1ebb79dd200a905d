package sbtd

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/geometry/manifold"
	"github.com/go-sbtd/terracini/internal/linalg/scratch"
)

// Spec says which terms to fit. Commas separate terms, and + joins kinds:
//
//	cp:3                three rank-1 terms; 3 alone means the same
//	ll1:2,3             (L,L,1) terms with L = 2 and 3
//	btd:2x2x2,3x2x2     Tucker terms of these multilinear ranks
//	tt:2x2x2,2x2x1      trains with these bond ranks, here of order 4
//	cp:2+btd:2x2x2      a mix
type Spec string

// maxSpecNumber is beyond any rank that can be fitted, and its square fits an int.
const maxSpecNumber = 1 << 15

// maxSpecTerms is beyond any number of terms that can be fitted, and their list is small.
const maxSpecTerms = 2 * maxSpecNumber

// specTerm is one term of a Spec. Its ranks are nil for cp.
type specTerm struct {
	kind  string
	ranks []int
}

// Validate reports an [ErrOption] if s is not written as above. Whether it suits a
// tensor is for [Fit] to say.
func (s Spec) Validate() error {
	_, err := s.parse()
	return err
}

func (s Spec) parse() (terms []specTerm, err error) {
	if _, err := strconv.Atoi(strings.TrimSpace(string(s))); err == nil {
		s = "cp:" + s
	}
	for group := range strings.SplitSeq(string(s), "+") {
		kind, list, _ := strings.Cut(strings.ToLower(strings.TrimSpace(group)), ":")
		example, known := map[string]string{"cp": "3", "ll1": "2,2", "btd": "2x2x2,3x2x2", "tt": "2x2,2x1"}[kind]
		if !known {
			return nil, fmt.Errorf("%w: the model %q is not of a kind cp, ll1, btd or tt, as in cp:3", ErrOption, group)
		}
		for item := range strings.SplitSeq(list, ",") {
			ranks := parseRanks(item)
			if ranks == nil || len(ranks) > 1 && (kind == "cp" || kind == "ll1") || kind == "cp" && item != list {
				return nil, fmt.Errorf("%w: the model %q needs whole numbers from 1 to %d, as in %s:%s", ErrOption, group, maxSpecNumber, kind, example)
			}
			switch kind {
			case "cp":
				terms = append(terms, slices.Repeat([]specTerm{{kind: kind}}, ranks[0])...)
			case "ll1":
				terms = append(terms, specTerm{kind, []int{ranks[0], ranks[0], 1}})
			default:
				terms = append(terms, specTerm{kind, ranks})
			}
			if len(terms) > maxSpecTerms {
				return nil, fmt.Errorf("%w: the model has more than %d terms", ErrOption, maxSpecTerms)
			}
		}
	}
	return terms, nil
}

// parseRanks reads 2x3x4, and returns nil for anything else.
func parseRanks(text string) (ranks []int) {
	for word := range strings.SplitSeq(strings.ReplaceAll(text, "×", "x"), "x") {
		n, err := strconv.Atoi(strings.TrimSpace(word))
		if err != nil || n < 1 || n > maxSpecNumber {
			return nil
		}
		ranks = append(ranks, n)
	}
	return ranks
}

// templates returns the manifold of each term among tensors of size dims.
func (s Spec) templates(dims []int) ([]template, error) {
	terms, err := s.parse()
	templates := make([]template, len(terms))
	for r := 0; r < len(terms) && err == nil; r++ {
		if templates[r], err = terms[r].template(dims); err != nil {
			err = inTerm(r, err)
		}
	}
	return templates, err
}

func (t specTerm) template(dims []int) (template, error) {
	switch {
	case t.kind == "cp":
		return template{manifold.TuckerShape(slices.Repeat([]int{1}, len(dims))), asRank1, true}, nil
	case t.kind == "tt":
		return t.train(dims)
	case len(t.ranks) != len(dims):
		return template{}, badShape(manifold.NoMode, fmt.Sprintf("this %s term has %d modes, but the tensor has %d", t.kind, len(t.ranks), len(dims)))
	}
	for d, l := range t.ranks {
		if l > dims[d] {
			return template{}, badShape(d, fmt.Sprintf("the rank %d is above the size %d", l, dims[d]))
		}
		if others := scratch.Size(t.ranks) / float64(l); float64(l) > others {
			return template{}, manifold.NewFault(d, ErrRank, fmt.Sprintf("no tensor has a rank of %d where the others multiply to %.0f", l, others))
		}
	}
	return template{manifold.TuckerShape(t.ranks), asTucker, false}, nil
}

func (t specTerm) train(dims []int) (template, error) {
	if len(t.ranks) != len(dims)-1 {
		return template{}, badShape(manifold.NoMode, fmt.Sprintf("a train of %d modes needs %d bond ranks, not %d", len(dims), len(dims)-1, len(t.ranks)))
	}
	bonds := slices.Concat([]int{1}, t.ranks, []int{1})
	for d, n := range dims {
		if low, high := min(bonds[d], bonds[d+1]), max(bonds[d], bonds[d+1]); high > low*min(n, high) {
			return template{}, manifold.NewFault(d, ErrRank, fmt.Sprintf("a mode of size %d cannot join bonds of ranks %d and %d", n, bonds[d], bonds[d+1]))
		}
	}
	return template{manifold.TrainShape(dims, t.ranks), asTrain, false}, nil
}
