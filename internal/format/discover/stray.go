package discover

import (
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// fewestModes is the order from which loose matrices pass for a model without being named.
const fewestModes = 3

// looseSet returns the set of variables that stand among others in a record. It is open if
// something says that one of them is no factor.
func looseSet(members, record []value.Field) factorSet {
	set := factorSet{fields: members}
	if slices.ContainsFunc(members, func(f value.Field) bool { return !f.Filled() || f.Order() > 2 }) {
		return set
	}
	factors := withoutStrays(members, record)
	if len(factors) == len(members) {
		return set
	}
	strays := filter(members, func(f value.Field) bool { return !contains(factors, f) })
	if len(strays) == 1 && isUnfoldedCore(strays[0], factors) && coreNames.has(strays[0]) {
		return factorSet{fields: factors} // which remainders.check refuses
	}
	hint := ""
	if slices.ContainsFunc(strays, isSquare) {
		hint = "; weights go in a vector of that name"
	}
	set.open = value.Errorf("%w: the file does not say whether %s beside %s is a factor; list the factors, as in %v or %v%s",
		value.ErrAmbiguous, describeAll(strays), describeAll(factors), value.Var.Is(paths(factors...)), value.Var.Is(paths(members...)), hint)
	return set
}

// withoutStrays returns the first smaller set of factors that something marks, or else all members.
func withoutStrays(members, record []value.Field) []value.Field {
	if len(members) <= fewestModes || len(members) > value.MaxOrder {
		return members
	}
	readings := [][]value.Field{filter(members, func(f value.Field) bool { return !isDiagonal(f) })}
	for _, x := range filter(record, isDense) {
		if modes := modesOf(x, members); len(modes) == len(members) {
			return members
		} else if len(modes) == x.Order() {
			readings = append(readings, modes)
		}
	}
	if kin := family(members); len(kin) < len(members) {
		readings = append(readings, kin, filter(members, func(f value.Field) bool {
			return !strayNames.has(f) && !weightNames.has(f) && !isSquare(f)
		}))
	}
	for _, factors := range readings {
		if len(factors) >= fewestModes && len(factors) < len(members) {
			return factors
		}
	}
	return members
}

// modesOf returns a matrix for each mode of x that has one with as many rows.
func modesOf(x value.Field, matrices []value.Field) (modes []value.Field) {
	for _, n := range x.Dims[:x.Order()] {
		if i := slices.IndexFunc(matrices, func(f value.Field) bool { return f.Order() > 0 && f.Dims[0] == n && !contains(modes, f) }); i >= 0 {
			modes = append(modes, matrices[i])
		}
	}
	return modes
}

// family returns the most fields whose names belong together: those that differ in one
// character that counts up, as A, B, C and U1, U2, U3 and A_hat, B_hat, C_hat do, or that
// share a word, as em_load and ex_load do.
func family(fields []value.Field) (largest []value.Field) {
	keep := func(kin []value.Field) {
		if len(kin) > len(largest) {
			largest = kin
		}
	}
	byBase := map[string]value.Field{}
	for _, f := range fields {
		byBase[base(f)] = f
	}
	for _, first := range fields {
		name := base(first)
		for at := range len(name) {
			var run []value.Field
			for next := []byte(name); byBase[string(next)].Name != "" && len(run) < len(fields); next[at]++ {
				run = append(run, byBase[string(next)])
			}
			keep(run)
		}
		for word := range strings.SplitSeq(name, "_") {
			keep(filter(fields, func(f value.Field) bool { return slices.Contains(strings.Split(base(f), "_"), word) }))
		}
	}
	return largest
}

func contains(fields []value.Field, f value.Field) bool {
	return slices.ContainsFunc(fields, func(g value.Field) bool { return g.Name == f.Name })
}

func isDense(f value.Field) bool { return f.Filled() && f.Order() > 2 && !isCore(f) }

func isSquare(f value.Field) bool { return isMatrix(f) && f.Dims[0] == f.Dims[1] }

// isDiagonal reports whether f is a square matrix with zeros off its diagonal.
func isDiagonal(f value.Field) bool {
	if !isSquare(f) {
		return false
	}
	data, err := f.Load()
	for i, x := range data {
		if x != 0 && i%(f.Dims[0]+1) != 0 {
			return false
		}
	}
	return err == nil
}

// mayBeData reports whether arrays that pass for the factors of a CPD may as well be the
// axes of a data set, and whether their names or their number say that they are data.
func mayBeData(p parts) (may, likely bool) {
	// Few models have more modes, all of one size, and few data sets have fewer samples.
	const mostEqualModes = 8
	if p.weights != nil || factorNames.hasAll(p.arrays) {
		return false, false
	}
	if slices.Max(sizes(p.arrays, 1)) == 1 {
		return true, len(filter(p.arrays, axisNames.has)) > 1
	}
	n := len(p.arrays)
	return false, oneSize(p.arrays) && (n > mostEqualModes || n > fewestModes+1 && dataNames.hasAll(p.arrays))
}
