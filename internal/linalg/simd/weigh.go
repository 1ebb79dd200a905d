package simd

// Weighing turns the entries m of a model into weighted residuals v·(Data·y − m), where v is min(Weight·w, Most).
type Weighing struct {
	Data, Weight, Most float64
	// Twice multiplies by v once more.
	Twice bool
}

// Apply overwrites m with its weighted residuals, which are 0 where y is NaN or w is not positive. A nil w
// stands for v = 1. It returns the sum of their squares before any second weighing.
func (p *Weighing) Apply(m, y, w []float64) float64 { return cpu.weigh(p, m, y, w) }

func (portable) weigh(p *Weighing, m, y, w []float64) (squares float64) {
	for i, model := range m {
		if y[i] != y[i] || w != nil && !(w[i] > 0) {
			m[i] = 0
			continue
		}
		v := 1.0
		if w != nil {
			v = min(p.Weight*w[i], p.Most)
		}
		e := v * (p.Data*y[i] - model)
		squares += e * e
		if p.Twice {
			e *= v
		}
		m[i] = e
	}
	return squares
}
