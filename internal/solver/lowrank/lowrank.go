// Package lowrank has the solvers that stand M functions in for the kernel: those of a
// fixed basis, or those of inducing points.
//
// Both write the kernel as Q = V·Vᵀ plus a remainder, and with the noise Σ work on the
// M×M matrix A = I + VᵀΣ⁻¹V. Their objective is Titsias's collapsed bound: the NLML of
// Q + Σ, plus half the sum of the remainder's variance over the noise's.
package lowrank

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/solver"
)

// sums are all that the bound needs of the data. R stands for the mean's basis functions
// and then the residual about a rough trend.
type sums struct {
	a           *linalg.Matrix // VᵀΣ⁻¹V
	cross       *linalg.Matrix // RᵀΣ⁻¹V
	gram        [][]float64    // RᵀΣ⁻¹R
	rough       []float64      // the rough trend's coefficients
	rows, noise float64        // n, and log |Σ|
	slack       float64
}

// A solution is the posterior of the weights of V, which have the prior N(0, I).
type solution struct {
	value   solver.Value
	weights *linalg.Matrix // rows A⁻¹VᵀΣ⁻¹R, the last with the trend taken out
	a       *linalg.Matrix // A's factor, and after invert A⁻¹
}

func (s *sums) solve(ctx context.Context, threads parallel.Threads) (*solution, error) {
	k, m := s.cross.Dims()
	k--
	for i := range m {
		s.a.Set(i, i, s.a.At(i, i)+1)
	}
	if err := linalg.Cholesky(ctx, threads, s.a); err != nil {
		return nil, err
	}
	if err := linalg.Solve(ctx, threads, s.cross, s.a); err != nil {
		return nil, err
	}
	rows := s.cross.Rows()
	gram := solver.Gram(rows)
	for j := range gram {
		floats.SubTo(gram[j], s.gram[j], gram[j])
	}
	trend, explained := solver.NewTrend(gram[:k], gram[k][:k])
	for j, beta := range trend.Beta {
		floats.AddScaled(rows[k], -beta, rows[j])
	}
	floats.Add(trend.Beta, s.rough)
	value := solver.NewValue(s.rows, s.noise+linalg.LogDet(s.a), gram[k][k]-explained, trend)
	// With next to no noise, the quadratic is lost in the rounding of a difference.
	if value.NLML, value.Slack = value.NLML+s.slack, s.slack; math.IsNaN(value.NLML-value.NLML) || s.gram[k][k] > 1e11*max(value.Quadratic, 1) {
		return nil, linalg.ErrSingular
	}
	for j := range rows {
		rows[j] = linalg.SolveTransposed(s.a, rows[j])
	}
	return &solution{value, linalg.FromRows(rows), s.a}, nil
}

// mean returns that of the weights.
func (s *solution) mean() []float64 { return s.weights.Row(len(s.value.Trend.Beta)) }

// whitened returns Σ^−½·R, with the residual taken about its least-squares trend so that
// sums of its squares keep their digits.
func whitened(basis [][]float64, residual, noise []float64) (rows [][]float64, rough []float64) {
	for _, column := range append(basis[:len(basis):len(basis)], residual) {
		row := make([]float64, len(column))
		for i, v := range column {
			row[i] = v / math.Sqrt(noise[i])
		}
		rows = append(rows, row)
	}
	gram, k := solver.Gram(rows), len(basis)
	trend, _ := solver.NewTrend(gram[:k], gram[k][:k])
	for j, beta := range trend.Beta {
		floats.AddScaled(rows[k], -beta, rows[j])
	}
	return rows, trend.Beta
}

func logSum(values []float64) (sum float64) {
	for _, v := range values {
		sum += math.Log(v)
	}
	return sum
}

// pick returns a dense matrix of some columns of some rows.
func pick(rows [][]float64, columns []int32) *linalg.Matrix {
	m := linalg.NewDense(len(rows), len(columns))
	for j, row := range rows {
		for i, c := range columns {
			m.Set(j, i, row[c])
		}
	}
	return m
}
