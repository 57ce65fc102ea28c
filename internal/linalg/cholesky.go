package linalg

import (
	"context"
	"errors"
	"math"

	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

// ErrSingular reports a matrix that is not positive definite to working
// precision.
var ErrSingular = errors.New("the covariance matrix is numerically singular")

// MinPivot is the least share of a diagonal element that may survive
// elimination. What is left below that is mostly rounding error.
const MinPivot = 1e-12

// Cholesky replaces the symmetric matrix a by its lower-triangular factor L.
func Cholesky(ctx context.Context, threads parallel.Threads, a *Matrix) error {
	diagonal := make([]float64, len(a.strips)*Side)
	for i := range diagonal {
		if i >= a.rows {
			a.Set(i, i, 1)
		}
		diagonal[i] = a.At(i, i)
	}
	// One block of columns at a time. The rows below the diagonal block do the
	// bulk of their work while it is being factorised.
	for from := 0; from < len(a.strips); from += block {
		cols, factored, ok := blockAt(from, a), make(chan struct{}), false
		err := threads.Blocks(ctx, len(a.strips)-from, block, func(_, first, last int) {
			rows := span{from + first, from + last}
			if rows == cols {
				defer close(factored)
			}
			addProduct(a, a, a, rows, cols, span{0, from}, -1)
			if rows == cols {
				ok = factorBlock(a, cols, diagonal)
			} else if <-factored; ok {
				solveBlock(a, a, rows, cols)
			}
		})
		if err != nil {
			return err
		}
		if !ok {
			return ErrSingular
		}
	}
	return nil
}

func factorBlock(a *Matrix, b span, diagonal []float64) bool {
	for i := b.from; i < b.to; i++ {
		s := a.strips[i]
		solveBlock(a, a, span{i, i + 1}, span{b.from, i})
		addTile(s.tile(i), s, s, span{b.from, i}, -1)
		if !factorTile(s.tile(i), diagonal[i*Side:]) {
			return false
		}
	}
	return true
}

func factorTile(t, diagonal []float64) bool {
	for j := range Side {
		column := t[j*Side:][:Side]
		for k := range j {
			simd.AddScaled(column, t[k*Side:][:Side], -t[k*Side+j])
		}
		if !(column[j] > MinPivot*diagonal[j]) || column[j] <= 0 {
			return false
		}
		simd.Affine(column, column, 1/math.Sqrt(column[j]), 0)
		clear(column[:j])
	}
	return true
}

// solveBlock finishes a block of X·L⁻ᵀ from which earlier columns have been
// eliminated.
func solveBlock(x, l *Matrix, rows, cols span) {
	for _, s := range x.strips[rows.from:rows.to] {
		stored := cols.meet(s.span)
		for j := stored.from; j < stored.to; j++ {
			addTile(s.tile(j), s, l.strips[j], span{cols.from, j}, -1)
			simd.TileSolve(s.tile(j), l.strips[j].tile(j))
		}
	}
}

// Solve replaces x by X·L⁻ᵀ (TRSM): each row v becomes L⁻¹v.
func Solve(ctx context.Context, threads parallel.Threads, x, l *Matrix) error {
	if x.cols != l.rows {
		panic("linalg: shapes do not match")
	}
	return threads.Blocks(ctx, len(x.strips), block, func(_, first, last int) {
		for from := x.strips[first].from; from < len(l.strips); from += block {
			rows, cols := span{first, last}, blockAt(from, l)
			addProduct(x, x, l, rows, cols, span{0, from}, -1)
			solveBlock(x, l, rows, cols)
		}
	})
}

// SolveTransposed returns L⁻ᵀv.
func SolveTransposed(l *Matrix, v []float64) []float64 {
	x := l.padded(v)
	for from := len(x) - Side; from >= 0; from -= Side {
		for j := min(from+Side, l.rows) - 1; j >= from; j-- {
			for i := j + 1; i < from+Side; i++ {
				x[j] -= l.At(i, j) * x[i]
			}
			x[j] /= l.At(j, j)
		}
		for j := l.strips[from/Side].from * Side; j < from; j++ {
			x[j] -= simd.Dot(l.Column(from, j), x[from:from+Side])
		}
	}
	return x[:l.rows]
}

// InvertFactor sets the upper-triangular u, which must hold zeros, to L⁻ᵀ.
func InvertFactor(ctx context.Context, threads parallel.Threads, u, l *Matrix) error {
	for i := range u.rows {
		u.Set(i, i, 1)
	}
	return Solve(ctx, threads, u, l)
}

// Invert replaces the factor l by the lower half of (L·Lᵀ)⁻¹, and sets the
// upper-triangular u to L⁻ᵀ.
func Invert(ctx context.Context, threads parallel.Threads, l, u *Matrix) error {
	if err := zero(ctx, threads, u); err != nil {
		return err
	}
	if err := InvertFactor(ctx, threads, u, l); err != nil {
		return err
	}
	if err := zero(ctx, threads, l); err != nil {
		return err
	}
	return AddProduct(ctx, threads, l, u, u, 1)
}

func zero(ctx context.Context, threads parallel.Threads, m *Matrix) error {
	return threads.Blocks(ctx, len(m.data), 1<<16, func(_, from, to int) { clear(m.data[from:to]) })
}

// Border returns the factor that has l at its top, and then the rows of below and corner
// side by side.
func Border(l, below, corner *Matrix) *Matrix {
	n, out := l.rows, NewLower(l.rows+corner.rows)
	copy(out.data, l.data)
	for i := range corner.rows {
		for j := range n {
			out.Set(n+i, j, below.At(i, j))
		}
		for j := range i + 1 {
			out.Set(n+i, n+j, corner.At(i, j))
		}
	}
	for i := out.rows; i%Side != 0; i++ {
		out.Set(i, i, 1)
	}
	return out
}

// LogDet returns the logarithm of the determinant of L·Lᵀ.
func LogDet(l *Matrix) float64 {
	sum := 0.0
	for i := range l.rows {
		sum += math.Log(l.At(i, i))
	}
	return 2 * sum
}
