package simd

// The Symmetric routines work on one small symmetric matrix, stored in full, row after row.
// Its rows, and the vectors that go with it, are padded with zeros to whole groups. The matrix
// has no rows for the padding.

func fitsSymmetric(a, row []float64) {
	if len(row)%Lanes != 0 || len(a) > len(row)*len(row) || len(a) > 0 && uint32(len(a))%uint32(len(row)) != 0 {
		panic("simd: the matrix does not match its vectors")
	}
}

// SymmetricProduct sets dst = A·x. It must not be x.
func SymmetricProduct(dst, a, x []float64) {
	fitsSymmetric(a, dst)
	active.symmetricProduct(dst, a, x[:len(dst)])
}

// SymmetricDots sets dst to the diagonal of A·B.
func SymmetricDots(dst, a, b []float64) {
	fitsSymmetric(a, dst)
	active.symmetricDots(dst, a, b[:len(a)])
}

// SymmetricUpdate sets the matrix dst = diag(scale)·A·diag(scale) + x·yᵀ + y·xᵀ.
func SymmetricUpdate(dst, a, scale, x, y []float64) {
	fitsSymmetric(a, scale)
	active.symmetricUpdate(dst[:len(a)], a, scale, x[:len(scale)], y[:len(scale)])
}

func symmetricProductGo(dst, a, x []float64) {
	clear(dst)
	for i := 0; i*len(dst) < len(a); i++ {
		addScaledGo(dst, a[i*len(dst):], x[i])
	}
}

func symmetricDotsGo(dst, a, b []float64) {
	clear(dst)
	for i := 0; i < len(a); i += len(dst) {
		addMulGo(dst, a[i:], b[i:])
	}
}

func symmetricUpdateGo(dst, a, scale, x, y []float64) {
	width := len(scale)
	for i := 0; i*width < len(a); i++ {
		out, row := dst[i*width:][:width], a[i*width:][:width]
		for j, s := range scale {
			out[j] = scale[i]*s*row[j] + x[i]*y[j] + y[i]*x[j]
		}
	}
}
