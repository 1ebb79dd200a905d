package discover

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// A mask is true where an entry counts in TensorLy and the Tensor Toolbox, and where it does
// not in NumPy's masked arrays. A ~ before its name turns it round, as in NumPy and MATLAB.

// cutNegations takes the ~ signs off a path, unless they are part of a name.
func cutNegations(file value.Value, path string) (rest string, count int) {
	if fieldIndex(value.Field{Value: file}, path) >= 0 {
		return path, 0
	}
	rest = strings.TrimLeft(path, "~")
	return rest, len(path) - len(rest)
}

func isLogical(values []float64) bool {
	return !slices.ContainsFunc(values, func(x float64) bool { return x != 0 && x != 1 })
}

// negate turns the loaded mask f round so many times.
func negate(f value.Field, mask []float64, times int) error {
	if times > 0 && !isLogical(mask) {
		return value.Unfit(errors.New("~ needs an array of true and false, or of 1 and 0, and " + describe(f) + " is none"))
	}
	for i := 0; i < len(mask) && times%2 == 1; i++ {
		mask[i] = 1 - mask[i]
	}
	return nil
}

// marksHoles reports whether the mask f, given as the weights of x, more likely is true where
// an entry is missing. Its name may say so, or a placeholder in the data wherever it is true.
func marksHoles(file value.Value, x, f value.Field, data, mask []float64) bool {
	if len(mask) != len(data) || !isLogical(mask) {
		return false
	}
	var (
		count  [2]int
		latest [2]float64
		varies [2]bool
	)
	for i, m := range mask {
		if side := int(m); !math.IsNaN(data[i]) {
			varies[side] = varies[side] || count[side] > 0 && data[i] != latest[side]
			latest[side] = data[i]
			count[side]++
		}
	}
	holder, _ := holderOf(file, x)
	_, filled := holder.Field("fill_value")
	maskedArray := base(f) == "mask" && (filled || base(x) == "data" && count[1] < count[0])
	return holeNames.has(f) || varies[0] && (!varies[1] && slices.Contains(mask, 1) || maskedArray)
}

func errPolarity(f value.Field, option value.Setting) error {
	return value.Errorf("%w: %s looks like a mask that is true where an entry is missing, and a weight of 1 keeps an entry; "+
		"pass %v to leave out the entries where it is true, or %v to keep just those",
		value.ErrAmbiguous, f.Name, option.Is("~"+f.Name), option.Is("~~"+f.Name))
}

// errMask explains several tensors of one shape, of which one may be a mask or weights.
func errMask(found []value.Field) error {
	if slices.ContainsFunc(found, func(f value.Field) bool { return !slices.Equal(f.Dims, found[0].Dims) }) {
		return nil
	}
	several, masks := errSeveral(found, "data tensor"), filter(found, maskNames.has)
	if len(masks) != 1 {
		return value.Errorf("%w; if one holds weights or a mask, in which 0 or false leaves an entry out, name it with %v", several, value.WeightsVar)
	}
	name := masks[0].Name
	if holeNames.has(masks[0]) {
		return value.Errorf("%w; if %s is true where an entry is to be left out, pass %v", several, name, value.WeightsVar.Is("~"+name))
	}
	return value.Errorf("%w; if %s holds weights or a mask, in which 0 or false leaves an entry out, name it with %v, or with %v if true does, as in a masked array",
		several, name, value.WeightsVar.Is(name), value.WeightsVar.Is("~"+name))
}
