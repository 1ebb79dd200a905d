package kernels

import "gonum.org/v1/gonum/floats"

// Kronecker overwrites dst with a⊗b, the block matrix whose block (i, j) is
// a[i,j]·b. Since a tensor's first index runs fastest, multiplying it by U₁, U₂
// and U₃ multiplies its Data by U₃⊗U₂⊗U₁. Each entry of dst is written once.
func Kronecker(dst, a, b Matrix) {
	if dst.Rows != a.Rows*b.Rows || dst.Cols != a.Cols*b.Cols {
		panic(badShape)
	}
	for j := range a.Cols {
		for k := range b.Cols {
			kroneckerVec(dst.Col(j*b.Cols+k), a.Col(j), b.Col(k))
		}
	}
}

// KhatriRao overwrites dst with a⊙b, whose column j is the Kronecker product of
// column j of a and column j of b. Each entry of dst is written once.
func KhatriRao(dst, a, b Matrix) {
	if a.Cols != b.Cols || dst.Cols != a.Cols || dst.Rows != a.Rows*b.Rows {
		panic(badShape)
	}
	for j := range a.Cols {
		kroneckerVec(dst.Col(j), a.Col(j), b.Col(j))
	}
}

func kroneckerVec(dst, a, b []float64) {
	for i, v := range a {
		floats.ScaleTo(dst[i*len(b):][:len(b)], v, b)
	}
}
