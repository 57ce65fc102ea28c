package solver

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
)

// A Trend is the generalised least-squares fit of the mean's coefficients.
type Trend struct {
	Beta []float64 `json:"coefficients"`
	// Factor is the Cholesky factor of HᵀK⁻¹H, with the reciprocals of its diagonal.
	// A function that earlier ones span has 0 there, and so a coefficient of 0.
	Factor [][]float64 `json:"factor"`
}

// Fits reports whether a trend from a file has the shape of one with so many coefficients.
func (t Trend) Fits(coefficients int) bool {
	for i, row := range t.Factor {
		if len(row) != i+1 {
			return false
		}
	}
	return len(t.Beta) == coefficients && len(t.Factor) == coefficients
}

// NewTrend solves (HᵀK⁻¹H)·β = HᵀK⁻¹r, given the lower half of the matrix. It returns
// how much that takes off rᵀK⁻¹r.
func NewTrend(gram [][]float64, right []float64) (t Trend, explained float64) {
	for i, row := range gram {
		row = slices.Clone(row[:i+1])
		t.whiten(row[:i])
		pivot := row[i] - floats.Dot(row[:i], row[:i])
		if row[i] = 0; pivot > 1e-11*gram[i][i] {
			row[i] = 1 / math.Sqrt(pivot)
		}
		t.Factor = append(t.Factor, row)
	}
	t.Beta = slices.Clone(right)
	explained = t.Variance(t.Beta)
	for i, row := range slices.Backward(t.Factor) {
		t.Beta[i] *= row[i]
		floats.AddScaled(t.Beta[:i], -t.Beta[i], row[:i])
	}
	return t, explained
}

func (t Trend) whiten(u []float64) {
	for i := range u {
		u[i] = (u[i] - floats.Dot(t.Factor[i][:i], u[:i])) * t.Factor[i][i]
	}
}

// Variance returns the variance of u·β. It overwrites u with a vector whose dot
// products with others of its kind are their covariances.
func (t Trend) Variance(u []float64) float64 {
	t.whiten(u)
	return floats.Dot(u, u)
}

// AddDoubt adds to the lower half of a covariance what comes of not knowing the
// coefficients. Row i of kriged is what the kernel alone predicts of each basis function
// at point i.
func (t Trend) AddDoubt(ctx context.Context, threads parallel.Threads, covariance, kriged *linalg.Matrix, points *Points) error {
	if len(t.Beta) == 0 {
		return nil
	}
	doubt, u := linalg.NewDense(points.Len(), len(t.Beta)), make([]float64, len(t.Beta))
	for i := range points.Len() {
		for j, h := range points.Basis {
			u[j] = h[i] - kriged.At(i, j)
		}
		t.whiten(u)
		doubt.SetRow(i, u)
	}
	return linalg.AddProduct(ctx, threads, covariance, doubt, doubt, 1)
}

// Precision returns that of coefficient i, given the later ones.
func (t Trend) Precision(i int) float64 {
	if root := t.Factor[i][i]; root > 0 {
		return 1 / (root * root)
	}
	return 0
}

// Gram returns the lower half of the rows' dot products.
func Gram(rows [][]float64) [][]float64 {
	gram := make([][]float64, len(rows))
	for i, a := range rows {
		for _, b := range rows[:i+1] {
			gram[i] = append(gram[i], floats.Dot(a, b))
		}
	}
	return gram
}
