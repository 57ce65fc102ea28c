package latent

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/krig/krig/internal/likelihood"
	"github.com/krig/krig/internal/solver"
)

// match settles the sites by the likelihood's own rule, on all the rows at once, and returns the
// approximate likelihood. That is then stationary in the sites, so its gradient holds them still.
func (p *pass) match(ctx context.Context, tolerance float64, gradient []float64) (solver.Value, error) {
	// Rows that move together overshoot, so later steps go only a share of the way.
	const usualShare, leastShare = 0.85, 0.2
	share, before := 1.0, math.Inf(1)
	for step := 0; ; step++ {
		change := p.moveSites(ctx, share)
		last := step > 0 && change < tolerance || step == mostSteps
		var wanted []float64
		if last {
			wanted = gradient
		}
		value, err := p.updateCavities(ctx, wanted)
		if err != nil {
			return solver.Value{}, err
		}
		if last {
			return p.finishMatch(ctx, value, gradient), nil
		}
		if share = min(share, usualShare); change > before && step > 2 {
			share = max(0.7*share, leastShare)
		}
		before = change
	}
}

// matchFromMode goes on from Laplace's sites.
func (p *pass) matchFromMode(ctx context.Context) error {
	if _, err := p.updateCavities(ctx, nil); err != nil {
		return err
	}
	_, err := p.match(ctx, searchTolerance, nil)
	return err
}

// moveSites takes each site a share of the way to its match. It returns how far the whole way
// would move a row's posterior, on average.
func (p *pass) moveSites(ctx context.Context, share float64) float64 {
	return stat.Mean(p.each(ctx, func(i int) float64 {
		b := &p.beliefs[i]
		site, _ := p.of(i).Match(p.measurement(i), *b)
		was, now := b.Posterior(), likelihood.Belief{Cavity: b.Cavity, Site: site}.Posterior()
		kept, gained := (1-share)/b.Site.Variance, share/site.Variance
		b.Site = likelihood.Normal{Mean: (kept*b.Site.Mean + gained*site.Mean) / (kept + gained), Variance: 1 / (kept + gained)}
		shift, growth := now.Mean-was.Mean, (now.Variance-was.Variance)/(was.Variance+1e-300)
		return min(shift*shift/(was.Variance+1e-300)+growth*growth/2, 1e6)
	}), nil)
}

// updateCavities smooths the sites, and returns their likelihood.
func (p *pass) updateCavities(ctx context.Context, gradient []float64) (solver.Value, error) {
	smoothed, err := p.smooth(ctx, sitesOf(p.beliefs), true, gradient)
	if err != nil {
		return solver.Value{}, err
	}
	for i := range p.beliefs {
		b := &p.beliefs[i]
		// The variance of the site given all the others, which an approximation may misjudge.
		total := min(max(1/max(smoothed.Precision[i], 0), b.Site.Variance*(1+1e-14)), 1e14*b.Site.Variance)
		b.Cavity = likelihood.Normal{Mean: b.Site.Mean - smoothed.Alpha[i]*total, Variance: total - b.Site.Variance}
	}
	return smoothed.Value, nil
}

func (p *pass) finishMatch(ctx context.Context, value solver.Value, gradient []float64) solver.Value {
	term := func(i int, l likelihood.Likelihood) float64 {
		_, evidence := l.Match(p.measurement(i), p.beliefs[i])
		return evidence
	}
	value.NLML -= floats.Sum(p.each(ctx, func(i int) float64 { return term(i, p.of(i)) }))
	if gradient != nil {
		p.differentiate(ctx, gradient, term)
	}
	return value
}
