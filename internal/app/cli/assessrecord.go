package cli

import (
	"slices"

	"github.com/go-sbtd/terracini/kernels"
	"github.com/go-sbtd/terracini/sbtd"
	"github.com/go-sbtd/terracini/sbtd/tensorio"
)

type assessRecord struct {
	File          string         `json:"file"`
	Model         string         `json:"model"`
	Status        sbtd.Status    `json:"status"`
	RelError      nullable       `json:"rel_error"`
	Entries       int            `json:"entries"`
	DOF           int            `json:"dof"`
	Held          int            `json:"held"`
	NoiseSD       nullable       `json:"noise_sd"`
	Kappa         nullable       `json:"kappa"`
	KappaObserved nullable       `json:"kappa_observed"`
	KappaFit      nullable       `json:"kappa_fit"`
	NewtonStep    nullable       `json:"newton_step"`
	TermSize      []nullable     `json:"term_size"`
	TermSE        []nullable     `json:"term_se"`
	FactorSE      [][][]nullable `json:"factor_se"`
	SEAccuracy    float64        `json:"se_accuracy"`
	Samples       *int           `json:"samples"`
	JackknifeSE   [][][]nullable `json:"jackknife_se"`
	Influence     []nullable     `json:"influence"`
	Dropped       [][]int        `json:"dropped"`
	Starved       [][]int        `json:"starved"`
	Withheld      string         `json:"withheld"`
	Plot          string         `json:"plot,omitempty"`
	Dims          []int          `json:"dims"`
	Backend       string         `json:"backend"`
	Seconds       float64        `json:"seconds"`

	found        sbtd.Assessment
	model        *sbtd.Model
	refit        refitCommand
	axes         []tensorio.Axis
	modelReading string
	weighted     bool
}

func newAssessRecord(a sbtd.Assessment, m *sbtd.Model, options *sbtd.AssessOptions) assessRecord {
	dims := m.Dims()
	r := assessRecord{
		Status: a.Status, RelError: nullable(a.RelError), Entries: a.Entries, DOF: a.DOF, Held: a.Held, NoiseSD: nullable(a.NoiseSD),
		Kappa: nullable(a.Kappa), KappaObserved: nullable(a.KappaObserved), KappaFit: nullable(a.KappaFit), NewtonStep: nullable(a.NewtonStep),
		TermSize: nullables(a.TermSize), TermSE: nullables(a.TermSE), Influence: nullables(a.Influence),
		FactorSE: byRows(a.FactorSE), JackknifeSE: byRows(a.JackknifeSE),
		Dropped: forEachMode(a.Dropped, len(dims)), Starved: forEachMode(a.Starved, len(dims)),
		Withheld: a.Withheld, SEAccuracy: a.SEAccuracy, Dims: dims, found: a, model: m,
	}
	if options.Jackknife {
		r.Samples = &options.Samples
	}
	return r
}

// byRows turns each matrix into a list of rows, and an empty one into nil.
func byRows(matrices []kernels.Matrix) (lists [][][]nullable) {
	for _, m := range matrices {
		var rows [][]nullable
		for i := range m.Rows {
			row := make([]nullable, m.Cols)
			for j := range row {
				row[j] = nullable(m.At(i, j))
			}
			rows = append(rows, row)
		}
		lists = append(lists, rows)
	}
	return lists
}

// forEachMode gives every mode a list, if only an empty one.
func forEachMode(lists [][]int, order int) [][]int {
	whole := slices.Repeat([][]int{{}}, order)
	for d, list := range lists {
		whole[d] = append(whole[d], list...)
	}
	return whole
}
