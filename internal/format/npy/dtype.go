package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sbtd/terracini/internal/format/value"
)

// dtype is a type of entry that can be read.
type dtype struct {
	// kind is NumPy's letter: b, i, u, f, S or U.
	kind      byte
	size      int
	bigEndian bool
}

// parseDtype parses a type string such as <f8. Its error says why the array holds no real numbers that can be read.
func parseDtype(descr string) (dtype, error) {
	if strings.HasPrefix(descr, "[") || strings.HasPrefix(descr, "(") {
		if strings.Contains(descr, "'|O") {
			return dtype{}, value.ErrPickled
		}
		return dtype{}, errors.New("it is a structured array, with named fields; save each field as a plain array")
	}
	code := descr
	if code != "" && strings.Contains("<>|=", code[:1]) {
		code = code[1:]
	}
	t := dtype{bigEndian: strings.HasPrefix(descr, ">")}
	if code != "" {
		t.kind = code[0]
		if size, err := strconv.ParseUint(code[1:], 10, 29); err == nil { // four times it fits an int32
			t.size = int(size)
		} else if t.isText() {
			t.kind = 0
		}
	}
	switch {
	case t.kind == 'U':
		t.size *= 4
		return t, nil
	case t.kind == 'S', slices.Contains(numericTypes, code):
		return t, nil
	case t.kind == 'c':
		return dtype{}, value.ErrComplex
	case t.kind == 'O':
		return dtype{}, value.ErrPickled
	case t.kind == 'M', t.kind == 'm':
		return dtype{}, errors.New("it holds dates or durations (datetime64, timedelta64), not numbers")
	case code == "f12", code == "f16":
		return dtype{}, errors.New("it holds longdouble numbers, whose layout depends on the machine that wrote them; " +
			"save a.astype(np.float64)")
	}
	return dtype{}, fmt.Errorf(`its entries have the type "%s", which is none of NumPy's real types; save a.astype(np.float64)`,
		value.Name(descr))
}

var numericTypes = []string{"f8", "f4", "f2", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1", "b1"}

func (t dtype) isText() bool { return t.kind == 'U' || t.kind == 'S' }

// text decodes one string, which NumPy pads with zeros.
func (t dtype) text(raw []byte) string {
	if t.kind == 'S' {
		return strings.TrimRight(string(raw), "\x00")
	}
	var s strings.Builder
	unit := dtype{size: 4, bigEndian: t.bigEndian}
	for ; len(raw) > 0; raw = raw[unit.size:] {
		s.WriteRune(rune(unit.word(raw)))
	}
	return strings.TrimRight(s.String(), "\x00")
}

// word returns the bits of the first entry of raw.
func (t dtype) word(raw []byte) (w uint64) {
	switch t.size {
	case 8:
		w = binary.LittleEndian.Uint64(raw)
	case 4:
		w = uint64(binary.LittleEndian.Uint32(raw))
	case 2:
		w = uint64(binary.LittleEndian.Uint16(raw))
	default:
		w = uint64(raw[0])
	}
	if t.bigEndian {
		return bits.ReverseBytes64(w) >> (64 - 8*t.size)
	}
	return w
}

// native reports whether the entries are this machine's float64, as in nearly every file.
func (t dtype) native() bool {
	return t == dtype{kind: 'f', size: 8, bigEndian: binary.NativeEndian.Uint16([]byte{0, 1}) == 1}
}

// convert fills dst from raw. Integers round to the nearest float64, ties to even, as in NumPy's astype.
func (t dtype) convert(dst []float64, raw []byte) {
	if t.native() {
		copy(asBytes(dst), raw)
		return
	}
	unused := 64 - 8*t.size
	for i := range dst {
		switch w := t.word(raw[i*t.size:]); {
		case t.kind == 'i':
			dst[i] = float64(int64(w<<unused) >> unused)
		case t.kind == 'u':
			dst[i] = float64(w)
		case t.kind == 'b':
			dst[i] = float64(min(w, 1))
		case t.size == 8:
			dst[i] = math.Float64frombits(w)
		case t.size == 4:
			dst[i] = float64(math.Float32frombits(uint32(w)))
		default:
			dst[i] = half(w)
		}
	}
}

// half widens an IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
func half(w uint64) float64 {
	sign, exponent, fraction := w>>15<<63, w>>10&0x1f, w&0x3ff
	switch exponent {
	case 0:
		return math.Float64frombits(sign | math.Float64bits(float64(fraction)*0x1p-24))
	case 0x1f:
		exponent = 0x7ff
	default:
		exponent += 1023 - 15
	}
	return math.Float64frombits(sign | exponent<<52 | fraction<<42)
}
