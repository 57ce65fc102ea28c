// Package exact solves a model by the Cholesky factor of its whole covariance matrix.
package exact

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/parallel"
	"github.com/krig/krig/internal/simd"
	"github.com/krig/krig/internal/solver"
)

// A Solver takes O(n³) time.
type Solver struct {
	*solver.Problem
	threads parallel.Threads
	dense   *solver.Dense
	l, u    *linalg.Matrix // made when first needed
	last    *inverted      // if u is still that of the last gradient
}

// New returns a solver.
func New(p *solver.Problem, threads parallel.Threads) *Solver {
	return &Solver{Problem: p, threads: threads, dense: p.NewDense(threads, true)}
}

// Clone implements [solver.Solver].
func (s *Solver) Clone(threads parallel.Threads) solver.Solver { return New(s.Problem, threads) }

// factorise returns a posterior that borrows the solver's matrix.
func (s *Solver) factorise(ctx context.Context, at solver.Setting, noise, residual []float64) (*Posterior, error) {
	s.last = nil
	if s.l == nil {
		s.l = linalg.NewLower(s.Len())
	}
	if err := s.covariance(ctx, s.l, at, noise); err != nil {
		return nil, err
	}
	if err := linalg.Cholesky(ctx, s.threads, s.l); err != nil {
		return nil, err
	}
	p := &Posterior{Problem: s.Problem, threads: s.threads, at: at, l: s.l}
	return p, p.whiten(ctx, residual)
}

// covariance sets the lower half of that of the measurements.
func (s *Solver) covariance(ctx context.Context, dst *linalg.Matrix, at solver.Setting, noise []float64) error {
	err := s.dense.Fill(ctx, dst, s.Cov, solver.Block{Params: at.Params, Rows: s.Points, Cols: s.Points})
	addNoise(dst, noise, at.Jitter)
	return err
}

// addNoise adds the noise and the jitter to the kernel's matrix.
func addNoise(k *linalg.Matrix, noise []float64, jitter float64) {
	diagonal := make([]float64, len(noise))
	for i, v := range noise {
		diagonal[i] = v + k.At(i, i)
	}
	floor := jitter * floats.Sum(diagonal) / float64(len(diagonal)) // for a point with no variance at all
	for i, v := range diagonal {
		if k.Set(i, i, v*(1+jitter)); v == 0 {
			k.Set(i, i, floor)
		}
	}
}

// whiten completes a posterior that has its factor.
func (p *Posterior) whiten(ctx context.Context, residual []float64) error {
	k := len(p.Points.Basis)
	p.white = linalg.FromRows(append(p.Points.Basis[:k:k], residual))
	if err := linalg.Solve(ctx, p.threads, p.white, p.l); err != nil {
		return err
	}
	rows := p.white.Rows()
	trend := removeTrend(rows[k], rows[:k])
	p.white.SetRow(k, rows[k])
	p.value = solver.NewValue(float64(p.Len()), linalg.LogDet(p.l), floats.Dot(rows[k], rows[k]), trend)
	if math.IsNaN(p.value.NLML - p.value.NLML) {
		return linalg.ErrSingular
	}
	return nil
}

// removeTrend takes the best fit of some whitened basis functions from a whitened vector.
func removeTrend(v []float64, basis [][]float64) solver.Trend {
	k := len(basis)
	gram := solver.Gram(append(basis[:k:k], v))
	trend, _ := solver.NewTrend(gram[:k], gram[k][:k])
	for j, beta := range trend.Beta {
		floats.AddScaled(v, -beta, basis[j])
	}
	return trend
}

// Evaluate implements [solver.Solver].
func (s *Solver) Evaluate(ctx context.Context, at solver.Setting, gradient []float64) (solver.Value, error) {
	noise, residual := s.Own(at.Params, s.Points)
	p, err := s.factorise(ctx, at, noise, residual)
	if err != nil {
		return solver.Value{}, err
	}
	if gradient == nil {
		return p.value, nil
	}
	alpha := p.alpha()
	if _, err := s.differentiate(ctx, at, alpha, gradient); err != nil {
		return solver.Value{}, err
	}
	p.at.Params, s.last = slices.Clone(at.Params), &inverted{p, alpha}
	return p.value, nil
}

// Smooth implements [solver.Smoother].
func (s *Solver) Smooth(ctx context.Context, at solver.Setting, sites solver.Sites, precisions bool, gradient []float64) (solver.Smoothed, error) {
	p, err := s.factorise(ctx, at, sites.Variance, s.SiteResiduals(at.Params, sites))
	if err != nil {
		return solver.Smoothed{}, err
	}
	out := solver.Smoothed{Value: p.value, Alpha: p.alpha()[:s.Len()]}
	switch {
	case gradient != nil:
		out.Precision, err = s.differentiate(ctx, at, out.Alpha, gradient)
	case precisions:
		out.Precision = make([]float64, s.Len())
		s.upper().Zero()
		err = linalg.InvertFactor(ctx, s.threads, s.u, s.l)
		s.u.RowSquares(out.Precision)
	}
	return out, err
}

func (s *Solver) upper() *linalg.Matrix {
	if s.u == nil {
		s.u = linalg.NewUpper(s.Len())
	}
	return s.u
}

// differentiate sets the gradient after a factorisation, and returns the diagonal of K⁻¹.
func (s *Solver) differentiate(ctx context.Context, at solver.Setting, alpha, gradient []float64) (precision []float64, err error) {
	if err := linalg.Invert(ctx, s.threads, s.l, s.upper()); err != nil {
		return nil, err
	}
	return s.contract(ctx, at, alpha, gradient)
}

// contract does so once K⁻¹ has taken the factor's place. The slope of NLML in K is (K⁻¹ − ααᵀ)/2,
// with α = K⁻¹r.
func (s *Solver) contract(ctx context.Context, at solver.Setting, alpha, gradient []float64) (precision []float64, err error) {
	alpha = slices.Concat(alpha, make([]float64, linalg.Side))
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
		return nil, err
	}
	precision, byNoise := make([]float64, s.Len()), make([]float64, s.Len())
	for i := range byNoise {
		precision[i] = s.l.At(i, i)
		byNoise[i] = (precision[i] - alpha[i]*alpha[i]) * (1 + at.Jitter) / 2
	}
	return precision, s.dense.ContractRows(ctx, gradient, at.Params, s.Points, solver.RowWeights{Noise: byNoise, Residual: alpha})
}

// Innovations implements [solver.Innovator]. It takes the rows in their own order.
func (s *Solver) Innovations(ctx context.Context, at solver.Setting, beta []float64) ([]solver.Innovation, error) {
	noise, residual := s.Own(at.Params, s.Points)
	p, err := s.factorise(ctx, at, noise, residual)
	if err != nil {
		return nil, err
	}
	white := p.white.Row(len(beta))
	for j, best := range p.value.Trend.Beta {
		floats.AddScaled(white, best-beta[j], p.white.Row(j))
	}
	terms := make([]solver.Innovation, s.Len())
	for i := range terms {
		sd := s.l.At(i, i)
		terms[i] = solver.Innovation{Row: int32(i), Weight: 1, Error: white[i] * sd, SD: sd}
	}
	return terms, nil
}

// Condition implements [solver.Solver].
func (s *Solver) Condition(ctx context.Context, at solver.Setting) (solver.Posterior, error) {
	noise, residual := s.Own(at.Params, s.Points)
	p, err := s.factorise(ctx, at, noise, residual)
	if err != nil {
		return nil, err
	}
	s.l, s.u = nil, nil
	return p, nil
}
