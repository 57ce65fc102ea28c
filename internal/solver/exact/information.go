package exact

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/linalg"
	"github.com/krig/krig/internal/solver"
)

// An inverted posterior is one whose gradient was found. Its factor is lost, but the solver has L⁻ᵀ.
type inverted struct {
	*Posterior
	alpha []float64
}

// InformsCheaply implements [solver.Informer]. Each variable takes one pass over the pairs, and an
// evaluation takes about three.
func (s *Solver) InformsCheaply() bool {
	return float64(len(s.Params))*s.PairCost()/3 < float64(s.Len())/solver.Flops
}

// Information implements [solver.Informer]. It is the average of Fisher's information and the
// Hessian, less the terms whose mean is 0 (Gilmour, Thompson and Cullis 1995):
//
//	½·(Kᵢα)ᵀ·P·(Kⱼα) + rᵢᵀ·P·rⱼ
//
// The notation is that of [Solver.Hessian]. After a gradient, it needs no factorisation.
func (s *Solver) Information(ctx context.Context, at solver.Setting) ([][]float64, error) {
	if s.last == nil || s.last.at.Jitter != at.Jitter || !slices.Equal(s.last.at.Params, at.Params) {
		if _, err := s.Evaluate(ctx, at, make([]float64, len(at.Params))); err != nil {
			return nil, err
		}
	}
	here, err := s.weigh(ctx, at)
	if err != nil {
		return nil, err
	}
	information, changes := make([][]float64, len(at.Params)), make([]weighed, len(at.Params))
	basis := s.last.white.Rows()[:len(s.Points.Basis)]
	for i, param := range s.Params {
		// The step is long, as α is huge where there is little noise, and so is its rounding.
		step := param.Inwards(param.Variable(at.Params[i]), 1e-3)
		there, err := s.weigh(ctx, s.moved(at, i, step))
		if err != nil {
			return nil, err
		}
		for k := range there {
			floats.Sub(there[k], here[k])
			floats.Scale(1/step, there[k])
			if changes[i][k], err = s.project(ctx, there[k], basis); err != nil {
				return nil, err
			}
		}
		information[i] = make([]float64, len(changes))
		for j := range i + 1 {
			information[i][j] = floats.Dot(changes[i][0], changes[j][0])/2 + floats.Dot(changes[i][1], changes[j][1])
			information[j][i] = information[i][j]
		}
	}
	return information, nil
}

// weighed holds Kα and r.
type weighed [2][]float64

// weigh takes α from the last gradient.
func (s *Solver) weigh(ctx context.Context, at solver.Setting) (weighed, error) {
	noise, residual := s.Own(at.Params, s.Points)
	if err := s.covariance(ctx, s.l, at, noise); err != nil {
		return weighed{}, err
	}
	product, err := linalg.SymmetricTimes(ctx, s.threads, s.l, s.last.alpha)
	return weighed{product, residual}, err
}

// project returns L⁻¹v, less the part that the whitened basis functions can take up.
func (s *Solver) project(ctx context.Context, v []float64, basis [][]float64) ([]float64, error) {
	if floats.Norm(v, 1) == 0 {
		return v, nil
	}
	white, err := linalg.TransposedTimes(ctx, s.threads, s.u, v)
	removeTrend(white, basis)
	return white, err
}
