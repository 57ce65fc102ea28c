package lowrank

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/solver"
)

// SumVariances implements [solver.Summer]. With v = Vᵀ·w, each is wᵀKw − vᵀv + vᵀA⁻¹v, and the
// trend's.
func (p *Posterior) SumVariances(ctx context.Context, points *solver.Points, sums []solver.Sum) (variances []float64, err error) {
	dense, ofBasis := p.NewDense(p.threads, false), p.weights.Rows()[:len(points.Basis)]
	for _, sum := range sums {
		own := sum.Of(points)
		prior, err := dense.Quadratic(ctx, p.at.Params, own, sum.Weights)
		if err != nil {
			return nil, err
		}
		v, err := p.sumOfFunctions(ctx, own, sum.Weights)
		if err != nil {
			return nil, err
		}
		white, err := solver.Whiten(ctx, p.threads, p.factor, v)
		if err != nil {
			return nil, err
		}
		var kriged []float64
		for _, weights := range ofBasis {
			kriged = append(kriged, floats.Dot(weights, v))
		}
		remainder := max(0, prior-floats.Dot(v, v))
		variances = append(variances, remainder+floats.Dot(white, white)+p.value.Trend.SumVariance(own, sum.Weights, kriged))
	}
	return variances, nil
}

// sumOfFunctions returns Vᵀ·w.
func (p *Posterior) sumOfFunctions(ctx context.Context, points *solver.Points, weights []float64) ([]float64, error) {
	functions, _ := p.factor.Dims()
	v := make([]float64, functions)
	return v, p.eachValue(ctx, points, func(point, function int, value float64) { v[function] += weights[point] * value })
}
