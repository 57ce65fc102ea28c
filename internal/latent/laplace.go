package latent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/solver"
)

// leastCurvature keeps a site's variance finite where the likelihood is flat.
const leastCurvature = 1e-6

func (p *pass) derivatives(row int, l likelihood.Likelihood, f float64) [4]float64 {
	return l.(likelihood.Concave).Derivatives(p.measurement(row).Y, f)
}

// mode is where Laplace's method expands a row's likelihood. It is kept as the cavity's mean.
func (p *pass) mode(row int) *float64 { return &p.beliefs[row].Cavity.Mean }

// expand sets each site to the likelihood's parabola at the mode, and returns the rows' terms of
// the log evidence.
func (p *pass) expand(ctx context.Context) float64 {
	return floats.Sum(p.each(ctx, func(i int) float64 {
		mode := *p.mode(i)
		d := p.derivatives(i, p.of(i), mode)
		variance := 1 / max(-d[2], leastCurvature)
		p.beliefs[i].Site = likelihood.Normal{Mean: mode + variance*d[1], Variance: variance}
		return d[0] - p.beliefs[i].Site.LogDensity(mode)
	}))
}

// laplace finds the mode by Newton's method, and returns the approximate likelihood there.
func (p *pass) laplace(ctx context.Context, tolerance float64, gradient []float64) (solver.Value, error) {
	reach, before := 2.0, math.Inf(1) // the most that a row may move in a step, and the last change
	for step := 0; ; step++ {
		terms, last := p.expand(ctx), before < tolerance || step == mostSteps
		var wanted []float64
		if last {
			wanted = gradient
		}
		smoothed, err := p.smooth(ctx, sitesOf(p.beliefs), false, wanted)
		if err != nil {
			return solver.Value{}, err
		}
		if smoothed.NLML -= terms; last {
			return smoothed.Value, p.laplaceGradient(ctx, smoothed, gradient)
		}
		change := floats.Max(p.each(ctx, func(i int) float64 {
			site := p.beliefs[i].Site
			move := site.Mean - site.Variance*smoothed.Alpha[i] - *p.mode(i)
			*p.mode(i) += min(max(move, -reach), reach)
			return move * move * min(1, 1e3/site.Variance) // a row with a flat likelihood need not settle
		}))
		if change >= before && step > 3 {
			reach *= 0.7
		}
		before = change
	}
}

// laplaceGradient completes the gradient of the sites' likelihood. The mode moves with the
// parameters, and the log determinant with the mode, by s = −variance·l‴/2 for each row. That
// adds uᵀ·dK·α, where u = C⁻¹·D·s, which is just how the sites' gradient changes as their values
// fall by D·s.
func (p *pass) laplaceGradient(ctx context.Context, smoothed solver.Smoothed, gradient []float64) error {
	if gradient == nil {
		return nil
	}
	const step = 3e-3 // the gradient is quadratic in the values, and a smaller step would meet the solver's tolerance
	sites := sitesOf(p.beliefs)
	variance := p.each(ctx, func(i int) float64 { return sites.Variance[i] * (1 - sites.Variance[i]*smoothed.Precision[i]) })
	s := p.each(ctx, func(i int) float64 {
		if d := p.derivatives(i, p.of(i), *p.mode(i)); -d[2] > leastCurvature {
			return -variance[i] * d[3] / 2
		}
		return 0
	})
	for i := range sites.Y {
		sites.Y[i] -= step * sites.Variance[i] * s[i]
	}
	there := make([]float64, len(gradient))
	moved, err := p.smooth(ctx, sites, false, there)
	if err != nil {
		return err
	}
	for k, here := range gradient {
		gradient[k] += (there[k] - here) / step
	}
	p.differentiate(ctx, gradient, func(i int, l likelihood.Likelihood) float64 {
		u := (smoothed.Alpha[i] - moved.Alpha[i]) / step
		pull := sites.Variance[i] * (s[i] - u) // the posterior's covariance times s
		d := p.derivatives(i, l, *p.mode(i))
		return d[0] + variance[i]*d[2]/2 - pull*d[1]
	})
	return nil
}
