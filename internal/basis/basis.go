// Package basis evaluates fixed families of functions: wavelets and Fourier waves.
package basis

// A Basis is numbered functions of a few coordinates. It is safe for concurrent use.
type Basis interface {
	Len() int
	// First returns the first function that could share a point with function m.
	First(m int) int
	// Cell names a region in which [Basis.At] lists the same functions.
	Cell(x []float64) [MaxDim]int
	// At returns the functions that may be nonzero at x, in rising order, and their
	// values. It reuses the slices.
	At(x []float64, ids []int32, values []float64) ([]int32, []float64)
	// Describe returns columns with a row for each function, which say what it is.
	Describe() [][]float64
}

// MaxDim is the most coordinates.
const MaxDim = 3
