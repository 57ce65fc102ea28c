// Package exact solves a model by the Cholesky factor of its whole covariance matrix.
package exact

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// Bytes is the memory that a fit of n rows takes.
func Bytes(n int) float64 { return 2 * linalg.TriangleBytes(n) }

// A Solver takes O(n³) time.
type Solver struct {
	*solver.Problem
	threads parallel.Threads
	dense   *solver.Dense
	l, u    *linalg.Matrix // made when first needed
}

// New returns a solver.
func New(p *solver.Problem, threads parallel.Threads) *Solver {
	return &Solver{Problem: p, threads: threads, dense: p.NewDense(threads, true)}
}

// Clone implements [solver.Solver].
func (s *Solver) Clone(threads parallel.Threads) solver.Solver { return New(s.Problem, threads) }

// factorise returns a posterior that borrows the solver's matrix.
func (s *Solver) factorise(ctx context.Context, at solver.Setting) (*Posterior, error) {
	if s.l == nil {
		s.l = linalg.NewLower(s.Len())
	}
	if err := s.dense.Fill(ctx, s.l, s.Cov, solver.Block{Params: at.Params, Rows: s.Points, Cols: s.Points}); err != nil {
		return nil, err
	}
	residual := addNoise(s.l, s.Problem, at, s.Points)
	if err := linalg.Cholesky(ctx, s.threads, s.l); err != nil {
		return nil, err
	}
	p := &Posterior{Problem: s.Problem, threads: s.threads, at: at, l: s.l}
	return p, p.whiten(ctx, residual)
}

// addNoise adds the noise and the jitter to the kernel's matrix, and returns the points'
// residuals.
func addNoise(k *linalg.Matrix, p *solver.Problem, at solver.Setting, points *solver.Points) (residual []float64) {
	diagonal, residual := p.Own(at.Params, points)
	for i := range diagonal {
		diagonal[i] += k.At(i, i)
	}
	floor := at.Jitter * floats.Sum(diagonal) / float64(len(diagonal)) // for a point with no variance at all
	for i, v := range diagonal {
		if k.Set(i, i, v*(1+at.Jitter)); v == 0 {
			k.Set(i, i, floor)
		}
	}
	return residual
}

// whiten completes a posterior that has its factor.
func (p *Posterior) whiten(ctx context.Context, residual []float64) error {
	k := len(p.Points.Basis)
	p.white = linalg.FromRows(append(p.Points.Basis[:k:k], residual))
	if err := linalg.Solve(ctx, p.threads, p.white, p.l); err != nil {
		return err
	}
	rows := p.white.Rows()
	gram := solver.Gram(rows)
	trend, _ := solver.NewTrend(gram[:k], gram[k][:k])
	for j, beta := range trend.Beta {
		floats.AddScaled(rows[k], -beta, rows[j])
	}
	p.white.SetRow(k, rows[k])
	p.value = solver.NewValue(float64(p.Len()), linalg.LogDet(p.l), floats.Dot(rows[k], rows[k]), trend)
	if math.IsNaN(p.value.NLML - p.value.NLML) {
		return linalg.ErrSingular
	}
	return nil
}

// Evaluate implements [solver.Solver]. The slope of NLML in K is (K⁻¹ − ααᵀ)/2, with
// α = K⁻¹r.
func (s *Solver) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	p, err := s.factorise(ctx, at)
	if err != nil {
		return solver.Value{}, err
	}
	if gradient == nil {
		return p.value, nil
	}
	n := s.Len()
	alpha := append(p.alpha(), make([]float64, linalg.Side)...)
	if s.u == nil {
		s.u = linalg.NewUpper(n)
	}
	if err := linalg.Invert(ctx, s.threads, s.l, s.u); err != nil {
		return solver.Value{}, err
	}
	clear(gradient)
	err = s.dense.Contract(ctx, gradient, solver.Block{Params: at.Params, Rows: s.Points, Cols: s.Points}, func(weights []float64, i, j int) {
		copy(weights, s.l.Tile(i, j))
		for k := range len(weights) / linalg.Side {
			column := weights[k*linalg.Side:][:linalg.Side]
			simd.AddScaled(column, alpha[i:i+linalg.Side], -alpha[j+k])
			if i == j { // each pair below the diagonal stands for its mirror image too
				clear(column[:k])
				column[k] *= (1 + at.Jitter) / 2
			}
		}
	})
	if err != nil {
		return solver.Value{}, err
	}
	byNoise := make([]float64, n)
	for i := range byNoise {
		byNoise[i] = (s.l.At(i, i) - alpha[i]*alpha[i]) * (1 + at.Jitter) / 2
	}
	return p.value, s.dense.ContractRows(ctx, gradient, at.Params, s.Points, solver.RowWeights{Noise: byNoise, Residual: alpha})
}

// Condition implements [solver.Solver].
func (s *Solver) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	p, err := s.factorise(ctx, at)
	if err != nil {
		return nil, err
	}
	s.l, s.u = nil, nil
	return p, nil
}
