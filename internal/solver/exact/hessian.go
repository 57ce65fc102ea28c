package exact

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
)

// Hessian implements [solver.Curver]. With W = K⁻¹ − ααᵀ, and subscripts for derivatives, it is
//
//	½·tr(W·Kᵢⱼ) + αᵀrᵢⱼ − ½·tr(K⁻¹Kᵢ·K⁻¹Kⱼ) + (rᵢ − Kᵢα)ᵀ·P·(rⱼ − Kⱼα)
//
// where P is K⁻¹ less what the mean's coefficients take up. K is factorised once, and only the
// derivatives of the formulas themselves are central differences.
func (s *Solver) Hessian(ctx context.Context, at solver.Setting) ([][]float64, error) {
	noise, residual := s.Own(at.Params, s.Points)
	p, err := s.factorise(ctx, at, noise, residual)
	if err != nil {
		return nil, err
	}
	changes := make([]change, len(at.Params))
	for i := range changes {
		if changes[i], err = s.change(ctx, p, i); err != nil {
			return nil, err
		}
	}
	alpha := p.alpha()
	if err := linalg.Invert(ctx, s.threads, s.l, s.upper()); err != nil {
		return nil, err
	}
	hessian := make([][]float64, len(changes))
	for i, a := range changes {
		if hessian[i], err = s.bend(ctx, at, alpha, i); err != nil {
			return nil, err
		}
		for j, b := range changes[:i+1] {
			hessian[i][j] += floats.Dot(a.residual, b.residual) - floats.Dot(a.covariance, b.covariance)/2
			hessian[j][i] = hessian[i][j]
		}
	}
	return hessian, nil
}

// step is that of the central differences, in a search variable.
const step = 1e-5

// sides returns the settings a step before and after one in variable i.
func (s *Solver) sides(at solver.Setting, i int) [2]solver.Setting {
	return [2]solver.Setting{s.moved(at, i, -step), s.moved(at, i, step)}
}

// moved returns a setting in which variable i has moved.
func (s *Solver) moved(at solver.Setting, i int, by float64) solver.Setting {
	at.Params = slices.Clone(at.Params)
	at.Params[i], _ = s.Params[i].Value(s.Params[i].Variable(at.Params[i]) + by)
	return at
}

// A change is the whitened derivative of a problem in one variable.
type change struct {
	covariance []float64 // L⁻¹Kᵢ·L⁻ᵀ, row after row
	residual   []float64 // L⁻¹(rᵢ − Kᵢα), less what the mean's coefficients take up
}

func (s *Solver) change(ctx context.Context, p *Posterior, i int) (c change, err error) {
	var rows [2][][]float64 // of K, and then r
	for k, at := range s.sides(p.at, i) {
		covariance := linalg.NewLower(s.Len())
		noise, residual := s.Own(at.Params, s.Points)
		if err := s.covariance(ctx, covariance, at, noise); err != nil {
			return c, err
		}
		rows[k] = append(covariance.Symmetric().Rows(), residual)
	}
	for k, row := range rows[1] {
		floats.Sub(row, rows[0][k])
		floats.Scale(1/(2*step), row)
	}
	n := s.Len()
	residual, half, whole := linalg.FromRows(rows[1][n:]), linalg.FromRows(rows[1][:n]), linalg.NewDense(n, n)
	// Each of these fails only when ctx ends, and then does nothing.
	err = errors.Join(linalg.Solve(ctx, s.threads, residual, p.l), linalg.Solve(ctx, s.threads, half, p.l),
		linalg.Transpose(ctx, s.threads, whole, half), linalg.Solve(ctx, s.threads, whole, p.l))
	white, k := p.white.Rows(), len(s.Points.Basis)
	c.residual = residual.Row(0)
	for j, row := range whole.Rows() {
		c.covariance = append(c.covariance, row...)
		c.residual[j] -= floats.Dot(row, white[k])
	}
	removeTrend(c.residual, white[:k])
	return c, err
}

// bend returns the slopes in variable i of a gradient whose W and α stay as they are.
func (s *Solver) bend(ctx context.Context, at solver.Setting, alpha []float64, i int) ([]float64, error) {
	slopes, gradient := make([]float64, len(at.Params)), make([]float64, len(at.Params))
	for k, side := range s.sides(at, i) {
		if _, err := s.contract(ctx, side, alpha, gradient); err != nil {
			return nil, err
		}
		s.Jacobian(side.Params, gradient)
		for j, param := range s.Params {
			_, chain := param.Value(param.Variable(side.Params[j]))
			slopes[j] += float64(2*k-1) * chain * gradient[j] / (2 * step)
		}
	}
	return slopes, nil
}
