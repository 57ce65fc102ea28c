package solver

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
)

// A Sum is a weighted sum of the function at consecutive points.
type Sum struct {
	First   int
	Weights []float64
}

// Of returns the points that the sum is over.
func (s Sum) Of(points *Points) *Points { return points.Slice(s.First, s.First+len(s.Weights)) }

// A Summer is a posterior that gives the variances of sums without their points' covariance.
type Summer interface {
	SumVariances(ctx context.Context, points *Points, sums []Sum) ([]float64, error)
}

// Times returns the kernel's matrix between some rows and columns, times a weight for each
// column. It holds one patch of the matrix at a time.
func (d *Dense) Times(ctx context.Context, params []float64, rows, cols *Points, weights []float64) ([]float64, error) {
	product := make([]float64, rows.Len()+side)
	for left := 0; left < cols.Len(); left += patch {
		b := Block{params, rows, cols.Slice(left, min(left+patch, cols.Len()))}
		err := d.patches(ctx, b, func(w *denseWorker, _, top, _ int) { // each has rows of its own
			w.tiles(b, top, 0, func(i, j, _, count int) {
				tile := w.Cell(d.problem.Cov).Value
				for k := range count {
					simd.AddScaled(product[i:][:side], tile[k*side:][:side], weights[left+j+k])
				}
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return product[:rows.Len()], nil
}

// Quadratic returns wᵀKw: the variance of a weighted sum before any data. The pairs of a patch
// with earlier points stand for their mirror images too.
func (d *Dense) Quadratic(ctx context.Context, params []float64, points *Points, weights []float64) (sum float64, err error) {
	for from := 0; from < points.Len(); from += patch {
		to := min(from+patch, points.Len())
		product, err := d.Times(ctx, params, points.Slice(0, to), points.Slice(from, to), weights[from:to])
		if err != nil {
			return 0, err
		}
		sum += 2*floats.Dot(product[:from], weights[:from]) + floats.Dot(product[from:], weights[from:to])
	}
	return sum, nil
}

// SumVariance returns what a weighted sum inherits from not knowing the mean's coefficients.
// kriged is what the kernel alone predicts of that sum of each basis function.
func (t Trend) SumVariance(points *Points, weights, kriged []float64) float64 {
	u := make([]float64, len(points.Basis))
	for j, h := range points.Basis {
		u[j] = floats.Dot(h, weights) - kriged[j]
	}
	return t.Variance(u)
}

// Whiten returns L⁻¹·v.
func Whiten(ctx context.Context, threads parallel.Threads, l *linalg.Matrix, v []float64) ([]float64, error) {
	row := linalg.NewDense(1, len(v))
	row.SetRow(0, v)
	err := linalg.Solve(ctx, threads, row, l)
	return row.Row(0), err
}
