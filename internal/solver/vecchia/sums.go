package vecchia

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/solver"
)

// SumVariances implements [solver.Summer]. They are the variances of the sums of a [Simulator]'s
// draws, in linear time.
func (p *Posterior) SumVariances(ctx context.Context, points *solver.Points, sums []solver.Sum) ([]float64, error) {
	s, err := p.Simulate(ctx, points)
	if err != nil {
		return nil, err
	}
	variances := make([]float64, len(sums))
	return variances, p.Threads.For(ctx, len(sums), func(_, k int) { variances[k] = s.sumVariance(sums[k]) })
}

// sumVariance runs a draw backwards. Each point hands its weight on to those that it is drawn
// from, and adds the variance of its own new normal.
func (s *Simulator) sumVariance(sum solver.Sum) (variance float64) {
	atPoints, onTrend := make([]float64, len(s.links)), make([]float64, len(s.links[0].doubt))
	for i, weight := range sum.Weights {
		atPoints[sum.First+i] = weight
		floats.AddScaled(onTrend, weight, s.links[sum.First+i].doubt)
	}
	var atNodes []float64
	if s.factor != nil {
		atNodes = make([]float64, len(s.factor.row))
	}
	for _, i := range slices.Backward(s.order) {
		l, weight := &s.links[i], atPoints[i]
		if weight == 0 {
			continue
		}
		variance += weight * weight * l.sd * l.sd
		l.earlier.addTo(atPoints, weight)
		l.nodes.addTo(atNodes, weight)
	}
	if s.factor != nil {
		s.factor.whiten(atNodes, make([]float64, len(atNodes)))
	}
	return variance + floats.Dot(atNodes, atNodes) + floats.Dot(onTrend, onTrend)
}
