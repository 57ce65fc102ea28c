package exact

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/solver"
)

// SumVariances implements [solver.Summer]. Each is wᵀKw − |L⁻¹·K·w|², and the trend's.
func (p *Posterior) SumVariances(ctx context.Context, points *solver.Points, sums []solver.Sum) (variances []float64, err error) {
	dense, whiteBasis := p.NewDense(p.threads, false), p.white.Rows()[:len(points.Basis)]
	for _, sum := range sums {
		own := sum.Of(points)
		prior, err := dense.Quadratic(ctx, p.at.Params, own, sum.Weights)
		if err != nil {
			return nil, err
		}
		cross, err := dense.Times(ctx, p.at.Params, p.Points, own, sum.Weights)
		if err != nil {
			return nil, err
		}
		if cross, err = solver.Whiten(ctx, p.threads, p.l, cross); err != nil {
			return nil, err
		}
		var kriged []float64
		for _, h := range whiteBasis {
			kriged = append(kriged, floats.Dot(h, cross))
		}
		variances = append(variances, max(0, prior-floats.Dot(cross, cross))+p.value.Trend.SumVariance(own, sum.Weights, kriged))
	}
	return variances, nil
}
