package simd

// machine runs the innermost loops on the instruction set in use.
type machine struct{ portable }

type instructionSet uint8

// Each instruction set implies those before it. The assembly knows these values.
const (
	plainGo instructionSet = iota
	avx2
	avx512
)

var (
	cpu machine
	isa = cpu.detect()
)

// geometry is how an instruction set cuts up a matrix product.
type geometry struct {
	name string
	// lanes is the number of entries in a vector.
	lanes int
	// rows×cols is the largest tile, whose sums fill the vector registers.
	rows, cols int
	// band rows of A, panelDepth deep, fit the L2 cache of such a processor.
	band int
}

var geometries = [...]geometry{
	plainGo: {name: "portable", lanes: 1, rows: 4, cols: 4, band: 96},
	avx2:    {name: "avx2", lanes: 4, rows: 8, cols: 6, band: 96},
	avx512:  {name: "avx512", lanes: 8, rows: 24, cols: 8, band: 192},
}

// Kernel names the instruction set in use: "avx512", "avx2" or "portable".
func Kernel() string { return geometries[isa].name }

// Lanes is the number of entries in a vector of that instruction set.
func Lanes() int { return geometries[isa].lanes }

// Vectorized reports whether assembly is in use.
func Vectorized() bool { return isa != plainGo }

// tile describes C = alpha·A·B + beta·C for one block of C that fits the
// registers. Entry (i, p) of A is a[i+p*lda], (p, j) of B is b[p*bRow+j*bCol],
// and (i, j) of C is c[i+j*ldc]. The assembly checks no bounds, and needs
// rows, cols and depth to be positive.
type tile struct {
	a, b, c              []float64
	lda, bRow, bCol, ldc int
	rows, cols, depth    int
	alpha, beta          float64
}
