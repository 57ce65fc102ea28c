package steer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig"
	"github.com/krig/krig/internal/acquire"
)

// A rater gives each of some points the logarithm of its acquisition, or for one that is
// signed the acquisition itself.
type rater func(ctx context.Context, s *search, b *belief, points []point) ([]float64, error)

type acquisition struct {
	rate rater
	// screen, if not nil, is a cheaper likeness of rate, which picks the places to climb from. It
	// serves for the climb too where the leader's value is all but known.
	screen rater
	// references, if not nil, picks the belief's references from a pool of points.
	references func(ctx context.Context, s *search, b *belief, pool []point) ([]point, error)

	explores bool    // whether it adds up over several measured columns
	power    float64 // of the column's unit that it then has
	signed   bool    // whether it is a value of the function, and not a gain
	random   bool    // whether it changes from one call to the next
	region   bool    // whether it seeks a range of values

	// gap is how far it keeps from measured points, as a share of their even spacing. That
	// stops a poor early model from asking for the same place for ever.
	gap float64
}

// Gaps.
const (
	wide   = 0.2
	modest = 0.05
	narrow = 0.002
)

var acquisitions = map[string]acquisition{
	"variance":    {rate: variance, explores: true, power: 2, gap: wide},
	"ivr":         {rate: varianceReduction, references: everywhere, explores: true, power: 2, gap: wide},
	"gradient":    {rate: timesSD(steepness), explores: true, power: 2, gap: modest},
	"curvature":   {rate: timesSD(curvature), explores: true, power: 2, gap: modest},
	"information": {rate: information, explores: true, gap: wide},
	"ei":          {rate: expectedImprovement, screen: plainImprovement, references: leader, gap: narrow},
	"pi":          {rate: probableImprovement, references: leader, gap: modest},
	"ucb":         {rate: upperBound, signed: true, gap: narrow},
	"thompson":    {rate: draw, signed: true, random: true, gap: narrow},
	"kg":          {rate: knowledgeGradient, references: contenders, gap: narrow},
	"range":       {rate: inRange, region: true, gap: wide},
}

// optimises reports whether the highest or the lowest value is sought.
func (a acquisition) optimises() bool { return !a.explores && !a.region }

func variance(ctx context.Context, _ *search, b *belief, points []point) ([]float64, error) {
	return b.each(ctx, points, func(v *view, i int) float64 { return math.Log(v.variance[i]) })
}

func varianceReduction(ctx context.Context, _ *search, b *belief, points []point) ([]float64, error) {
	return b.each(ctx, points, func(v *view, i int) float64 {
		return math.Log(floats.Dot(v.cross[i], v.cross[i]) / float64(len(b.references)) / (v.variance[i] + v.noise[i]))
	})
}

// information is the mutual information of a measurement and the function.
func information(ctx context.Context, _ *search, b *belief, points []point) ([]float64, error) {
	return b.each(ctx, points, func(v *view, i int) float64 { return math.Log(math.Log1p(v.variance[i]/v.noise[i]) / 2) })
}

// timesSD multiplies the sd by the root of the sum of some squares.
func timesSD(terms func(context.Context, *domain, *belief, []point) ([][]float64, error)) rater {
	return func(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
		all, err := terms(ctx, s.domain, b, points)
		if err != nil {
			return nil, err
		}
		ratings, err := variance(ctx, s, b, points)
		for i := range ratings {
			squares := 0.0
			for _, term := range all {
				squares += term[i] * term[i]
			}
			ratings[i] = (ratings[i] + math.Log(squares)) / 2
		}
		return ratings, err
	}
}

func steepness(ctx context.Context, d *domain, b *belief, points []point) ([][]float64, error) {
	return b.slopes(ctx, d, points)
}

