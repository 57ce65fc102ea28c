package linalg

import "context"

// A Factor is the Cholesky factor L of a matrix that is small enough to need neither threads nor
// a way to stop. Nothing but the end of a context can make the routines that it calls fail.
type Factor struct{ l *Matrix }

// NewFactor factorises the symmetric matrix with the given lower half. It returns nil unless
// that is positive definite.
func NewFactor(n int, at func(i, j int) float64) *Factor {
	l := NewLower(n)
	for i := range n {
		for j := range i + 1 {
			l.Set(i, j, at(i, j))
		}
	}
	if Cholesky(context.Background(), 1, l) != nil {
		return nil
	}
	return &Factor{l}
}

// LogDet returns the logarithm of the matrix's determinant.
func (f *Factor) LogDet() float64 { return LogDet(f.l) }

// Solve returns the matrix's inverse times b.
func (f *Factor) Solve(b []float64) []float64 {
	row := FromRows([][]float64{b})
	_ = Solve(context.Background(), 1, row, f.l)
	return f.Colour(row.Row(0))
}

// Colour returns L⁻ᵀ·z. If z is white noise, its covariance is the matrix's inverse.
func (f *Factor) Colour(z []float64) []float64 { return SolveTransposed(f.l, z)[:len(z)] }

// Variances returns the diagonal of the matrix's inverse.
func (f *Factor) Variances() []float64 {
	n, _ := f.l.Dims()
	u, diagonal := NewUpper(n), make([]float64, n)
	_ = InvertFactor(context.Background(), 1, u, f.l)
	u.RowSquares(diagonal)
	return diagonal
}
