package statespace

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/solver"
)

const (
	// fewPoints have a covariance that is quicker to make than a pass over a long series.
	fewPoints = 500
	// faintness is the share of a sum's variance that the rows of a tilt take away.
	faintness = 1e-10
)

// SumVariances implements [solver.Summer].
func (p *Posterior) SumVariances(ctx context.Context, points *solver.Points, sums []solver.Sum) ([]float64, error) {
	variances := make([]float64, len(sums))
	for k, sum := range sums {
		times := p.tilt
		if len(sum.Weights) <= fewPoints {
			times = p.covarianceTimes
		}
		product, err := times(ctx, sum.Of(points), sum.Weights)
		if err != nil {
			return nil, err
		}
		variances[k] = max(0, floats.Dot(product, sum.Weights))
	}
	return variances, nil
}

func (p *Posterior) covarianceTimes(ctx context.Context, points *solver.Points, weights []float64) ([]float64, error) {
	c, err := p.Covariance(ctx, points)
	if err != nil {
		return nil, err
	}
	product := make([]float64, len(weights))
	for i := range weights {
		for j, w := range weights {
			product[i] += c.At(max(i, j), min(i, j)) * w
		}
	}
	return product, nil
}

// tilt returns the points' covariance Σ times some weights w, in linear time. If the rows were
// all 0, and the points were measured as D·w with a huge variance D, their posterior mean would
// be (Σ⁻¹ + 1/D)⁻¹·w.
func (p *Posterior) tilt(ctx context.Context, points *solver.Points, weights []float64) ([]float64, error) {
	moments, err := p.Predict(ctx, points, false)
	if err != nil {
		return nil, err
	}
	huge := (floats.Sum(moments[0].Variance) + 1e-200) / faintness // the trace bounds Σ
	faint := slices.Clone(points.Data)
	faint[p.solver.Space.Noise()] = slices.Repeat([]float64{math.Sqrt(huge)}, points.Len())
	joint := New(p.solver.On(p.solver.Data.Join(faint)), p.solver.threads)
	values := make([]float64, joint.Len())
	floats.ScaleTo(values[p.solver.Len():], huge, weights)
	joint.series.residual = joint.series.sorted(values)
	tilted, err := joint.condition(ctx, p.at)
	if err != nil {
		return nil, err
	}
	if moments, err = tilted.Predict(ctx, points, false); err != nil {
		return nil, err
	}
	return moments[0].Mean, nil
}