// curvature returns the elements of the Hessian, from differences that stay in the box.
func curvature(ctx context.Context, d *domain, b *belief, points []point) (hessian [][]float64, err error) {
	const step = 2e-3
	n := len(points)
	for _, j := range d.free {
		a, ends := d.axes[j], make([]point, 2*n)
		for i := range ends {
			x := slices.Clone(points[i%n].x)
			x[j] = max(a.Low, min(x[j]+float64(2*(i/n)-1)*step*a.stretch(x[j]), a.High))
			ends[i] = d.point(x, -1)
		}
		slopes, err := b.slopes(ctx, d, ends)
		if err != nil {
			return nil, err
		}
		for _, slope := range slopes {
			for i := range n {
				slope[i] = (slope[n+i] - slope[i]) / (ends[n+i].scaled[j] - ends[i].scaled[j])
			}
			hessian = append(hessian, slope[:n])
		}
	}
	return hessian, nil
}

// lead is the distribution of a point's value less that of the leader. With noisy data the
// leader's own value is in doubt, and the two are correlated.
func (v *view) lead(i int) (mean, sd float64) {
	return v.mean[i] - v.references.mean[0], math.Sqrt(max(0, v.variance[i]+v.references.variance[0]-2*v.cross[i][0]))
}

func expectedImprovement(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
	return b.each(ctx, points, func(v *view, i int) float64 {
		mean, sd := v.lead(i)
		return acquire.LogExcess(mean-s.Margin, sd)
	})
}

// plainImprovement takes the leader's value as known, and so needs no covariance with it.
func plainImprovement(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
	alone := *b
	alone.references = nil
	return alone.each(ctx, points, func(v *view, i int) float64 {
		return acquire.LogExcess(v.mean[i]-s.best-s.Margin, math.Sqrt(v.variance[i]))
	})
}

// probableImprovement, like inRange, does not fall with the variance, so it is scaled by
// the share that the rest of the batch leaves.
func probableImprovement(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
	return b.each(ctx, points, func(v *view, i int) float64 {
		mean, sd := v.lead(i)
		return acquire.LogBetween(mean, sd, s.Margin, math.Inf(1)) + math.Log(v.share[i])
	})
}

func inRange(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
	from, to := b.inward(s.Between[0]), b.inward(s.Between[1])
	return b.each(ctx, points, func(v *view, i int) float64 {
		return acquire.LogBetween(v.mean[i], math.Sqrt(v.variance[i]), min(from, to), max(from, to)) + math.Log(v.share[i])
	})
}

func upperBound(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
	return b.each(ctx, points, func(v *view, i int) float64 { return v.mean[i] + cmp.Or(s.Beta, 2)*math.Sqrt(v.variance[i]) })
}

func draw(ctx context.Context, s *search, b *belief, points []point) ([]float64, error) {
	sample, err := b.model.Sample(ctx, b.table(points), krig.SampleOptions{N: 1, Seed: s.random.Uint64()})
	if err != nil {
		return nil, err
	}
	values := sample[slices.Index(b.model.Summary().Y, b.target)].Values
	for i, v := range values {
		values[i] = b.inward(v)
	}
	return values, nil
}

// knowledgeGradient takes the highest mean over the references and the point itself.
func knowledgeGradient(ctx context.Context, _ *search, b *belief, points []point) ([]float64, error) {
	var lines []acquire.Line
	return b.each(ctx, points, func(v *view, i int) float64 {
		surprise := math.Sqrt(v.variance[i] + v.noise[i])
		lines = append(lines[:0], acquire.Line{Level: v.mean[i], Slope: v.variance[i] / surprise})
		for r, c := range v.cross[i] {
			lines = append(lines, acquire.Line{Level: v.references.mean[r], Slope: c / surprise})
		}
		return acquire.LogRise(lines)
	})
}

func leader(_ context.Context, s *search, _ *belief, _ []point) ([]point, error) {
	return s.leaders[:1], nil
}

// everywhere stands for the whole domain, more finely as the measurements grow.
func everywhere(_ context.Context, s *search, _ *belief, _ []point) ([]point, error) {
	n := max(256, min(2*len(s.measured), 768))
	if s.candidates == nil {
		return s.spread(s.random, n, 0), nil
	}
	return s.shortlist(s.candidates, nil, 0, n), nil
}

// contenders are the points that have the highest means, and some others that may.
func contenders(ctx context.Context, s *search, b *belief, pool []point) ([]point, error) {
	m, _, err := b.predict(ctx, pool)
	if err != nil {
		return nil, err
	}
	return s.shortlist(pool, m.mean, 64, 128), nil
}
