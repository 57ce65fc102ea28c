package linalg

import (
	"context"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

// TransposedTimes returns Mᵀv.
func TransposedTimes(ctx context.Context, threads parallel.Threads, m *Matrix, v []float64) ([]float64, error) {
	x, product := m.padded(v), make([]float64, tileCount(m.cols)*Side)
	err := threads.For(ctx, tileCount(m.cols), func(_, column int) {
		m.addColumnDots(product[column*Side:][:Side], column, x)
	})
	return product[:m.cols], err
}

// SymmetricTimes returns Mv, for the lower half of a symmetric M whose diagonal tiles are whole.
func SymmetricTimes(ctx context.Context, threads parallel.Threads, m *Matrix, v []float64) ([]float64, error) {
	x, product := m.padded(v), make([]float64, len(m.strips)*Side)
	err := threads.For(ctx, len(m.strips), func(_, s int) {
		own := product[s*Side:][:Side]
		for j := range s * Side {
			simd.AddScaled(own, m.Column(s*Side, j), x[j])
		}
		m.addColumnDots(own, s, x)
	})
	return product[:m.rows], err
}

// addColumnDots adds the product of x with each column in a column of tiles.
func (m *Matrix) addColumnDots(dst []float64, column int, x []float64) {
	for s, strip := range m.strips {
		if column < strip.from || column >= strip.to {
			continue
		}
		tile := strip.tile(column)
		for k := range dst {
			dst[k] += simd.Dot(tile[k*Side:][:Side], x[s*Side:][:Side])
		}
	}
}

// padded returns a copy of v that fills the matrix's strips.
func (m *Matrix) padded(v []float64) []float64 {
	x := make([]float64, len(m.strips)*Side)
	copy(x, v)
	return x
}
