//go:build cgo

package main

import (
	"maps"
	"slices"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
)

// figures is a result under the keys that sbtd.h lists. It never changes once C has it.
type figures struct {
	numbers map[string]float64
	texts   map[string]string
	lists   map[string][]float64
	// byMode has an array for each entry of the list "dims", or none at all.
	byMode map[string][]kernels.Matrix
	model  *sbtd.Model
	fits   map[int]*figures
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func reals(integers []int) []float64 {
	converted := make([]float64, len(integers))
	for i, n := range integers {
		converted[i] = float64(n)
	}
	return converted
}

func column(values []float64) kernels.Matrix {
	return kernels.Matrix{Rows: len(values), Cols: 1, Stride: len(values), Data: values}
}

func columns(lists [][]int) (arrays []kernels.Matrix) {
	for _, l := range lists {
		arrays = append(arrays, column(reals(l)))
	}
	return arrays
}

func modelFigures(m *sbtd.Model, terms []sbtd.Term) *figures {
	var (
		weights []float64
		factors []kernels.Matrix
	)
	if !slices.ContainsFunc(terms, func(t sbtd.Term) bool { _, isRank1 := t.(sbtd.Rank1); return !isRank1 }) {
		for _, n := range m.Dims() {
			factors = append(factors, kernels.NewMatrix(n, len(terms)))
		}
		for r, term := range terms {
			weights = append(weights, term.(sbtd.Rank1).Weight)
			for d, v := range term.(sbtd.Rank1).Vectors {
				copy(factors[d].Col(r), v)
			}
		}
	}
	return &figures{
		numbers: map[string]float64{"terms": float64(m.Len()), "dimension": float64(m.Dimension())},
		lists:   map[string][]float64{"dims": reals(m.Dims()), "weights": weights},
		byMode:  map[string][]kernels.Matrix{"factors": factors},
	}
}

func termFigures(dims []int, term sbtd.Term) *figures {
	var (
		kind           = "tree"
		weights, core  []float64
		ranks          []int
		factors, cores []kernels.Matrix
	)
	switch t := term.(type) {
	case sbtd.Rank1:
		kind, weights, ranks = "cp", []float64{t.Weight}, slices.Repeat([]int{1}, len(dims))
		for _, v := range t.Vectors {
			factors = append(factors, column(v))
		}
	case sbtd.Tucker:
		kind, ranks, core = "tucker", t.Core.Dims, t.Core.Data
		for _, a := range t.Factors {
			factors = append(factors, kernels.MatrixOf(a))
		}
	case sbtd.Train:
		kind, ranks = "tt", []int{1}
		for _, c := range t.Cores {
			ranks, cores = append(ranks, c.Dims[2]), append(cores, column(c.Data))
		}
	}
	return &figures{
		texts:  map[string]string{"kind": kind},
		lists:  map[string][]float64{"dims": reals(dims), "weights": weights, "ranks": reals(ranks), "core": core},
		byMode: map[string][]kernels.Matrix{"factors": factors, "cores": cores},
	}
}

func conditionFigures(dims []int, res sbtd.Result) *figures {
	var kappas, shares []float64
	for _, term := range res.Terms {
		kappas, shares = append(kappas, term.Kappa), append(shares, term.Share)
	}
	return &figures{
		numbers: map[string]float64{"kappa": res.Kappa, "sigma_min": res.SigmaMin},
		texts:   map[string]string{"method": res.Method.String(), "backend": res.Backend},
		lists: map[string][]float64{
			"dims": reals(dims), "compressed_dims": reals(res.CompressedDims), "term_kappa": kappas, "term_share": shares,
		},
	}
}

func assessmentFigures(dims []int, a sbtd.Assessment, backend string) *figures {
	return &figures{
		numbers: map[string]float64{
			"rel_error": a.RelError, "entries": float64(a.Entries), "dof": float64(a.DOF), "held": float64(a.Held), "noise_sd": a.NoiseSD,
			"kappa": a.Kappa, "kappa_observed": a.KappaObserved, "kappa_fit": a.KappaFit, "newton_step": a.NewtonStep, "se_accuracy": a.SEAccuracy,
		},
		texts: map[string]string{"status": string(a.Status), "withheld": a.Withheld, "backend": backend},
		lists: map[string][]float64{"dims": reals(dims), "term_size": a.TermSize, "term_se": a.TermSE, "influence": a.Influence},
		byMode: map[string][]kernels.Matrix{
			"factor_se": a.FactorSE, "jackknife_se": a.JackknifeSE, "dropped": columns(a.Dropped), "starved": columns(a.Starved),
		},
	}
}

// fitFigures takes Kappa, KappaObserved and Withheld from a.
func fitFigures(res sbtd.FitResult, starts int, a sbtd.Assessment, backend string) *figures {
	return &figures{
		numbers: map[string]float64{
			"rel_error": res.RelError, "kappa": a.Kappa, "kappa_observed": a.KappaObserved, "converged": truth(res.Stop == sbtd.Converged),
			"iterations": float64(res.Iterations), "start": float64(res.Start), "starts": float64(starts), "reached": float64(res.Reached),
			"entries": float64(res.Entries), "missing": float64(res.Missing),
		},
		texts: map[string]string{"stop": string(res.Stop), "withheld": a.Withheld, "backend": backend},
		lists: map[string][]float64{"dims": reals(res.Model.Dims()), "diverging": reals(res.Diverging), "negligible": reals(res.Negligible)},
		model: res.Model,
	}
}

func rankFigures(dims, ranks []int, res sbtd.RankResult, backend string) *figures {
	fits := map[int]*figures{}
	for _, fit := range res.Fits {
		a := fit.Assessment
		f := fitFigures(fit.FitResult, fit.Starts, a, backend)
		maps.Copy(f.numbers, map[string]float64{
			"rank": float64(fit.Rank), "supported": truth(fit.Supported), "kappa_fit": a.KappaFit, "core_consistency": fit.CoreConsistency,
		})
		maps.Copy(f.lists, map[string][]float64{"term_size": a.TermSize, "term_se": a.TermSE, "term_jackknife": fit.TermJackknife})
		f.texts["status"], fits[fit.Rank] = string(a.Status), f
	}
	rising := reals(slices.Compact(slices.Sorted(slices.Values(ranks))))
	return &figures{
		numbers: map[string]float64{"supported_rank": float64(res.SupportedRank)},
		texts:   map[string]string{"backend": backend},
		lists:   map[string][]float64{"dims": reals(dims), "ranks": rising[:len(fits)], "unfinished": rising[len(fits):]},
		fits:    fits,
	}
}
